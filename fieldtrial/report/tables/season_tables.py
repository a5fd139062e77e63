"""Seasons as tidy tables and as JSON. Each line names its series and its trait."""

import json
from collections.abc import Callable

import pandas as pd

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.report.formats import versions
from fieldtrial.results.json import FORMAT_VERSION, plain
from fieldtrial.series.combined import Combined, factors_of, fixed_of, judging_of
from fieldtrial.series.stability import biplot

_FIRST = ["group", "rank", "mean", "percent_of_checks", "percent_of_mean", "se", "df", "lower", "upper", "letters"]


def tables(seasons: list[SeriesAnswer]) -> dict[str, pd.DataFrame]:
    """By name, with the answer first. Terms and margins are there only for a factorial."""
    makers = {"Ranking": _ranking, "Cells": _cells, "Sites": _sites, "Variances": _variances}
    found = {name: _stacked(seasons, make) for name, make in (makers | {"Terms": _terms, "Margins": _margins}).items()}
    return {name: table for name, table in found.items() if len(table)}


def sheets(seasons: list[SeriesAnswer], tidy: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    warnings = [
        {"series": season.name, "traits": ", ".join(traits), "warning": text}
        for season in seasons
        for text, traits in season.warnings().items()
    ]
    first = {"Ranking": tidy["Ranking"], "Summary": _stacked(seasons, _summary), "By site": _stacked(seasons, _by_site)}
    software = ", ".join(f"{name} {number}" for name, number in versions().items())
    last = {"Warnings": pd.DataFrame(warnings)} if warnings else {}
    return first | tidy | last | {"About": pd.DataFrame({"about": [software]})}


def results(seasons: list[SeriesAnswer]) -> bytes:
    series = {
        season.name: {
            "traits": {trait: combined.to_dict() for trait, combined in season.traits.items()},
            "not_combined": {trait: str(fault) for trait, fault in season.not_combined.items()},
        }
        for season in seasons
    }
    found = {"format_version": FORMAT_VERSION, "versions": versions(), "series": series}
    return json.dumps(plain(found), allow_nan=False).encode() + b"\n"


def _stacked(seasons: list[SeriesAnswer], table_of: Callable[[Combined], pd.DataFrame]) -> pd.DataFrame:
    found = {(season.name, trait): table_of(each) for season in seasons for trait, each in season.traits.items()}
    if not (found := {key: table for key, table in found.items() if len(table)}):
        return pd.DataFrame()
    return pd.concat(found, names=["series", "trait"]).reset_index(["series", "trait"]).reset_index(drop=True)


def _ranking(combined: Combined) -> pd.DataFrame:
    table = combined.ranking[[*_FIRST, *(name for name in combined.ranking if name not in (*_FIRST, "note"))]]
    if combined.predicted:
        table = table.assign(predicted=combined.predicted.means["mean"], predicted_se=combined.predicted.means["se"])
    table = table.join(combined.stability)
    if drawn := biplot(combined.site_means):
        table = table.join(drawn.treatments)
    return table.assign(note=combined.ranking["note"]).reset_index()


def _cells(combined: Combined) -> pd.DataFrame:
    return combined.cells


def _by_site(combined: Combined) -> pd.DataFrame:
    """A site's column is marked, since the site may be called what another column is."""
    table = combined.site_means.add_prefix("at ").loc[combined.ranking.index]
    return table.assign(mean=combined.means["mean"]).reset_index()


def _sites(combined: Combined) -> pd.DataFrame:
    drawn = biplot(combined.site_means)
    used = combined.sites.join(drawn.sites) if drawn else combined.sites
    table = used.astype({"plots": "Int64", "treatments": "Int64"}).reindex([*used.index, *combined.left_out])
    notes = used["note"].to_dict() | {name: f"Left out: {why}" for name, why in combined.left_out.items()}
    return table.assign(note=pd.Series(notes)).rename_axis("site").reset_index()


def _variances(combined: Combined) -> pd.DataFrame:
    models = {"fixed": fixed_of(combined), "random": combined.predicted}
    found = {name: model.parameter_table for name, model in models.items() if model}
    return pd.concat(found, names=["treatments"]).reset_index()


def _terms(combined: Combined) -> pd.DataFrame:
    factors = factors_of(combined)
    return pd.DataFrame() if factors is None or factors.terms is None else factors.terms.reset_index()


def _margins(combined: Combined) -> pd.DataFrame:
    if (factors := factors_of(combined)) is None:
        return pd.DataFrame()
    found = {
        name: each.table.loc[each.tables.means.index].assign(lsd=each.tables.lsd(factors.judging.alpha))
        for name, each in factors.margins.items()
    }
    return pd.concat(found, names=["factor", "level"]).drop(columns=["check", "percent_of_checks"]).reset_index()


def _summary(combined: Combined) -> pd.DataFrame:
    test, alpha = fixed_of(combined).test, judging_of(combined).alpha
    line = {
        "sites": len(combined.sites),
        "treatments": int(combined.means["mean"].count()),
        "mean": combined.means["mean"].mean(),
        "sed": combined.average_sed,
        "lsd": combined.lsd(alpha),
        "alpha": alpha,
        "p": test["p"] if test else None,
        "heritability": combined.predicted.heritability if combined.predicted else None,
        "verdict": combined.verdict,
    }
    return pd.DataFrame([line])
