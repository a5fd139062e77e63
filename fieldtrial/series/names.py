"""The treatments' names over the sites. Treatments are matched by their codes, so the names must agree."""

import re
from collections.abc import Iterable, Iterator, Mapping

from fieldtrial.columns.assemble.warnings import lookalikes
from fieldtrial.errors import Notice
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.notices import SeriesCode
from fieldtrial.words import Labels, listed, natural_order, quoted

_MOST_TOLD = 5  # codes in one warning

Sites = Mapping[str, SiteMeans]

_MOST_LOOKALIKES = 12  # sets of names
_LONG_WORD = re.compile(r"\b[^\W\d_]{6,}\b")


def _key(name: str) -> str:
    return "".join(name.casefold().split())


def _where(sites: Sites) -> dict[str, dict[str, list[str]]]:
    """By code and then by name, the sites that give it. Names that differ only in case and spaces are one."""
    spellings: dict[str, str] = {}
    found: dict[str, dict[str, list[str]]] = {}
    for site, means in sites.items():
        for code, name in means.names.items():
            found.setdefault(code, {}).setdefault(spellings.setdefault(_key(name), name), []).append(site)
    return {code: found[code] for code in natural_order(found)}


def labels_over(sites: Sites) -> Labels:
    """A code that has several names shows them all, wherever its mean is given."""
    return Labels({code: " or ".join(names) for code, names in _where(sites).items()})


def on_names(sites: Sites) -> Iterator[Notice]:
    where = _where(sites)
    if pooled := [code for code, names in where.items() if len(names) > 1]:
        told = [
            f"{quoted(code)} is " + ", but ".join(f"{quoted(name)} at {listed(at)}" for name, at in where[code].items())
            for code in pooled[:_MOST_TOLD]
        ]
        rest = f" The same holds for {listed(pooled[_MOST_TOLD:])}." if pooled[_MOST_TOLD:] else ""
        text = (
            f"DIFFERENT TREATMENTS MAY HAVE BEEN POOLED. The sites are matched by code, and {'; '.join(told)}.{rest} "
            "Do not use these results until each treatment has one code at all sites, or take the column of names as "
            "the treatment."
        )
        yield Notice(SeriesCode.UNLIKE_NAMES, text, "treatment")
    elif parted := _parted(where):
        text = (
            f"The sites give different codes to {listed(parted)}, and each code has a mean of its own. If they are "
            "one treatment, give it one code at all sites."
        )
        yield Notice(SeriesCode.UNLIKE_NAMES, text, "treatment")


def _parted(where: dict[str, dict[str, list[str]]]) -> list[str]:
    """The names that have several codes, though only one at any site."""
    places: dict[str, list[list[str]]] = {}
    for names in where.values():
        for name, at in names.items():
            places.setdefault(name, []).append(at)
    return [name for name, each in places.items() if len(each) > 1 and len(set().union(*each)) == sum(map(len, each))]


def lookalikes_across(treatments: Mapping[str, Iterable[str]]) -> list[str]:
    """A warning for each set of names, given each site's treatments. Those within a site were met in its reading."""
    where: dict[str, list[str]] = {}
    for site, names in treatments.items():
        for name in names:
            where.setdefault(name, []).append(site)
    alike = [names for names in lookalikes(where) if len({tuple(where[name]) for name in names}) > 1]
    alike += [names for names in _one_slip_apart(where) if not set(where[names[0]]) & set(where[names[1]])]
    texts = [
        " and ".join(f"{quoted(name)} (first at {quoted(where[name][0])})" for name in names)
        + " look alike but are kept apart; if they are the same treatment, spell them alike in the data."
        for names in alike[:_MOST_LOOKALIKES]
    ]
    if rest := alike[_MOST_LOOKALIKES:]:
        texts.append(f"More names look alike and are kept apart: {listed(names[0] for names in rest)}.")
    return texts


def _one_slip_apart(names: Iterable[str]) -> list[list[str]]:
    """Pairs of names in which a long word differs by one letter. Codes differ so on purpose, and are left alone."""
    near: dict[str, dict[str, str]] = {}
    for name in names:
        plain = name.casefold()
        places = [place for word in _LONG_WORD.finditer(plain) for place in range(*word.span())]
        for key in dict.fromkeys([plain, *(plain[:place] + plain[place + 1 :] for place in places)]):
            near.setdefault(key, {})[plain] = name
    pairs = {tuple(natural_order(found.values())) for found in near.values() if len(found) == 2}
    return [list(pair) for pair in sorted(pairs)]
