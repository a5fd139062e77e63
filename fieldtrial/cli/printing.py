"""Printing. Users' text goes out as typed, with no markup read into it and no control code let through.

A trait's results, for the terminal.

A season's answer on the terminal.
"""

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
from fieldtrial.report.formats import width_of
from fieldtrial.report.shown import evidence, factorial, season_evidence, season_ranking
from fieldtrial.report.shown.columns import TextColumn
from fieldtrial.report.shown.ranking import key_figures, on_scale, outlying, ranked, which_test
from fieldtrial.series.combined import Combined
from fieldtrial.words import one_line, visible

_WIDEST_CELL, _NARROWEST_HEADING = 44, 10  # letters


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
    texts = [one_line(cell) for cell in column.cells]
    cells = [chop_cells(text, _WIDEST_CELL) if width_of(text) > _WIDEST_CELL else [text] for text in texts]
    room = max(_NARROWEST_HEADING, *(width_of(cell[0]) for cell in cells))
    heading = textwrap.wrap(one_line(column.heading), room, break_long_words=False, break_on_hyphens=False)
    return [heading or [""], *cells]


def _padded(text: str, width: int, column: TextColumn) -> str:
    space = " " * (width - width_of(text))
    return space + text if column.kind == "number" else text + space


_MOST_LINES, _FIRST_LINES, _BY_EACH_METHOD = 64, 25, 10


def tell_trait(answer: TraitAnswer) -> None:
    verdict = verdict_of(answer.comparison)
    say(paragraphs([*verdict.answer, verdict.methods]))
    notes = [f"Warning: {text}" for text in answer.fit.warnings]
    if outliers := outlying(answer.fit):
        notes.append(f"Possible outliers, kept in the analysis (see --exclude): {outliers}")
    _paragraphs(notes)
    _paragraphs(["; ".join(f"{name}: {text}" for name, text in key_figures(answer).items()), which_test(answer)])
    for part in factorial.parts(answer):
        tell_part(part)
    columns, caption = ranked(answer.leading)
    tell_part(factorial.Part("Treatments, ranked", [columns], caption))
    if len(answer.comparison.fits) > 1:
        first = f": the first {_BY_EACH_METHOD}" if len(answer.fit.means) > _BY_EACH_METHOD else ""
        means = evidence.side_by_side(answer, _BY_EACH_METHOD)
        tell_part(factorial.Part(f"Means by each method{on_scale(answer.fit)}{first}", [means]))
    _paragraphs([f"{names}: {note}" for names, note in evidence.method_notes(answer.comparison)])


def tell_part(part: factorial.Part) -> None:
    _paragraphs([part.title, part.caution])
    say("\n\n".join(map(_cut, part.tables)))
    if part.caption:
        say(paragraph(part.caption))


def _cut(columns: list[TextColumn]) -> str:
    if (lines := len(columns[0].cells)) <= _MOST_LINES:
        return table(columns)
    first = [replace(column, cells=column.cells[:_FIRST_LINES]) for column in columns]
    return f"{table(first)}\n... the first {_FIRST_LINES} of {lines:,}."


def _paragraphs(texts: list[str]) -> None:
    if any(texts):
        say("\n".join(["", *map(paragraph, filter(None, texts))]))


def tell_season(season: SeriesAnswer, most: int, *, with_sites: bool = False) -> None:
    """Each trait's verdict and first treatments, and then the warnings. A batch tells of its sites itself."""
    for trait, combined in season.traits.items():
        say(f"\n== {trait} across the sites of {season.name} ==\n\n{paragraph(combined.verdict)}")
        _tell_trait(combined, most, with_sites)
    about = season.warnings(sites_told=not with_sites)
    warnings = [f"{', '.join(traits)}: {text}" if traits else text for text, traits in about.items()]
    if warnings:
        say("\n".join(["", *(paragraph(f"Warning: {text}") for text in warnings)]))


def _tell_trait(combined: Combined, most: int, with_sites: bool) -> None:
    for part in season_ranking.factor_parts(combined) if with_sites else ():
        tell_part(part)
    say(f"\n{_plain(season_ranking.ranked(combined)[0], most)}")
    if len(combined.means) > most:
        say(f"... the first {most} of {len(combined.means):,}")
    if with_sites:
        say(f"\n{_plain(season_evidence.sites(combined, {}), len(combined.sites))}")
    for line in season_evidence.standing_out(combined):
        say(paragraph(line))


def _plain(columns: list[TextColumn], most: int) -> str:
    """A page's table, without its bars and its markup."""
    return table(
        [
            replace(
                column, cells=[cell.striptags() if isinstance(cell, Markup) else cell for cell in column.cells[:most]]
            )
            for column in columns
            if column.kind != "bars"
        ]
    )
