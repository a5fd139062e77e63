"""Turn a text file's bytes into cells, parted by tabs, semicolons, commas, bars or spaces.

Chinese, Japanese and Korean code pages are told from Western text by whether they give everyday characters. A field
book has a few names among many numbers, which is too little for detectors that weigh a language's letter
frequencies: they take "Béa" for Chinese.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import median_high

from fieldtrial import limits
from fieldtrial.columns.table.cells import is_missing
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.files.header import SEARCHED_LINES
from fieldtrial.files.notices import FileCode
from fieldtrial.files.sheet import Sheet
from fieldtrial.options.advice import Advice, named
from fieldtrial.words import quoted

_LEAST_EVERYDAY = 0.8  # share of the different characters
_LEAST_IN_WORDS = 0.6  # share of the different runs of characters
_SURELY_KOREAN = 12  # different characters; about half of everyday Chinese also reads as Hangul
_LETTERS_JUDGED = 200_000
_RUN = re.compile(r"[^\x00-\x7f]+")
_STRAY = re.compile(r"(?<=[A-Za-z])[^\x00-\x7f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f](?=[A-Za-z])")


@dataclass(frozen=True)
class CodePage:
    """`everyday` holds the ranges of two-byte codes for punctuation and the characters of daily use."""

    encoding: str
    words: str
    everyday: tuple[tuple[int, int], ...]
    least_second_byte: int

    def is_everyday(self, character: str) -> bool:
        code = character.encode(self.encoding, "replace")
        in_range = any(first <= int.from_bytes(code) <= last for first, last in self.everyday)
        return in_range and code[-1] >= self.least_second_byte


_KOREAN = CodePage("cp949", "Korean (CP949)", ((0xA1A1, 0xA3FE), (0xA7A1, 0xA7FE), (0xB0A1, 0xC8FE)), 0xA1)
_PAGES = (
    CodePage("gb18030", "Chinese (GBK)", ((0xA1A1, 0xA3FE), (0xB0A1, 0xD7FE)), 0xA1),
    CodePage("cp932", "Japanese (Shift-JIS)", ((0x8140, 0x8396), (0x889F, 0x9872)), 0x40),
    _KOREAN,
    CodePage("cp950", "Traditional Chinese (Big5)", ((0xA140, 0xC67E),), 0x40),
)


def asian_pages(data: bytes) -> list[CodePage]:
    """The code pages in which the bytes are likely text: none for Western text, and several if it is too short."""
    fitting = {page: runs for page in _PAGES if (runs := _likely_runs(data, page))}
    if len(set("".join(fitting.get(_KOREAN, ())))) >= _SURELY_KOREAN:
        return [_KOREAN]
    return list(fitting)


def _likely_runs(data: bytes, page: CodePage) -> set[str]:
    try:
        text = data.decode(page.encoding)
    except UnicodeDecodeError:
        return set()
    text = "\n".join(line for line in text.splitlines() if not line.isascii())[:_LETTERS_JUDGED]
    runs = set(_RUN.findall(text))
    characters = set("".join(runs))
    # Two accented letters, as in "ção", make one character that stands inside a Latin word.
    in_words = runs - set(_STRAY.findall(text))
    is_everyday = sum(map(page.is_everyday, characters)) >= _LEAST_EVERYDAY * len(characters)
    return runs if is_everyday and len(in_words) >= _LEAST_IN_WORDS * len(runs) else set()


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


def decode(data: bytes, encoding: str | None, log: Log) -> str:
    """The text, with Unix line ends. An unmarked file is UTF-8 or, with a warning, the code page that fits."""
    encoding = encoding or _marked(data) or _unmarked(data, log)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise TrialError(
            f"{Advice(encoding=encoding)} is not known; try utf-8, utf-16 or cp1252",
            code=Fault.OPTION,
            option="encoding",
        ) from None
    except UnicodeError as error:
        raise _undecodable(_line_of(data, getattr(error, "start", 0)), f"{encoding} text") from None
    return plain_text(text)


def _undecodable(line: int, expected: str) -> TrialError:
    advice = f"save the file as UTF-8, or name its encoding, as in {Advice(encoding='cp1250')}"
    return TrialError(f"line {line} is not {expected}; {advice}", code=Fault.FILE, option="encoding", lines=[line])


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
        raise _undecodable(_line_of(data, place), "UTF-8, though other text in the file is")
    return _taken("cp1252", "Western Windows", data, place, log)


def _taken(encoding: str, words: str, data: bytes, place: int, log: Log) -> str:
    line = _line_of(data, place)
    log.warn(
        FileCode.ENCODING,
        f"the file is not UTF-8 and is read as {words} text, giving {_sample(data, place, encoding)} on line "
        f"{line}; if that is garbled, name the code page with {named('encoding')}",
        option="encoding",
        lines=[line],
    )
    return encoding


def _which_page(pages: list[CodePage], data: bytes, place: int) -> TrialError:
    line = _line_of(data, place)
    answers = [
        Choice(f"{_sample(data, place, page.encoding)} in {page.words}", {"encoding": page.encoding}) for page in pages
    ]
    choices = ", or ".join(f"{Advice(answer.options)} for {answer.text}" for answer in answers)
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


# A comma comes after a semicolon because the two together mean decimal commas.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_DECLARED = re.compile(r'"?sep=(.)"?\n')
_NO_DATA = re.compile(r"^(```\w*|\|?( ?:?-{3,}:? ?\|)+)$", re.MULTILINE)
_MARKUP = re.compile(r"\s*(<\?xml|<!doctype|<html|<table|%PDF|\{\s*\")", re.IGNORECASE)
_ROW_NAME = re.compile(r'"\d+",')
_SAMPLE = 1_000_000


def parse(text: str, name: str, options: ReadOptions) -> Sheet:
    """The text's cells, parted by the delimiter that it declares or else the one that suits it best."""
    if _MARKUP.match(text):
        raise TrialError("this is a web page or document, not a table; save the table as CSV or xlsx", code=Fault.FILE)
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    if "```" in text or "---" in text:
        text = _NO_DATA.sub("", text)
    if not declared or delimiter not in _DELIMITERS:
        delimiter = _delimiter(text[:_SAMPLE], options)
    text = _without_empty_tail(text)
    if delimiter == "," and _has_quoted_row_names(text):
        text = "," + text
    lines = text.count("\n") + 1
    limits.check_table(lines, 1 + text.count(delimiter) // lines if delimiter != " " else _spaced_width(text))
    return _sheet(name, _records(text, delimiter), delimiter)


def _without_empty_tail(text: str) -> str:
    """A spreadsheet may write bare separators down to its very last row."""
    end = text.find("\n", len(text.rstrip(",;\t \n")))
    return text if end < 0 else text[:end]


def _has_quoted_row_names(text: str) -> bool:
    """R's write.table starts each line with its number in quotes, and gives that column no cell in the header."""
    header, *lines = text[:_SAMPLE].split("\n", SEARCHED_LINES)[:SEARCHED_LINES]
    names = [_ROW_NAME.match(line) for line in lines]
    if not header.startswith('"') or not all(names) or len({name[0] for name in names if name}) < max(2, len(lines)):
        return False
    width, *widths = (len(row) for _, row in _records("\n".join([header, *lines]), ","))
    return set(widths) == {width + 1}


def _spaced_width(text: str) -> int:
    sample = text[:_SAMPLE]
    return max(1, len(sample.split()) // (sample.count("\n") + 1))


def _delimiter(sample: str, options: ReadOptions) -> str:
    """The first delimiter that parts most lines, preferring one that also brings out a header."""
    return max(_DELIMITERS, key=lambda delimiter: _merit(sample, delimiter, options))


def _merit(sample: str, delimiter: str, options: ReadOptions) -> tuple[bool, bool, int]:
    try:
        sheet = _sheet("", islice(_records(sample, delimiter), SEARCHED_LINES), delimiter)
    except TrialError:
        # Should this delimiter be chosen, the full reading meets the same fault and reports it.
        parts = delimiter in sample.partition("\n")[0]
        return parts and delimiter != " ", parts, 0
    if not sheet.rows:
        return False, False, 0
    top, roles = sheet.header(options)
    widths = [len(row) for row in sheet.rows[top:]]
    parts = median_high(widths) > 1
    if delimiter != " ":
        return parts and bool(roles), parts, len(roles)
    # Spaces also part the words of a title or of "Line 1,Line 2", which make no header.
    header = sample.split("\n", sheet.lines[top])[sheet.lines[top] - 1]
    is_header = bool(roles) and abs(widths[0] - median_high(widths)) <= 1 and not re.search("[\t;,]", header)
    return parts and is_header, parts, 0


def _sheet(name: str, records: Iterator[tuple[int, list[str]]], delimiter: str) -> Sheet:
    numbered = list(records)
    return Sheet(name, [row for _, row in numbered], [line for line, _ in numbered], delimiter)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each line that is not blank, with its number."""
    source: Iterator[str] = io.StringIO(text)
    if delimiter == " ":
        source = (line.replace("\t", " ").strip() + "\n" for line in source)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line = 1
    before: list[str] = []
    try:
        for row in reader:
            if reader.line_num > line and any(cell.count(delimiter) > 1 and "\n" in cell for cell in row):
                _refuse_open_quote(row, before, delimiter, line)
            if "".join(row).strip():
                yield line, row
                before = row
            line = reader.line_num + 1
    except csv.Error:
        raise TrialError(
            f"line {line} has a cell that never ends; look for a quote that is not closed",
            code=Fault.CELL,
            lines=[line],
        ) from None


def _refuse_open_quote(row: list[str], before: list[str], delimiter: str, line: int) -> None:
    """A cell may run over several lines, but one that holds whole lines of the table has swallowed them."""
    pairs = enumerate(zip(row, before, strict=False))
    numbers = [place for place, cells in pairs if any(is_number(cell.strip()) for cell in cells)]
    for place, cell in enumerate(row):
        parts = [part for part in cell.split("\n")[1:] if part.count(delimiter) >= max(2, len(row) - 1)]
        if len(row) == len(before) and numbers and not cell.endswith("\n"):
            # The line is whole, so the quote was closed. It is a note unless it holds a line shaped like this one.
            parts = [part for part in parts if _has_numbers_at(part.split(delimiter) + row[place + 1 :], numbers)]
        if parts:
            raise TrialError(
                f"a quote opens on line {line} and is not closed there; close or delete it",
                code=Fault.CELL,
                lines=[line],
            )


def _has_numbers_at(cells: list[str], places: list[int]) -> bool:
    return sum(is_number(cell) or is_missing(cell) for cell in (cells[p].strip() for p in places)) > len(places) / 2
