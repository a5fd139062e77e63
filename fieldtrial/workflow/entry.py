"""One trial's place in a batch, and what came of it."""

from dataclasses import dataclass, field
from enum import StrEnum, auto

from fieldtrial.answers.trial import Remark
from fieldtrial.columns.table.reading import Reading
from fieldtrial.errors import TrialError
from fieldtrial.workflow.comparing import want_of_memory
from fieldtrial.workflow.folder import edited_warnings
from fieldtrial.workflow.folder_record import Owner
from fieldtrial.workflow.job import IndexLine
from fieldtrial.workflow.members import place_of
from fieldtrial.workflow.rendering import file_names
from fieldtrial.workflow.settings import Settings


class Status(StrEnum):
    DONE = auto()
    INCOMPLETE = auto()  # it has a report, but a trait or method was lost for want of memory
    FAILED = auto()


@dataclass
class BatchItem:
    """It holds no data, so a batch can keep them all."""

    file: str
    trial: str
    settings: Settings
    folder: str = ""  # none for a trial that could not be read
    owner: Owner | None = None
    instead: dict[str, str] = field(default_factory=dict)  # where files went whose edited forms are kept
    reading: Reading = field(default_factory=Reading)
    failure: TrialError | None = None
    reused: bool = False
    findings: IndexLine = field(default_factory=IndexLine)

    @property
    def place(self) -> str:
        return place_of(self.file, self.trial)

    @property
    def status(self) -> Status:
        if self.failure is not None:
            return Status.FAILED
        return Status.INCOMPLETE if self.findings.lost else Status.DONE

    @property
    def report(self) -> str:
        """The path of its page within the batch's folder."""
        return self.path_of(file_names(self.settings)[0]) if self.failure is None else ""

    def path_of(self, name: str) -> str:
        return f"{self.folder}/{self.instead.get(name, name)}"

    @property
    def remarks(self) -> list[Remark]:
        """What a reader of the combined table should know about a trial that has a report."""
        return [*self.findings.remarks, *map(Remark, edited_warnings(self.instead))]

    @property
    def shortfall(self) -> str:
        """Why the trial is not done, if it is not."""
        if self.failure is not None:
            return str(self.failure)
        return want_of_memory(self.findings.lost) if self.findings.lost else ""
