"""The answer in plain words: whether treatments differ, which lead, and which cannot be told from the leader."""

import numpy as np

from fieldtrial.findings.ranking import Judging, places
from fieldtrial.means.f_tests import BASIS_WORDS
from fieldtrial.means.tables import MeanTables
from fieldtrial.results.factorial import FactorTables, covariates_of, cross_of
from fieldtrial.words import crossed, listed, quoted

_MOST_NAMED = 6
_ALIKE = 1.5  # the greatest SED over the least


def p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def rounded(value: float, error: float) -> str:
    """To the second figure of its error."""
    decimals = max(0, 1 - int(np.floor(np.log10(error)))) if 0 < error < np.inf else None
    return f"{value:z.{decimals}f}" if decimals is not None and decimals < 9 and abs(value) < 1e12 else f"{value:.4g}"


def evidence(fit: MeanTables, judging: Judging) -> str:
    """Whether the treatments differ, by a fit in which they are fixed."""
    if fit.test is None or np.isnan(fit.test["p"]):
        return "No two treatments can be compared."
    differ = fit.test["p"] < judging.alpha
    finding = "The treatments differ" if differ else "There is no clear evidence that the treatments differ"
    groups = " within their groups" if fit.groups.max() > 1 else ""
    basis = f", by {BASIS_WORDS[fit.test_basis]}" if fit.test_basis in BASIS_WORDS else ""
    return f"{finding}{groups} ({p_in_words(fit.test['p'])}{basis})."


def leaders(tables: MeanTables, judging: Judging, *, by_chance: bool, with_lsd: bool = True) -> list[str]:
    """Which lead. With `by_chance` the overall test found nothing, and no pair is called different."""
    if tables.groups.max() > 1:
        return ["The design is disconnected, so no treatment can be said to lead them all."]
    rank = places(tables, judging).dropna().sort_values(kind="stable")
    if len(rank) < 2:
        return []
    if rank.max() == 1:
        return ["All are predicted alike." if tables.random_treatments else "All have the same mean."]
    first = list(rank.index[rank == 1])
    lead = (
        f"{_some(first)} {'has' if len(first) == 1 else 'share'} the {judging.best} {_mean_in_words(tables, first[0])}"
    )
    if by_chance:
        return [f"{lead}, but that may be chance."]
    p = judging.p_against(tables, first[0])
    close = [name for name in rank.index[rank > 1] if not p[name] < judging.alpha]
    lsd = _lsd_in_words(tables, judging) if with_lsd else ""
    if not close:
        side = "below" if judging.lower_is_better else "above"
        rest = quoted(rank.index[-1]) if len(rank) == len(first) + 1 else "all the rest"
        return [f"{lead}, clearly {side} {rest}{lsd}."]
    others = "None of the others can" if len(close) == len(rank) - len(first) > 1 else f"{_some(close)} cannot"
    return [f"{lead}.", f"{others} be told from {'it' if len(first) == 1 else 'them'}{lsd}."]


def _mean_in_words(tables: MeanTables, name: str) -> str:
    kind = "predicted mean" if tables.random_treatments else "mean"
    if (back := tables.back_transformed) is None:
        return f"{kind} ({rounded(tables.means.at[name, 'mean'], tables.average_sed)})"
    return f"{kind} ({rounded(back.at[name, 'mean'], back.at[name, 'se'])}, back-transformed)"


def _lsd_in_words(tables: MeanTables, judging: Judging) -> str:
    """Nothing where no one figure would serve: on another scale, or where the pairs' errors are far from equal."""
    if judging.adjust != "none":
        return f" ({judging.tests})"
    least, greatest = tables.sed_range
    if tables.back_transformed is not None or not greatest < _ALIKE * least:
        return ""
    lsd = rounded(tables.lsd(judging.alpha), tables.average_sed)
    return f" (the least significant difference is {lsd} at {judging.level})"


def of_factors(fit: FactorTables, tested: FactorTables, judging: Judging, *, has_strata: bool = False) -> list[str]:
    """What each factor does, by the terms of `tested`, and which levels of `fit` lead: a paragraph for each."""
    cross = cross_of(fit)
    assert tested.terms is not None
    p = tested.terms["p"].drop(covariates_of(tested)).dropna()
    mains = [name for name in cross.names if name in p]
    joint = [name for name in cross.effects() if name in p and name not in mains]
    active = [name for name in joint if p[name] < judging.alpha]
    interacting = {factor for name in active for factor in name.split(":")}
    sentences = [" ".join(_of_factor(fit, name, p[name], judging, interacts=name in interacting)) for name in mains]
    if active:
        found = ", ".join(f"{quoted(crossed(name, cross.names))} ({p_in_words(p[name])})" for name in active)
        among = "Among all the treatments" if cross.controls else "Among the combinations"
        best = _opened(among, leaders(fit, judging, by_chance=False, with_lsd=not has_strata))
        interact = f"The factors interact: {found}. So the best level of one can depend on another."
        sentences.append(" ".join([interact, *best]))
    elif joint:
        sentences.append("There is no clear evidence that the factors interact.")
    if control := [name for name in p.index if name not in (*mains, *joint)]:
        differs = "differs" if p[control[0]] < judging.alpha else "does not clearly differ"
        subject = f"The control, {listed(cross.controls)},"
        sentences.append(f"{subject} {differs} from the mean of the rest ({p_in_words(p[control[0]])}).")
    return sentences or ["No factor can be tested."]


def _of_factor(fit: FactorTables, name: str, p: float, judging: Judging, *, interacts: bool) -> list[str]:
    margin = fit.margin([name])
    differ = f"levels of {quoted(name)} differ{' on average' if interacts else ''} ({p_in_words(p)})."
    if p >= judging.alpha:
        return [f"There is no clear evidence that the {differ}", *_not_compared(margin)]
    return [f"The {differ}", *leaders(margin, judging, by_chance=False), *_not_compared(margin)]


def _not_compared(margin: MeanTables) -> list[str]:
    """A level with an empty cell may well be the best one."""
    if not (lacking := list(margin.means.index[margin.means["mean"].isna()])):
        return []
    return [f"This leaves out {_some(lacking)}, for which no mean over all the combinations can be estimated."]


def _opened(words: str, sentences: list[str]) -> list[str]:
    return [f"{words}, {sentences[0][:1].lower()}{sentences[0][1:]}", *sentences[1:]] if sentences else []


def _some(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return listed(names)
    return f"{', '.join(map(quoted, names[: _MOST_NAMED - 1]))} and {len(names) - _MOST_NAMED + 1} more"
