"""Errors and notices. Each has a code, so that no program need read its words."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum, auto


class Fault(StrEnum):
    """The kinds of `TrialError`."""

    OPTION = auto()  # an option has a value that it cannot take, or contradicts another
    UNKNOWN_NAME = auto()  # no column, sheet, trait, treatment or plot has the name given
    QUESTION = auto()  # the data can be read in several ways, and an option must choose
    FILE = auto()  # the file cannot be opened, or holds no table
    CELL = auto()  # a cell or line is wrong, or contradicts another
    NO_DATA = auto()  # there is nothing to compare
    LAYOUT = auto()  # the trial lacks the blocks, coordinates or balance that are needed
    NOT_ESTIMABLE = auto()  # the data cannot tell a part of the model
    TOO_LARGE = auto()
    COMPUTATION = auto()
    MEMORY = auto()
    OUTPUT = auto()  # the results cannot be written
    WORKER = auto()  # a process or a cluster failed
    OTHER = auto()


@dataclass(frozen=True)
class Choice:
    """One way to settle a question: in words, and as the options that say so. It may be about one `column`."""

    text: str
    options: Mapping[str, object]
    column: str | None = None


class TrialError(ValueError):
    """The data or the options cannot give a sound result. The message says why, and what to do.

    Attributes
    ----------
    code : str
        The kind of fault, such as "option", "unknown_name", "question" or "too_large".
    option : str or None
        The keyword that is at fault, or that would settle the matter.
    lines : tuple of int
        The lines of the file that are at fault.
    answers : tuple
        For a question, each way to settle it, with its `text` and its `options`.
    seen : str
        For a question, what raised it: the message without its advice on options.

    Examples
    --------
    >>> try:
    ...     ft.reml(ft.example("twin_pairs"), reps="sometimes")
    ... except ft.TrialError as error:
    ...     print(error.code, error.option)
    option reps
    """

    def __init__(
        self,
        *message: object,
        code: Fault = Fault.OTHER,
        option: str | None = None,
        lines: Iterable[int] = (),
        answers: Iterable[Choice] = (),
        seen: str = "",
    ) -> None:
        super().__init__(*message)
        self.code, self.option, self.seen = code, option, seen
        self.lines, self.answers = tuple(sorted({int(line) for line in lines})), tuple(answers)


def reworded(error: TrialError, message: str) -> TrialError:
    """The same fault under another message, such as one that names the file."""
    return TrialError(
        message, code=error.code, option=error.option, lines=error.lines, answers=error.answers, seen=error.seen
    )


def failed_computation(error: BaseException) -> TrialError:
    """A numerical breakdown or a want of memory, as a fault that users can read."""
    if isinstance(error, MemoryError):
        return TrialError("The computation failed: there is not enough memory.", code=Fault.MEMORY)
    return TrialError(f"The computation failed: {error}.", code=Fault.COMPUTATION)


@dataclass(frozen=True)
class Notice:
    """What users must be told about a result that was still given. Each layer lists its own codes.

    `advice` holds any options that the text advises, with their values.
    """

    code: StrEnum
    text: str
    option: str | None = None
    lines: tuple[int, ...] = ()
    advice: Mapping[str, object] = field(default_factory=dict, hash=False)


@contextmanager
def told_in_results() -> Iterator[None]:
    """A fit that warns a program also says so in its results. Where those are shown, the warning is not needed."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=r"fieldtrial\.(model|methods|comparison)")
        yield
