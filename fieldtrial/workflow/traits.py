"""Compare every trait of one trial."""

from collections.abc import Iterable

import numpy as np

from fieldtrial.comparison.analysis import Analysis
from fieldtrial.comparison.compare import Comparison, compare
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.workflow.settings import Settings


def analyse(trial: Trial, settings: Settings) -> Analysis:
    """A trait that cannot be analysed is listed with the reason; only if none can is that an error."""
    covariates = [trial.trait(name) for name in settings.covariates]
    traits = settings.trait or [name for name in trial.traits if name not in covariates]
    comparisons, refused = {}, {}
    for name in traits or [trial.trait(next(iter(covariates), None))]:
        try:
            comparisons[trial.trait(name)] = _complete(compare(trial, name, **settings.for_compare))
        except TrialError as error:
            refused[name] = str(error)
        except (np.linalg.LinAlgError, MemoryError) as error:
            refused[name] = f"The computation failed: {str(error) or 'not enough memory'}."
    if not comparisons:
        reasons = list(dict.fromkeys(refused.values()))
        raise TrialError(" ".join(reasons[:3]) + " The other traits fail too." * (len(reasons) > 3))
    return Analysis(trial, comparisons, unreadable(trial) | refused)


def unreadable(trial: Trial) -> dict[str, str]:
    """The columns that are meant as traits but hold something else than numbers, each with its fault."""
    return {name: fault for name, fault in trial.reading.unusable.items() if fault in trial.reading.warnings}


def _complete(comparison: Comparison) -> Comparison:
    """Much of a fit is computed on first use; a failure there must cost only this trait."""
    comparison.to_dict()
    _ = comparison.recommended.diagnostics.plots
    return comparison


def gathered(comparisons: Iterable[Comparison]) -> Analysis:
    """Comparisons that the user has made, which must be of one trial and of different traits."""
    found = list(comparisons)
    if not found or not all(isinstance(comparison, Comparison) for comparison in found):
        raise TypeError("a report is made from a Trial, or from one or more results of compare")
    trials = [comparison.recommended.trial for comparison in found]
    if any(trial is not trials[0] for trial in trials):
        raise TrialError("A report is about one trial: make all its comparisons from the same Trial, or use batch.")
    by_trait = {comparison.recommended.trait: comparison for comparison in found}
    if len(by_trait) < len(found):
        raise TrialError("Two comparisons are of the same trait; give each a report of its own.")
    return Analysis(trials[0], by_trait, {})
