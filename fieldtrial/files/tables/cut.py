"""Cut a sheet into its tables. An empty line or column ends a table only where another plainly starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, zip_longest
from typing import Any

from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, is_missing
from fieldtrial.columns.table.headers import is_remark, meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.tidy.tidy import is_summary_word
from fieldtrial.files.formulas import letters
from fieldtrial.files.header import LAYOUT, SEARCHED_LINES, TREATMENT, header_row, is_a_plot, is_unit, one_line, texts
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.unnamed import described_above
from fieldtrial.files.workbook_guards import CellAddress
from fieldtrial.words import squash

_LABELS = TREATMENT | LAYOUT | {"site"}
_FEWEST_LINES = 2  # below a header
_TITLE_LINES = 3
_MUCH_SHORTER = 0.75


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
        sides = _side_by_side(band, options)
        parts += sides if len(sides) == 1 else [part for side in sides for part in _one_above_another(side, options)]
    if len(parts) == 1:
        return [Cut(sheet.name, "", sheet)]
    names = [sheet.name, *(f"{sheet.name}!{letters(part.left + 1)}{part.lines[0]}" for part in parts[1:])]
    return [Cut(name, _title(part, options), part) for name, part in zip(names, parts, strict=True)]


def _title(sheet: Sheet, options: ReadOptions) -> str:
    above = (texts(row) for row in reversed(sheet.rows[: sheet.header(options)[0]]))
    return next((" ".join(cells) for cells in above if _is_title(cells)), "")


def _is_title(cells: list[str]) -> bool:
    """One cell, or a label and its value as in "Site:", "North"."""
    return len(cells) == 1 or (len(cells) == 2 and cells[0].endswith(":"))


def _one_above_another(sheet: Sheet, options: ReadOptions) -> list[Sheet]:
    if len(sheet.rows) < 2 * (1 + _FEWEST_LINES):
        return [sheet]
    top = sheet.header(options)[0]
    if _has_table_above(sheet, top, options):
        upper, lower = _rows(sheet, 0, _start(sheet, top)), _rows(sheet, _start(sheet, top), len(sheet.rows))
        return [*_one_above_another(upper, options), *_one_above_another(lower, options)]
    starts, table = [0], _Above(sheet, top)
    for place in range(top + 1, len(sheet.rows) - 1):
        if place > table.top + _FEWEST_LINES and (start := table.ends_before(place)) is not None:
            starts.append(start)
            table = _Above(sheet, place)
    return [sheet] if len(starts) == 1 else [_rows(sheet, *ends) for ends in pairwise([*starts, len(sheet.rows)])]


def _has_table_above(sheet: Sheet, top: int, options: ReadOptions) -> bool:
    """Whether a short or narrow table stands above the best header, and not only titles and facts of the trial."""
    start = _start(sheet, top)
    if start <= _FEWEST_LINES or not _follows_gap(sheet, start) or described_above(sheet.rows, top):
        return False
    own, roles = header_row(sheet.rows[:start], options)
    body = [cells for row in sheet.rows[own + 1 : start] if len(cells := texts(row)) > 1]
    codes = Column.of("", [cells[0] for cells in body])
    is_key = roles & TREATMENT and codes.levels > 1 and looks.counter_prefix(codes) is not None
    with_numbers = sum(any(map(is_number, cells)) for cells in body)
    return bool(is_key or (roles and with_numbers == len(body) > _FEWEST_LINES and not is_a_plot(sheet.rows, own)))


def _rows(sheet: Sheet, start: int, end: int) -> Sheet:
    return _part(sheet, sheet.rows[start:end], sheet.lines[start:end])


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
        names_labels = any(meaning(word) in _LABELS for word in words)
        if not is_parted:
            return shared > 1 and not any(map(is_number, names))
        if len(words) < len(texts(names)):  # as the years or the replicates over a table of means
            return _is_word(texts(names)[0]) and texts(names)[0] in self.words
        goes_on = [is_number(cell) for cell in texts(below)] == [is_number(cell) for cell in texts(above)]
        over_numbers = any(_is_word(name) and is_number(cell) for name, cell in zip(names, below, strict=False))
        return bool(shared or names_labels or (over_numbers and not goes_on))

    def _has_plot_labels(self, place: int) -> bool:
        """A lost plot's line may be all words, but some of them stand higher up in their columns."""
        for row in self.sheet.rows[self._passed : place]:
            if self.words.isdisjoint(row):
                self._cells.update(enumerate(row))
        self._passed = place
        cells = enumerate(self.sheet.rows[place])
        return any(isinstance(cell, str) and _is_word(cell) and (at, cell) in self._cells for at, cell in cells)


@dataclass(frozen=True)
class _Stretch:
    """Columns with no empty one among them."""

    first: int
    lines: int  # that have a cell
    labels: frozenset[str]  # the headers of those that are no measurements
    stands_alone: bool

    def is_apart_from(self, left: "_Stretch") -> bool:
        shorter, longer = sorted((left, self), key=lambda stretch: stretch.lines)
        is_short = shorter.lines <= _MUCH_SHORTER * longer.lines
        return bool(self.labels & left.labels) or (is_short and shorter.stands_alone)


def _side_by_side(sheet: Sheet, options: ReadOptions) -> list[Sheet]:
    if sheet.delimiter == " ":
        return [sheet]
    full = [row for row in sheet.rows if len(row) - row.count("") > 1]  # a title may stand anywhere
    used = [any(cell != "" for cell in column) for column in zip_longest(*full, fillvalue="")]
    runs = [list(places) for is_used, places in groupby(range(len(used)), used.__getitem__) if is_used]
    if len(runs) < 2:
        return [sheet]
    apart = [_stretch(sheet, runs[0], options)]
    for stretch in (_stretch(sheet, run, options) for run in runs[1:]):
        left = apart[-1]
        if stretch.is_apart_from(left):
            apart.append(stretch)
        else:
            apart[-1] = replace(left, lines=max(left.lines, stretch.lines), labels=left.labels | stretch.labels)
    edges = [0, *(stretch.first for stretch in apart[1:]), max(map(len, sheet.rows))]
    return [sheet] if len(apart) == 1 else [_columns(sheet, first, end) for first, end in pairwise(edges)]


def _stretch(sheet: Sheet, places: list[int], options: ReadOptions) -> _Stretch:
    part = _columns(sheet, places[0], places[-1] + 1)
    top = part.header(options)[0]
    body = part.rows[top + 1 : top + SEARCHED_LINES]
    columns = [
        Column.of(name, [row[place] for row in body]) for place, name in enumerate(one_line(part.rows, top).names)
    ]
    labels = [
        squash(column.header)
        for column in columns
        if meaning(column.header) in _LABELS
        or (meaning(column.header) is None and looks.is_text(column) and not column.missing.any())
    ]
    is_table = len(columns) > 1 and len(body) >= _FEWEST_LINES
    return _Stretch(places[0], len(part.rows), frozenset(labels) - {""}, is_table and _names_its_lines(columns))


def _names_its_lines(columns: list[Column]) -> bool:
    """As the first column of a key or of a table of means does. Traits that were scored on a few plots do not."""
    first = columns[0]
    if is_remark(first.header) or first.missing.mean() > 1 / 2:
        return False
    counts = looks.counter_prefix(first) is not None and looks.is_text(columns[1])
    return meaning(first.header) in _LABELS or (first.levels == len(first.codes) and (looks.is_text(first) or counts))


def _columns(sheet: Sheet, first: int, end: int) -> Sheet:
    cut = ((line, row[first:end]) for line, row in zip(sheet.lines, sheet.rows, strict=True))
    kept = [(line, row + [""] * (end - first - len(row))) for line, row in cut if row.count("") < len(row)]
    part = replace(sheet, left=sheet.left + first)
    return _part(part, [row for _, row in kept], [line for line, _ in kept], part.left + end - first)


def _part(sheet: Sheet, rows: Sequence[list[Any]], lines: Sequence[int], right: float = float("inf")) -> Sheet:
    def is_within(place: CellAddress) -> bool:
        return lines[0] <= place[0] <= lines[-1] and sheet.left < place[1] <= right

    return replace(
        sheet,
        rows=list(rows),
        lines=list(lines),
        merged=[area for area in sheet.merged if is_within(area[0])],
        uncalculated=list(filter(is_within, sheet.uncalculated)),
        doubtful=list(filter(is_within, sheet.doubtful)),
    )
