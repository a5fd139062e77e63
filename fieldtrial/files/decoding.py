"""A text file's bytes as text."""

import codecs
import re

from fieldtrial.columns.reading import Log
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.notices import FileDoubt
from fieldtrial.words import quoted

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a]")
_LINE_END = re.compile(r"\r\n?")
_ADVICE = "save the file as UTF-8, or name its encoding, as in --encoding cp1250"


def decode(data: bytes, encoding: str | None, log: Log) -> str:
    """The text, with Unix line ends. An unmarked file is UTF-8 or, failing that, Western Windows."""
    encoding = encoding or _marked(data) or _unmarked(data, log)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise TrialError(
            f"--encoding {quoted(encoding)} is not known; try utf-8, utf-16 or cp1252",
            code=Fault.OPTION,
            option="encoding",
        ) from None
    except UnicodeError as error:
        line = _line_of(data, getattr(error, "start", 0))
        raise TrialError(
            f"line {line} is not {encoding} text; {_ADVICE}", code=Fault.FILE, option="encoding", lines=[line]
        ) from None
    text = text.removeprefix("\ufeff").rstrip("\x1a")
    if len(_CONTROL.findall(text[:4096])) > max(3, len(text[:4096]) / 100):
        raise TrialError("this is neither text nor a workbook; save the table as CSV or xlsx", code=Fault.FILE)
    return _LINE_END.sub("\n", text)


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 3:
            return encoding
    return None


def _unmarked(data: bytes, log: Log) -> str:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        place = error.start
    else:
        return "utf-8"
    line = _line_of(data, place)
    if b"\0" not in data[:4096] and not data.decode("utf-8", "ignore").isascii():
        raise TrialError(
            f"line {line} is not UTF-8, though other text in the file is; {_ADVICE}",
            code=Fault.FILE,
            option="encoding",
            lines=[line],
        )
    sample = data[max(0, place - 8) : place + 8].decode("cp1252", "replace")
    log.warn(
        FileDoubt.ENCODING,
        f"the file is not UTF-8 and is read as Western Windows text, giving {quoted(sample)} on line {line}; "
        "if that is garbled, name the code page with --encoding",
        option="encoding",
        lines=[line],
    )
    return "cp1252" if b"\0" not in data[:4096] else "latin-1"


def _line_of(data: bytes, place: int) -> int:
    return 1 + max(data.count(b"\n", 0, place), data.count(b"\r", 0, place))
