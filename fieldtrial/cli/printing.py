"""Results on the terminal. Users' text goes out as typed: no markup is read into it, and no control code let by."""

import shutil
import sys
import textwrap
from dataclasses import replace
from itertools import zip_longest

from markupsafe import Markup
from rich.cells import chop_cells

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.comparison.compare import verdict_of
from fieldtrial.errors import Notice
from fieldtrial.repeated.course import Course, paragraphs_of
from fieldtrial.report.formats import width_of
from fieldtrial.report.shown import evidence, season_evidence, season_ranking
from fieldtrial.report.shown.ranking import key_figures, outlying, shown_as, which_test
from fieldtrial.report.shown.table import ReportTable, TextColumn
from fieldtrial.report.tables.listing import OF_A_COURSE, OF_A_SERIES, OF_A_TRAIT, TERMINAL, tables_for
from fieldtrial.series.combined import Combined
from fieldtrial.words import one_line, visible

_WIDEST_CELL, _NARROWEST_HEADING = 44, 10  # letters
_MOST_LINES, _FIRST_LINES = 64, 25


def say(text: object = "", *, aside: bool = False) -> None:
    """What is `aside` goes to standard error."""
    print(visible(text), file=sys.stderr if aside else sys.stdout, flush=True)


def paragraph(text: str) -> str:
    """Wrapped on a terminal, and one line anywhere else, where it may be searched."""
    if not sys.stdout.isatty():
        return text
    width = min(shutil.get_terminal_size().columns - 1, 110)
    return textwrap.fill(text, max(width, 20), break_long_words=False, break_on_hyphens=False)


def paragraphs(texts: list[str]) -> str:
    """Set apart on a terminal, and one line anywhere else."""
    return ("\n\n" if sys.stdout.isatty() else " ").join(map(paragraph, texts))


def table(columns: list[TextColumn]) -> str:
    """A long heading takes several lines above its column, and a long name several lines of its own."""
    columns = [column for column in columns if column.kind != "bars"]
    stacks = [_stacks(column) for column in columns]
    widths = [max(width_of(line) for cell in stack for line in cell) for stack in stacks]
    lines = []
    for number, cells in enumerate(zip(*stacks, strict=True)):
        height = max(map(len, cells))
        above = [[""] * (height - len(cell)) + cell for cell in cells] if number == 0 else cells
        for texts in zip_longest(*above, fillvalue=""):
            lines.append("  ".join(map(_padded, texts, widths, columns)).rstrip())
    return "\n".join(lines)


def _stacks(column: TextColumn) -> list[list[str]]:
    """The lines of the heading, and of each cell."""
    texts = [one_line(cell.striptags() if isinstance(cell, Markup) else cell) for cell in column.cells]
    cells = [chop_cells(text, _WIDEST_CELL) if width_of(text) > _WIDEST_CELL else [text] for text in texts]
    room = max(_NARROWEST_HEADING, *(width_of(cell[0]) for cell in cells))
    heading = textwrap.wrap(one_line(column.heading), room, break_long_words=False, break_on_hyphens=False)
    return [heading or [""], *cells]


def _padded(text: str, width: int, column: TextColumn) -> str:
    space = " " * (width - width_of(text))
    return space + text if column.kind == "number" else text + space


def tell_trait(answer: TraitAnswer) -> None:
    verdict = verdict_of(answer.comparison)
    say(paragraphs([*verdict.answer, verdict.methods]))
    notes = [f"Warning: {notice.text}" for notice in answer.notices]
    if outliers := outlying(answer.fit):
        notes.append(f"Possible outliers, kept in the analysis (see --exclude): {outliers}")
    _paragraphs(notes)
    _paragraphs([_in_a_line(key_figures(answer)), which_test(answer)])
    for each in tables_for(TERMINAL, OF_A_TRAIT, answer):
        tell_table(each)
    _paragraphs([f"{names}: {note}" for names, note in evidence.method_notes(answer.comparison)])


def tell_course(course: Course, notices: list[Notice]) -> None:
    say(paragraphs(paragraphs_of(course)))
    _paragraphs([f"Warning: {notice.text}" for notice in notices])
    for each in tables_for(TERMINAL, OF_A_COURSE, course):
        tell_table(each)
        _paragraphs([f"{dates}: {note}" for dates, note in each.notes])


def _in_a_line(figures: dict[str, str]) -> str:
    return "; ".join(f"{name}: {text}" for name, text in figures.items())


def tell_table(shown: ReportTable, most: int | None = None) -> None:
    """With no `most`, a table is whole if it fits on a screen or two."""
    _paragraphs([shown.title, shown.caution, shown.lead])
    say("\n\n".join(_cut(columns, most) for columns in shown.shown))
    if shown.caption:
        say(paragraph(shown.caption))


def _cut(columns: list[TextColumn], most: int | None) -> str:
    if (lines := len(columns[0].cells)) <= (most or _MOST_LINES):
        return table(columns)
    first = [replace(column, cells=column.cells[: most or _FIRST_LINES]) for column in columns]
    return f"{table(first)}\n... the first {most or _FIRST_LINES} of {lines:,}."


def _paragraphs(texts: list[str]) -> None:
    if any(texts):
        say("\n".join(["", *map(paragraph, filter(None, texts))]))


def tell_season(season: SeriesAnswer, most: int, *, with_sites: bool = False) -> None:
    """Each trait's verdict and first treatments, and then the warnings. A batch tells of its sites itself."""
    season = season.without_dates
    for trait, combined in season.traits.items():
        say(f"\n== {trait} across the sites of {season.name} ==\n\n{paragraph(combined.verdict)}")
        with shown_as(season.measures[trait]):
            _tell_over_sites(combined, most, with_sites)
    about = season.warnings(sites_told=not with_sites)
    warnings = [f"{', '.join(traits)}: {text}" if traits else text for text, traits in about.items()]
    if warnings:
        say("\n".join(["", *(paragraph(f"Warning: {text}") for text in warnings)]))


def _tell_over_sites(combined: Combined, most: int, with_sites: bool) -> None:
    _paragraphs([_in_a_line(season_ranking.key_figures(combined))])
    if with_sites:
        shown = tables_for(TERMINAL, OF_A_SERIES, combined)
    else:
        shown = [replace(each, caption="") for each in season_ranking.ranked(combined)]
    for each in shown:
        tell_table(each, most)
    _paragraphs(season_evidence.standing_out(combined))
