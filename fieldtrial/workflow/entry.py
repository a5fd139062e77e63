"""One trial's place in a batch, and what came of it."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from pathlib import Path
from typing import Any

from fieldtrial.columns.reading import Reading
from fieldtrial.errors import TrialError
from fieldtrial.workflow.folder import edited_warnings
from fieldtrial.workflow.folder_record import Owner
from fieldtrial.workflow.rendering import PAGE


class Status(StrEnum):
    DONE = auto()
    FAILED = auto()


@dataclass
class Entry:
    """It holds no data, so a batch can keep them all."""

    file: str
    trial: str
    folder: str = ""  # none for a trial that could not be read
    owner: Owner | None = None
    instead: dict[str, str] = field(default_factory=dict)  # where files went whose edited forms are kept
    reading: Reading = field(default_factory=Reading)
    failure: TrialError | None = None
    reused: bool = False
    summary: list[dict[str, Any]] = field(default_factory=list)  # a line for each trait

    @property
    def place(self) -> str:
        name = Path(self.file)
        return self.file if name.stem == self.trial else ", ".join(filter(None, (self.file, self.trial)))

    @property
    def status(self) -> Status:
        return Status.DONE if self.failure is None else Status.FAILED

    @property
    def report(self) -> str:
        """The path of its page within the batch's folder."""
        return self.path_of(PAGE) if self.failure is None else ""

    def path_of(self, name: str) -> str:
        return f"{self.folder}/{self.instead.get(name, name)}"

    @property
    def remarks(self) -> list[str]:
        """What a reader of the combined table should know about a trial that was done."""
        traits: dict[str, list[str]] = {}
        for line in self.summary:
            traits.setdefault(line["warnings"] if line["method"] else line["verdict"], []).append(line["trait"])
        found = [f"{', '.join(names)}: {text}" for text, names in traits.items() if text]
        return [
            *(doubt for doubt in self.reading.warnings if not any(doubt in text for text in found)),
            *found,
            *edited_warnings(self.instead),
        ]
