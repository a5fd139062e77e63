"""Yield comes first."""

import re
from collections.abc import Iterable

from fieldtrial.columns.table.headers import is_yield

_BY_PRODUCT = re.compile(r"straw|stover|haulm|stroh")


def yield_first(traits: Iterable[str]) -> list[str]:
    """The yields, that of the crop before that of its straw, and then the rest in the order given."""
    return sorted(traits, key=lambda name: _place(name.casefold()))


def _place(name: str) -> int:
    if not is_yield(name):
        return 2
    return 1 if _BY_PRODUCT.search(name) else 0
