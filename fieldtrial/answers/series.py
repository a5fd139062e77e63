"""Every trait of a series, combined."""

from dataclasses import dataclass, field
from functools import cached_property

from fieldtrial.answers.presentation import Measure, Presentation, by_their_names
from fieldtrial.errors import Fault, TrialError
from fieldtrial.series.combined import Combined
from fieldtrial.series.notices import IN_THE_VERDICT, SeriesCode
from fieldtrial.words import listed

_OF_NAMES = (SeriesCode.LOOKALIKES, SeriesCode.UNLIKE_NAMES, SeriesCode.COPIES)


@dataclass(frozen=True, eq=False)
class SeriesAnswer:
    """What a season's page tells: each trait over the sites, and for any other why it could not be combined."""

    name: str
    traits: dict[str, Combined]
    not_combined: dict[str, TrialError]
    dates: frozenset[str] = frozenset()  # the traits that are single dates of another
    presentation: Presentation = field(default_factory=Presentation)

    @property
    def title(self) -> str:
        return self.presentation.title or self.name

    @cached_property
    def measures(self) -> dict[str, Measure]:
        return self.presentation.measures(by_their_names(self.traits, self.dates & self.traits.keys()))

    @property
    def without_dates(self) -> "SeriesAnswer":
        """What the page and the terminal tell, where the mean of the dates could be combined. Files hold them all."""
        rest = {trait: combined for trait, combined in self.traits.items() if trait not in self.dates}
        faults = {trait: fault for trait, fault in self.not_combined.items() if trait not in self.dates}
        return SeriesAnswer(self.name, rest, faults, presentation=self.presentation) if rest else self

    @property
    def lost(self) -> list[str]:
        """The traits that there was not enough memory for."""
        return [trait for trait, fault in self.not_combined.items() if fault.code is Fault.MEMORY]

    def warnings(self, *, sites_told: bool = False) -> dict[str, list[str]]:
        """Each thing to check, once, with the traits that it is true of. None is listed where it is true of all.

        With `sites_told`, each site's own warnings have been given already.
        """
        notices = (notice for combined in self.traits.values() for notice in combined.notices)
        about: dict[str, list[str]] = {each.text: [] for each in notices if each.code in _OF_NAMES}  # these come first
        for trait, combined in self.traits.items():
            in_verdict = [each.text for each in combined.notices if each.code in IN_THE_VERDICT]
            for text in _besides_the_sites(combined) if sites_told else combined.warnings:
                if text not in in_verdict:
                    about.setdefault(text, []).append(trait)
        for trait, fault in self.not_combined.items():
            about.setdefault(f"Not combined: {fault}", []).append(trait)
        return {text: [] if traits == list(self.traits) else traits for text, traits in about.items()}


def _besides_the_sites(combined: Combined) -> list[str]:
    told = (SeriesCode.SITE_IN_DOUBT, SeriesCode.SITE_LEFT_OUT)
    named = [f"The answer across sites is without {listed(combined.left_out)}; the page says why."]
    return [*(named if combined.left_out else ()), *(each.text for each in combined.notices if each.code not in told)]
