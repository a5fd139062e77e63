"""The record of how a table was read."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from fieldtrial.words import listed, on_lines, quoted


@dataclass(frozen=True)
class Reading:
    """How a trial was read: what each column was taken for, what was left out, and what deserves a look.

    `columns` gives the header for each role, and `set_aside` the line numbers for each reason.
    `unusable` says, for each column that cannot be analysed, why not. `excluded` gives, for each
    trait, the plots that `Trial.without` has blanked.
    """

    source: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    set_aside: dict[str, tuple[int, ...]] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    excluded: dict[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The record as plain JSON."""
        return {
            "source": self.source,
            "columns": dict(self.columns),
            "set_aside": {reason: list(lines) for reason, lines in self.set_aside.items()},
            "unusable": dict(self.unusable),
            "excluded": {trait: list(plots) for trait, plots in self.excluded.items()},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def __str__(self) -> str:
        roles = ", ".join(f"{role} = {quoted(header)}" for role, header in self.columns.items())
        return "\n".join(
            [
                *([f"Source: {self.source}"] if self.source else []),
                *([f"Columns: {roles}"] if roles else []),
                *(f"Set aside {on_lines(lines)}: {reason}" for reason, lines in self.set_aside.items()),
                *(f"Excluded from {quoted(trait)}: {listed(plots)}" for trait, plots in self.excluded.items()),
                *(f"Note: {note}" for note in self.notes),
                *(f"Warning: {warning}" for warning in self.warnings),
            ]
        )


@dataclass
class Log:
    """A `Reading` in the making, which each step adds to."""

    source: str
    set_aside: dict[str, list[int]] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def put_aside(self, lines: Iterable[int], reason: str) -> None:
        if numbers := [int(line) for line in lines]:
            self.set_aside.setdefault(reason, []).extend(numbers)

    def copy(self) -> "Log":
        return deepcopy(self)

    def close(self, columns: dict[str, str]) -> Reading:
        return Reading(
            source=self.source,
            columns=columns,
            set_aside={reason: tuple(sorted(lines)) for reason, lines in self.set_aside.items()},
            unusable=dict(self.unusable),
            notes=tuple(dict.fromkeys(self.notes)),
            warnings=tuple(dict.fromkeys(self.warnings)),
        )
