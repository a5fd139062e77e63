"""Filling in the templates of the pages."""

from functools import cache
from html import escape
from typing import Any

import jinja2
from markupsafe import Markup

from fieldtrial.report.shown.table import TextColumn
from fieldtrial.words import visible


def rendered(template: str, **context: Any) -> bytes:
    return _templates().get_template(template).render(context).encode()


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("fieldtrial.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: Markup(visible(value)) if isinstance(value, Markup) else visible(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["table_lines"] = _table_lines
    return templates


def _table_lines(columns: list[TextColumn]) -> Markup:
    """A template's loop would take seconds over the cells of a large trial."""
    return Markup("".join(f"<tr>{''.join(line)}</tr>\n" for line in zip(*map(_cells, columns), strict=True)))


def _cells(column: TextColumn) -> list[str]:
    keys = [f' data-key="{escape(key)}"' for key in column.keys] or [""] * len(column.cells)
    texts = (cell if isinstance(cell, Markup) else escape(str(cell)) for cell in column.cells)
    return [f'<td class="{column.classes}"{key}>{text}</td>' for key, text in zip(keys, texts, strict=True)]
