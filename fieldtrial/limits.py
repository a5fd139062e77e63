"""Every size past which input, a model or an output is refused or cut short."""

from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import named

# Reading. Each is far above any real trial.
FILE_BYTES = 100_000_000
UNPACKED_BYTES = 250_000_000
TABLE_CELLS = 10_000_000
TABLE_LINES = 1_000_000
TABLE_COLUMNS = 5_000
HEAD_CELLS = 100_000  # of a sheet past these limits, looked at to see whether it is a trial's
HEAD_BYTES = 5_000_000
PLOTS = 200_000
GRID_CELLS = 2_000_000

# Layouts.
NEIGHBOUR_PAIRS = 20_000_000
DENSE_SIDE = 6_000
LATTICE_SIDE = 128

# Models.
EFFECTS = 6_000  # columns of X and Z
MODEL_CELLS = 150_000_000  # entries of a dense model matrix
UNKNOWNS = 12_000  # treatments and empty cells of a model with correlated residuals
SECTION_SIDE = 3_000  # cells along one side of a section
VARIANCES = 300  # groups of plots, each with an error variance of its own
DENSE_PLOTS = 4_000  # for small-sample inference that needs n x n matrices
SITE_MEANS = 3_000  # treatments at one site of a series, whose covariance is kept
COMBINED = 6_000  # treatments of a whole series
SERIES_SIDE = 8_000  # effects of treatments by year or by location that are solved together

# Outputs.
LETTERED = 1_000  # treatments; the pairs behind the letters grow as the square
LINES_WITH_BARS = 5  # of an interaction plot
DECIMALS = 10
SHEET_LINES = 1_048_575


def grid_cells(plots: int) -> int:
    """The largest grid for so many plots: one that is nearly all empty comes from a mistyped coordinate."""
    return min(GRID_CELLS, 2_000 + 50 * plots)


def check_file(size: int) -> None:
    if size > FILE_BYTES:
        message = f"the file is past the limit of {FILE_BYTES / 1e6:,.0f} MB; split it by trial"
        raise TrialError(message, code=Fault.TOO_LARGE)


def table_fault(lines: int, columns: int) -> TrialError | None:
    if lines <= TABLE_LINES and columns <= TABLE_COLUMNS and lines * columns <= TABLE_CELLS:
        return None
    return TrialError(
        f"the table reaches line {lines:,} and column {columns:,}, past the limit of {TABLE_LINES:,} "
        f"lines, {TABLE_COLUMNS:,} columns or {TABLE_CELLS:,} cells; delete any stray cell far from the "
        "data, or split the file",
        code=Fault.TOO_LARGE,
    )


def check_table(lines: int, columns: int) -> None:
    """Refuse a table too large to hold, before it is built."""
    if fault := table_fault(lines, columns):
        raise fault


def check_plots(plots: int) -> None:
    if plots > PLOTS:
        raise TrialError(
            f"{plots:,} plots are past the limit of {PLOTS:,} in a trial; part them with {named('site')}",
            code=Fault.TOO_LARGE,
            option="site",
        )
