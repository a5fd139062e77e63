"""The pages of many trials: a season's answer across sites, and the list of a batch's trials."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import quote

import pandas as pd
from markupsafe import Markup

from fieldtrial.answers.presentation import Measure
from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.means.f_tests import Basis
from fieldtrial.report.drawing.picture import Picture
from fieldtrial.report.formats import method_name, versions
from fieldtrial.report.page.html import rendered
from fieldtrial.report.shown import paper
from fieldtrial.report.shown import season_evidence as evidence
from fieldtrial.report.shown.ranking import heading_of, headline_columns, mean_text, shown_as
from fieldtrial.report.shown.season_ranking import key_figures
from fieldtrial.report.shown.table import ReportTable, TextColumn, filled, numbers, sentences, words
from fieldtrial.report.tables.listing import OF_A_SERIES, on_page
from fieldtrial.results.factors import named_best
from fieldtrial.series.combined import (
    Combined,
    biplot_of,
    factors_over_sites,
    finding_over_sites,
    fixed_of,
    is_table,
    unreplicated_of,
)
from fieldtrial.series.interactions import BASE, TREATMENT
from fieldtrial.series.notices import SeriesCode
from fieldtrial.words import counted, listed


def season_page(
    season: SeriesAnswer,
    pictures: Mapping[str, Mapping[str, Picture]],
    workbook: str,
    ranking: str,
    reports: Mapping[str, str],
    index: dict[str, Any] | None = None,
) -> bytes:
    """It links to two files, and to the sites' own `reports`. A batch's `index` goes at the end."""
    warnings, each = season.warnings(), season.traits.values()
    traits = [
        _trait(combined, pictures[trait], reports, season.measures[trait])
        | {"heading": heading_of(trait, season.measures[trait], finding_over_sites(combined))}
        | {"name": trait, "anchor": f"across-{number}", "warnings": [t for t, of in warnings.items() if trait in of]}
        for number, (trait, combined) in enumerate(season.traits.items(), 1)
    ]
    sites = {name for combined in each for name in combined.sites.index}
    treatments = {name for combined in each for name in combined.means.index}
    return rendered(
        "season.html",
        title=season.title,
        paper=paper.of_series(season),
        facts=[
            counted(len(sites), "site"),
            counted(len(treatments), "treatment"),
            counted(len(traits), "trait"),
            *([season.name] if season.presentation.title else []),
        ],
        files={"Workbook": workbook, "Ranking as CSV": ranking},
        warnings=[text for text, of in warnings.items() if not of],
        not_combined=season.not_combined,
        overview=_overview(season) if len(traits) > 1 else [],
        all_traits=evidence.all_traits(season.traits, season.measures) if len(traits) > 1 else [],
        traits=traits,
        methods=_methods(season),
        versions=versions(),
        index=index,
    )


def _trait(
    combined: Combined, pictures: Mapping[str, Picture], reports: Mapping[str, str], measure: Measure
) -> dict[str, Any]:
    with shown_as(measure):
        drawn, tables, figures = biplot_of(combined), on_page(OF_A_SERIES, combined), key_figures(combined)
    return {
        "verdict": combined.verdict,
        "checks": combined.checks,
        "standing_out": evidence.standing_out(combined),
        "key_figures": figures,
        "images": {name: picture.embedded for name, picture in pictures.items()},
        "filled": drawn.filled if drawn else 0,
        "drawn": len(drawn.treatments) if drawn else 0,
        "treatments": int(combined.means["mean"].count()),
        **{part: [_linked(table, reports) for table in own] for part, own in tables.items()},
    }


def _linked(table: ReportTable, reports: Mapping[str, str]) -> ReportTable:
    if not table.columns or (sites := table.columns[0]).kind != evidence.SITES:
        return table
    link = Markup('<a href="{}">{}</a>')
    cells = [link.format(quote(reports[name]), name) if name in reports else name for name in sites.cells]
    return replace(table, columns=[replace(sites, cells=cells), *table.columns[1:]])


def _overview(season: SeriesAnswer) -> list[TextColumn]:
    link, each = Markup('<a href="#across-{}">{}</a>'), list(season.traits.values())
    names, means, firsts = [], [], []
    for number, (trait, combined) in enumerate(season.traits.items(), 1):
        with shown_as(measure := season.measures[trait]):
            names.append(link.format(number, heading_of(trait, measure, finding_over_sites(combined))))
            means.append(key_figures(combined)["Mean of all"])
            firsts.append(_first(combined))
    return filled(
        words("Trait", names, "name"),
        numbers("Sites", [len(combined.sites) for combined in each], ".0f"),
        words("Mean", means, "number"),
        words("Ranked first", firsts, "text"),
        numbers("p for treatments", [finding_over_sites(combined).p for combined in each], "p"),
        numbers("Heritability", [found.predicted.heritability if found.predicted else None for found in each], ".2f"),
    )


def _first(combined: Combined) -> str:
    finding = finding_over_sites(combined)
    if not (best := named_best(finding, factors_over_sites(combined))):
        return "no clear leader"
    mean = f", {mean_text(finding, finding.own_means[best[0]])}" if best == finding.leaders else ""
    why = ", by the test of a factor" if finding.p >= finding.judging.alpha else ""
    return f"{'; '.join(finding.labels.of(best))} ({finding.best}{mean}{why})"


def _methods(season: SeriesAnswer) -> str:
    each = list(season.traits.values())
    tables, staged = [found for found in each if is_table(found)], [found for found in each if not is_table(found)]
    return sentences(
        _of_two_stages(staged) if staged else "",
        _of_tables(tables, among_others=bool(staged)) if tables else "",
        "For predicted means and the heritability, the treatments other than checks were random too."
        if any(found.predicted for found in each)
        else "",
    )


def _terms(each: list[Combined]) -> list[str]:
    return list(dict.fromkeys(name for combined in each for name in combined.parameters if name != TREATMENT))


def _of_two_stages(each: list[Combined]) -> str:
    fitted = (combined.sites["method"].drop(list(unreplicated_of(combined))) for combined in each)
    methods = dict.fromkeys(method_name(name) for names in fitted for name in names)
    weighted = any(notice.code is SeriesCode.FROM_WEIGHTS for combined in each for notice in combined.notices)
    has_borrowed = any(map(unreplicated_of, each))
    return sentences(
        f"The trials were combined in two stages. First each {'replicated ' if has_borrowed else ''}site was analysed "
        f"with fixed treatments ({'; '.join(methods)}).",
        "A site with one plot of each treatment gave its plain values, with the error variance of a plot pooled over "
        "the replicated sites."
        if has_borrowed
        else "",
        f"Then the sites' means, with their {'weights' if weighted else 'full covariance'} "
        "held known, were analysed by residual maximum likelihood (REML) with fixed treatments and sites, and with "
        f"random {', '.join(map(evidence.term_words, _terms(each)))}. So a treatment is called better only "
        "if its lead is large beside its changes from site to site. A precise site counts for more in the "
        "differences between treatments, and the level of the means is the plain average of the sites. The "
        "degrees of freedom are Satterthwaite's, for equal errors where the sites' errors do not clearly differ.",
        "Where the weights of the sites left the test of treatments too few of them, it is the classical F test of "
        "the table of site means."
        if any(fixed_of(combined).test_basis == Basis.UNWEIGHTED for combined in each)
        else "",
    )


def _of_tables(each: list[Combined], *, among_others: bool) -> str:
    which = f"For {listed(combined.trait for combined in each)}, each" if among_others else "Each"
    how = "a two-way analysis of variance with fixed treatments and sites"
    if further := [evidence.term_words(name) for name in _terms(each) if name != BASE]:
        how = (
            "residual maximum likelihood (REML) with fixed treatments and sites, random "
            f"{', '.join(further)}, and Satterthwaite's degrees of freedom"
        )
    return (
        f"{which} site has one value for each treatment, so no site was analysed alone. The table of values was "
        f"analysed by {how}. The residual holds both {evidence.term_words(BASE)} and the error of the plots, and all "
        "values count alike. So a treatment is called better only if its lead is large beside its changes from site "
        "to site."
    )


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
    values_only: int,
    failures: Told,
    incomplete: Told,
    warnings: Told,
    notes: Told,
    files: dict[str, str],
) -> dict[str, Any]:
    """The list, for a page of its own or for the end of a season's. `files` are links by their words."""
    facts = [f"{counted(len(trials), 'trial')} analysed"] if trials or not values_only else []
    facts += [f"{counted(values_only, 'trial')} kept as plain values"] if values_only else []
    facts += [f"{len(told)} {word}" for word, told in (("incomplete", incomplete), ("failed", failures)) if told]
    return {
        "facts": facts,
        "shortfalls": {"Failed": failures, "Incomplete": incomplete},
        "trials": _table(trials) if trials else [],
        "has_gains": any(line["spatial_gain"] is not None for each in trials for line in each.summary),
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
        line | {"file": each.file, "link": link.format(quote(each.report), number, each.trial)}
        for each in trials
        for number, line in enumerate(each.summary, 1)
        if line["method"]
    ]
    table = pd.DataFrame(lines)
    return filled(
        words("File", table["file"], "name"),
        words("Trial", [line["link"] for line in lines], "name"),
        words("Trait", table["trait"], "name"),
        *headline_columns(table),
    )
