"""Which line is the header, and its names where they run over two lines."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high
from typing import Any, TypeAlias

from fieldtrial.columns.table.cells import as_text, clean, is_missing
from fieldtrial.columns.table.headers import NAMING, hint, meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import either_way, is_number
from fieldtrial.words import match

Rows: TypeAlias = Sequence[Sequence[Any]]

SEARCHED_LINES = 100
TREATMENT = frozenset(NAMING)
LAYOUT = frozenset({"rep", "block", "row", "col", "range", "pass", "plot", "x"})

_MOST_DATA_LINES = 5  # below so many, a word such as "line" is a cell and not a header
_TITLE_WORDS = 4
_LONGEST_UNIT = 12  # characters
_SHORT_UNITS = "kg|g|t|cm|mm|m|days|1-9|0-9|1-5|0-5"
_UNIT = re.compile(
    r".*[\d/%°(\[].*|[a-z]{1,3}\.?|(?i:(.* )?per .*|kg|cm|mm|no\.?|da[ps]|(kilo)?grams?|tonn?e?s?|bushels?|pounds?|lbs?"
    r"|(centi|milli)?met(re|er)s?|inch(es)?|feet|days?|d[ií]as|jours|tage|weeks?|date|julian|percent(age)?|counts?"
    r"|number|plants|scores?|scale|rating|index|ratio|units?|degrees?|brix|numeric|integer|text|factor)"
)


@dataclass(frozen=True)
class Header:
    """The names of the columns, and the rows that hold them: from `first` up to `end`."""

    names: list[str]
    first: int
    end: int


def texts(row: Sequence[Any]) -> list[str]:
    """The cells that are not empty."""
    return [text for cell in row if (text := as_text(clean(cell)))]


def header_row(rows: Rows, options: ReadOptions) -> tuple[int, set[str]]:
    """Which row is the header, and the roles it names: the first full line that names the most."""
    cells = [texts(row) for row in rows[:SEARCHED_LINES]]
    usual = median_high(len(row) for row in cells) if cells else 0
    least = min(usual, max(2, usual / 2))
    best, named, data_lines = next((p for p, row in enumerate(cells) if len(row) >= usual), 0), set[str](), 0
    if best and len(cells[best - 1]) >= least and _heads_data(*cells[best - 1 : best + 2]):
        best -= 1
    for place, row in enumerate(cells):
        words = [cell for cell in row if not is_number(cell)]
        roles = _roles(words, options)
        is_better = roles and (len(roles), len(row)) > (len(named), len(cells[best]))
        if is_better and place > best and _is_among_plots(rows, place, best):
            is_better = False
        if is_better and (len(row) >= least or (len(row) > 1 and _runs_on(rows, place, options))):
            best, named = place, roles
        data_lines += len(row) >= max(3, usual) and len(words) < len(row)
        if data_lines > _MOST_DATA_LINES:
            break
    return best, named


def _is_among_plots(rows: Rows, place: int, top: int) -> bool:
    """Whether a line has numbers just where its neighbours have, below a line of words. Its "Line" is then a cell."""
    names, above = one_line(rows, place).names, texts(rows[top])
    numbers = [name for name in names if is_number(name)]
    if not numbers or heads_with_numbers(numbers) or any(map(is_number, above)) or len(above) < len(texts(names)):
        return False
    near = [one_line(rows, other).names for other in (place - 1, place + 1) if top < other < len(rows)]
    return any(list(map(is_number, other)) == list(map(is_number, names)) for other in near)


def heads_with_numbers(numbers: list[str]) -> bool:
    """Whether they rise by one, as replicates and years do."""
    values = list(map(either_way, numbers))
    return len(values) > 1 and all(later - earlier == 1 for earlier, later in pairwise(values))


def _heads_data(words: list[str], first: list[str], second: list[str] | None = None) -> bool:
    """Whether a line of words stands over lines with numbers in the same places. R leaves a column unnamed."""
    numbers = list(map(is_number, first))
    return not any(map(is_number, words)) and any(numbers) and numbers == list(map(is_number, second or ()))


def is_a_plot(rows: Rows, top: int) -> bool:
    """Whether the supposed header has numbers over numbers, and otherwise only labels that come again below it."""
    names = one_line(rows, top).names
    below = [_below(rows, top, column) for column in range(len(names))]
    numbers = [name for name in names if is_number(name)]
    counted = (list(map(str, range(start, start + len(names)))) for start in (0, 1))
    if not numbers or names in counted or not all(below) or any(map(meaning, names)):
        return False  # pandas heads its columns 0, 1, 2 if they have no names
    return all(
        is_number(cells[0]) if is_number(name) else name in cells for name, cells in zip(names, below, strict=True)
    )


def one_line(rows: Rows, top: int) -> Header:
    return Header([as_text(clean(cell)) for cell in rows[top]], top, top + 1)


def whole_header(rows: Rows, top: int, spans: Mapping[int, Mapping[int, int]], options: ReadOptions) -> Header:
    """The header on row `top`, joined with the row below or above where that completes it.

    `spans` gives, for a row with merged cells, the last column of each by its first.
    """
    if _runs_on(rows, top, options):
        return Header(_joined(*_pair(rows, top), spans.get(top, {})), top, top + 2)
    if top and _starts_above(rows, top, spans.get(top - 1, {})):
        return Header(_joined(*_pair(rows, top - 1), spans.get(top - 1, {})), top - 1, top + 1)
    return one_line(rows, top)


def _roles(words: list[str], options: ReadOptions) -> set[str]:
    words = [word for word in words if not word.endswith(":")]  # "Variety:" labels a title's next cell
    roles = {found for word in words if (found := meaning(word)) in TREATMENT | LAYOUT and found}
    roles |= {role for role, name in options.roles.items() if name and match(name, words)}
    return roles | {f"trait {name}" for name in options.traits or () if match(name, words)}


def _pair(rows: Rows, first: int) -> tuple[list[str], list[str]]:
    upper, lower = (one_line(rows, place).names for place in (first, first + 1))
    width = max(len(upper), len(lower))
    return upper + [""] * (width - len(upper)), lower + [""] * (width - len(lower))


def _below(rows: Rows, place: int, column: int) -> list[str]:
    return texts([row[column] for row in rows[place + 1 : place + SEARCHED_LINES] if column < len(row)])


def _runs_on(rows: Rows, top: int, options: ReadOptions) -> bool:
    """Whether the next row holds the rest of the header's names, and not a plot or only units."""
    if top + 2 >= len(rows):
        return False
    upper, lower = _pair(rows, top)
    words = {column: word for column, word in enumerate(lower) if not is_missing(word)}
    if len(words) == 1 and any(len(texts(row)) == 1 for row in rows[top + 2 : -1] if _is_filled(row, min(words))):
        return False  # the first of several headings among the plots
    spanned = {column + side for column in words if not upper[column] for side in (-1, 0)}
    if any(is_number(word) and column not in spanned for column, word in words.items()):
        return False
    below = {column: _below(rows, top + 1, column) for column in words}
    labels = [column for column in words if meaning(upper[column]) not in (None, "other")]
    if any(words[column] in below[column] and not is_number(words[column]) for column in labels):
        return False
    if not any(cells and all(map(is_number, cells[:2])) for cells in below.values()):
        return False
    # A plot would have a label under every name of a role.
    designs = [(name, word) for name, word in zip(upper, lower, strict=True) if _names_role(name, options)]
    if not any(not word or meaning(f"{name} {word}") for name, word in designs):
        return False
    repeats = Counter(upper)
    is_needed = any(not upper[column] or repeats[upper[column]] > 1 for column in words)
    endings = [word for column, word in words.items() if not meaning(f"{upper[column]} {word}")]
    return is_needed or sum(not _UNIT.fullmatch(word) for word in endings) > len(endings) / 2


def _is_filled(row: Sequence[Any], column: int) -> bool:
    return bool(texts(row[column : column + 1]))


def _names_role(name: str, options: ReadOptions) -> bool:
    return bool(name) and bool(_roles([name], options) & {*TREATMENT, *LAYOUT, *options.roles})


def _starts_above(rows: Rows, top: int, spans: Mapping[int, int]) -> bool:
    """Whether the row above names columns that the header leaves blank, or tells its repeated names apart."""
    upper, lower = _pair(rows, top - 1)
    if any(word.endswith(":") for word in upper):
        return False
    for column, (word, name) in enumerate(zip(upper, lower, strict=True)):
        # A title often stands over a first column of line numbers.
        if word and not name and (meaning(word) or any(upper[:column])) and _below(rows, top, column):
            return True
    repeats = Counter(filter(None, lower))
    parted = [name for name, word in zip(_joined(upper, lower, spans), lower, strict=True) if repeats[word] > 1]
    return bool(parted) and len(set(parted)) == len(parted)


def _joined(upper: list[str], lower: list[str], spans: Mapping[int, int]) -> list[str]:
    groups = _spread(upper, lower, spans)
    in_group, repeats = Counter(groups), Counter(lower)
    named = {meaning(group) for group, word in zip(groups, lower, strict=True) if not word}
    names = []
    for group, word in zip(groups, lower, strict=True):
        whole = f"{group} {word}".strip()
        if meaning(whole) or not group or not word:
            names.append(whole)
        elif repeats[word] == 1 and not is_unit(word) and not is_number(word) and _is_no_name(group):
            names.append(word)
        elif _UNIT.fullmatch(word) and in_group[group] == 1 and not is_number(word):
            names.append(group)
        elif repeats[word] == 1 and meaning(word) not in (*named, None, "sample", "value"):
            names.append(word)  # "Row" under "Position"; but "Plant" under "Height" is a trait
        else:
            names.append(whole)
    return names


def is_unit(word: str) -> bool:
    """Whether a cell is plainly no more than a unit."""
    is_sign = len(word) <= _LONGEST_UNIT and re.fullmatch(r"[(\[].*[)\]]|\S*[/%°]\S*", word) is not None
    return (is_sign and hint(word) != "measured") or re.fullmatch(_SHORT_UNITS, word) is not None


def _is_no_name(upper: str) -> bool:
    """Whether the words above a column's name are its unit, or the title of the table."""
    words = upper.split()
    is_title = len(words) >= _TITLE_WORDS or (len(words) > 1 and re.search(r"\b(19|20)\d\d\b|:", upper) is not None)
    return is_unit(upper) or (is_title and (hint(upper) != "measured" or len(words) > _TITLE_WORDS))


def _spread(upper: list[str], lower: list[str], spans: Mapping[int, int]) -> list[str]:
    """A name in the upper row also heads the columns that it is merged over, or else those up to the next name."""
    groups, group, last = [], "", -1
    for column, (name, word) in enumerate(zip(upper, lower, strict=True)):
        if name:
            group, last = name, spans.get(column, column) if spans else len(upper)
        groups.append(name or (group if word and column <= last else ""))
        if not word:
            group = ""
    return groups
