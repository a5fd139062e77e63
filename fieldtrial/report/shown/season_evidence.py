"""The tables beneath a season's ranking: each treatment at each site, the sites, and the variances."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from markupsafe import Markup

from fieldtrial.answers.presentation import Measure
from fieldtrial.report.formats import form_for, method_name, written
from fieldtrial.report.shown.ranking import check_column, heading_of, of_differences, own_unit_form, shown_as
from fieldtrial.report.shown.table import (
    ReportTable,
    TextColumn,
    filled,
    measured,
    numbers,
    sentences,
    stacked,
    treatments,
    with_date,
    words,
)
from fieldtrial.results.result import parameters_of
from fieldtrial.series.combined import (
    Combined,
    biplot_of,
    calendar_at,
    finding_over_sites,
    fixed_of,
    is_table,
    unreplicated_of,
)
from fieldtrial.series.interactions import BASE, TREATMENT
from fieldtrial.series.stability import additive, worth_showing
from fieldtrial.words import Labels, listed, quoted

_SHADES = 3  # on either side of white
_DARKEST_FROM = 0.9  # the quantile of the cells' distances from their sites
_MOST_FAR, _MOST_NAMED = 25, 3  # cells in their own table, and above the ranking
SITES = "name site"  # the kind of a column whose cells the page links to the sites' own reports


def _cell_form(combined: Combined) -> str:
    """A mean at one site is shown to the second figure of the error of a mean over all."""
    means = combined.means if combined.back_transformed is None else combined.back_transformed
    return form_for(10 * means["se"].dropna().median(), means["mean"].tolist())


def _at_sites(heading: str, values: pd.Series, sites: Iterable[str], combined: Combined) -> TextColumn:
    """A date is that of its own site's year."""
    column = numbers(heading, values, form := _cell_form(combined))
    cells = [with_date(value, form, calendar_at(combined, site)) for value, site in zip(values, sites, strict=True)]
    return column if cells == column.cells else replace(column, cells=cells, keys=column.cells)


def heat_map(combined: Combined) -> list[ReportTable]:
    """Blue is better than the site's average, and red worse."""
    finding = finding_over_sites(combined)
    table, form = combined.site_means.loc[combined.ranking.index], _cell_form(combined)
    apart = table - additive(table)[1]
    apart -= apart.mean(axis=1).mean()
    step = float(np.nanquantile(apart.abs(), _DARKEST_FROM)) / (_SHADES - 0.5) or 1.0
    sign = -1 if finding.judging.lower_is_better else 1
    shades = (sign * apart / step).round().clip(-_SHADES, _SHADES)
    far = set(combined.cells.loc[combined.cells["far"], ["site", "treatment"]].itertuples(index=False, name=None))
    sites = [
        TextColumn(
            Markup("_<wbr>").join(site.split("_")),
            [
                _shaded(with_date(value, form, calendar_at(combined, site)), shade, (site, name) in far)
                for name, value, shade in zip(table.index, finding.in_own_unit(own), shades[site], strict=True)
            ],
            "number heat",
            keys=numbers("", own, form).cells if calendar_at(combined, site) else [],
            foot=[with_date(combined.sites.at[site, "trial_mean"], form, calendar_at(combined, site))],
        )
        for site, own in table.items()
    ]
    steady = worth_showing(combined.stability, combined.site_means).loc[table.index]
    columns = filled(
        replace(treatments(table.index, finding.labels), foot=["Trial mean"]),
        check_column(combined.ranking),
        *sites,
        measured("Over sites", finding.own_means[table.index], form, finding.calendar),
        numbers("Slope", steady["finlay_wilkinson"], ".2f"),
        numbers("Its SE", steady["finlay_wilkinson_se"], ".2f"),
        numbers("Shukla", steady["shukla"], form_for(10 * steady["shukla"].dropna().abs().median(), steady["shukla"])),
    )
    middles = range(-_SHADES, _SHADES + 1)
    steps = Markup().join(_shaded(written(sign * shade * step, form_for(10 * step)), shade, False) for shade in middles)
    worse, better = ("Lower", "higher") if sign > 0 else ("Higher", "lower")
    key = Markup("{} than its site {} {}{}").format(
        worse, steps, better, f", on {finding.scale}" if finding.scale else ""
    )
    slopes = parameters_of(combined).slopes
    caption = sentences(
        f"Each cell is the {'value' if is_table(combined) else 'adjusted mean'} at that site, and its colour shows how "
        "far it is from an average treatment there.",
        f"The values are adjusted for {listed(slopes)}." if is_table(combined) and slopes else "",
        "A framed cell is far from what was expected." if far else "",
        *_of_stability(steady),
    )
    return [ReportTable("Each treatment at each site", columns, caption, key=key, sortable=True)]


def _of_stability(steady: pd.DataFrame) -> list[str]:
    if not steady["shukla"].count():
        return []
    slope = "The sites' means are too alike to show how each treatment responds to a site with a higher mean."
    if steady["finlay_wilkinson"].count():
        slope = (
            "Slope is Finlay and Wilkinson's: above 1, a treatment rises more than the others where the site's mean is "
            "higher. Trust it only where it is well over two standard errors (SE) from 1."
        )
    shukla = "Shukla's variance is near zero for a treatment that keeps its place from site to site"
    return [slope, f"{shukla}; chance can make it negative. Stability needs three sites."]


def _shaded(text: str, shade: float, is_far: bool) -> str:
    if not text:
        return ""
    return Markup('<span class="s{}{}">{}</span>').format(int(shade), " far" if is_far else "", text)


def _farthest(combined: Combined) -> pd.DataFrame:
    return combined.cells[combined.cells["far"]].sort_values("standardised", key=abs, ascending=False)


def far_cells(combined: Combined) -> list[ReportTable]:
    far, finding = _farthest(combined), finding_over_sites(combined)
    cells = far.head(_MOST_FAR)
    columns = filled(
        treatments(cells["treatment"], finding.labels),
        words("Site", cells["site"], "name"),
        _at_sites("Mean there", finding.in_own_unit(cells["mean"]), cells["site"], combined),
        _at_sites("Expected", finding.in_own_unit(cells["expected"]), cells["site"], combined),
        numbers("Standard errors apart", cells["standardised"], ".1f"),
        numbers("Plots", [] if is_table(combined) else cells["n"], ".0f"),
    )
    caption = sentences(
        "The expected mean comes from all the other cells. These cells are kept in the analysis: look in the field "
        "notes for a cause, such as disease, a poor stand or a mistyped value.",
        f"These are the farthest of {len(far)}." if len(far) > len(cells) else "",
    )
    return [ReportTable("Far from what was expected", columns, caption)] if columns else []


def standing_out(combined: Combined) -> list[str]:
    """The sites and cells that a reader of the ranking should know of."""
    found = [f"Site {name}: {note}." for name, note in combined.sites["note"].items() if note]
    far, labels = _farthest(combined), finding_over_sites(combined).labels
    named = [f"{quoted(labels(line.treatment))} at {line.site}" for line in far.head(_MOST_NAMED).itertuples()]
    rest = f" and {len(far) - len(named)} more" if len(far) > len(named) else ""
    return [*found, f"Far from what was expected, and kept: {', '.join(named)}{rest}."] if named else found


def sites(combined: Combined) -> list[ReportTable]:
    table, seds = combined.sites, combined.sites["sed"].dropna()
    columns = filled(
        words("Site", table.index, SITES),
        numbers("Treatments", table["treatments"], ".0f"),
        numbers("Plots", [] if is_table(combined) else table["plots"], ".0f"),
        _at_sites("Trial mean", table["trial_mean"], table.index, combined),
        numbers(f"SED{of_differences(combined)}", table["sed"], form_for(10 * seds.median(), seds)),
        numbers("CV %", table["cv"], ".1f"),
        numbers("Heritability", table["heritability"], ".2f"),
        numbers("Agreement", table["agreement"], ".2f"),
        words("Analysis", map(method_name, table["method"]) if table["method"].nunique() > 1 else []),
        words("Note", [Markup("<mark>{}</mark>").format(note) if note else "" for note in table["note"]]),
    )
    caption = sentences(*_of_own_figures(combined), "Agreement is the correlation with the other sites.")
    return [ReportTable("The sites", columns, caption, frame=_with_those_left_out(combined), sortable=True)]


def _of_own_figures(combined: Combined) -> list[str]:
    if is_table(combined):
        return ["With one value for each treatment, a site has no error, CV or heritability of its own."]
    return [
        "These figures are from the analysis that the series takes of each site. Its own report has other figures if "
        "that gives predictions, or has a scale or error variances that suit only that site. SED is the standard error "
        "of a difference, and CV the error of a plot as a percentage of the mean. Heritability is here the share of "
        "the variance among a site's means that is not error: near 0, the trial could not tell its treatments apart.",
        "It leaves out the checks, which may still differ clearly from the rest." if combined.checks else "",
        "A site of plain values has one plot of each treatment, and so none of the three."
        if unreplicated_of(combined)
        else "",
    ]


def _with_those_left_out(combined: Combined) -> pd.DataFrame:
    used = combined.sites.join(drawn.sites) if (drawn := biplot_of(combined)) else combined.sites
    table = used.astype({"plots": "Int64", "treatments": "Int64"}).reindex([*used.index, *combined.left_out])
    notes = used["note"].to_dict() | {name: f"Left out: {why}" for name, why in combined.left_out.items()}
    return table.assign(note=pd.Series(notes)).rename_axis("site").reset_index()


def term_words(term: str) -> str:
    return term.replace(":", " \N{MULTIPLICATION SIGN} ")


def variances(combined: Combined) -> list[ReportTable]:
    """With random treatments where they can be, and the error of one site's mean for comparison."""
    model = combined.predicted or combined
    table = model.parameter_table.loc[sorted(model.parameters, key=lambda name: name != TREATMENT)]
    if is_table(combined):
        table = table.rename({BASE: f"{BASE} and the error of the plots"})
        advice = "Only replicates within sites could tell the interaction with sites from the error of the plots."
    else:
        site = "replicated site" if unreplicated_of(combined) else "site"
        error = pd.DataFrame({"estimate": (combined.sites["sed"] ** 2).mean() / 2}, [f"error of a mean at one {site}"])
        table = pd.concat([table, error])
        advice = (
            "Where the interactions with sites are large beside the treatments' own variance, the ranking changes from "
            "site to site, and more sites help more than more replicates."
        )
    estimates = table["estimate"]
    form = form_for(estimates.max(), estimates)
    columns = filled(
        words("Source", map(term_words, table.index), "name"),
        numbers("Variance", estimates, form),
        numbers("SE", table["se"], form),
        numbers("Share %", 100 * estimates / (estimates.sum() or np.nan), ".0f"),
    )
    scale = finding_over_sites(combined).scale
    caption = sentences(advice, f"The variances are on {scale}." if scale else "")
    models = {"fixed": fixed_of(combined), "random": combined.predicted}
    frame = stacked({name: model.parameter_table for name, model in models.items() if model}, "treatments")
    return [ReportTable("Where the variation comes from", columns, caption, frame=frame)]


def all_traits(traits: Mapping[str, Combined], measures: Mapping[str, Measure]) -> ReportTable:
    means = pd.DataFrame({trait: finding_over_sites(combined).own_means for trait, combined in traits.items()})
    first = next(iter(traits.values()))
    means = means.loc[list(dict.fromkeys([*first.means.index, *means.index]))]
    columns = []
    for trait, combined in traits.items():
        finding = finding_over_sites(combined)
        with shown_as(measures[trait]):
            heading = heading_of(trait, measures[trait], finding)
            columns.append(measured(heading, means[trait], own_unit_form(combined), finding.calendar))
    caption = "Each treatment's mean over sites."
    names = [finding_over_sites(combined).labels.names for combined in traits.values()]
    return ReportTable(
        columns=[treatments(means.index, Labels(ChainMap(*map(dict, names)))), *columns], caption=caption, sortable=True
    )
