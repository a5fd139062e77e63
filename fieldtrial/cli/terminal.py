"""Printing. Users' text goes out as typed, with no markup read into it and no control code let through."""

import shutil
import sys
import textwrap

from fieldtrial.report.tables.text_columns import Column
from fieldtrial.words import one_line, visible


def say(text: object = "", *, aside: bool = False) -> None:
    """What is `aside` goes to standard error."""
    print(visible(text), file=sys.stderr if aside else sys.stdout, flush=True)


def paragraph(text: str) -> str:
    """Wrapped on a terminal, and one line anywhere else, where it may be searched."""
    if not sys.stdout.isatty():
        return text
    width = min(shutil.get_terminal_size().columns - 1, 110)
    return textwrap.fill(text, max(width, 20), break_long_words=False, break_on_hyphens=False)


def table(columns: list[Column]) -> str:
    aligned = []
    for column in columns:
        cells = [one_line(cell) for cell in (column.heading, *column.cells)]
        align, width = str.rjust if column.kind == "number" else str.ljust, max(map(len, cells))
        aligned.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*aligned, strict=True))
