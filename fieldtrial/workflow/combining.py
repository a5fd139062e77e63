"""Combining the sites of a series, trait by trait."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from numpy.linalg import LinAlgError

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.columns.assemble.warnings import lookalikes
from fieldtrial.errors import Fault, TrialError, failed_computation, reworded
from fieldtrial.findings.ranking import Judging
from fieldtrial.series.combined import Combined
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.second_stage import second_stage
from fieldtrial.words import choose, listed, quoted
from fieldtrial.workflow.members import LazySite, LazySites
from fieldtrial.workflow.progress import STEPS


@dataclass(frozen=True)
class Combining:
    """The options of the second stage. With None, the checks and the direction are those that the sites have."""

    treatments: str = "fixed"
    checks: tuple[str, ...] | None = None
    lower_is_better: bool | None = None
    adjust: str = "none"
    alpha: float = 0.05

    def trait(self, members: LazySites, trait: str, labels: Mapping[str, dict[str, Any]] | None = None) -> Combined:
        """`labels` may give a site's year or location."""
        spellings = next(names for names in traits_of(members).values() if trait in names)
        sites: dict[str, SiteMeans | str] = {}
        for name, member in members.items():
            STEPS.info("%s: %s", trait, name)
            site = _means(member, spellings)
            sites[name] = replace(site, **labels[name]) if labels and isinstance(site, SiteMeans) else site
        lower = self.lower_is_better
        if lower is None:
            lower = any(site.lower_is_better for site in sites.values() if isinstance(site, SiteMeans))
        STEPS.info("%s: combining the sites", trait)
        judging = Judging(lower, self.adjust, self.alpha)
        return second_stage(sites, random=self.treatments == "random", checks=self.checks, judging=judging)


def season(name: str, members: LazySites, traits: Mapping[str, Combining]) -> SeriesAnswer:
    """A trait that cannot be combined is listed with the reason."""
    combined, faults = {}, {}
    for trait, options in traits.items():
        try:
            combined[trait] = options.trait(members, trait)
            combined[trait].to_dict()  # much is computed on first use, and a failure must cost only this trait
        except TrialError as error:
            faults[trait] = reworded(error, str(error))  # a new one, whose traceback holds no arrays
        except (LinAlgError, MemoryError) as error:
            faults[trait] = failed_computation(error)
    return SeriesAnswer(name, {trait: found for trait, found in combined.items() if trait not in faults}, faults)


def traits_of(members: LazySites) -> dict[str, list[str]]:
    """Each trait with its spellings. Headers such as Yield and yield are one trait unless some site has both."""
    own = [member.traits for member in members.values() if isinstance(member, LazySite)]
    spellings = {trait: [trait] for traits in own for trait in traits}
    for alike in lookalikes(spellings):
        if all(len(set(alike) & set(traits)) < 2 for traits in own):
            first, *rest = (trait for trait in spellings if trait in alike)
            spellings[first] += [spellings.pop(trait)[0] for trait in rest]
    return spellings


def chosen_trait(members: LazySites, typed: str | None, option: str = "trait") -> str:
    traits = traits_of(members)
    if not traits:
        reasons = " ".join(f"{quoted(name)}: {why}" for name, why in members.items() if isinstance(why, str))
        raise TrialError(f"There is no trait to combine. {reasons}".strip(), code=Fault.NO_DATA, option="trait")
    if typed is None and len(traits) > 1:
        raise TrialError(f"choose a trait with --trait, out of {listed(traits)}", code=Fault.QUESTION, option="trait")
    return (
        next(iter(traits)) if typed is None else choose(typed, list(traits), "trait", f"--{option.replace('_', '-')}")
    )


def leaving_out(members: LazySites, without: tuple[str, ...]) -> LazySites:
    return members | {choose(name, list(members), "site", "--without"): "You asked for that." for name in without}


def _means(member: LazySite | str, spellings: list[str]) -> SiteMeans | str:
    if isinstance(member, str):
        return member
    if (own := next((name for name in spellings if name in member.traits), None)) is None:
        return f"It has no trait {quoted(spellings[0])}."
    try:
        return member.means(own)
    except LinAlgError as error:
        return str(failed_computation(error))
    except TrialError as error:
        if error.code is Fault.MEMORY:
            raise
        return str(error)
