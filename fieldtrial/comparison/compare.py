"""Every analysis that a trial allows, side by side, and the one to believe."""

import logging
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.comparison.average import MEMBERS
from fieldtrial.comparison.gains import judged_sed
from fieldtrial.comparison.judging import Judging
from fieldtrial.comparison.ranking import ranks
from fieldtrial.comparison.recommend import recommend, without_the_blend
from fieldtrial.comparison.verdict import Verdict, top_tenth
from fieldtrial.errors import Fault, TrialError, failed_computation, reworded
from fieldtrial.layout.checks import is_mostly_unreplicated, recognised_checks
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.table import AVERAGE, METHODS, Method, compared, reportable
from fieldtrial.model.options import Names, Options, names, with_shared_options
from fieldtrial.model.sample import Sample
from fieldtrial.results import display
from fieldtrial.results.fit import Fit, parameters_of, parts_of
from fieldtrial.results.plain import FORMAT_VERSION, plain
from fieldtrial.words import check_choice

_log = logging.getLogger("fieldtrial.progress")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found.

    Attributes
    ----------
    fits : dict
        The `Fit` of each method, by name.
    faults : dict
        The `TrialError` of each method that gave no fit.
    recommended : Fit
        The analysis to believe.
    predicted : Fit or None
        The same with random entries and fixed checks, for selection.

    Examples
    --------
    >>> comparison = ft.compare(ft.example("twin_pairs"))
    >>> comparison.recommended.method, "ar1" in comparison.left_out
    ('reml', True)
    """

    fits: dict[str, Fit]
    faults: dict[str, TrialError]
    recommended: Fit
    _best: Fit  # the recommendation, even where another method was chosen
    _chosen: bool
    _options: Options
    _judging: Judging

    @property
    def left_out(self) -> dict[str, str]:
        """Why each method that gave no fit did not."""
        return {name: str(fault) for name, fault in self.faults.items()}

    @cached_property
    def verdict(self) -> str:
        """Whether treatments differ and which lead, and then what each adjustment gained, in plain words."""
        fit = self.recommended
        tested: Fit | TrialError = fit
        if fit.random_treatments:
            fixed = replace(self._options, treatments="fixed")
            tested = _attempt(METHODS["reml"], Sample(fit.trial, fit.trait, fixed), fixed)
        found = Verdict(
            fits=self.fits,
            reported=fit,
            best=self._best,
            tested=tested if isinstance(tested, Fit) else None,
            predicted=predictions_that_lead(self),
            chosen=self._chosen,
            judging=self._judging,
        )
        return str(found)

    @cached_property
    def predicted(self) -> Fit | None:
        """The recommended analysis with random entries and fixed checks; None where that cannot be fitted.

        The checks are those named, or marked in the file, or else the few that are repeated among single plots.
        """
        fit, options = self.recommended, self._options
        checks = recognised_checks(fit.trial) if options.checks is None else options.checks
        if fit.random_treatments and fit.options["checks"] == checks:
            return fit
        name = next((name for name, each in self.fits.items() if each is fit), AVERAGE)
        wanted = _wanted(fit.options.get("members", name), None)
        try:
            return _compared(
                fit.trial, fit.trait, replace(options, treatments="random", checks=checks), wanted, None, self._judging
            ).recommended
        except TrialError:
            return None

    @cached_property
    def means(self) -> pd.DataFrame:
        """The adjusted means by treatment, a column for each method and one for the recommended analysis."""
        return pd.DataFrame(
            {name: fit.means["mean"] for name, fit in {**self.fits, "recommended": self.recommended}.items()}
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """By method: sed, judged_sed, efficiency, aic, moran_row, moran_col, rank_agreement, top_agreement and note.

        A method's own SED says what it claims, not how wrong it is: never rank methods by it. `judged_sed`
        is its error as the recommended analysis judges it. AIC is given only where likelihoods compare.
        Agreement is with the reported analysis, by Spearman's correlation and by the share of its best tenth.
        """
        fits = {**self.fits, "recommended": self.recommended}
        order = [name for name in (*METHODS, "recommended") if name in fits or name in self.left_out]
        lines = [
            self._line(name, fits[name]) if name in fits else {"note": f"Left out: {self.left_out[name]}"}
            for name in order
        ]
        return pd.DataFrame(lines, index=pd.Index(order, name="method"))[list(lines[-1])]

    @cached_property
    def _aic(self) -> dict[str, float]:
        """Comparable methods can still differ in fixed effects: complete blocks fixed in one, random in another."""
        fits = {name: fit for name, fit in self.fits.items() if METHODS[name].likelihood_comparable}
        counts = [parts_of(fit).df for fit in fits.values()]
        return {
            name: 2 * (parameters_of(fit).estimated - fit.log_likelihood)
            for name, fit in fits.items()
            if parts_of(fit).df == counts[0] and fit.log_likelihood is not None
        }

    @cached_property
    def _places(self) -> dict[str, np.ndarray]:
        """Each treatment's rank by each method, with ties as ties."""
        fits = {**self.fits, "recommended": self.recommended}
        return {
            name: ranks(fit, fit, self._judging)["rank"].to_numpy(float, na_value=np.nan) for name, fit in fits.items()
        }

    @cached_property
    def _top(self) -> list[str]:
        return top_tenth(self.recommended, self._judging)

    def _line(self, name: str, fit: Fit) -> dict[str, Any]:
        moran = fit.diagnostics.moran() if "row" in fit.trial.plots else {"row": np.nan, "col": np.nan}
        places = np.column_stack([self._places[name], self._places["recommended"]])
        order = pd.DataFrame(places).dropna().rank().to_numpy().T
        ranked, top = order.shape[1] > 1 and np.ptp(order, axis=1).all(), self._top
        return {
            "sed": fit.average_sed,
            "judged_sed": judged_sed(fit, self._best),
            "efficiency": fit.efficiency,
            "aic": self._aic.get(name, np.nan),
            "moran_row": moran["row"],
            "moran_col": moran["col"],
            "rank_agreement": np.corrcoef(order)[0, 1] if ranked else np.nan,
            "top_agreement": len(set(top) & set(top_tenth(fit, self._judging))) / len(top) if ranked else np.nan,
            "note": " ".join(fit.warnings),
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with None for what does not apply. `predicted` is given where the verdict ranks by it."""
        predicted = predictions_that_lead(self)
        return {
            "format_version": FORMAT_VERSION,
            "trait": self.recommended.trait,
            "verdict": self.verdict,
            **plain(asdict(self._judging)),
            "table": plain(self.table.to_dict("index")),
            "recommended": self.recommended.to_dict(),
            "predicted": predicted.to_dict() if predicted else None,
            "fits": {name: fit.to_dict() for name, fit in self.fits.items()},
            "left_out": dict(self.left_out),
        }

    def _sections(self) -> list[display.Section]:
        notes = [f"{name}: {note}" for name, note in self.table["note"].items() if note]
        title = f"{self.recommended.trait} in {self.recommended.trial.name}"
        sections: list[display.Section] = [(title, [self.verdict]), ("Methods", self.table.drop(columns="note"))]
        return [*sections, ("Notes", notes)] if notes else sections

    def __repr__(self) -> str:
        fit = self.recommended
        return f"<Comparison of {fit.trait!r}: {', '.join(self.fits)}; recommended {fit.method}>"

    def __str__(self) -> str:
        return display.as_text(self._sections())

    def _repr_html_(self) -> str:
        return display.as_html(self._sections())


def judging_of(comparison: Comparison) -> Judging:
    return comparison._judging  # noqa: SLF001 - this module's own class


def predictions_that_lead(comparison: Comparison) -> Fit | None:
    """The predictions, where most entries have one plot and their fixed means would mislead a selection."""
    fit = comparison.recommended
    if fit.random_treatments or fit.trial.factors.shape[1] > 1 or not is_mostly_unreplicated(fit.means["n"].to_numpy()):
        return None
    return comparison.predicted


@with_shared_options
def compare(
    trial: Trial,
    trait: str | None = None,
    *,
    method: str | None = None,
    methods: Names | None = None,
    blocks: Names | None = None,
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
    lower_is_better: bool = False,
    adjust: str = "none",
    alpha: float = 0.05,
) -> Comparison:
    """Fit all that the layout allows, or only `methods`. One that does not apply or fails is listed with the reason.

    The recommended fit is the blend or, with no coordinates, block REML. Where `methods` leaves out the
    blend, it is the average of block REML, AR1 x AR1 and the spline, as far as those were fitted.

    Parameters
    ----------
    {shared}
    method : str, optional
        The method to report in place of the recommended analysis, or "average".
    methods : str or list of str, optional
        Fit only these.
    lower_is_better : bool
        Rank from the lowest mean, as for disease or lodging.
    adjust : {"none", "tukey", "holm", "fdr"}
        How the verdict and a report's letters allow for the number of pairs.
    alpha : float
        The level of their tests, and of the least significant difference.

    Examples
    --------
    >>> ft.compare(ft.example(), "yield", methods=["rcbd", "reml"])
    <Comparison of 'yield': rcbd, reml; recommended reml>
    """
    options = Options.of(
        blocks=blocks,
        covariates=covariates,
        treatments=treatments,
        checks=checks,
        inference=inference,
        scale=scale,
        shift=shift,
    )
    return _compared(trial, trait, options, _wanted(methods, method), method, Judging(lower_is_better, adjust, alpha))


def _compared(
    trial: Trial, trait: str | None, options: Options, wanted: list[Method], method: str | None, judging: Judging
) -> Comparison:
    sample = Sample(trial, trait, replace(options, blocks=None))
    for factor in options.blocks or ():
        sample.factor(factor)  # a factor that the trial lacks is the user's slip, not a method's failure
    outcomes = {each.name: _attempt(each, sample, options) for each in wanted}
    fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}
    faults = {name: fault for name, fault in outcomes.items() if isinstance(fault, TrialError)}
    if method is not None and method in faults:
        raise reworded(faults[method], f"{method} cannot be fitted. {faults[method]}")
    if not fits:
        raise min(faults.values(), key=lambda fault: fault.code != Fault.MEMORY)  # that one is worth another try
    reported = best = recommend(fits, outcomes, sample)
    if method is not None:
        reported = without_the_blend(fits, outcomes, sample) if method == AVERAGE else fits[method]
    return Comparison(fits, faults, reported, best, method is not None, options, judging)


def _wanted(methods: Names | None, method: str | None) -> list[Method]:
    known = [each.name for each in compared()]
    for name in names(methods) or ():
        check_choice("methods", name, known, "A method to compare")
    if method is not None:
        check_choice("method", method, reportable(), "The method to report")
    wanted = {*(names(methods) or known), *(MEMBERS if method == AVERAGE else [method])}
    return [each for each in compared() if each.name in wanted]


def _attempt(method: Method, sample: Sample, options: Options) -> Fit | TrialError:
    _log.info("%s: fitting %s", sample.trait, method.name)
    try:
        return method.fit(sample.trial, sample.trait, **{name: getattr(options, name) for name in method.options})
    except TrialError as error:
        return reworded(error, str(error))  # a new one, whose traceback holds no arrays
    except (np.linalg.LinAlgError, MemoryError) as error:
        return failed_computation(error)
