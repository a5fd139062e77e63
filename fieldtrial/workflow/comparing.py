"""Compare every trait of one trial."""

from collections.abc import Iterable

import numpy as np

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import Analysis, yield_first
from fieldtrial.comparison.compare import Comparison, compare
from fieldtrial.engine.cache import shared_work
from fieldtrial.errors import Fault, TrialError, failed_computation, reworded
from fieldtrial.layout.trial import Trial
from fieldtrial.workflow.progress import CHECKING, SILENT, STEPS, Progress
from fieldtrial.workflow.settings import Settings

_MOST_REASONS = 3


@shared_work()
def compare_traits(trial: Trial, settings: Settings, progress: Progress = SILENT) -> Analysis:
    """A trait that cannot be analysed is listed with the reason; only if none can is that an error."""
    covariates = [trial.trait(name) for name in settings.covariates]
    traits = settings.traits or [name for name in trial.traits if name not in covariates]
    answers, faults = {}, {}
    traits = yield_first(traits) or [trial.trait(next(iter(covariates), None))]
    for finished, name in enumerate(traits):
        progress.trait(name, finished, len(traits))
        try:
            comparison = compare(trial, name, **settings.keywords(trial, name))
            STEPS.info("%s: testing and ranking", name, extra={"stage": CHECKING})
            answers[trial.trait(name)] = TraitAnswer(comparison).completed()
        except TrialError as error:
            faults[name] = reworded(error, str(error))  # a new one, whose traceback holds no arrays
        except (np.linalg.LinAlgError, MemoryError) as error:
            faults[name] = failed_computation(error)
    if not answers:
        raise _together(list(faults.values()))
    unread = {name: TrialError(fault, code=Fault.CELL) for name, fault in trial.reading.faulty.items()}
    return Analysis(trial, answers, unread | faults, tuple(map(str, settings.unmatched(trial))))


def _together(faults: list[TrialError]) -> TrialError:
    reasons = list(dict.fromkeys(map(str, faults)))
    rest = ["The other traits fail too."] if len(reasons) > _MOST_REASONS else []
    return reworded(faults[0], " ".join([*reasons[:_MOST_REASONS], *rest]))


def gathered(comparisons: Iterable[Comparison]) -> Analysis:
    """Comparisons that the user has made, which must be of one trial and of different traits."""
    found = list(comparisons)
    if not found or not all(isinstance(comparison, Comparison) for comparison in found):
        raise TypeError("a report is made from a Trial, or from one or more results of compare")
    trials = [comparison.recommended.trial for comparison in found]
    if not all(_is_same(trial, trials[0]) for trial in trials):
        raise TrialError(
            "A report is about one trial: make all its comparisons from the same Trial, or use batch.",
            code=Fault.OPTION,
            option="subject",
        )
    by_trait = {comparison.recommended.trait: comparison for comparison in found}
    if len(by_trait) < len(found):
        raise TrialError(
            "Two comparisons are of the same trait; give each a report of its own.", code=Fault.OPTION, option="subject"
        )
    return Analysis(trials[0], {trait: TraitAnswer(by_trait[trait]) for trait in yield_first(by_trait)}, {})


def _is_same(trial: Trial, other: Trial) -> bool:
    """By content, since a comparison from another process or from a file has a copy of its own."""
    return trial.name == other.name and trial.plots.equals(other.plots) and trial.values.equals(other.values)


def want_of_memory(lost: list[str]) -> str:
    return f"there was not enough memory for {', '.join(lost)}; run again when more is free"
