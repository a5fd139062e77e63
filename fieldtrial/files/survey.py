"""What must be known of a worksheet before its cells are loaded, or cannot be told from them afterwards.

The reader sets aside memory for a sheet's whole rectangle, so one far cell must be caught first. And it
gives a formula's stored value, with no sign of whether that was ever calculated.
"""

from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

from python_calamine import CalamineWorkbook

from fieldtrial import limits
from fieldtrial.errors import Fault, TrialError

CellAddress: TypeAlias = tuple[int, int]  # line and column of the sheet, from 1
CellRange: TypeAlias = tuple[CellAddress, CellAddress]  # its first and last cell


@dataclass
class Survey:
    """The findings on one sheet. One that is past a limit has a `fault`, and only its head is loaded."""

    fault: TrialError | None = None
    head_end: int | None = None  # where in the file the first cell past the head starts
    merged: list[CellRange] = field(default_factory=list)
    valueless: list[CellAddress] = field(default_factory=list)  # formulas with no stored value
    zeros: list[CellAddress] = field(
        default_factory=list
    )  # formulas that hold what programs store in place of a result
    has_results: bool = False  # some formula holds anything else
    awaits_calculation: bool = False  # the program that wrote the file says that it did not calculate
    lines: int = 0
    columns: int = 0

    def reach(self, line: int, column: int, offset: int) -> None:
        """Take in a filled cell, which starts at `offset` in the file."""
        if self.fault or (line <= self.lines and column <= self.columns):
            return
        self.lines, self.columns = max(self.lines, line), max(self.columns, column)
        self.fault = limits.table_fault(self.lines, self.columns)
        if self.head_end is None and (self.fault or self.lines * self.columns > limits.HEAD_CELLS):
            self.head_end = offset

    def formula(self, place: CellAddress, stored: str | None) -> None:
        if stored is None:
            self.valueless.append(place)
        elif stored in ("0", "0.0"):
            self.zeros.append(place)
        else:
            self.has_results = True

    def formulas(self) -> tuple[list[CellAddress], list[CellAddress]]:
        """The formulas that were never calculated, and those that may not have been. A true result can be 0 too."""
        if self.awaits_calculation and not self.has_results:
            return self.valueless + self.zeros, []
        return self.valueless, self.zeros if self.awaits_calculation or not self.has_results else []


class Surveyed(Protocol):
    """A workbook of any format."""

    book: CalamineWorkbook

    def survey(self, place: int) -> tuple[Survey, CalamineWorkbook | None]:
        """The findings on the sheet at a place from 0, and a workbook from which it is safe to load."""


def unpacked_fault(size: int) -> TrialError | None:
    if size <= limits.UNPACKED_BYTES:
        return None
    return TrialError(
        f"the workbook unpacks to {size / 1e6:,.0f} MB, past the limit of "
        f"{limits.UNPACKED_BYTES / 1e6:,.0f} MB; save the trial's sheet on its own",
        code=Fault.TOO_LARGE,
    )
