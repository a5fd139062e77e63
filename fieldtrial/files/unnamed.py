"""Headers that other programs leave short: R's row names, and traits that are only described above their columns."""

from collections import Counter

from fieldtrial.columns.table.calendar import is_typed_day
from fieldtrial.columns.table.cells import Column
from fieldtrial.columns.table.headers import describes_trait, hint, meaning
from fieldtrial.columns.table.looks import is_text
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.files.header import SEARCHED_LINES, TREATMENT, Rows, is_unit, one_line, texts

_FEWEST_LINES = 4
_FEWEST_DESCRIPTIONS = 2


def after_row_names(names: list[str], rows: Rows) -> list[str] | None:
    """The header moved one column to the right, if each line starts with a label and only so fits the header."""
    width, first = max((place for place, name in enumerate(names, 1) if name), default=0), rows[:SEARCHED_LINES]
    if len(first) < _FEWEST_LINES or not all(len(row) > width and not texts(row[width + 1 :]) for row in first):
        return None
    columns = [Column.of("", [row[place] for row in first]) for place in range(width + 1)]
    if columns[0].levels < len(first) or columns[-1].where("").mean() > 1 / 2:
        return None
    if not _misfits(names[:width], columns[:-1]) or _misfits(names[:width], columns[1:]):
        return None
    has_label = not is_text(columns[0]) or any(meaning(name) == "plot" for name in names)
    return ["" if has_label else "plot", *names[:width]]


def _misfits(names: list[str], columns: list[Column]) -> bool:
    """Whether a replicate never repeats, a replicated treatment never does, or a measurement is text."""
    has_replicates = any(meaning(name) in ("rep", "block") for name in names)
    for name, column in zip(names, columns, strict=True):
        repeats = meaning(name) in ("rep", "block", "site") or (meaning(name) in TREATMENT and has_replicates)
        if (repeats and column.levels == len(column.codes)) or (hint(name) == "measured" and is_text(column)):
            return True
    return False


def described_above(rows: Rows, top: int) -> list[str] | None:
    """The header, where its traits are only numbered, and labelled lines above say what each is."""
    if top < _FEWEST_DESCRIPTIONS or top + 1 >= len(rows):
        return None
    names, below = one_line(rows, top).names, one_line(rows, top + 1).names
    start = max((place for place, name in enumerate(names, 1) if name and not is_number(name)), default=0)
    width = max(place for line in (names, below) for place, cell in enumerate(line, 1) if cell)
    if not 0 < start < width:
        return None
    above = [[*one_line(rows, place).names, *[""] * width][:width] for place in range(top)]
    described = [(" ".join(texts(line[:start])), line[start:]) for line in above]
    described = [(label, cells) for label, cells in described if label and any(cells)]
    if sum(all(cells) for _, cells in described) < _FEWEST_DESCRIPTIONS or not (found := _names(described)):
        return None
    return [*names[:start], *found]


def _names(described: list[tuple[str, list[str]]]) -> list[str] | None:
    """What was rated, and then as much of the rest as tells the columns apart. A date comes last."""
    dates = next((cells for _, cells in described if all(map(is_typed_day, cells))), None)
    words = [(label, cells) for label, cells in described if cells is not dates and _are_words(cells)]
    if not (full := [(label, cells) for label, cells in words if all(cells)]):
        return None
    names = max(reversed(full), key=lambda line: (describes_trait(line[0]), len(set(line[1]))))[1]
    for _, cells in words:
        # A growth stage differs between the dates too, but only the date shows that one trait was scored again.
        tells_time = dates is not None and all(any(map(str.isdigit, cell)) for cell in cells)
        same = list(zip(names, dates if dates and tells_time else names, strict=True))
        cells_of = Counter(key for key, _ in set(zip(same, cells, strict=True)))
        parted = {name for (name, _), different in cells_of.items() if different > 1}
        names = [f"{name} {cell}".strip() if name in parted else name for name, cell in zip(names, cells, strict=True)]
    for endings in filter(None, (dates, [f"({number})" for number in range(1, len(names) + 1)])):
        times = Counter(names)
        names = [f"{name} {end}" if times[name] > 1 else name for name, end in zip(names, endings, strict=True)]
    return names


def _are_words(cells: list[str]) -> bool:
    filled = texts(cells)
    return not any(map(is_number, filled)) and not any(map(is_typed_day, filled)) and not all(map(is_unit, filled))
