"""A path in, sheets of cells out, whatever the kind of file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fieldtrial import limits
from fieldtrial.columns.keywords import Options
from fieldtrial.columns.reading import Log
from fieldtrial.errors import Fault, TrialError, reworded
from fieldtrial.files.decoding import decode
from fieldtrial.files.delimited import parse
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.workbook import is_workbook, read_sheets


def open_sheets(
    path: Path, wanted: list[str | int] | None, encoding: str | None, options: Options, log: Log
) -> list[Sheet]:
    """The sheets of a workbook, or the one sheet of a text file."""
    data = _bytes(path)
    if is_workbook(data):
        return read_sheets(data, wanted)
    if wanted:
        raise TrialError(
            "this is a text file, which has no sheets; leave out --sheet", code=Fault.OPTION, option="sheet"
        )
    return [parse(decode(data, encoding, log), path.stem, options)]


def _bytes(path: Path) -> bytes:
    too_large = f"the file is past the limit of {limits.FILE_BYTES / 1e6:,.0f} MB; split it by trial"
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise TrialError(too_large, code=Fault.TOO_LARGE)
        # A pipe reports no size, so the reading is bounded too.
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise TrialError(f"cannot open the file ({error.strerror})", code=Fault.FILE) from None
    if len(data) > limits.FILE_BYTES:
        raise TrialError(too_large, code=Fault.TOO_LARGE)
    return data


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Start any refusal with the place that it is about."""
    try:
        yield
    except TrialError as error:
        raise reworded(error, f"{' '.join(str(place).splitlines())}: {error}") from error.__cause__
