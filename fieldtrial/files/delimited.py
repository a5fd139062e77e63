"""Text parted into cells by tabs, semicolons, commas, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from fieldtrial.columns import limits
from fieldtrial.columns.options import Options
from fieldtrial.errors import TrialError
from fieldtrial.files.sheet import SEARCHED_LINES, Sheet

# A comma comes after a semicolon because the two together mean decimal commas.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_DECLARED = re.compile(r'"?sep=(.)"?\n')
_NO_DATA = re.compile(r"^(```\w*|\|?( ?:?-{3,}:? ?\|)+)$", re.MULTILINE)
_MARKUP = re.compile(r"\s*(<\?xml|<!doctype|<html|<table|%PDF|\{\s*\")", re.IGNORECASE)
_SAMPLE = 1_000_000


def parse(text: str, name: str, options: Options) -> Sheet:
    """The text's cells, parted by the delimiter that it declares or else the one that suits it best."""
    if _MARKUP.match(text):
        raise TrialError("this is a web page or document, not a table; save the table as CSV or xlsx")
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    if "```" in text or "---" in text:
        text = _NO_DATA.sub("", text)
    if not declared or delimiter not in _DELIMITERS:
        delimiter = _delimiter(text[:_SAMPLE], options)
    lines = text.count("\n") + 1
    limits.check_table(lines, 1 + text.count(delimiter) // lines if delimiter != " " else _spaced_width(text))
    return _sheet(name, _records(text, delimiter), delimiter)


def _spaced_width(text: str) -> int:
    sample = text[:_SAMPLE]
    return max(1, len(sample.split()) // (sample.count("\n") + 1))


def _delimiter(sample: str, options: Options) -> str:
    """The first delimiter that parts most lines, preferring one that also brings out a header."""
    merit = {}
    for delimiter in _DELIMITERS:
        try:
            sheet = _sheet("", islice(_records(sample, delimiter), SEARCHED_LINES), delimiter)
        except TrialError:
            merit[delimiter] = (False, sample.count(delimiter) > sample.count("\n") / 2, 0)
            continue
        if not sheet.rows:
            continue
        top, roles = sheet.header(options)
        widths = Counter(len(row) > 1 for row in sheet.rows[top:])
        parts = widths[True] > widths[False]
        # Spaces also part the words of any title or header, so they win only where nothing else names a role.
        merit[delimiter] = (parts and bool(roles), parts, len(roles) if delimiter != " " else 0)
    return max(merit, key=merit.__getitem__, default=",")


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
    try:
        for row in reader:
            if reader.line_num > line and any(cell.count(delimiter) > 1 and "\n" in cell for cell in row):
                _refuse_open_quote(row, delimiter, line)
            if any(map(str.strip, row)):
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise TrialError(
            f"line {line} has a cell that never ends; look for a quote that is not closed"
        ) from None


def _refuse_open_quote(row: list[str], delimiter: str, line: int) -> None:
    """A cell may run over several lines, but one that holds whole lines of the table has swallowed them."""
    for cell in row:
        if any(part.count(delimiter) >= max(2, len(row) - 1) for part in cell.split("\n")[1:]):
            raise TrialError(f"a quote opens on line {line} and is not closed there; close or delete it")
