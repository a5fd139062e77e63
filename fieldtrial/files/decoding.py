"""A text file's bytes as text."""

import codecs
import re

from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.files.code_pages import CodePage, asian_pages
from fieldtrial.files.notices import FileCode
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
_ASCII = bytes(range(128))
_MOST_NOT_UTF8 = 0.1  # share of the bytes past ASCII, in a UTF-8 file to which a few other lines were added
# Windows text can be UTF-8 by chance, as an accented capital before a curly quote is, but then it gives a lone
# character that no one types. These are the accented and Greek letters, the signs, and the words of other scripts.
_TYPED_AS_UTF8 = re.compile(r"[\xa0-\u017f\u0218-\u021b\u0391-\u03c9\u1e00-\u22ff]|[^\x00-\x7f\udc80-\udcff]{2}")
_SHOWN = 12  # characters
_ADVICE = "save the file as UTF-8, or name its encoding, as in --encoding cp1250"


def decode(data: bytes, encoding: str | None, log: Log) -> str:
    """The text, with Unix line ends. An unmarked file is UTF-8 or, with a warning, the code page that fits."""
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
    return plain_text(text)


def plain_text(text: str) -> str:
    """The text with Unix line ends, and with no mark at its start or end."""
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
    if b"\0" in data[:4096]:
        return _taken("latin-1", "Western Windows", data, place, log)
    as_utf8 = data.decode("utf-8", "ignore")
    is_mostly_utf8 = len(data) - len(as_utf8.encode()) < _MOST_NOT_UTF8 * len(data.translate(None, _ASCII))
    pages = [] if is_mostly_utf8 else asian_pages(data)
    if len(pages) > 1:
        raise _which_page(pages, data, place)
    if pages:
        return _taken(pages[0].encoding, pages[0].words, data, place, log)
    if _TYPED_AS_UTF8.search(data.decode("utf-8", "surrogateescape")):
        line = _line_of(data, place)
        raise TrialError(
            f"line {line} is not UTF-8, though other text in the file is; {_ADVICE}",
            code=Fault.FILE,
            option="encoding",
            lines=[line],
        )
    return _taken("cp1252", "Western Windows", data, place, log)


def _taken(encoding: str, words: str, data: bytes, place: int, log: Log) -> str:
    line = _line_of(data, place)
    log.warn(
        FileCode.ENCODING,
        f"the file is not UTF-8 and is read as {words} text, giving {_sample(data, place, encoding)} on line "
        f"{line}; if that is garbled, name the code page with --encoding",
        option="encoding",
        lines=[line],
    )
    return encoding


def _which_page(pages: list[CodePage], data: bytes, place: int) -> TrialError:
    line = _line_of(data, place)
    answers = [
        Choice(f"{_sample(data, place, page.encoding)} in {page.words}", {"encoding": page.encoding}) for page in pages
    ]
    choices = ", or ".join(f"--encoding {answer.options['encoding']} for {answer.text}" for answer in answers)
    seen = f"the file is not UTF-8, and line {line} can be read in several ways"
    return TrialError(
        f"{seen}; use {choices}",
        code=Fault.QUESTION,
        option="encoding",
        lines=[line],
        answers=answers,
        seen=seen,
    )


def _sample(data: bytes, place: int, encoding: str) -> str:
    """The cell around a byte. It starts at a separator, which is never the second byte of a character."""
    start = 1 + max(data.rfind(mark, 0, place) for mark in b"\r\n\t,;")
    text = re.split("[\r\n\t,;]", data[start : place + 2 * _SHOWN].decode(encoding, "ignore"))[0]
    return quoted(text[-3 * _SHOWN :])


def _line_of(data: bytes, place: int) -> int:
    return 1 + max(data.count(b"\n", 0, place), data.count(b"\r", 0, place))
