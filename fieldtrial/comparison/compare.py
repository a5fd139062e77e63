"""Every analysis that a trial allows, side by side, and the one to believe."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.comparison.recommend import recommend
from fieldtrial.comparison.verdict import top_tenth, verdict
from fieldtrial.errors import TrialError, failed_computation, reworded
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.table import METHODS, Method, compared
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

    Examples
    --------
    >>> comparison = ft.compare(ft.example("twin_pairs"))
    >>> comparison.recommended.method, "ar1" in comparison.left_out
    ('reml', True)
    """

    fits: dict[str, Fit]
    faults: dict[str, TrialError]
    recommended: Fit
    _chosen: bool

    @property
    def left_out(self) -> dict[str, str]:
        """Why each method that gave no fit did not."""
        return {name: str(fault) for name, fault in self.faults.items()}

    @cached_property
    def verdict(self) -> str:
        """How much blocking and spatial adjustment gained, and which treatments move, in plain words."""
        return verdict(self.fits, self.recommended, self._chosen)

    @cached_property
    def means(self) -> pd.DataFrame:
        """The adjusted means by treatment, a column for each method and one for the recommended analysis."""
        return pd.DataFrame(
            {name: fit.means["mean"] for name, fit in {**self.fits, "recommended": self.recommended}.items()}
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """By method: sed, efficiency, aic, moran_row, moran_col, rank_agreement, top_agreement and note.

        A method's own SED says what it claims, not how wrong it is: never rank methods by it. AIC is given
        only where likelihoods compare. Agreement is with the recommended analysis, by Spearman's
        correlation and by the share of its highest tenth.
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

    def _line(self, name: str, fit: Fit) -> dict[str, Any]:
        moran = fit.diagnostics.moran() if "row" in fit.trial.plots else {"row": np.nan, "col": np.nan}
        ranks = self.means[[name, "recommended"]].dropna().rank().to_numpy().T
        ranked, top = ranks.shape[1] > 1 and np.ptp(ranks, axis=1).all(), top_tenth(self.recommended)
        return {
            "sed": fit.average_sed,
            "efficiency": fit.efficiency,
            "aic": self._aic.get(name, np.nan),
            "moran_row": moran["row"],
            "moran_col": moran["col"],
            "rank_agreement": np.corrcoef(ranks)[0, 1] if ranked else np.nan,
            "top_agreement": len(set(top) & set(top_tenth(fit))) / len(top) if ranked else np.nan,
            "note": " ".join(fit.warnings),
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with None for what does not apply."""
        return {
            "format_version": FORMAT_VERSION,
            "trait": self.recommended.trait,
            "verdict": self.verdict,
            "table": plain(self.table.to_dict("index")),
            "recommended": self.recommended.to_dict(),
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
) -> Comparison:
    """Fit all that the layout allows, or only `methods`. One that does not apply or fails is listed with the reason.

    The recommended fit averages block REML, AR1 x AR1 and the spline, as far as they could be fitted;
    with no coordinates, or fewer than 12 degrees of freedom for error, it is block REML.

    Parameters
    ----------
    {shared}
    method : str, optional
        The method to report in place of the recommended analysis.
    methods : str or list of str, optional
        Fit only these.

    Examples
    --------
    >>> ft.compare(ft.example(), "yield", methods=["rcbd", "reml"])
    <Comparison of 'yield': rcbd, reml; recommended reml>
    """
    options = Options.of(
        blocks=blocks, covariates=covariates, treatments=treatments, checks=checks, inference=inference
    )
    wanted = _wanted(methods, method)
    sample = Sample(trial, trait, replace(options, blocks=None))
    for factor in options.blocks or ():
        sample.factor(factor)  # a factor that the trial lacks is the user's slip, not a method's failure
    outcomes = {each.name: _attempt(each, sample, options) for each in wanted}
    fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}
    faults = {name: fault for name, fault in outcomes.items() if isinstance(fault, TrialError)}
    if method is not None and method in faults:
        raise reworded(faults[method], f"{method} cannot be fitted. {faults[method]}")
    if not fits:
        raise next(iter(faults.values()))
    return Comparison(fits, faults, recommend(fits, sample) if method is None else fits[method], method is not None)


def _wanted(methods: Names | None, method: str | None) -> list[Method]:
    known = [each.name for each in compared()]
    for option, value in (("methods", methods), ("method", method)):
        for name in names(value) or ():
            check_choice(option, name, known, "A method to compare")
    return [each for each in compared() if each.name in (names(methods) or known) or each.name == method]


def _attempt(method: Method, sample: Sample, options: Options) -> Fit | TrialError:
    _log.info("%s: fitting %s", sample.trait, method.name)
    try:
        return method.fit(sample.trial, sample.trait, **{name: getattr(options, name) for name in method.options})
    except TrialError as error:
        return reworded(error, str(error))  # a new one, whose traceback holds no arrays
    except (np.linalg.LinAlgError, MemoryError) as error:
        return failed_computation(error)
