"""The tables beneath a season's ranking: each treatment at each site, the sites, and the variances."""

from collections.abc import Mapping
from urllib.parse import quote

import numpy as np
import pandas as pd
from markupsafe import Markup

from fieldtrial.report.formats import form_for, method_name, written
from fieldtrial.report.shown.columns import TextColumn, filled, numbers, words
from fieldtrial.report.shown.ranking import check_column, on_scale, own_unit_form
from fieldtrial.report.shown.season_ranking import in_own_unit
from fieldtrial.series.combined import Combined, back_transformed, judging_of
from fieldtrial.series.interactions import TREATMENT
from fieldtrial.series.stability import additive, worth_showing

_SHADES = 3  # on either side of white
_DARKEST_FROM = 0.9  # the quantile of the cells' distances from their sites
_MOST_FAR, _MOST_NAMED = 25, 3  # cells in their own table, and above the ranking


def _cell_form(combined: Combined) -> str:
    """A mean at one site is shown to the second figure of the error of a mean over all."""
    means = in_own_unit(combined)
    return form_for(10 * means["se"].dropna().median(), means["mean"].tolist())


def heat_map(combined: Combined) -> tuple[list[TextColumn], list[tuple[str, int]]]:
    """The table, and its key: each shade's words and number. Blue is better than the site's average, and red worse."""
    table, form = combined.site_means.loc[combined.ranking.index], _cell_form(combined)
    apart = table - additive(table)[1]
    apart -= apart.mean(axis=1).mean()
    step = float(np.nanquantile(apart.abs(), _DARKEST_FROM)) / (_SHADES - 0.5) or 1.0
    sign = -1 if judging_of(combined).lower_is_better else 1
    shades = (sign * apart / step).round().clip(-_SHADES, _SHADES)
    far = set(combined.cells.loc[combined.cells["far"], ["site", "treatment"]].itertuples(index=False, name=None))
    sites = [
        TextColumn(
            Markup("_<wbr>").join(site.split("_")),
            [
                _shaded(written(value, form), shade, (site, name) in far)
                for name, value, shade in zip(table.index, back_transformed(own, combined), shades[site], strict=True)
            ],
            "number heat",
            foot=[written(back_transformed(combined.sites["mean"], combined)[site], form)],
        )
        for site, own in table.items()
    ]
    steady = worth_showing(combined.stability, combined.site_means).loc[table.index]
    columns = filled(
        TextColumn("Treatment", list(table.index), "name", foot=["Mean of the site"]),
        check_column(combined.ranking),
        *sites,
        numbers("Over sites", in_own_unit(combined)["mean"][table.index], form),
        numbers("Slope", steady["finlay_wilkinson"], ".2f"),
        numbers("Its SE", steady["finlay_wilkinson_se"], ".2f"),
        numbers("Shukla", steady["shukla"], form_for(10 * steady["shukla"].dropna().abs().median(), steady["shukla"])),
    )
    middles = range(-_SHADES, _SHADES + 1)
    return columns, [(written(sign * shade * step, form_for(10 * step)), shade) for shade in middles]


def _shaded(text: str, shade: float, is_far: bool) -> str:
    if not text:
        return ""
    return Markup('<span class="s{}{}">{}</span>').format(int(shade), " far" if is_far else "", text)


def _farthest(combined: Combined) -> pd.DataFrame:
    return combined.cells[combined.cells["far"]].sort_values("standardised", key=abs, ascending=False)


def far_cells(combined: Combined) -> list[TextColumn]:
    cells, form = _farthest(combined).head(_MOST_FAR), _cell_form(combined)
    return filled(
        words("Treatment", cells["treatment"], "name"),
        words("Site", cells["site"], "name"),
        numbers("Mean there", back_transformed(cells["mean"], combined), form),
        numbers("Expected", back_transformed(cells["expected"], combined), form),
        numbers("Standard errors apart", cells["standardised"], ".1f"),
        numbers("Plots", cells["n"], ".0f"),
    )


def standing_out(combined: Combined) -> list[str]:
    """The sites and cells that a reader of the ranking should know of."""
    found = [f"Site {name}: {note}." for name, note in combined.sites["note"].items() if note]
    far = _farthest(combined)
    named = [f"{line.treatment} at {line.site}" for line in far.head(_MOST_NAMED).itertuples()]
    rest = f" and {len(far) - len(named)} more" if len(far) > len(named) else ""
    return [*found, f"Far from what was expected, and kept: {', '.join(named)}{rest}."] if named else found


def sites(combined: Combined, reports: Mapping[str, str]) -> list[TextColumn]:
    """`reports` has the path of each site's own page."""
    table, link = combined.sites, Markup('<a href="{}">{}</a>')
    names = [link.format(quote(reports[name]), name) if name in reports else name for name in table.index]
    return filled(
        words("Site", names, "name"),
        numbers("Treatments", table["treatments"], ".0f"),
        numbers("Plots", table["plots"], ".0f"),
        numbers("Mean", back_transformed(table["mean"], combined), _cell_form(combined)),
        numbers(
            f"SED{on_scale(combined)}",
            table["sed"],
            form_for(10 * table["sed"].median(), table["sed"]),
        ),
        numbers("CV %", table["cv"], ".1f"),
        numbers("Heritability", table["heritability"], ".2f"),
        numbers("Agreement", table["agreement"], ".2f"),
        words("Analysis", map(method_name, table["method"]) if table["method"].nunique() > 1 else []),
        words("Note", [Markup("<mark>{}</mark>").format(note) if note else "" for note in table["note"]]),
    )


def term_words(term: str) -> str:
    return term.replace(":", " \N{MULTIPLICATION SIGN} ")


def variances(combined: Combined) -> list[TextColumn]:
    """With random treatments where they can be, and the error of one site's mean for comparison."""
    table = (combined.predicted or combined).parameter_table
    table = table.loc[sorted(table.index, key=lambda name: name != TREATMENT)]
    estimates = pd.Series([*table["estimate"], (combined.sites["sed"] ** 2).mean() / 2])
    form = form_for(estimates.max(), estimates)
    return filled(
        words("Source", [*map(term_words, table.index), "error of a mean at one site"], "name"),
        numbers("Variance", estimates, form),
        numbers("SE", [*table["se"], np.nan], form),
        numbers("Share %", 100 * estimates / (estimates.sum() or np.nan), ".0f"),
    )


def all_traits(traits: Mapping[str, Combined]) -> list[TextColumn]:
    """Each treatment's mean over sites, a column for each trait."""
    means = pd.DataFrame({trait: in_own_unit(combined)["mean"] for trait, combined in traits.items()})
    first = next(iter(traits.values()))
    means = means.loc[list(dict.fromkeys([*first.means.index, *means.index]))]
    columns = (numbers(trait, means[trait], own_unit_form(combined)) for trait, combined in traits.items())
    return [words("Treatment", means.index, "name"), *columns]
