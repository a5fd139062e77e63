"""Text parted into cells by tabs, semicolons, commas, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from statistics import median_high

from fieldtrial import limits
from fieldtrial.columns.table.cells import is_missing
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.header import SEARCHED_LINES
from fieldtrial.files.sheet import Sheet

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
