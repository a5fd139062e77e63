"""Find the factors that do not simply cross the others: products with rates of their own, and those of a fraction."""

import numpy as np

from fieldtrial.columns.detect.evidence import Known, unbroken
from fieldtrial.columns.detect.plot_numbers import MOSTLY
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, count, determines, firsts, groups, sizes
from fieldtrial.columns.table.factors import levels_of, nested_pair
from fieldtrial.columns.table.headers import is_place
from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.options.advice import Advice
from fieldtrial.words import listed

_BEYOND_CHANCE = 16  # combinations; over fewer, a score could be spread as evenly as a factor


def take_products(known: Known) -> None:
    """A rate does not name a treatment, if a column of names says what was applied at that rate."""
    if "treatment" in known.options.roles:
        return
    free = [column for column in known.free(None, "other", "name") if not column.missing.any()]
    taken = [known.table[header] for header in known.factors]
    for rate in (column for column in (*taken, *free) if looks.is_factor(column) and not looks.is_text(column)):
        product = next((column for column in free if _has_own_rates(known, column, rate)), None)
        if product is None:
            continue
        if rate in taken:
            known.factors.insert(known.factors.index(rate.header), product.header)
        elif not determines(known.treatment, groups(product.groups, rate.groups)):
            known.factors += [product.header, rate.header]
        return


def _has_own_rates(known: Known, names: Column, rate: Column) -> bool:
    """Sites may have rates of their own too, but share most of them, and follow one another in the table."""
    if not looks.is_text(names) or looks.is_date(names) or is_place(names.header):
        return False
    pair, rep = groups(names.groups, rate.groups), known.rep
    copies = np.bincount(pair)
    if copies.min() < 2 or (rep is not None and count(pair, rep) < MOSTLY * len(copies) * count(rep)):
        return False
    shared = np.mean(np.bincount(rate.groups[firsts(pair)]) > 1)
    if nested_pair([levels_of(names), levels_of(rate)]) != (0, 1):
        return bool(0 < shared <= 1 / 2) and names.levels == len(copies)  # one rate of each product
    if shared == 0:
        return known.table.headers.index(names.header) < known.table.headers.index(rate.header)
    return bool(shared <= 1 / 2 or not unbroken(names.groups))


def take_orthogonal(known: Known) -> None:
    """In a small fraction, no one column is even beyond chance. Three that are all even with each other are."""
    if "treatment" in known.options.roles or len(known.factors) != 1 or known.rep is not None:
        return
    found = [known.table[known.factors[0]]]
    for column in known.free(None):
        if not column.missing.any() and all(_are_even(column.groups, other.groups) for other in found):
            found.append(column)
    is_unreplicated = count(*(column.groups for column in found)) == len(known.table)
    if len(found) > 2 and is_unreplicated and any(map(looks.is_factor, found[1:])):
        known.factors = [column.header for column in found]


def _are_even(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether each pair of levels comes equally often."""
    return count(first, second) == count(first) * count(second) and not np.ptp(sizes(first, second))


def take_fraction(known: Known) -> None:
    """A further factor of a fractional factorial is spread evenly over each of the others, and fixed by them all."""
    if len(known.factors) < 2:
        return
    first, further = list(known.factors), []
    factors = [known.table[header].groups for header in first]
    once = firsts(*factors)
    for column in known.free(None):
        is_likely = len(once) >= _BEYOND_CHANCE or _stands_among(known, column) or looks.is_factor(column)
        if not is_likely or not determines(known.treatment, column.groups):
            continue
        if all(_are_even(column.groups[once], factor[once]) for factor in factors):
            further.append(column.header)
    if not further:
        return
    seen = f"the levels of {listed(first)} fix that of {listed(further)}, as in a fractional factorial"
    if "treatment" in known.options.roles:
        text = f"{seen}, but only the factors that you named are used; to add the rest, use "
        known.log.warn(ReadingCode.SECOND_FACTOR, text, Advice(treatment=[*first, *further]))
    else:
        known.factors += further
        known.log.notes.append(seen)


def _stands_among(known: Known, column: Column) -> bool:
    """Whether it is next to the factors, or before one."""
    place = known.table.headers.index
    return place(column.header) <= max(map(place, known.factors)) + 1
