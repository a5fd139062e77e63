"""Find the treatments' names, where a column has them beside their codes."""

from collections import Counter

import numpy as np

from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, Table, alike, count, groups, sizes
from fieldtrial.columns.table.headers import hint, is_naming, meaning
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.words import on_lines, quoted

_AGREEING = 0.9  # of the lines
_ALL_DIFFERENT = 0.9  # of the codes
_SHORT = 4  # letters; a code with no digit has no more


def names_of(table: Table, header: str, spare: list[Column], log: Log) -> tuple[str | None, dict[str, str]]:
    """The header of the `spare` column that names the codes under `header`, and the name of each code."""
    codes = table[header]
    if not _are_codes(codes):
        return None, {}
    fitting = [_with_rates(column, codes, spare) for column in spare if _may_name(column, codes)]
    for column in sorted(fitting, key=lambda column: (not is_naming(column.header), -column.levels)):
        named = ~column.missing
        pairs = Counter(zip(codes.text[named].tolist(), column.text[named].tolist(), strict=True))
        names = {code: name for (code, name), _ in reversed(pairs.most_common())}
        odd = named & (column.text != np.array(list(map(names.get, codes.text)), dtype=object))
        least = codes.levels * (1 / 2 if is_naming(column.header) else _ALL_DIFFERENT)
        if odd.sum() > (1 - _AGREEING) * named.sum() or len(set(names.values())) < max(2, least):
            continue
        if odd.any():
            log.warn(
                ReadingCode.NAMES_DISAGREE,
                f"{quoted(column.header)} and {quoted(header)} disagree on {on_lines(table.lines[odd])}; "
                f"{quoted(header)} is used, so check it",
                lines=table.lines[odd],
            )
        log.notes.append(f"{quoted(column.header)} gives the names of the treatments in {quoted(header)}")
        return column.header, {code: name for code, name in names.items() if name != code}
    return None, {}


def _with_rates(names: Column, codes: Column, spare: list[Column]) -> Column:
    """A product that several codes share, with the rate that tells them apart."""
    if names.levels >= codes.levels or names.missing.any():
        return names
    rates = (each for each in spare if looks.is_factor(each) and not looks.is_text(each))
    rate = next((each for each in rates if alike(groups(names.groups, each.groups), codes.groups)), None)
    if rate is None:
        return names
    is_shared = sizes(names.groups) > sizes(codes.groups)
    return Column.of(names.header, np.where(is_shared, names.text + " " + rate.labels, names.text).tolist())


def _are_codes(column: Column) -> bool:
    labels = set(column.text.tolist())
    return 2 * sum(len(label) <= _SHORT or any(map(str.isdigit, label)) for label in labels) > len(labels)


def _count_on(column: Column) -> bool:
    """As 1, 2, 3 and T1, T2, T3 and A, B, C do."""
    labels = set(column.text[~column.missing].tolist())
    return not looks.is_text(column) or looks.counter_prefix(column) is not None or max(map(len, labels)) <= 2


def _may_name(column: Column, codes: Column) -> bool:
    """Under an unknown header, text may as well be a breeder or a remark, so the codes must plainly need names."""
    if column.missing.all() or _count_on(column) or looks.is_date(column):
        return False
    if is_naming(column.header):
        return True
    if meaning(column.header) is not None or hint(column.header) == "measured" or not _count_on(codes):
        return False
    return column.is_looked_up or count(codes.groups) < np.sum(~column.missing)


def describes(column: Column, codes: Column) -> bool:
    """Whether a column of a key is worth looking up: it may have the codes' names or factors, or mark the checks."""
    if meaning(column.header) == "check":
        return True
    return _are_codes(codes) and (hint(column.header) == "factor" or _may_name(column, codes))
