"""Which sites can be combined, how their treatments link them, and what must be said of the rest."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.columns.assemble.warnings import lookalikes
from fieldtrial.engine.linalg import Ints
from fieldtrial.engine.series.problem import RotatedSite
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.nesting import linked_groups
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.days import Calendar
from fieldtrial.means.scales import OF_SHARES, Scale
from fieldtrial.means.structure import cross_of_factors
from fieldtrial.options.advice import done_unasked
from fieldtrial.results.notices import FitCode
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.names import labels_over, lookalikes_across, on_names
from fieldtrial.series.notices import DOUBTS, SeriesCode
from fieldtrial.series.unreplicated import (
    LEAST_DISTINCT,
    SharedCovariates,
    borrowed_error,
    constant_over_sites,
    on_unreplicated,
)
from fieldtrial.words import Labels, listed, natural_order, quoted

_LIKE_SPANS = 1.1  # the longest over the shortest, as where one site was scored a few days late
_DIGITS = 10  # beyond these, a mean of equal values differs only by rounding


@dataclass(frozen=True, eq=False)
class SitePart:
    """The means of a site that can be compared with each other: all of them, unless its design is disconnected."""

    site: str
    lines: Ints  # among the site's means
    treatments: list[str]


@dataclass(frozen=True, eq=False)
class LinkedSites:
    sites: dict[str, SiteMeans]
    parts: list[SitePart]
    left_out: dict[str, str]  # why each other site is
    calendar: Calendar | None = None  # of the means over sites, for a trait in days

    @classmethod
    def of(cls, given: Mapping[str, SiteMeans | str]) -> "LinkedSites":
        """A site that has no means is given as the reason."""
        reasons = {name: site for name, site in given.items() if isinstance(site, str)}
        sites = {name: site for name, site in given.items() if isinstance(site, SiteMeans)}
        reasons |= _on_another_scale(sites)
        sites = {name: site for name, site in sites.items() if name not in reasons}
        if len(sites) < 2:
            message = f"A series needs two sites or more, and {len(sites)} can be used. {' '.join(_told(reasons))}"
            raise TrialError(message.strip(), code=Fault.NO_DATA)
        if not (parts := _linked([part for name, site in sites.items() for part in _parts(name, site)])):
            message = f"The sites {listed(sites)} share no treatment. {' '.join(_on_lookalikes(sites))}"
            raise TrialError(message.strip(), code=Fault.NOT_ESTIMABLE)
        used = {part.site for part in parts}
        reasons |= {name: _alone(name, sites) for name in sites if name not in used}
        in_order = {name: reasons[name] for name in given if name in reasons}
        return cls({name: site for name, site in sites.items() if name in used}, parts, in_order)

    @property
    def first(self) -> SiteMeans:
        return next(iter(self.sites.values()))

    @cached_property
    def observed(self) -> pd.Index:
        """The treatments that get a mean."""
        return pd.Index(natural_order(name for part in self.parts for name in part.treatments), name="treatment")

    @cached_property
    def treatments(self) -> list[str]:
        return natural_order(name for site in self.sites.values() for name in site.factors.index)

    @cached_property
    def labels(self) -> Labels:
        return labels_over(self.sites)

    def _alike_everywhere(self, of_site: Callable[[SiteMeans], Mapping[str, float]]) -> dict[str, float]:
        """The treatments for which every site that has them gives one and the same value."""
        given = [(set(site.treatments), of_site(site)) for site in self.sites.values()]
        names = self.observed[self.observed.isin([name for _, own in given for name in own])]
        found = {name: {own.get(name) for present, own in given if name in present} for name in names}
        return {name: value for name, (value, *others) in found.items() if not others and value is not None}

    @property
    def at_end(self) -> dict[str, int]:
        return {name: int(end) for name, end in self._alike_everywhere(lambda site: site.at_end).items()}

    @property
    def constants(self) -> dict[str, float]:
        possible = constant_over_sites(self.sites)

        def of_site(site: SiteMeans) -> dict[str, float]:
            names = possible.intersection(site.treatments) if site.unreplicated else site.constant
            return {name: round(site.unadjusted[site.treatments.index(name)], _DIGITS) for name in names}

        return self._alike_everywhere(of_site)

    @property
    def is_table(self) -> bool:
        """Whether all sites have one value for each treatment."""
        return all(site.unreplicated for site in self.sites.values())

    @cached_property
    def covariates(self) -> SharedCovariates:
        return SharedCovariates.of(self.sites)

    @cached_property
    def codes(self) -> list[Ints]:
        """For each part, the places of its treatments among those observed."""
        return [self.observed.get_indexer(part.treatments) for part in self.parts]

    @cached_property
    def group(self) -> Ints:
        return _groups(self.codes)

    @cached_property
    def rotated(self) -> list[RotatedSite]:
        """Each part as the engine takes it. Those of one site share its weight and its df."""
        if len(self.observed) > limits.COMBINED:
            message = f"{len(self.observed):,} treatments are past the limit of {limits.COMBINED:,} in a series."
            raise TrialError(message, code=Fault.TOO_LARGE)
        found, borrowed = [], borrowed_error(self.sites)
        for part, codes in zip(self.parts, self.codes, strict=True):
            site = self.sites[part.site]
            share, covariance = len(part.lines) / len(site.values), site.covariance[np.ix_(part.lines, part.lines)]
            if site.unreplicated:
                own = RotatedSite.of(codes, site.values, np.eye(len(codes)), 0).with_error(borrowed)
            else:
                own = RotatedSite.of(codes, site.values[part.lines], covariance, share * site.df, share)
            found.append(replace(own, covariates=self.covariates.columns[part.site][part.lines]))
        return found

    @cached_property
    def cross(self) -> FactorCross:
        """The factors, under the first site's names. Sites with unlike factors leave only whole treatments."""
        if self._factors_differ:
            return FactorCross(pd.DataFrame({"treatment": self.treatments}, index=self.treatments))
        factors = pd.concat([site.factors.set_axis(self.first.factors.columns, axis=1) for site in self.sites.values()])
        controls = natural_order(name for site in self.sites.values() for name in site.controls)
        return cross_of_factors(factors[~factors.index.duplicated()].loc[self.treatments], tuple(controls))

    @property
    def _factors_differ(self) -> bool:
        return len({site.factors.shape[1] for site in self.sites.values()}) > 1

    def notices(self) -> Iterator[Notice]:
        yield from on_names(self.sites)
        if self.first.is_chosen:
            which = "replicated site" if any(site.unreplicated for site in self.sites.values()) else "site"
            text = (
                f"At every {which} the spread of {quoted(self.first.trait)} follows its mean, so it is analysed on "
                f"{self.first.scale}"
            )
            yield done_unasked(SeriesCode.CHOSEN, text, "scale")
        yield from on_unreplicated(self.sites, self.covariates)
        yield from (Notice(SeriesCode.SITE_LEFT_OUT, text) for text in _told(self.left_out))
        yield from (Notice(SeriesCode.LOOKALIKES, text) for text in _on_lookalikes(self.sites))
        yield from (Notice(SeriesCode.COPIES, text) for text in _on_copies(self.sites))
        yield from self._on_links()
        yield from self._on_unlike_sites()
        yield from self._on_spans()
        yield from self._on_constant_covariates()
        if weighted := [name for name, site in self.sites.items() if site.from_weights]:
            yield Notice(
                SeriesCode.FROM_WEIGHTS,
                f"The results of {listed(weighted)} hold no covariances, so "
                "they are combined from the weights of their means. That is an approximation; run the batch "
                "again for the full analysis.",
            )
        for code, text in DOUBTS.items():
            if names := [name for name, site in self.sites.items() if code in site.doubts]:
                is_untold = any(self.sites[name].unreplicated for name in names)
                kind = SeriesCode.VALUES_IN_DOUBT if is_untold else SeriesCode.SITE_IN_DOUBT
                yield Notice(
                    SeriesCode.STRIPS if code is FitCode.NO_REPLICATION else kind, f"At {listed(names)} {text}."
                )

    def _on_spans(self) -> Iterator[Notice]:
        spans = {name: site.span for name, site in self.sites.items() if site.span}
        if spans and max(spans.values()) > _LIKE_SPANS * min(spans.values()):
            short, long = min(spans, key=spans.__getitem__), max(spans, key=spans.__getitem__)
            text = (
                f"The areas cover unequal spans of time: that at {quoted(long)} is {spans[long] / spans[short]:.1f} "
                f"times as long as that at {quoted(short)}. A longer span gives larger areas and larger differences, "
                "so prefer the mean over the dates."
            )
            yield Notice(SeriesCode.UNEQUAL_SPANS, text)

    def _on_constant_covariates(self) -> Iterator[Notice]:
        where: dict[str, list[str]] = {}
        for name, site in self.sites.items():
            for covariate in site.constant_covariates:
                where.setdefault(covariate, []).append(name)
        for covariate, names in where.items():
            if len(names) == len(self.sites):
                text = "does not vary within any site, so no mean is adjusted for it."
            else:
                text = f"is the same on every plot at {listed(names)}, so there is nothing to adjust for there."
            yield Notice(SeriesCode.CONSTANT_COVARIATE, f"The covariate {quoted(covariate)} {text}", "covariates")

    def _on_links(self) -> Iterator[Notice]:
        if self.group.any():
            sites: dict[int, dict[str, None]] = {}
            for part, codes in zip(self.parts, self.codes, strict=True):
                sites.setdefault(self.group[codes[0]], {})[part.site] = None
            named = "; ".join(f"group {group + 1} is at {listed(sites[group])}" for group in sorted(sites))
            yield Notice(
                SeriesCode.GROUPS,
                f"The treatments fall into groups that no site links: {named}. Each group is averaged over its "
                "own sites, and ranked apart.",
            )
        for name, site in self.sites.items():
            used = {treatment for part in self.parts if part.site == name for treatment in part.treatments}
            if unused := [self.labels(treatment) for treatment in site.treatments if treatment not in used]:
                text = (
                    f"The design at {quoted(name)} is disconnected, and its means of {listed(unused)} are left out: "
                    "they cannot be compared with any treatment of another site."
                )
                yield Notice(SeriesCode.TREATMENTS_LEFT_OUT, text)

    def _on_unlike_sites(self) -> Iterator[Notice]:
        if len(spellings := natural_order(site.trait for site in self.sites.values())) > 1:
            yield Notice(SeriesCode.UNLIKE_SITES, f"The columns {listed(spellings)} are taken for one trait.")
        asked = ((*site.covariates, *site.constant_covariates) for site in self.sites.values())
        if len({frozenset(map(str.casefold, names)) for names in asked}) > 1:
            yield Notice(SeriesCode.UNLIKE_SITES, "The sites were not all adjusted for the same covariates.")
        if self._factors_differ:
            text = "The sites do not all have the same treatment factors, so only whole treatments are compared."
            yield Notice(SeriesCode.UNLIKE_SITES, text)


def _parts(name: str, site: SiteMeans) -> Iterator[SitePart]:
    for group in np.unique(site.groups):
        if len(lines := np.flatnonzero(site.groups == group)) > 1:
            yield SitePart(name, lines, [site.treatments[line] for line in lines])


def _groups(codes: list[Ints]) -> Ints:
    part = np.repeat(np.arange(len(codes)), [len(each) for each in codes])
    return pd.factorize(linked_groups(np.concatenate(codes), part))[0]


def _linked(parts: list[SitePart]) -> list[SitePart]:
    """Those that share a treatment with another."""
    occurs = Counter(name for part in parts for name in part.treatments)
    return [part for part in parts if any(occurs[name] > 1 for name in part.treatments)]


def _alone(name: str, sites: dict[str, SiteMeans]) -> str:
    if len(sites[name].treatments) == 1:
        return "It has a value for only one treatment."
    others = {treatment for other, site in sites.items() if other != name for treatment in site.treatments}
    own = set(sites[name].treatments)
    alike = [names for names in lookalikes(own | others) if own.intersection(names) and others.intersection(names)]
    hint = f" Some names look alike, such as {listed(alike[0])}; if they are the same, correct them." if alike else ""
    return f"It shares no treatment with the other sites.{hint}"


def _on_another_scale(sites: dict[str, SiteMeans]) -> dict[str, str]:
    """The sites whose values were taken for proportions, where others have percentages."""
    scales = {name: site.scale for name, site in sites.items()}
    if len({scale and (scale.name, scale.shift, scale.of_total) for scale in scales.values()}) > 1:
        named = {_in_words(scale): name for name, scale in scales.items()}
        found = " and ".join(f"{quoted(name)} has {scale}" for scale, name in named.items())
        raise TrialError(f"The sites must share one scale, but {found}.", code=Fault.OPTION, option="scale")
    wholes = {name: scale.whole for name, scale in scales.items() if scale and scale.name in OF_SHARES}
    reason = "No value is above 1, so they were taken for proportions, but other sites have percentages."
    return {name: reason for name, whole in wholes.items() if whole < max(wholes.values())}


def _in_words(scale: Scale | None) -> str:
    return "counts out of a total" if scale and scale.of_total else str(scale or "no scale")


def _told(reasons: Mapping[str, str]) -> list[str]:
    """Each reason once, with the sites that it holds for."""
    sites: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        sites.setdefault(reason if reason.endswith((".", "?")) else f"{reason}.", []).append(name)
    return [f"{listed(names)} {'is' if len(names) == 1 else 'are'} left out: {why}" for why, names in sites.items()]


def _on_copies(sites: dict[str, SiteMeans]) -> list[str]:
    """A file saved twice, or a column pasted twice. Single precision hides the order in which plots were added."""
    same: dict[tuple[tuple[str, ...], bytes], list[str]] = {}
    for name, site in sites.items():
        if site.unreplicated and len(set(site.values)) < LEAST_DISTINCT:
            continue
        numbers = np.append(site.values, site.sed).astype(np.float32).tobytes()
        same.setdefault((tuple(site.treatments), numbers), []).append(name)
    return [
        f"{listed(names)} have the same {'values' if sites[names[0]].unreplicated else 'means and errors'}, and each "
        "counts as a site. If they are copies of one trial, keep only one: copies make the differences look more "
        "certain than they are."
        for names in same.values()
        if len(names) > 1
    ]


def _on_lookalikes(sites: dict[str, SiteMeans]) -> list[str]:
    return lookalikes_across({name: site.factors.index for name, site in sites.items()})
