"""The sites of a series, wherever their means come from: a trial, a fit, or a batch's folder."""

import csv
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from numpy.linalg import LinAlgError

from fieldtrial.answers.trial import Analysis
from fieldtrial.comparison.compare import Comparison, judging_of
from fieldtrial.errors import Fault, TrialError, failed_computation
from fieldtrial.layout.trial import Trial
from fieldtrial.report.tables.spreadsheets import inert
from fieldtrial.results.fit import Fit
from fieldtrial.series import stored
from fieldtrial.series.first_stage import SiteMeans, first_stage
from fieldtrial.series.stored import from_weights
from fieldtrial.words import match
from fieldtrial.workflow.folder import Folder
from fieldtrial.workflow.rendering import RESULTS
from fieldtrial.workflow.settings import Settings

STORED, TRIALS = "for-combining.npz", "trials.csv"


@dataclass(frozen=True, eq=False)
class LazySite:
    """A site. Its `means` of a trait are found when they are asked for, so that only one trait's are ever held."""

    traits: list[str]
    means: Callable[[str], SiteMeans]


LazySites = dict[str, LazySite | str]  # a site that failed is given as the reason


def of_trial(trial: Trial, settings: Settings) -> LazySite:
    def means(trait: str) -> SiteMeans:
        keywords = settings.keywords(trial, trait)
        return _judged(SiteMeans.of(first_stage(trial, trait, keywords)), keywords)

    covariates = {name for typed in settings.covariates for name in match(typed, trial.traits)}
    return LazySite([name for name in (*trial.traits, *trial.reading.faulty) if name not in covariates], means)


def of_fit(fitted: Fit | Comparison) -> LazySite:
    if isinstance(fitted, Fit):
        site = SiteMeans.of(fitted)
    else:
        site = replace(SiteMeans.of(fitted.recommended), lower_is_better=judging_of(fitted).lower_is_better)
    return LazySite([site.trait], lambda _: site)


def _judged(site: SiteMeans, keywords: Mapping[str, Any]) -> SiteMeans:
    checks = site.checks if keywords["checks"] is None else tuple(keywords["checks"])
    return replace(site, checks=checks, lower_is_better=keywords["lower_is_better"])


def to_store(analysis: Analysis, settings: Settings) -> bytes:
    """The means that the report gives. Where those are predictions, the same analysis with fixed treatments."""
    found: dict[str, SiteMeans | str] = {}
    for trait, comparison in analysis.comparisons.items():
        fit, keywords = comparison.recommended, settings.keywords(analysis.trial, trait)
        try:
            site = SiteMeans.of(first_stage(fit.trial, trait, keywords) if fit.random_treatments else fit)
            found[trait] = _judged(site, keywords)
        except LinAlgError as error:
            found[trait] = str(failed_computation(error))
        except TrialError as error:
            if error.code is Fault.MEMORY:
                raise
            found[trait] = str(error)
    return stored.encoded(found | {trait: str(fault) for trait, fault in analysis.not_analysed.items()})


def of_folder(folder: Path) -> LazySite | str:
    """A trial's results. Those of the first release have only weights."""
    try:
        places = Folder(folder).instead()
        if (path := folder / places.get(STORED, STORED)).exists():
            return LazySite(stored.traits_in(path), partial(stored.decoded, path))
        results = json.loads((folder / places.get(RESULTS, RESULTS)).read_bytes())
        sites = {trait: _attempt(results, trait) for trait in (*results["traits"], *results["not_analysed"])}
    except TrialError as error:
        return str(error)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return f"Its results in the folder {folder.name} cannot be read; run the batch again."
    return LazySite(list(sites), partial(_taken, sites))


def _attempt(results: dict[str, Any], trait: str) -> SiteMeans | TrialError:
    try:
        return from_weights(results, trait)
    except TrialError as error:
        return error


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
        message = f"{out} is not the folder of a batch: it has no {TRIALS}. Give the --out of `fieldtrial batch`."
        raise TrialError(message, code=Fault.FILE) from None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, csv.Error):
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
