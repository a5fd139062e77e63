"""The treatments' names over the sites. Treatments are matched by their codes, so the names must agree."""

from collections.abc import Iterator, Mapping

from fieldtrial.errors import Notice
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.notices import SeriesCode
from fieldtrial.words import Labels, listed, natural_order, quoted

_MOST_TOLD = 5  # codes in one warning

Sites = Mapping[str, SiteMeans]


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
