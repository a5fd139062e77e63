"""The page that lists a batch's trials."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import pandas as pd
from markupsafe import Markup

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.report.page.answer import headline_columns
from fieldtrial.report.page.html import rendered
from fieldtrial.report.tables.text_columns import TextColumn, filled, words
from fieldtrial.words import counted

Told = list[tuple[str, str]]  # each text, after the trials that it is about


@dataclass(frozen=True)
class Listed:
    """A trial that has a report, at a path from the index. `summary` is that of its `Analysis`."""

    file: str
    trial: str
    report: str
    summary: list[dict[str, Any]]


def index_of(
    trials: list[Listed],
    *,
    failures: Told,
    incomplete: Told,
    warnings: Told,
    notes: Told,
    files: dict[str, str],
) -> dict[str, Any]:
    """The list, for a page of its own or for the end of a season's. `files` are links by their words."""
    facts = [f"{counted(len(trials), 'trial')} analysed"]
    facts += [f"{len(told)} {word}" for word, told in (("incomplete", incomplete), ("failed", failures)) if told]
    return {
        "facts": facts,
        "shortfalls": {"Failed": failures, "Incomplete": incomplete},
        "trials": _table(trials) if trials else [],
        "remarks": {"Warnings": warnings, "Notes": notes},
        "files": files,
    }


def index_page(title: str, index: dict[str, Any], seasons: dict[SeriesAnswer, str]) -> bytes:
    """Each season's verdicts come first, with a link to the file that tells more."""
    answers = [
        (season.name, path, {trait: combined.verdict for trait, combined in season.traits.items()}, season.warnings())
        for season, path in seasons.items()
    ]
    return rendered("index.html", title=title, index=index, answers=answers)


def _table(trials: list[Listed]) -> list[TextColumn]:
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
