"""Printing. Users' text goes out as typed, with no markup read into it and no control code let through."""

import shutil
import sys
import textwrap
from itertools import zip_longest

from rich.cells import chop_cells

from fieldtrial.report.formats import width_of
from fieldtrial.report.shown.columns import TextColumn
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
