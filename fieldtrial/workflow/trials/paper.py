"""The table for a paper, for those who work in Python."""

from collections.abc import Iterable, Mapping

import pandas as pd

from fieldtrial.answers.presentation import Presentation
from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.answers.trial import yield_first
from fieldtrial.comparison.compare import Comparison
from fieldtrial.errors import Fault, TrialError
from fieldtrial.repeated.course import Course
from fieldtrial.report.shown import paper
from fieldtrial.series.combined import Combined
from fieldtrial.workflow.requests.request import check_presentation
from fieldtrial.workflow.trials.analyse import gathered


def paper_table(
    results: Comparison | Course | Combined | Iterable[Comparison | Course] | Iterable[Combined],
    *,
    units: str | Mapping[str, str] | None = None,
    decimals: int | Mapping[str, int] | None = None,
) -> pd.DataFrame:
    """The table as journals print it, as text: treatments by traits, with letters, and the mean, LSD, CV and p.

    Parameters
    ----------
    results : Comparison, Course or Combined, or a list of them
        One for each trait of one trial, or of one series.
    units : str or dict, optional
        The unit of all traits, or of each by its name.
    decimals : int or dict, optional
        The decimals of the means. By default they reach the second figure of the SED.

    Returns
    -------
    pandas.DataFrame
        The note that goes beneath it is its `attrs["note"]`.

    Examples
    --------
    >>> table = ft.paper_table(ft.compare(ft.example(), methods="reml"), units="t/ha")
    >>> table.columns.tolist(), table.index[-4:].tolist()
    (['yield (t/ha)'], ['Mean', 'LSD (5%)', 'CV (%)', 'p'])
    """
    given = list(results) if isinstance(results, Iterable) else [results]
    presentation = Presentation.of({"units": units, "decimals": decimals})
    if given and len(series := [each for each in given if isinstance(each, Combined)]) == len(given):
        found = _of_series(series, presentation)
    else:
        analysis = gathered(given, presentation)  # type: ignore[arg-type]
        found = paper.of_trial(analysis)
    table = found.as_text()
    table.attrs["note"] = found.note
    return table


def _of_series(series: list[Combined], presentation: Presentation) -> paper.PaperTable:
    by_trait = {combined.trait: combined for combined in series}
    if len(by_trait) < len(series):
        message = "Two results are of the same trait; give each a table of its own."
        raise TrialError(message, code=Fault.OPTION, option="results")
    check_presentation(presentation, by_trait)
    traits = {trait: by_trait[trait] for trait in yield_first(by_trait)}
    return paper.of_series(SeriesAnswer("", traits, {}, presentation=presentation))
