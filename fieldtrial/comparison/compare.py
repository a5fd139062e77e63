"""Every analysis that a trial allows, side by side, and the one to believe."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from fieldtrial.comparison.adjustments import Adjustments
from fieldtrial.comparison.automatic import Automatic, automatic, on_variances, with_outlier
from fieldtrial.comparison.method_table import side_by_side
from fieldtrial.comparison.options import Comparing
from fieldtrial.comparison.recommend import MEMBERS, is_sound, recommend, without_the_blend
from fieldtrial.comparison.rivalry import on_competition, on_the_other_way, tested
from fieldtrial.comparison.verdict import Verdict
from fieldtrial.engine.cache import shared_work
from fieldtrial.engine.faults import attempted, if_possible
from fieldtrial.errors import Fault, Notice, TrialError, reworded
from fieldtrial.findings.ranking import Judging
from fieldtrial.layout.checks import is_mostly_unreplicated, recognised_checks
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.table import AVERAGE, BLEND, METHODS, Method, compared, offered, reportable
from fieldtrial.model.options import Names, names
from fieldtrial.model.predictions import WithFixed
from fieldtrial.model.sample import Sample
from fieldtrial.options.docstrings import with_shared_options
from fieldtrial.options.table import EACH_TREATMENT, PLAIN, VARYING, changed
from fieldtrial.results import display
from fieldtrial.results.factors import named_best
from fieldtrial.results.fit import Fit, Unasked, judged, lighten
from fieldtrial.results.json import FORMAT_VERSION, plain
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Competition
from fieldtrial.results.result import finding_of, parameters_of
from fieldtrial.words import check_choice

_log = logging.getLogger("fieldtrial.progress")
_POOLED = Notice(
    FitCode.UNEQUAL_VARIANCES,
    "This method has one error variance for all treatments, so some of its tests are too bold.",
)


@shared_work()
def compare_with(
    trial: Trial, trait: str | None, asked: Comparing, with_fixed: Callable[[], Fit] | None = None
) -> "Comparison":
    """The comparison with any options that the data call for, if those can be fitted."""
    trait = trial.trait(trait)
    wanted(asked.methods, asked.method)
    chosen = automatic(trial, trait, asked.model) if asked.is_open else Automatic()
    if chosen.options:
        found = if_possible(partial(_compared, trial, trait, asked, chosen, with_fixed))
        if isinstance(found, Comparison) and is_sound(found.recommended):
            return _noting(found, list(chosen.advised))
    found = _compared(trial, trait, asked, Automatic(), with_fixed)
    if "variances" in asked.declined or (asked.is_open and not chosen.options):
        return _noting(found, list(chosen.advised))
    if any(notice.option in PLAIN for notice in found.recommended.notices):
        return found  # one piece of advice is enough
    return _noting(found, on_variances(trial, trait, asked.model))


def _compared(
    trial: Trial, trait: str, given: Comparing, chosen: Automatic, with_fixed: Callable[[], Fit] | None
) -> "Comparison":
    """Each method that is wanted, or why it gave no fit. All share one test of random treatments."""
    asked = given.settled(chosen.options)
    options, method, to_fit = asked.model, asked.method, wanted(asked.methods, asked.method)
    sample = Sample(trial, trait, replace(options, blocks=None))
    for factor in sample.block_names(options.blocks or ()):
        sample.factor(factor)  # a factor that the trial lacks is the user's slip, not a method's failure
    has_blend = METHODS[BLEND] in to_fit and "row" in trial.plots and not options.is_weighted
    needed = {BLEND, method} if has_blend and method != AVERAGE else {method, *MEMBERS}
    test = with_fixed or WithFixed(partial(with_fixed_treatments, trial, trait, asked))
    # Separate variances that nobody asked for must not take the other methods out of the comparison.
    pooled = {each.name for each in to_fit if chosen.options.get("variances") == EACH_TREATMENT and not each.weighted}
    outcomes: dict[str, Fit | TrialError] = {}
    for each in to_fit:
        own = asked.with_model(variances=VARYING) if each.name in pooled else asked
        found = attempted(partial(_fit, each, sample, own, test, light=each.name not in needed))
        if chosen.options and isinstance(found, Fit):
            instead = partial(with_these, trial, trait, replace(given, method=each.name))
            notices = (*found.notices, *([_POOLED] if each.name in pooled else []))
            found = replace(found, notices=notices, _unasked=Unasked(chosen.options, instead))
            found = found if each.name in pooled else with_outlier(found, chosen)
        outcomes[each.name] = found
    fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}
    faults = {name: fault for name, fault in outcomes.items() if isinstance(fault, TrialError)}
    if method is not None and method in faults:
        raise reworded(faults[method], f"{method} cannot be fitted. {faults[method]}")
    if not (candidates := {name: fit for name, fit in fits.items() if name not in pooled}):
        raise min(faults.values(), key=lambda fault: fault.code != Fault.MEMORY)  # that one is worth another try
    if method is None:
        _check_for_error(fits, faults)
    tried = [name for name in outcomes if METHODS[name].weighted or not options.is_weighted]
    reported = best = recommend(candidates, tried, sample)
    if method is not None:
        reported = without_the_blend(fits, tried, sample) if method == AVERAGE else fits[method]
    block_reml = fits.get("reml") if given.methods is None else None
    if rivalry := parameters_of(reported).competition:
        on_neighbours = on_the_other_way(rivalry, block_reml, options)
    else:
        rivalry = tested(block_reml, options) if block_reml else None
        on_neighbours = on_competition(rivalry)
    comparison = Comparison(fits, faults, reported, best, asked, given, rivalry)
    comparison = _noting(comparison, on_neighbours)
    if not chosen.options:
        return comparison
    return _noting(
        comparison, [chosen.notice], _unasked=Unasked(chosen.options, partial(with_these, trial, trait, given))
    )


def with_these(trial: Trial, trait: str, given: Comparing, options: Mapping[str, Any]) -> Fit:
    """The analysis with fixed treatments, and with these options in place of any that the data would choose."""
    return with_fixed_treatments(trial, trait, given.settled(options))


def _noting(comparison: "Comparison", notices: list[Notice], **fields: Any) -> "Comparison":
    """With more said of the reported fit, wherever that stands."""
    if not notices:
        return comparison
    old = comparison.recommended
    new = replace(old, notices=(*notices, *old.notices), **fields)
    fits = {name: new if fit is old else fit for name, fit in comparison.fits.items()}
    best = new if comparison._best is old else comparison._best  # noqa: SLF001 - this module's own class
    return replace(comparison, fits=fits, recommended=new, _best=best)


def _check_for_error(fits: dict[str, Fit], faults: dict[str, TrialError]) -> None:
    """Where replicates leave no error, a spatial model without them would take their differences for its field."""
    plain = faults.get("rcbd")
    if plain is not None and plain.code is Fault.NOT_ESTIMABLE and all(METHODS[name].spatial for name in fits):
        raise plain


def wanted(methods: Names | None, method: str | None) -> list[Method]:
    known = [each.name for each in offered()]
    for name in names(methods) or ():
        check_choice("methods", name, known, "A method to compare")
    if method is not None:
        check_choice("method", method, reportable(), "The method to report")
    chosen = {*(names(methods) or (each.name for each in compared())), *(MEMBERS if method == AVERAGE else [method])}
    return [each for each in offered() if each.name in chosen]


def _fit(method: Method, sample: Sample, asked: Comparing, test: Callable[[], Fit | None], *, light: bool) -> Fit:
    """A `light` fit is one whose pairs are unlikely to be asked for."""
    _log.info("%s: fitting %s", sample.trait, method.name, extra={"stage": method.name})
    given = {name: value for name, value in changed(vars(asked.model)).items() if name not in method.ignores}
    fit = judged(method.fit(sample.trial, sample.trait, **given), asked.judging, test)
    if light:
        lighten(fit)
    return fit


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(display.Printed):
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
    _asked: Comparing  # with what the data called for
    _given: Comparing  # and without
    _rivalry: Competition | None = None

    @property
    def left_out(self) -> dict[str, str]:
        """Why each method that gave no fit did not."""
        return {name: str(fault) for name, fault in self.faults.items()}

    @property
    def spatial_odds(self) -> float | None:
        """The mean likelihood of the blend's draws with a field, over that of its draws with blocks alone.

        Below 3 there is no clear sign of a field. It is None where the blend was not fitted.
        """
        return self._verdict.spatial_odds

    @property
    def spatial_gain(self) -> float | None:
        """The percentage more plots that block adjustment would need to be as precise as the spatial analysis reported.

        It is 0 where blocks were enough, and None where the reported analysis is not spatial or gives predictions.
        """
        return self._adjustments.spatial_gain

    @property
    def adjustments(self) -> pd.DataFrame:
        """Complete blocks, the design's blocks and the spatial analysis, with the sed, lsd and p that each claims."""
        return self._adjustments.table

    @cached_property
    def _adjustments(self) -> Adjustments:
        return Adjustments(self._verdict, partial(_fixed_by, self.recommended, self._asked))

    @property
    def neighbour_test(self) -> dict[str, Any] | None:
        """Whether the treatments affect the plots beside them: along, statistic and p. None where it was not tested."""
        return {"along": self._rivalry.along, **self._rivalry.test} if self._rivalry else None

    @cached_property
    def verdict(self) -> str:
        """Whether treatments differ and which lead, and then what each adjustment gained, in plain words."""
        return str(self._verdict)

    @cached_property
    def _verdict(self) -> Verdict:
        fit = self.recommended
        is_selection = fit.trial.factors.shape[1] == 1 and is_mostly_unreplicated(fit.means["n"].to_numpy())
        leading = (self.predicted or fit) if is_selection else fit
        return Verdict(
            fits=self.fits,
            reported=fit,
            best=self._best,
            leading=leading,
            finding=finding_of(leading, self._checks),
            rivalry=self._rivalry,
            chosen=self._asked.method is not None,
        )

    @cached_property
    def _checks(self) -> tuple[str, ...]:
        """No treatment is called a check that was predicted like an entry."""
        fit = self.recommended
        known = fit.options["checks"] if fit.random_treatments else self._asked.model.checks
        return recognised_checks(fit.trial) if known is None else known

    @cached_property
    def predicted(self) -> Fit | None:
        """The recommended analysis with random entries and fixed checks; None where that cannot be fitted.

        The checks are those named, or marked in the file, or else the few that are repeated among single plots.
        Where random treatments were asked for, it is the recommended analysis itself.
        """
        fit = self.recommended
        if fit.random_treatments:
            return fit
        name = next((name for name, each in self.fits.items() if each is fit), AVERAGE)
        asked = replace(self._asked, method=None, methods=names(fit.options.get("members", name)))
        asked = asked.with_model(treatments="random", checks=self._checks, variances=self._given.model.variances)
        try:
            return compare_with(fit.trial, fit.trait, asked, partial(_same, fit)).recommended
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
        return side_by_side(self.fits, self.left_out, self.recommended, self._best, self._asked.judging)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with None for what does not apply. `predicted` is given where the verdict ranks by it.

        The report's own figures are `verdict`, `lsd`, `no_lsd`, `sed`, `p`, `mean`, `leaders` and `letters`, as judged
        by `lower_is_better`, `adjust` and `alpha`. Then come `spatial_odds`, `spatial_gain`, `adjustments`,
        `neighbour_test`, `table` and `left_out`. `recommended`, `predicted` and each of `fits` are a `Fit.to_dict`.
        """
        verdict = self._verdict
        return {
            "format_version": FORMAT_VERSION,
            "trait": self.recommended.trait,
            "verdict": self.verdict,
            **plain(verdict.finding.to_dict()),
            "leaders": named_best(verdict.finding, verdict.factors),
            "spatial_odds": plain(self.spatial_odds),
            "spatial_gain": plain(self.spatial_gain),
            "adjustments": plain(self.adjustments.to_dict("records")),
            "neighbour_test": plain(self.neighbour_test),
            "table": plain(self.table.to_dict("index")),
            "recommended": self.recommended.to_dict(),
            "predicted": None if verdict.leading is self.recommended else verdict.leading.to_dict(),
            "fits": {name: fit.to_dict() for name, fit in self.fits.items()},
            "left_out": dict(self.left_out),
        }

    def _sections(self) -> list[display.Section]:
        notes = [f"{name}: {note}" for name, note in self.table["note"].items() if note]
        title = f"{self.recommended.trait} in {self.recommended.trial.name}"
        finding = self._verdict.finding
        sections: list[display.Section] = [(title, [self.verdict]), ("Treatments", display.figures(finding))]
        sections += [*display.ranked_means(finding), ("Methods", self.table.drop(columns="note"))]
        return [*sections, ("Notes", notes)] if notes else sections

    def __repr__(self) -> str:
        fit = self.recommended
        return f"<Comparison of {fit.trait!r}: {', '.join(self.fits)}; recommended {fit.method}>"


def _same(fit: Fit) -> Fit:
    """In place of a lambda, which could not be pickled."""
    return fit


def _fixed_by(predictions: Fit, asked: Comparing, method: str) -> Fit | None:
    found = if_possible(
        partial(with_fixed_treatments, predictions.trial, predictions.trait, replace(asked, method=method))
    )
    return found if isinstance(found, Fit) else None


def judging_of(comparison: Comparison) -> Judging:
    return comparison._asked.judging  # noqa: SLF001 - this module's own class


def adjustments_of(comparison: Comparison) -> Adjustments:
    return comparison._adjustments  # noqa: SLF001


def verdict_of(comparison: Comparison) -> Verdict:
    return comparison._verdict  # noqa: SLF001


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
    family: str | None = None,
    total: str | int | None = None,
    variances: str | None = None,
    lower_is_better: bool = False,
    adjust: str = "none",
    alpha: float = 0.05,
) -> Comparison:
    """Fit all that the layout allows, or only `methods`. One that does not apply or fails is listed with the reason.

    The recommended fit is the blend or, with no coordinates or very few df, block REML. Without the
    blend, it is the average of block REML, AR1 x AR1 and the spline, as far as those were fitted.

    Unless `scale`, `family` or `variances` is given, these are chosen where the data call for it. The verdict
    then says so, and how to undo it. Nothing is chosen with `method`, or if `methods` lacks the blend or block REML.

    Parameters
    ----------
    {shared}

    Notes
    -----
    `blocks` goes to the block methods and the blend. `inference` goes to all but `yates` and `sar`, which stay as
    published. `lower_is_better`, `adjust` and `alpha` change no fit: they say how the verdict, the report and `print`
    rank and compare. AIC is given for complete blocks, block REML, the SAR by REML and AR1 x AR1.

    Examples
    --------
    >>> ft.compare(ft.example(), "yield", methods=["rcbd", "reml"])
    <Comparison of 'yield': rcbd, reml; recommended reml>
    """
    return compare_with(trial, trait, Comparing.of(locals()))


def with_fixed_treatments(trial: Trial, trait: str, asked: Comparing) -> Fit:
    """What `compare` would report with just these options and fixed treatments, fitting no more than it must."""
    method, methods = asked.method, asked.methods
    fixed = asked.settled({}).with_model(treatments="fixed", checks=None)

    def among(wanted: Names | None) -> Fit:
        return compare_with(trial, trait, replace(fixed, methods=names(wanted))).recommended

    if method is not None:
        return among("reml" if method == AVERAGE else method)
    if asked.model.is_weighted:
        return among([name for name in methods or MEMBERS if METHODS[name].weighted] or methods)
    if methods is None or BLEND in methods:
        fit = if_possible(partial(among, BLEND if "row" in trial.plots or methods else "reml"))
        if isinstance(fit, Fit) and is_sound(fit):
            return fit
    return among(methods)
