"""The top of the report: key figures, and the treatments in rank order."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
from markupsafe import Markup

from fieldtrial import limits
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.findings.finding import BACK, Standing
from fieldtrial.findings.ranking import is_split
from fieldtrial.means.f_tests import BASIS_WORDS
from fieldtrial.means.scales import SCALE_WORDS
from fieldtrial.means.tables import MeanTables, means_of
from fieldtrial.report.formats import form_for, written
from fieldtrial.report.shown.columns import TextColumn, filled, numbers, words
from fieldtrial.results.fit import Fit

_MOST_LETTERED_ON_PAGE = 100  # treatments
_MOST_OUTLIERS_NAMED = 8
_LONGEST_SPELT_OUT = 12  # letters


def unit_form(tables: MeanTables) -> str:
    """The format for whatever is on the scale of the analysis. Tied predictions have no SED, but each has an SE."""
    return form_for(max(tables.average_sed, tables.means["se"].min() / 10), tables.means["mean"].tolist())


def own_unit_form(tables: MeanTables) -> str:
    back = tables.back_transformed
    return unit_form(tables) if back is None else form_for(back["se"].median(), back["mean"].tolist())


def on_scale(tables: MeanTables) -> str:
    """Words to follow the name of a figure that is not in the trait's own unit."""
    scale = means_of(tables).scale
    return f", {SCALE_WORDS[scale.name]} scale" if scale else ""


def key_figures(answer: TraitAnswer) -> dict[str, str]:
    fit, leading = answer.fit, answer.leading_fit
    form, scale = unit_form(leading), on_scale(fit)
    of = "" if leading is fit else " of predictions"
    of += " of combinations" if answer.factors else ""
    has_lsd = answer.lsd > 0 and leading.heritability != 0
    found = {
        "Trial mean": written(answer.trial_mean, own_unit_form(leading)),
        f"LSD ({answer.judging.level}){of}{scale}": written(answer.lsd, form) if has_lsd else "",
        f"Average SED{of}{scale}": written(leading.average_sed, form) if has_lsd else "",
        f"CV{scale}": written(fit.cv / 100, ".1%"),
        "p for treatments": "" if answer.factors else written(answer.p, "p"),
        "Heritability": written(leading.heritability, ".2f"),
        "Plots used": f"{fit.n:,} of {len(fit.trial.plots):,}",
    }
    return {name: text for name, text in found.items() if text}


def which_test(answer: TraitAnswer) -> str:
    """Which test gave the p for treatments, and why where it is not the model's own."""
    tested = answer.tested
    if answer.factors or tested is None or (test := tested.test) is None or not np.isfinite(test["p"]):
        return ""
    figures = f"F = {test['f']:z.2f} on {test['df1']:,} and {round(test['df2'], 1):,g} degrees of freedom"
    if tested.test_basis in BASIS_WORDS:
        why = "The model's own test cannot be trusted in this layout."
        return f"The p for treatments is from {BASIS_WORDS[tested.test_basis]} ({figures}). {why}"
    source = "the analysis used" if tested is answer.fit else "block REML with the treatments fixed"
    return f"The p for treatments is from the Wald test of {source} ({figures})."


def outlying(fit: Fit) -> str:
    """The flagged plots with their treatments, whose means are the ones in doubt."""
    found = [f"{plot} ({name})" for plot, name in fit.diagnostics.outliers["treatment"].items()]
    rest = len(found) - _MOST_OUTLIERS_NAMED
    named = ", ".join(found[:_MOST_OUTLIERS_NAMED])
    return f"{named} and {rest} more" if rest > 0 else named


def ranked(standing: Standing) -> tuple[list[TextColumn], str]:
    """The table of means, and the caption that says how to read it."""
    table, judging = standing.table, standing.judging
    grouping, how = letter_column(standing, table)
    columns = filled(
        numbers("Group", table["group"] if is_split(table) else [], ".0f"),
        numbers("Rank", table["rank"], ".0f"),
        words("Treatment", table.index, "name"),
        check_column(table),
        *mean_columns(standing.tables, table),
        grouping,
        numbers("% of checks", table["percent_of_checks"], ".0f"),
        numbers("Plots", table["n"], ".0f"),
        numbers(f"Unadjusted{on_scale(standing.tables)}", table["unadjusted"], unit_form(standing.tables)),
        words("Note", table["note"]),
    )
    chance = "The overall test is not significant, so any differences shown may well be chance."
    sentences = [_order(table, judging.best), how, chance if standing.by_chance else "", scale_caption(standing.tables)]
    return columns, " ".join(filter(None, sentences))


def _order(table: pd.DataFrame, best: str) -> str:
    if is_split(table):
        return "The design is disconnected: treatments can be compared, and are ranked, only within a group."
    if not table["rank"].count():
        return ""
    return f"Rank 1 is the {best} mean." if table["rank"].max() > 1 else "All the means are tied."


def check_column(table: pd.DataFrame) -> TextColumn:
    return words("Check", ["check" if is_check else "" for is_check in table["check"].tolist()], "tag")


def mean_columns(tables: MeanTables, table: pd.DataFrame) -> list[TextColumn]:
    """Each mean with its error and interval. On a scale, the back-transformed ones come first."""
    heading, form = "Predicted mean" if tables.random_treatments else "Mean", unit_form(tables)
    analysed = [numbers(f"{heading}{on_scale(tables)}", table["mean"], form), numbers("SE", table["se"], form)]
    prefix, own = "" if tables.back_transformed is None else BACK, own_unit_form(tables)
    ends = table[[f"{prefix}lower", f"{prefix}upper"]]
    interval = [
        numbers("Lower", ends.iloc[:, 0], own),
        numbers("Upper", ends.iloc[:, 1], own),
        TextColumn(
            "95% interval", [] if is_split(table) else _bars(ends.to_numpy(), table[f"{prefix}mean"].to_numpy()), "bars"
        ),
    ]
    if not prefix:
        return [*analysed, *interval]
    return [
        numbers(f"{heading}, back-transformed", table[f"{BACK}mean"], own),
        *interval,
        analysed[0],
        replace(analysed[1], heading="Its SE"),
    ]


def scale_caption(tables: MeanTables) -> str:
    if (scale := means_of(tables).scale) is None:
        return ""
    return (
        f"The analysis is on {scale}. Means and limits are back-transformed to the trait's own unit; "
        "tests, the SE and the LSD hold only on that scale."
    )


def headline_columns(table: pd.DataFrame) -> list[TextColumn]:
    """The key figures of `Analysis.summary`."""
    levels = [f"{100 * alpha:g}%" if alpha > 0 else "" for alpha in table["alpha"].astype(float)]
    mixed = len(set(levels) - {""}) != 1
    return [
        numbers("Plots", table["plots"], ".0f"),
        words("Scale", table["scale"].map(SCALE_WORDS)),
        numbers("Mean", table["mean"], ".4g"),
        numbers("LSD" if mixed else f"LSD ({max(levels)})", table["lsd"], ".4g"),
        words("Its level", levels if mixed else []),
        numbers("CV %", table["cv"], ".1f"),
        numbers("p", table["p"], "p"),
        numbers("Heritability", table["heritability"], ".2f"),
        numbers("Outliers", table["outliers"], ".0f"),
    ]


def letter_column(standing: Standing, table: pd.DataFrame) -> tuple[TextColumn, str]:
    """For the standing's table in any order, with the sentence that explains it."""
    judging = standing.judging
    if len(table) <= _MOST_LETTERED_ON_PAGE:
        letters, how = table["letters"].tolist(), f"Means that share a letter do not differ ({judging.tests})."
        if max(map(len, letters)) > _LONGEST_SPELT_OUT:
            letters, how = list(map(in_runs, letters)), f"{how} A dash stands for all the letters between."
        return words("Letters", letters, "letters"), how
    where = "they are in the CSV files and the workbook" if len(table) <= limits.LETTERED else "use the LSD"
    how = f"So many means need more letters than can be read: {where}."
    if (p := standing.p_against_leader) is None:
        return words("", []), how
    against = f"Here each is tested against the {judging.best} ({judging.tests})."
    return numbers("p against rank 1", p[table.index], "p"), f"{how} {against}"


def in_runs(letters: str) -> str:
    """Unbroken runs by their ends. Past z the letters go on a1, b1, and so on."""
    names = re.findall(r"[a-z]\d*", letters)
    places = [ord(name[0]) + 26 * int(name[1:] or 0) - index for index, name in enumerate(names)]
    runs = [[name for _, name in run] for _, run in groupby(zip(places, names, strict=True), lambda pair: pair[0])]
    return " ".join(f"{run[0]}\N{EN DASH}{run[-1]}" if len(run) > 2 else " ".join(run) for run in runs)


def _bars(ends: np.ndarray, means: np.ndarray) -> list[str]:
    """Each interval on a common scale, with a dot at its mean, which back-transformed is off the middle."""
    known = ends[np.isfinite(ends)]
    if not known.size or not np.ptp(known):
        return []
    with np.errstate(invalid="ignore", divide="ignore"):
        dots = np.nan_to_num(100 * (means - ends[:, 0]) / (ends[:, 1] - ends[:, 0]), nan=50)
    starts, stops = (100 * (ends - known.min()) / np.ptp(known)).T.tolist()
    return [
        Markup(f'<i style="margin-left:{start:.1f}%;width:{stop - start:.1f}%;--dot:{dot:.0f}%"></i>')
        if stop - start < np.inf
        else ""
        for start, stop, dot in zip(starts, stops, dots.tolist(), strict=True)
    ]
