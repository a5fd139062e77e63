"""What the reader tells the user: the record of how a table was read, and the questions that it must ask."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

from fieldtrial.columns.table.cells import Column
from fieldtrial.errors import Choice, Fault, Notice, TrialError
from fieldtrial.options.advice import Advice
from fieldtrial.options.roles import ROLE_TABLE
from fieldtrial.words import listed, on_lines, quoted


class ReadingCode(StrEnum):
    """The codes of the notices that a table's columns and lines can draw."""

    HEADER = auto()  # a column has no header, or shares it
    HEADING = auto()  # a single cell stands among the plots
    FILLERS = auto()
    UNLABELLED = auto()  # measured lines lack a label, and are left out
    LOOKALIKES = auto()
    STRAY_NAME = auto()
    NAMES_DISAGREE = auto()
    SECOND_FACTOR = auto()
    RANDOMISATION = auto()  # a factorial's strata cannot be seen
    STRIPS = auto()  # the plot numbers suggest treatments in single strips
    DESIGN_COLUMN = auto()  # a column may be part of the design
    SLIP = auto()  # one treatment twice in a replicate, and another missing
    COPIES = auto()
    SUBSAMPLES = auto()
    REPEATED_PLOTS = auto()  # years are, or may be, dates on the same plots
    REPLICATES = auto()
    COORDINATES = auto()
    DISCARDED = auto()
    MISSING_CODE = auto()
    THOUSANDS = auto()
    FAULTY_TRAIT = auto()
    NO_TRAIT = auto()  # a column with a trait's header belongs to the treatments or the blocks
    DAY_OR_MONTH = auto()


@dataclass(frozen=True)
class Reading:
    """How a trial was read: what each column was taken for, what was left out, and what deserves a look.

    Attributes
    ----------
    source : str
        The file, and the sheet if it has one.
    columns : dict
        The header for each role.
    set_aside : dict
        The numbers of the lines that are no plots, for each reason.
    unusable : dict
        For each column that cannot be analysed, why not.
    faulty : dict
        The part of `unusable` that was meant as traits but could not be read.
    excluded : dict
        For each trait, the plots that `Trial.without` has blanked.
    notes : tuple of str
        What was decided on good evidence.
    warnings : tuple of str
        What deserves a look.
    notices : tuple
        The warnings, each with its `code`, `text`, `option`, `lines` and `advice`.
    year, location : str
        The trial's label in a column of years, and in one of locations. Each is empty where there is none.

    Examples
    --------
    >>> ft.read("data/twin_pairs.csv").reading.columns
    {'treatment': 'treatment', 'block': 'block'}
    """

    source: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    set_aside: dict[str, tuple[int, ...]] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    excluded: dict[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = field(default=(), repr=False)
    year: str = ""
    location: str = ""
    _meant_as_traits: tuple[str, ...] = field(default=(), repr=False)

    @property
    def faulty(self) -> dict[str, str]:
        """The fault of each column that was meant as a trait but could not be read."""
        return {header: fault for header, fault in self.unusable.items() if header in self._meant_as_traits}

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
    notices: dict[str, Notice] = field(default_factory=dict)  # by their text, so that none is given twice
    faulty: list[str] = field(default_factory=list)

    def warn(self, code: StrEnum, *words: str | Advice, option: str | None = None, lines: Iterable[int] = ()) -> None:
        """Record a doubt and the lines that raised it. The first advice among its words gives the option."""
        text = "".join(map(str, words))
        advice = next((each for each in words if isinstance(each, Advice)), Advice())
        option = option or next(iter(advice), None)
        self.notices[text] = Notice(code, text, option, tuple(sorted({int(line) for line in lines})), advice)

    def put_aside(self, lines: Iterable[int], reason: str) -> None:
        if numbers := [int(line) for line in lines]:
            self.set_aside.setdefault(reason, []).extend(numbers)

    def copy(self) -> "Log":
        return deepcopy(self)

    def close(self, columns: dict[str, str], year: str = "", location: str = "") -> Reading:
        return Reading(
            source=self.source,
            columns=columns,
            set_aside={reason: tuple(sorted(set(lines))) for reason, lines in self.set_aside.items()},
            unusable=dict(self.unusable),
            notes=tuple(dict.fromkeys(self.notes)),
            warnings=tuple(self.notices),
            notices=tuple(self.notices.values()),
            year=year,
            location=location,
            _meant_as_traits=tuple(self.faulty),
        )


def question(fault: str, answers: Sequence[Choice], lines: Iterable[int] = ()) -> TrialError:
    """What was seen, and then each answer as a condition and its options."""
    ways = "; ".join(map(if_so, answers))
    option = next(iter(answers[0].options))
    return TrialError(f"{fault}; {ways}", code=Fault.QUESTION, option=option, lines=lines, answers=answers, seen=fault)


def if_so(answer: Choice) -> str:
    return f"if {answer.text[0].lower()}{answer.text[1:]}, use {Advice(answer.options)}"


def as_role(role: str, column: Column) -> Choice:
    return Choice(f"{quoted(column.header)} holds the {ROLE_TABLE[role].words}", {role: column.header}, column.header)


def as_site(sites: list[str], column: Column) -> Choice:
    return Choice(
        f"{quoted(column.header)} tells separate trials apart", {"site": [*sites, column.header]}, column.header
    )


def as_blocking(columns: list[Column]) -> Choice:
    headers = [column.header for column in columns]
    return Choice(f"{listed(headers)} both group the plots, as blocks do", {"blocking": headers})


def as_factor(factors: list[str], column: Column) -> Choice:
    header = column.header
    return Choice(f"{quoted(header)} is a treatment factor", {"treatment": [*factors, header]}, header)


def as_factors(factors: list[str], columns: list[Column]) -> Choice:
    headers = [column.header for column in columns]
    return Choice(f"{listed(headers)} are treatment factors", {"treatment": [*factors, *headers]})


def main_plots_within(factors: list[str], column: Column) -> TrialError:
    """Main plots with no replicates, whose labels start again at each level of some factor."""
    header = column.header
    answers = [Choice(f"{quoted(f)} was applied to main plots", {"strata": f"{f}:{header}"}, f) for f in factors]
    return question(f"each label in {quoted(header)} covers every treatment", [*answers, as_role("rep", column)])


def rivals(role: str, candidates: list[Column], *further: Choice) -> TrialError:
    """Several columns could take one role."""
    answers = [*(as_role(role, column) for column in candidates), *further]
    names = " or ".join(f"{quoted(column.header)} ({column.levels} values)" for column in candidates)
    seen = f"the {role} could be {names}"
    either = " or ".join(str(Advice({role: column.header})) for column in candidates)
    text = "; ".join([seen, f"choose with {either}", *map(if_so, further)])
    return TrialError(text, code=Fault.QUESTION, option=role, answers=answers, seen=seen)


SUBSAMPLES = Choice("They are subsamples of one plot", {"average": True})
SEPARATE_PLOTS = Choice("They are separate plots", {"plot": False})
ONE_TRIAL = Choice("All lines are one trial", {"site": False})
