"""Whether a trait's header names a yield."""

import re

_YIELD = re.compile(
    r"yield|yld|(?<![a-z])(gy|yd(ha)?|rend|rdt|rto)(?![a-z])|rendimi?ento|rendement|ertrag|opbrengst|produtividade"
    r"|урожа|产量|產量|収量|उपज"
)
_SHARE = re.compile(r"%|pct|perc|porc|pourc|proz|loss")


def is_yield(header: str) -> bool:
    return bool(_YIELD.search(header.casefold()))


def is_harvested_amount(header: str) -> bool:
    """A yield, unless it is given as a share of something."""
    return is_yield(header) and not _SHARE.search(header.casefold())
