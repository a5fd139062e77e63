"""A finding in plain words: whether treatments differ, which lead, and which are not clearly behind them."""

import numpy as np

from fieldtrial.findings.finding import Finding
from fieldtrial.means.f_tests import BASIS_WORDS
from fieldtrial.words import listed, quoted

_MOST_NAMED = 6
_ALIKE = 1.5  # the greatest SED over the least
_SIDES = {"highest": "above", "lowest": "below", "latest": "later than", "earliest": "earlier than"}
_OTHER_SIDES = {"highest": "below", "lowest": "above", "latest": "earlier than", "earliest": "later than"}


def p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def decimals_for(error: float) -> int | None:
    """Those that show the second figure of an error, if there is one."""
    return max(0, 1 - int(np.floor(np.log10(error)))) if 0 < error < np.inf else None


def rounded(value: float, error: float) -> str:
    """To the second figure of its error."""
    decimals = decimals_for(error)
    return f"{value:z.{decimals}f}" if decimals is not None and decimals < 9 and abs(value) < 1e12 else f"{value:.4g}"


def evidence(finding: Finding) -> list[str]:
    """Whether the treatments differ, if there is an analysis in which they are fixed."""
    if (tested := finding.tested) is None:
        return []
    if finding.untested:
        return ["The treatments cannot be tested, since they have no replication of their own."]
    if np.isnan(finding.p):
        return ["No two treatments can be compared."]
    differ = "There is no clear evidence that the treatments differ" if finding.by_chance else "The treatments differ"
    groups = " within their groups" if tested.groups.max() > 1 else ""
    basis = f", by {BASIS_WORDS[tested.test_basis]}" if tested.test_basis in BASIS_WORDS else ""
    return [f"{differ}{groups} ({p_in_words(finding.p)}{basis})."]


def leaders(finding: Finding) -> list[str]:
    """Which lead, or why none does."""
    rank, first, judging = finding.ranks["rank"].dropna(), finding.leaders, finding.judging
    kind = "predicted mean" if finding.tables.random_treatments else "mean"
    back = after_a_mean(finding)
    if finding.is_split:
        return ["The design is disconnected, so no treatment can be said to lead them all."]
    if len(rank) < 2:
        return []
    if rank.max() == 1:
        return ["All are predicted alike." if finding.tables.random_treatments else "All have the same mean."]
    if (p := finding.p_against_leader) is None:
        low, high = (_mean_in_words(finding, name) for name in (finding.own_means.idxmin(), finding.own_means.idxmax()))
        return [f"So none can be called the best; the {kind}s run from {low} to {high}{back}."]
    mean = f"{finding.best} {kind} ({_mean_in_words(finding, first[0])}{back})"
    lead = f"{some(finding.labels.of(first))} {'has' if len(first) == 1 else 'share'} the {mean}"
    close = [finding.labels(name) for name in rank.index[rank > 1] if not p[name] < judging.alpha]
    if not close:
        rest = quoted(finding.labels(rank.index[-1])) if len(rank) == len(first) + 1 else "all the rest"
        return [f"{lead}, clearly {_SIDES[finding.best]} {rest}{_lsd_in_words(finding)}."]
    others = f"{some(close)} {'is' if len(close) == 1 else 'are'} not"
    if len(close) == len(rank) - len(first) > 1:
        others = "None of the others is"
    behind = f"{_OTHER_SIDES[finding.best]} {'it' if len(first) == 1 else 'them'}"
    return [f"{lead}.", f"{others} clearly {behind}{_lsd_in_words(finding)}."]


def after_a_mean(finding: Finding) -> str:
    """What follows a figure that was brought back from a scale."""
    scale = finding.scale
    return "" if scale is None else f"{'' if scale.of_total else ', '}{scale.back_words}"


def _mean_in_words(finding: Finding, name: str) -> str:
    back = finding.tables.back_transformed
    mean = finding.own_means[name]
    number = rounded(mean, finding.tables.average_sed if back is None else back.at[name, "se"])
    return f"{date}, day {number}" if finding.calendar and (date := finding.calendar.shown(mean)) else number


def _lsd_in_words(finding: Finding) -> str:
    """Nothing where no one figure would serve: on another scale, or where the pairs' errors are far from equal."""
    if finding.judging.adjust != "none":
        return f" ({finding.judging.tests})"
    least, greatest = finding.tables.sed_range
    if finding.no_lsd or finding.scale or not greatest < _ALIKE * least:
        return ""
    lsd = rounded(finding.lsd, finding.sed) + (" days" if finding.calendar else "")
    return f" (the least significant difference is {lsd} at {finding.judging.level})"


def some(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return listed(names)
    return f"{', '.join(map(quoted, names[: _MOST_NAMED - 1]))} and {len(names) - _MOST_NAMED + 1} more"
