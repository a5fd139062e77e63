"""A path, bytes or an open file in, sheets of cells out, whatever the kind of file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, Any, TypeAlias

from fieldtrial import limits
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Fault, TrialError, reworded
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.text import decode, parse, plain_text
from fieldtrial.files.workbook import is_workbook, read_sheets
from fieldtrial.options.advice import named

File: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes] | IO[str]

_CHUNK = 1 << 20


def name_of(file: File) -> str:
    """The file's name with no folder, or nothing for bytes and for streams such as <stdin>."""
    if isinstance(file, str | os.PathLike):
        return Path(file).name
    # An upload keeps the sender's name in `filename`, and there `name` is the field of the form.
    name = getattr(file, "filename", None) or getattr(file, "name", None)
    name = os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else ""
    return "" if name.startswith("<") else PureWindowsPath(name).name


def open_sheets(
    file: File, sheet: str | int | None, encoding: str | None, options: ReadOptions, log: Log
) -> list[Sheet]:
    """The sheets of a workbook, hidden ones too unless `sheet` picks one; or the one sheet of a text file."""
    content = _content(file)
    if isinstance(content, bytes) and is_workbook(content):
        return read_sheets(content, sheet)
    if sheet is not None:
        message = f"this is a text file, which has no sheets; leave out {named('sheet')}"
        raise TrialError(message, code=Fault.OPTION, option="sheet")
    if isinstance(content, str) and encoding:
        message = 'a file opened as text is decoded already; open it with "rb", or leave out the encoding'
        raise TrialError(message, code=Fault.OPTION, option="encoding")
    text = decode(content, encoding, log) if isinstance(content, bytes) else plain_text(content)
    return [parse(text, Path(name_of(file)).stem, options)]


def _content(file: File) -> bytes | str:
    if isinstance(file, bytes | bytearray | memoryview):
        limits.check_file(memoryview(file).nbytes)
        return bytes(file)
    if not isinstance(file, str | os.PathLike) and not hasattr(file, "read"):
        raise TypeError(f"expected a path, bytes or an open file, not {type(file).__name__}")
    try:
        if not isinstance(file, str | os.PathLike):
            return _rest_of(file)
        limits.check_file(Path(file).stat().st_size)
        with Path(file).open("rb") as opened:
            return _rest_of(opened)
    except TrialError:
        raise
    except UnicodeDecodeError as error:
        message = f'the file is not {error.encoding} text, as which it was opened; open it with "rb"'
        raise TrialError(message, code=Fault.FILE) from None
    except (OSError, EOFError, ValueError) as error:
        raise TrialError(
            f"cannot open the file ({getattr(error, 'strerror', None) or error})", code=Fault.FILE
        ) from None


def _rest_of(file: IO[Any]) -> bytes | str:
    """Piece by piece, since a pipe tells no size and may give less than is asked for."""
    pieces, size = [], 0
    while piece := file.read(_CHUNK):
        size += len(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        limits.check_file(size)
        pieces.append(piece)
    return "".join(pieces) if isinstance(piece, str) else b"".join(pieces)


@contextmanager
def naming(place: object, joint: str = ": ") -> Iterator[None]:
    """Start any refusal with the place that it is about, if that has a name."""
    try:
        yield
    except TrialError as error:
        if not str(place):
            raise
        raise reworded(error, f"{' '.join(str(place).splitlines())}{joint}{error}") from error.__cause__
