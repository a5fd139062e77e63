"""One trait over several sites, from trials, from fits, or from a batch's folder."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from fieldtrial.comparison.compare import Comparison, wanted
from fieldtrial.comparison.options import Comparing
from fieldtrial.errors import Fault, TrialError, reworded
from fieldtrial.layout.trial import Trial
from fieldtrial.model.options import Names, names
from fieldtrial.options.advice import named
from fieldtrial.options.docstrings import with_shared_options
from fieldtrial.options.table import FITTING, PLAIN, of_stage
from fieldtrial.results.fit import Fit
from fieldtrial.series.combined import Combined
from fieldtrial.words import listed, quoted
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.trials import sites
from fieldtrial.workflow.trials.sites import Combining, LazySite, LazySites, chosen_trait, leaving_out, undoing

SiteSource = Trial | Fit | Comparison


@with_shared_options
def combine(
    trials: Mapping[str, SiteSource] | Iterable[SiteSource] | str | PathLike[str],
    trait: str | None = None,
    *,
    method: str | None = None,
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
    lower_is_better: bool | None = None,
    adjust: str = "none",
    alpha: float = 0.05,
    without: Names = (),
    years: Mapping[str, object] | None = None,
    locations: Mapping[str, object] | None = None,
) -> Combined:
    """Compare treatments over sites, against their interaction with sites.

    Each site is fitted with fixed treatments. Then its means, with their full covariance, go into a model
    with fixed sites and a random treatment x site. Where the sites have years and locations, it also has
    treatment x year and treatment x location. A site that cannot be used is left out, and named in `warnings`.

    Parameters
    ----------
    trials : mapping, list, str or path
        Trials, fits or comparisons by the site's name, as `read_all` gives trials, or a list of them.
        Or the folder of a `batch`, whose trials are not fitted again.
    method : str, optional
        How each trial is analysed: a method of `compare`. By default it is the recommended analysis.
    {shared}
    checks : str or list of str, optional
        The treatments that percentages refer to, and that stay fixed when the rest are random. By default
        they are those that are checks at any site.
    lower_is_better : bool, optional
        Rank from the lowest mean. By default a batch or a comparison keeps its own direction.
    without : str or list of str
        Sites to leave out.
    years, locations : mapping, optional
        Each site's year and location. By default they are those in its file's columns.

    Examples
    --------
    >>> combined = ft.combine(ft.read_all("data/season.csv"), "yield", method="reml")
    >>> list(combined.parameters), combined.test["p"] < 0.001
    (['treatment:site'], True)
    """
    asked = Comparing.of(locals() | {"lower_is_better": False})
    wanted(None, method)
    settings = Settings((), asked.with_model(checks=None), None)
    members = leaving_out(_members(trials, settings), names(without) or ())
    labels = _labels(members, {"year": years, "location": locations})
    return Combining(asked, lower_is_better, undoing(asked.keywords)).trait(
        members, chosen_trait(members, trait), labels
    )


def refuse_fitting(settings: Settings) -> None:
    """For sites that are fitted already."""
    at_each_site = ["method", *(name for name, option in of_stage(FITTING).items() if not option.across_sites)]
    for name in at_each_site:
        values = [settings.comparing.keywords.get(name), *settings.by_trait.get(name, {}).values()]
        if any(value not in (None, PLAIN.get(name)) for value in values):
            message = (
                f"{named(name)} is for fitting each site, and these are fitted already; give it where they are fitted."
            )
            raise TrialError(message, code=Fault.OPTION, option=name)


def _members(trials: Any, settings: Settings) -> LazySites:
    if isinstance(trials, str | PathLike):
        if Path(trials).is_file():
            message = f"{trials} is a file; combine takes read_all({quoted(trials)}), or the folder of a batch."
            raise TrialError(message, code=Fault.FILE)
        refuse_fitting(settings)
        return sites.of_batch(Path(trials))
    if isinstance(trials, SiteSource):
        raise TrialError("A series needs two sites or more, and this is one.", code=Fault.NO_DATA)
    if not isinstance(trials, Mapping):
        given = list(trials)
        trials = dict(zip(sites.site_names(("", _trial_of(each).name) for each in given), given, strict=True))
    if not all(isinstance(each, Trial) for each in trials.values()):
        refuse_fitting(settings)
    _refuse_repeats({str(name): _trial_of(each) for name, each in trials.items()})
    return {str(name): _member(str(name), each, settings) for name, each in trials.items()}


def _trial_of(site: object) -> Trial:
    if not isinstance(site, SiteSource):
        raise TypeError(f"combine takes trials, fits or comparisons, not a {type(site).__name__}")
    fitted = site.recommended if isinstance(site, Comparison) else site
    return fitted.trial if isinstance(fitted, Fit) else fitted


def _refuse_repeats(trials: dict[str, Trial]) -> None:
    """As in `combine(comparison.fits)`, which would count one field many times."""
    first: dict[int, str] = {}
    for name, trial in trials.items():
        if first.setdefault(id(trial), name) != name:
            message = f"{listed([first[id(trial)], name])} are the same trial; give each site once."
            raise TrialError(message, code=Fault.OPTION, option="trials")


def _member(name: str, site: SiteSource, settings: Settings) -> LazySite:
    try:
        return sites.of_trial(site, settings) if isinstance(site, Trial) else sites.of_fit(site)
    except TrialError as error:
        raise reworded(error, f"{quoted(name)}: {error}") from None


def _labels(members: LazySites, given: dict[str, Mapping[str, object] | None]) -> dict[str, dict[str, str]]:
    labels: dict[str, dict[str, str]] = {name: {} for name, member in members.items() if isinstance(member, LazySite)}
    for kind, of_sites in given.items():
        known = {str(name): str(label) for name, label in (of_sites or {}).items()}
        if of_sites is not None and (lacking := [name for name in labels if name not in known]):
            raise TrialError(f"{kind}s has no {kind} for {listed(lacking)}.", code=Fault.OPTION, option=f"{kind}s")
        for name in labels.keys() & known:
            labels[name][kind] = known[name]
    return labels
