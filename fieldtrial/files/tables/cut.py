"""Cut a sheet into its tables. An empty line or column ends a table only where another plainly starts."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, is_missing
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.tidy.summaries import is_summary_word
from fieldtrial.files.formulas import letters
from fieldtrial.files.header import (
    SEARCHED_LINES,
    TREATMENT,
    Rows,
    header_row,
    is_a_plot,
    is_unit,
    one_line,
    texts,
)
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.tables.sides import LABELS, side_by_side
from fieldtrial.files.unnamed import described_above

_FEWEST_LINES = 2  # below a header
_TITLE_LINES = 3
_FEWEST_WORDS = 3


@dataclass(frozen=True)
class Cut:
    """One table's cells. The first of a sheet has the sheet's `name`, and any other one such as Data!G1."""

    name: str
    title: str
    sheet: Sheet


def tables_in(sheet: Sheet, options: ReadOptions) -> list[Cut]:
    if sheet.fault or len(sheet.rows) <= _FEWEST_LINES:
        return [Cut(sheet.name, "", sheet)]
    parts = []
    for band in _one_above_another(sheet, options):
        sides = side_by_side(band, options)
        parts += sides if len(sides) == 1 else [part for side in sides for part in _one_above_another(side, options)]
    if len(parts) == 1:
        return [Cut(sheet.name, "", sheet)]
    names = [sheet.name, *(f"{sheet.name}!{letters(part.left + 1)}{part.lines[0]}" for part in parts[1:])]
    return [Cut(name, _title(part, options), part) for name, part in zip(names, parts, strict=True)]


def _title(sheet: Sheet, options: ReadOptions) -> str:
    above = (texts(row) for row in reversed(sheet.rows[: sheet.header(options)[0]]))
    title = next((" ".join(cells) for cells in above if _is_title(cells)), "")
    label, _, value = title.partition(":")
    return value.strip() if value.strip() and meaning(label) == "site" else title


def _is_title(cells: list[str]) -> bool:
    """One cell, or a label and its value as in "Site:", "North"."""
    return len(cells) == 1 or (len(cells) == 2 and cells[0].endswith(":"))


def _one_above_another(sheet: Sheet, options: ReadOptions) -> list[Sheet]:
    if len(sheet.rows) < 2 * (1 + _FEWEST_LINES):
        return [sheet]
    top = sheet.header(options)[0]
    if _has_table_above(sheet, top, options):
        upper, lower = sheet.between(0, _start(sheet, top)), sheet.between(_start(sheet, top), len(sheet.rows))
        return [*_one_above_another(upper, options), *_one_above_another(lower, options)]
    starts, table = [0], _Above(sheet, top)
    for place in range(top + 1, len(sheet.rows) - 1):
        if place > table.top + _FEWEST_LINES and (start := table.ends_before(place)) is not None:
            starts.append(start)
            table = _Above(sheet, place)
    return [sheet] if len(starts) == 1 else [sheet.between(*ends) for ends in pairwise([*starts, len(sheet.rows)])]


def _has_table_above(sheet: Sheet, top: int, options: ReadOptions) -> bool:
    """Whether a short or narrow table stands above the best header, and not only titles and facts of the trial."""
    start = _start(sheet, top)
    if start <= _FEWEST_LINES or not _follows_gap(sheet, start) or described_above(sheet.rows, top):
        return False
    own, roles = header_row(sheet.rows[:start], options)
    body = [cells for row in sheet.rows[own + 1 : start] if len(cells := texts(row)) > 1]
    codes = Column.of("", [cells[0] for cells in body])
    is_key = roles & TREATMENT and codes.levels > 1 and looks.counter_prefix(codes) is not None
    is_key = is_key or _is_bare_key(sheet.rows[:start])
    with_numbers = sum(any(map(is_number, cells)) for cells in body)
    return bool(is_key or (roles and with_numbers == len(body) > _FEWEST_LINES and not is_a_plot(sheet.rows, own)))


def _is_bare_key(rows: Rows) -> bool:
    """Lines such as "T1, Untreated", with no header."""
    lines = [cells for row in rows[:SEARCHED_LINES] if len(cells := texts(row)) > 1]
    if len(lines) <= _FEWEST_LINES or any(len(cells) > 2 or is_number(cells[1]) for cells in lines):
        return False
    codes = Column.of("", [cells[0] for cells in lines])
    return codes.levels == len(lines) and looks.counter_prefix(codes) is not None


def with_header(sheet: Sheet) -> Sheet:
    """A key that has none is given one."""
    if not _is_bare_key(sheet.rows):
        return sheet
    top = next(place for place, row in enumerate(sheet.rows) if len(texts(row)) > 1)
    names = iter(("Entry", "Name"))
    header = [next(names) if texts([cell]) else "" for cell in sheet.rows[top]]
    return replace(sheet, rows=[header, *sheet.rows[top:]], lines=[sheet.lines[top] - 1, *sheet.lines[top:]])


def _follows_gap(sheet: Sheet, place: int) -> bool:
    return place == 0 or sheet.lines[place] > sheet.lines[place - 1] + 1


def _start(sheet: Sheet, top: int) -> int:
    """The first row of the table whose header is on row `top`: that of its titles, if it has any."""
    start = top
    while start > max(0, top - _TITLE_LINES) and _is_title(texts(sheet.rows[start - 1])):
        if _follows_gap(sheet, start) and not _follows_gap(sheet, start - 1):
            break  # a remark at the foot of the table above
        start -= 1
    return start


def _is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


class _Above:
    """The table that is being passed through, against which a row may prove to be another's header."""

    def __init__(self, sheet: Sheet, top: int) -> None:
        self.sheet, self.top = sheet, top
        self.words = {cell for cell in sheet.rows[top] if isinstance(cell, str) and _is_word(cell)}
        self.header = [self._folded(place) for place in (top, max(top - 1, 0), min(top + 1, len(sheet.rows) - 1))]
        self._cells: set[tuple[int, Any]] = set()
        self._passed = top + 1

    def _folded(self, place: int) -> list[str]:
        return [cell.casefold() for cell in texts(self.sheet.rows[place])]

    def ends_before(self, place: int) -> int | None:
        """Where the next table starts, if this row is its header."""
        sheet, row, before = self.sheet, self.sheet.rows[place], self.sheet.rows[place - 1]
        is_parted = _follows_gap(sheet, place) or len(before) - before.count("") == 1
        is_echo = not self.words.isdisjoint(row)
        if not is_parted and not is_echo:
            return None
        start = _start(sheet, place)
        if self._folded(place) in self.header:
            return start if start < place and self._is_parted_by_titles(place) else None
        return start if self._is_header(place, is_parted) and not self._has_plot_labels(place) else None

    def _is_parted_by_titles(self, place: int) -> bool:
        """Where a column names the sites, the same header again only starts a new page."""
        own = _start(self.sheet, self.top)
        if own == self.top or self._folded(place) != self.header[0] or "site" in map(meaning, self.words):
            return False
        return self._folded(self.top - 1) != self._folded(place - 1)

    def _is_header(self, place: int, is_parted: bool) -> bool:
        names, below, above = (one_line(self.sheet.rows, row).names for row in (place, place + 1, place - 1))
        words = list(filter(_is_word, names))
        if len(texts(names)) < 2 or not words or is_summary_word(words[0]) or all(map(is_unit, words)):
            return False
        if any(word.endswith(":") for word in words):
            return False
        shared = len(self.words.intersection(words))
        names_labels = any(meaning(word) in LABELS for word in words)
        if not is_parted:
            is_again = shared > 1 or (words[0] in self.words and meaning(words[0]) in LABELS)
            return is_again and not any(map(is_number, names))
        if len(words) < len(texts(names)):  # as the years or the replicates over a table of means
            return _is_word(texts(names)[0]) and texts(names)[0] in self.words
        goes_on = [is_number(cell) for cell in texts(below)] == [is_number(cell) for cell in texts(above)]
        over_numbers = any(_is_word(name) and is_number(cell) for name, cell in zip(names, below, strict=False))
        is_varied = len(set(words)) == len(words) > _FEWEST_WORDS  # a lost plot's line says one thing many times
        return bool(shared or names_labels or (over_numbers and (is_varied or not goes_on)))

    def _has_plot_labels(self, place: int) -> bool:
        """A lost plot's line may be all words, but some of them stand higher up in their columns."""
        for row in self.sheet.rows[self._passed : place]:
            if self.words.isdisjoint(row):
                self._cells.update(enumerate(row))
        self._passed = place
        cells = enumerate(self.sheet.rows[place])
        return any(isinstance(cell, str) and _is_word(cell) and (at, cell) in self._cells for at, cell in cells)
