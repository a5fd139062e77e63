"""The page that lists a batch's trials."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import pandas as pd
from markupsafe import Markup

from fieldtrial.report.page.answer import headline_columns
from fieldtrial.report.page.html import rendered
from fieldtrial.report.tables.text_columns import Column, filled, words
from fieldtrial.words import counted


@dataclass(frozen=True)
class Listed:
    """A trial that has a report, at a path from the index. `summary` is that of its `Analysis`."""

    file: str
    trial: str
    report: str
    summary: list[dict[str, Any]]


def index_page(
    title: str,
    trials: list[Listed],
    failures: list[tuple[str, str]],
    warnings: list[tuple[str, str]],
    *,
    means_file: str,
    list_file: str,
) -> bytes:
    """Each failure and warning is a text, after the trials that it is about."""
    facts = [f"{counted(len(trials), 'trial')} analysed"]
    if failures:
        facts.append(f"{len(failures)} failed")
    table = _table(trials) if trials else []
    return rendered(
        "index.html",
        title=title,
        facts=facts,
        failures=failures,
        trials=table,
        remarks=warnings,
        means_file=means_file,
        list_file=list_file,
    )


def _table(trials: list[Listed]) -> list[Column]:
    link = Markup('<a href="{}#trait-{}">{}</a>')
    lines = [
        line | {"file": listed.file, "link": link.format(quote(listed.report), number, listed.trial)}
        for listed in trials
        for number, line in enumerate(listed.summary, 1)
        if line["method"]
    ]
    table = pd.DataFrame(lines)
    return filled(
        words("File", table["file"], "name"),
        words("Trial", [line["link"] for line in lines], "name"),
        words("Trait", table["trait"], "name"),
        *headline_columns(table),
    )
