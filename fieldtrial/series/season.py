"""Every trait of a series, combined."""

from dataclasses import dataclass

from fieldtrial.errors import Fault, TrialError
from fieldtrial.series.combined import Combined


@dataclass(frozen=True, eq=False)
class Season:
    """What a season's page tells: each trait over the sites, and for any other why it could not be combined."""

    name: str
    traits: dict[str, Combined]
    not_combined: dict[str, TrialError]

    @property
    def lost(self) -> list[str]:
        """The traits that there was not enough memory for."""
        return [trait for trait, fault in self.not_combined.items() if fault.code is Fault.MEMORY]

    def warnings(self) -> dict[str, list[str]]:
        """Each thing to check, once, with the traits that it is true of. None is listed where it is true of all."""
        about: dict[str, list[str]] = {}
        for trait, combined in self.traits.items():
            for text in combined.warnings:
                about.setdefault(text, []).append(trait)
        for trait, fault in self.not_combined.items():
            about.setdefault(f"Not combined: {fault}", []).append(trait)
        return {text: [] if set(traits) == set(self.traits or traits) else traits for text, traits in about.items()}
