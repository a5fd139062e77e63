"""The sites of a series, from trials, fits or a batch's folder, and their combining trait by trait."""

import csv
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from fieldtrial.answers.direction import on_the_guess
from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.answers.trial import yield_first
from fieldtrial.columns.assemble.warnings import lookalikes
from fieldtrial.columns.table.scores import is_harm
from fieldtrial.comparison.automatic import by_spread
from fieldtrial.comparison.compare import Comparison, judging_of, with_these
from fieldtrial.comparison.options import Comparing
from fieldtrial.engine.faults import attempted, if_possible
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model.options import ModelOptions
from fieldtrial.options.advice import Advice, choose, named
from fieldtrial.options.table import PLAIN
from fieldtrial.repeated.summaries import area_of, mean_of, summed_up_by
from fieldtrial.report.tables.files import RESULTS
from fieldtrial.report.tables.spreadsheets import inert
from fieldtrial.results.factorial import tested_of
from fieldtrial.results.fit import Fit, unasked_of
from fieldtrial.series import stored
from fieldtrial.series.combined import Combined
from fieldtrial.series.first_stage import SiteMeans, on_common_scale
from fieldtrial.series.plain_values import constant_covariates, is_unreplicated, plain_values
from fieldtrial.series.second_stage import second_stage
from fieldtrial.series.stored import from_weights
from fieldtrial.words import listed, match, quoted
from fieldtrial.workflow.output.folder import Folder
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.trials.dates import Agenda
from fieldtrial.workflow.workers.progress import STEPS

STORED, TRIALS = "for-combining.npz", "trials.csv"
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError, csv.Error)


@dataclass(frozen=True, eq=False)
class LazySite:
    """A site. Its `means` of a trait are found when they are asked for, so that only one trait's are ever held."""

    traits: list[str]
    means: Callable[[str], SiteMeans]
    dates: frozenset[str] = frozenset()  # the traits that are single dates of another


LazySites = dict[str, LazySite | str]  # a site that failed is given as the reason


def of_trial(trial: Trial, settings: Settings) -> LazySite:
    agenda = Agenda.of(trial, replace(settings, traits=()))
    traits = [*agenda.traits, *trial.reading.faulty]
    return LazySite(traits, partial(_first_stage, agenda.trial, settings), agenda.dates)


def of_fit(fitted: Fit | Comparison) -> LazySite:
    fit = fitted if isinstance(fitted, Fit) else fitted.recommended
    unasked = unasked_of(fit)
    if is_unreplicated(fit.trial, fit.trait):
        given = {name: value for name, value in fit.options.items() if not unasked or name not in unasked.options}
        site = plain_values(fit.trial, fit.trait, ModelOptions.of(given))
    elif unasked is None or fit.random_treatments:
        site = SiteMeans.of(fit)
    else:
        site = SiteMeans.of_both(partial(_reusing, fit, unasked.instead), unasked.options)
    if isinstance(fitted, Comparison):
        site = replace(site, lower_is_better=judging_of(fitted).lower_is_better)
    return LazySite([site.trait], lambda _: site)


def _reusing(reported: Fit | None, fit_with: Callable[[Mapping[str, Any]], Fit], options: Mapping[str, Any]) -> Fit:
    """The `reported` fit, or where it predicts the one with fixed treatments, if just these options were chosen."""
    unasked = reported and unasked_of(reported)
    fixed = tested_of(reported) if reported and options == (unasked.options if unasked else {}) else None
    return fixed if isinstance(fixed, Fit) else fit_with(options)


def _first_stage(trial: Trial, settings: Settings, trait: str, reported: Fit | None = None) -> SiteMeans:
    asked = settings.of_trait(trial, trait)
    constant = constant_covariates(trial, asked.model.covariates, [trait])
    asked = without_covariates(asked, constant)
    if is_unreplicated(trial, trait):
        site = plain_values(trial, trait, asked.model)
    else:
        chosen = by_spread(trial, trait, replace(asked.model, treatments="fixed")).options if asked.is_open else {}
        site = SiteMeans.of_both(partial(_reusing, reported, partial(with_these, trial, trait, asked)), chosen)
    return replace(
        site,
        checks=site.checks if asked.model.checks is None else asked.model.checks,
        lower_is_better=asked.judging.lower_is_better,
        is_guessed=settings.is_guessed(trial, trait),
        higher_is_better=settings.said_direction(trial, trait) is False,
        constant_covariates=tuple(map(trial.trait, constant)),
    )


def without_covariates(asked: Comparing, names: tuple[str, ...]) -> Comparing:
    return asked.with_model(covariates=tuple(name for name in asked.model.covariates if name not in names))


def _or_reason(means: Callable[[], SiteMeans | str]) -> SiteMeans | str:
    found = if_possible(means)
    return found if isinstance(found, SiteMeans) else str(found)


def first_stages(
    trial: Trial, settings: Settings, outcomes: Mapping[str, Fit | TrialError]
) -> dict[str, SiteMeans | str]:
    """From what each trait gave alone. One that lacked replicates, or a covariate that varies, still counts."""

    def of_trait(trait: str, outcome: Fit | TrialError) -> SiteMeans | str:
        if isinstance(outcome, Fit):
            return _first_stage(trial, settings, trait, outcome)
        covariates = settings.of_trait(trial, trait).model.covariates
        if is_unreplicated(trial, trait) or constant_covariates(trial, covariates, [trait]):
            return _first_stage(trial, settings, trait)
        return str(outcome)

    return {trait: _or_reason(partial(of_trait, trait, outcome)) for trait, outcome in outcomes.items()}


def of_folder(folder: Path) -> LazySite | str:
    """A trial's results. Those of the first release have only weights."""
    try:
        places = Folder(folder).instead()
        if (path := folder / places.get(STORED, STORED)).exists():
            names, own = stored.traits_in(path), folder / places.get(RESULTS, RESULTS)
            return LazySite(names, partial(_stored, path, own), _dates_in(own, names))
        results = json.loads((folder / places.get(RESULTS, RESULTS)).read_bytes())
        traits = (*results["traits"], *results["not_analysed"])
        sites = {trait: attempted(partial(from_weights, results, trait)) for trait in traits}
    except TrialError as error:
        return str(error)
    except _UNREADABLE:
        return f"Its results in the folder {folder.name} cannot be read; run the batch again."
    return LazySite(list(sites), partial(_taken, sites))


def _dates_in(results: Path, traits: list[str]) -> frozenset[str]:
    """The results are large, and are opened only where a trait is the mean of some dates."""
    if not any(trait.endswith(mean_of("")) for trait in traits) or not results.exists():
        return frozenset()
    courses = json.loads(results.read_bytes()).get("over_time", {})
    return frozenset(trait for course in courses.values() for trait in course["at"].values())


def _stored(path: Path, results: Path, trait: str) -> SiteMeans:
    """Where the file does not say whether a factorial had strata, the results do; failing that, it may have had."""
    site = stored.decoded(path, trait)
    if site.has_strata is not None or site.factors.shape[1] == 1:
        return site
    try:
        return replace(site, has_strata=bool(json.loads(results.read_bytes())["design"]["strata"]))
    except _UNREADABLE:
        return replace(site, has_strata=True)


def _taken(sites: dict[str, SiteMeans | TrialError], trait: str) -> SiteMeans:
    if isinstance(site := sites[trait], TrialError):
        raise site
    return site


def of_batch(out: Path) -> LazySites:
    """The trials that the last run listed."""
    try:
        with (out / Folder(out).instead().get(TRIALS, TRIALS)).open(encoding="utf-8-sig", newline="") as file:
            lines = [
                (
                    _typed(line["file"]),
                    _typed(line["trial"]),
                    PurePosixPath(line["report"]).parent.name,
                    line["message"],
                )
                for line in csv.DictReader(file)
            ]
    except FileNotFoundError:
        message = f"{out} is not the folder of a batch: it has no {TRIALS}. Give the folder that a batch wrote."
        raise TrialError(message, code=Fault.FILE) from None
    except _UNREADABLE:
        message = f"{out / TRIALS} cannot be read; run the batch again, which writes it anew."
        raise TrialError(message, code=Fault.FILE) from None
    names = site_names((file, trial) for file, trial, _, _ in lines)
    return {
        name: of_folder(out / folder) if folder else failure(message)
        for name, (_, _, folder, message) in zip(names, lines, strict=True)
    }


def _typed(cell: str) -> str:
    """Without the apostrophe that kept a spreadsheet from running it."""
    return cell[1:] if inert(cell[1:]) == cell else cell


def failure(reason: object) -> str:
    return f"It failed: {reason}"


def site_names(places: Iterable[tuple[str, str]]) -> list[str]:
    """From each file and trial: the trial's name alone, where that is enough."""
    places = list(places)
    namesakes, seen, names = Counter(trial for _, trial in places), Counter[str](), []
    for file, trial in places:
        name = trial if namesakes[trial] == 1 else place_of(file, trial)
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def place_of(file: str, trial: str) -> str:
    return file if Path(file).stem == trial else ", ".join(filter(None, (file, trial)))


@dataclass(frozen=True)
class Combining:
    """The options of the second stage. With None, the checks and the direction are those that the sites have."""

    asked: Comparing
    lower_is_better: bool | None = None
    undone: str | None = None  # the option that asks for the plain analysis, whatever the sites' data called for
    guessing: bool = False  # as `Settings` has it; without it, only a guess that the sites were stored with holds

    def trait(self, members: LazySites, trait: str, labels: Mapping[str, dict[str, Any]] | None = None) -> Combined:
        """`labels` may give a site's year or location."""
        spellings = next(names for names in traits_of(members).values() if trait in names)
        sites: dict[str, SiteMeans | str] = {}
        for name, member in members.items():
            STEPS.info("%s: %s", trait, name)
            sites[name] = _means(member, spellings)
        if self.undone:
            _refuse_undoing(self.undone, sites)
        else:
            sites = on_common_scale(sites)
        for name, site in sites.items():
            sites[name] = replace(site, **labels[name]) if labels and isinstance(site, SiteMeans) else site
        lower, told = self._direction(trait, [site for site in sites.values() if isinstance(site, SiteMeans)])
        STEPS.info("%s: combining the sites", trait)
        model, judging = self.asked.model, replace(self.asked.judging, lower_is_better=lower)
        random = model.treatments == "random"
        is_apart = not (random or self.undone or "variances" in self.asked.declined)
        return second_stage(
            sites, random=random, checks=model.checks, judging=judging, constants_apart=is_apart, told=told
        )

    def _direction(self, trait: str, sites: list[SiteMeans]) -> tuple[bool, tuple[Notice, ...]]:
        """Whether lower is better, and a notice if that is a guess. What was said at any site beats a guess."""
        if self.lower_is_better is not None:
            return self.lower_is_better, ()
        if any(site.lower_is_better and not site.is_guessed for site in sites):
            return True, ()
        is_score = any(site.is_guessed for site in sites) or (self.guessing and is_harm(trait))
        if not is_score or any(site.higher_is_better or site.calendar for site in sites):
            return False, ()
        return True, (on_the_guess(summed_up_by(trait), None if self.guessing else Advice(lower_is_better=False)),)


def undoing(given: Mapping[str, Any]) -> str | None:
    """The option among these that asks for the plain analysis, unless another asks for more."""
    values = {name: given[name] for name in (*PLAIN, "total") if given.get(name) is not None}
    return next(iter(values), None) if values.items() <= PLAIN.items() else None


def _refuse_undoing(option: str, sites: Mapping[str, SiteMeans | str]) -> None:
    """Only what was chosen unasked is stored both ways."""
    if asked := [name for name, site in sites.items() if isinstance(site, SiteMeans) and (site.scale or site.unequal)]:
        message = f"{named(option)} cannot undo what was asked for when {listed(asked)} were fitted; fit them again."
        raise TrialError(message, code=Fault.OPTION, option=option)


def season(name: str, members: LazySites, traits: Mapping[str, Combining]) -> SeriesAnswer:
    """A trait that cannot be combined is listed with the reason."""

    def completed(trait: str) -> Combined:
        combined = traits[trait].trait(members, trait)
        combined.to_dict()  # much is computed on first use, and a failure must cost only this trait
        return combined

    found = {trait: attempted(partial(completed, trait)) for trait in yield_first(traits)}
    faults = {trait: fault for trait, fault in found.items() if isinstance(fault, TrialError)}
    dates = frozenset().union(*(member.dates for member in members.values() if isinstance(member, LazySite)))
    combined = {trait: each for trait, each in found.items() if isinstance(each, Combined)}
    return SeriesAnswer(name, combined, faults, dates)


def traits_of(members: LazySites) -> dict[str, list[str]]:
    """Each trait with its spellings. Headers such as Yield and yield are one trait unless some site has both.

    So are a trait that some sites measured once, and its mean over the dates at the others.
    """
    own = [member.traits for member in members.values() if isinstance(member, LazySite)]
    spellings = {trait: [trait] for traits in own for trait in traits}
    for alike in lookalikes(spellings):
        if all(len(set(alike) & set(traits)) < 2 for traits in own):
            first, *rest = (trait for trait in spellings if trait in alike)
            spellings[first] += [spellings.pop(trait)[0] for trait in rest]
    for trait in [trait for trait in spellings if mean_of(trait) in spellings]:
        spellings[mean_of(trait)] += spellings.pop(trait)
    return spellings


def chosen_traits(members: LazySites, typed: str, option: str = "trait") -> list[str]:
    """The one of that name or, for a trait with dates, their mean and their area."""
    found = chosen_trait(members, typed, option)
    areas = [] if match(typed, [found]) else match(area_of(typed), list(traits_of(members)))
    return [found, *areas]


def chosen_trait(members: LazySites, typed: str | None, option: str = "trait") -> str:
    """A trait with dates stands for their mean."""
    traits = traits_of(members)
    if typed is not None and not match(typed, list(traits)) and (means := match(mean_of(typed), list(traits))):
        return means[0]
    if not traits:
        reasons = " ".join(f"{quoted(name)}: {why}" for name, why in members.items() if isinstance(why, str))
        raise TrialError(f"There is no trait to combine. {reasons}".strip(), code=Fault.NO_DATA, option="trait")
    if typed is None and len(traits) > 1:
        message = f"choose a trait with {named('trait')}, out of {listed(yield_first(traits))}"
        raise TrialError(message, code=Fault.QUESTION, option="trait")
    return next(iter(traits)) if typed is None else choose(typed, list(traits), "trait", option)


def leaving_out(members: LazySites, without: tuple[str, ...]) -> LazySites:
    return members | {choose(name, list(members), "site", "without"): "You asked for that." for name in without}


def _means(member: LazySite | str, spellings: list[str]) -> SiteMeans | str:
    if isinstance(member, str):
        return member
    if (own := next((name for name in spellings if name in member.traits), None)) is None:
        return f"It has no trait {quoted(spellings[0])}."
    return _or_reason(partial(member.means, own))
