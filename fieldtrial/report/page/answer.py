"""The top of the report: key figures, and the treatments in rank order."""

import re
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from fieldtrial import limits
from fieldtrial.comparison.analysis import Headline
from fieldtrial.comparison.judging import Judging
from fieldtrial.comparison.ranking import against_leader, is_split, may_be_chance
from fieldtrial.report.formats import form_for, written
from fieldtrial.report.tables.text_columns import Column, filled, numbers, words
from fieldtrial.results.fit import Fit
from fieldtrial.results.tables import MeanTables

_MOST_LETTERED_ON_PAGE = 100  # treatments
_MOST_OUTLIERS_NAMED = 8
_LONGEST_SPELT_OUT = 12  # letters


def unit_form(fit: Fit) -> str:
    """The format for whatever is in the trait's unit."""
    return form_for(fit.average_sed, fit.means["mean"])


def key_figures(fit: Fit, headline: Headline) -> dict[str, str]:
    form = unit_form(fit)
    found = {
        "Trial mean": written(headline.mean, form),
        f"LSD ({100 * headline.alpha:g}%)": written(headline.lsd, form),
        "Average SED": written(headline.sed, form),
        "CV": written(headline.cv / 100, ".1%"),
        "p for treatments": written(headline.p, "p"),
        "Heritability": written(headline.heritability, ".2f"),
        "Plots used": f"{headline.plots:,} of {len(fit.trial.plots):,}",
    }
    return {name: text for name, text in found.items() if text}


def outlying(fit: Fit) -> str:
    """The flagged plots with their treatments, whose means are the ones in doubt."""
    found = [f"{plot} ({name})" for plot, name in fit.diagnostics.outliers["treatment"].items()]
    rest = len(found) - _MOST_OUTLIERS_NAMED
    named = ", ".join(found[:_MOST_OUTLIERS_NAMED])
    return f"{named} and {rest} more" if rest > 0 else named


def ranked(fit: Fit, table: pd.DataFrame, judging: Judging) -> tuple[list[Column], str]:
    """The table of means, and the caption that says how to read it."""
    form = unit_form(fit)
    letters, how = grouping(fit, table, judging)
    columns = filled(
        numbers("Group", table["group"] if is_split(table) else [], ".0f"),
        numbers("Rank", table["rank"], ".0f"),
        words("Treatment", table.index, "name"),
        numbers("BLUP" if fit.random_treatments else "Mean", table["mean"], form),
        numbers("SE", table["se"], form),
        numbers("Lower", table["lower"], form),
        numbers("Upper", table["upper"], form),
        Column("95% interval", interval_bars(table), "bars"),
        letters,
        numbers("Plots", table["n"], ".0f"),
        numbers("Unadjusted", table["unadjusted"], form),
        words("Note", table["note"]),
    )
    if is_split(table):
        order = "The design is disconnected: treatments can be compared, and are ranked, only within a group."
    else:
        order = f"Rank 1 is the {judging.best} mean." if table["rank"].count() else ""
    if may_be_chance(fit, judging):
        how += " The overall test is not significant, so any differences shown may well be chance."
    return columns, f"{order} {how}".strip()


def overview(lines: list[dict[str, Any]], anchors: dict[str, str]) -> list[Column]:
    """A line for each trait, linked to its answer."""
    table = pd.DataFrame([line for line in lines if line["trait"] in anchors])
    links = [Markup('<a href="#{}">{}</a>').format(anchors[trait], trait) for trait in table["trait"]]
    return filled(words("Trait", links, "name"), *headline_columns(table))


def headline_columns(table: pd.DataFrame) -> list[Column]:
    """The key figures of `Analysis.summary`."""
    levels = [f"{100 * alpha:g}%" if alpha > 0 else "" for alpha in table["alpha"].astype(float)]
    mixed = len(set(levels) - {""}) != 1
    return [
        numbers("Plots", table["plots"], ".0f"),
        numbers("Mean", table["mean"], ".4g"),
        numbers("LSD" if mixed else f"LSD ({max(levels)})", table["lsd"], ".4g"),
        words("Its level", levels if mixed else []),
        numbers("CV %", table["cv"], ".1f"),
        numbers("p", table["p"], "p"),
        numbers("Heritability", table["heritability"], ".2f"),
        numbers("Outliers", table["outliers"], ".0f"),
    ]


def grouping(fit: MeanTables, table: pd.DataFrame, judging: Judging, file: str = "means.csv") -> tuple[Column, str]:
    tests = judging.tests
    if len(table) <= _MOST_LETTERED_ON_PAGE:
        letters, how = table["letters"].tolist(), f"Treatments that share a letter do not differ ({tests})."
        if max(map(len, letters)) > _LONGEST_SPELT_OUT:
            letters, how = (
                [in_runs(text) for text in letters],
                f"{how} A dash stands for all the letters between.",
            )
        return words("Letters", letters, "letters"), how
    where = f"they are in {file} and the workbook" if len(table) <= limits.LETTERED else "use the LSD"
    how = f"So many treatments need more letters than can be read: {where}."
    if (p := against_leader(fit, table, judging)) is None:
        return words("", []), how
    return numbers("p against rank 1", p, "p"), f"{how} Here each is tested against the {judging.best} ({tests})."


def in_runs(letters: str) -> str:
    """Unbroken runs by their ends. Past z the letters go on a1, b1, and so on."""
    names = re.findall(r"[a-z]\d*", letters)
    places = [ord(name[0]) + 26 * int(name[1:] or 0) - index for index, name in enumerate(names)]
    runs = [[name for _, name in run] for _, run in groupby(zip(places, names, strict=True), lambda pair: pair[0])]
    return " ".join(f"{run[0]}\N{EN DASH}{run[-1]}" if len(run) > 2 else " ".join(run) for run in runs)


def interval_bars(table: pd.DataFrame) -> list[str]:
    """Each interval on a common scale. Groups that cannot be compared are not drawn as if they could."""
    low, high = table["lower"].min(), table["upper"].max()
    if is_split(table) or not high > low:
        return []
    spans = 100 * (table[["lower", "upper"]].to_numpy() - low) / (high - low)
    bar = Markup('<i style="margin-left:{:.1f}%;width:{:.1f}%"></i>')
    return [bar.format(start, end - start) if np.isfinite(start) else "" for start, end in spans]
