"""One trial of a batch: its work, which can run on a machine that shares no disk, and what came of it."""

import hashlib
import sys
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum, auto
from functools import cache
from pathlib import Path
from typing import Any

import fieldtrial
from fieldtrial.answers.trial import Analysis, Remark
from fieldtrial.columns.table.reading import Reading
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, TrialError, failed_computation, reworded, told_in_results
from fieldtrial.layout.trial import Trial, origin_of
from fieldtrial.methods.table import compared
from fieldtrial.options.advice import VOICE, Voice, speaking
from fieldtrial.report.formats import versions
from fieldtrial.report.tables.files import MEANS
from fieldtrial.results.json import plain
from fieldtrial.series import stored
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.words import one_line
from fieldtrial.workflow.batches.as_a_site import analysed_as_a_site, needs_a_series, values_only
from fieldtrial.workflow.output.contents import figure_warnings, file_names, render
from fieldtrial.workflow.output.folder import Owner, edited_warnings
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.trials.analyse import compare_traits, want_of_memory
from fieldtrial.workflow.trials.sites import STORED, first_stages, place_of

_SOURCES = (".py", ".toml", ".html", ".css", ".js")


@dataclass(frozen=True)
class IndexLine:
    """What the index needs of a trial. Its folder keeps them as JSON, for a run that finds it up to date."""

    summary: list[dict[str, Any]] = field(default_factory=list)  # a line for each trait
    remarks: list[Remark] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)  # for want of memory
    for_series: list[str] = field(default_factory=list)  # the traits that it can bring to one
    advised: list[tuple[str, dict[str, Any]]] = field(default_factory=list)

    def note(self, key: str) -> dict[str, Any] | None:
        """Work of which a part was lost leaves no note, so that it is done again."""
        return None if self.lost else {"key": key, **asdict(self)}

    @classmethod
    def noted(cls, note: Any, key: str) -> "IndexLine | None":
        if not isinstance(note, dict) or note.get("key") != key:
            return None
        remarks = [Remark(each["text"], tuple(each["traits"]), each["routine"]) for each in note["remarks"]]
        return cls(note["summary"], remarks, for_series=note["for_series"], advised=note["advised"])


Product = tuple[dict[str, bytes], IndexLine]


@dataclass(frozen=True, eq=False)
class Job:
    trial: Trial
    settings: Settings
    in_series: bool = False  # it is one of a file's several trials, or is to be combined with others
    version: str = fieldtrial.__version__
    voice: Voice = field(default_factory=VOICE.get)

    def key(self) -> str:
        """A digest of all that the results depend on."""
        trial, origin = self.trial, origin_of(self.trial)
        words = (
            versions(),
            source_digest(),
            [method.name for method in compared()],
            self.settings,
            self.in_series and needs_a_series(trial, self.settings),
            trial.name,
            trial.reading,
            trial.traits,
            trial.names,
            trial.plots.to_csv(),
            origin.unreplicated,
            origin.day_zero,
            origin.borders is not None and origin.borders.to_csv(),
        )
        return hashlib.sha256(ascii(words).encode() + trial.values.to_numpy(float).tobytes()).hexdigest()


@cache
def source_digest() -> str:
    """Code changes between releases under one version, and with it the numbers and what a folder notes of them."""
    package, digest = Path(fieldtrial.__file__).parent, hashlib.sha256()
    for path in sorted(path for path in package.rglob("*") if path.suffix in _SOURCES):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def work(job: Job) -> Product:
    if job.version != fieldtrial.__version__:
        raise TrialError(
            f"a worker has fieldtrial {fieldtrial.__version__}, not {job.version}; install the same one",
            code=Fault.WORKER,
        )
    with blas_threads(sharing=True), speaking(job.voice), told_in_results():
        analysis = (analysed_as_a_site if job.in_series else compare_traits)(job.trial, job.settings)
        fits = {trait: comparison.recommended for trait, comparison in analysis.comparisons.items()}
        sites = first_stages(analysis.trial, job.settings, {**fits, **analysis.not_analysed})
        for_series = [trait for trait, site in sites.items() if isinstance(site, SiteMeans)]
        if analysis.answers:
            files, line = _reported(analysis, job.settings)
        else:
            files, remarks = values_only(analysis, sites)
            line = IndexLine(remarks=remarks)
        return files | {STORED: stored.encoded(sites)}, replace(line, for_series=for_series)


def _reported(analysis: Analysis, settings: Settings) -> Product:
    files = render(analysis, settings)
    remarks = [*analysis.remarks(), *map(Remark, figure_warnings(analysis, settings))]
    return files, IndexLine(analysis.summary(), remarks, analysis.lost, advised=plain(analysis.advised()))


def as_fault(error: BaseException) -> TrialError:
    """Why a trial failed, in one line, and with no traceback to keep the trial's data alive."""
    if isinstance(error, TrialError):
        return reworded(error, one_line(error))
    if isinstance(error, MemoryError):
        return failed_computation(error)
    if isinstance(error, CancelledError):
        return TrialError("the work was cancelled before it was done", code=Fault.WORKER)
    if isinstance(error, _deaths()):
        return TrialError("the worker was killed or crashed, perhaps for want of memory", code=Fault.WORKER)
    return TrialError(one_line(f"{type(error).__name__}: {error}"), code=Fault.OTHER)


def _deaths() -> tuple[type[BaseException], ...]:
    """What executors raise for a dead worker. Dask is optional, and can have raised only if it is loaded."""
    dask = sys.modules.get("distributed")
    return (BrokenExecutor,) if dask is None else (BrokenExecutor, dask.KilledWorker)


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
    def is_analysed(self) -> bool:
        """A site of one replicate can be done without it: its values are kept for the series."""
        return self.failure is None and bool(self.findings.summary)

    @property
    def report(self) -> str:
        """The path of its page within the batch's folder, or of its values if it has none."""
        if self.failure is not None:
            return ""
        return self.path_of(file_names(self.settings)[0] if self.is_analysed else MEANS)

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
