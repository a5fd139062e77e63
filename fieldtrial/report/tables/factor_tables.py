"""A factorial's tidy tables, for one trait."""

import pandas as pd

from fieldtrial.findings.factors import Factors
from fieldtrial.findings.finding import BACK
from fieldtrial.means.tables import MeanTables
from fieldtrial.report.tables.stacking import stacked


def terms(factors: Factors) -> pd.DataFrame:
    return pd.DataFrame() if factors.terms is None else factors.terms.reset_index()


def margins(factors: Factors) -> pd.DataFrame:
    """The means of each factor, and then of each pair of factors."""
    found: dict[str, MeanTables] = {name: standing.tables for name, standing in factors.margins.items()}
    found |= {each.name: each.margin for each in factors.two_ways}
    tables = {}
    for name, margin in found.items():
        table = margin.means.assign(letters=factors.judging.letters(margin))
        if margin.back_transformed is not None:
            table = table.join(margin.back_transformed.add_prefix(BACK))
        tables[name] = table.rename_axis("level")
    return stacked(tables, "term")


def lsds(factors: Factors) -> pd.DataFrame:
    """`factor` is the one whose levels are compared, and `within` the one that is held. Both may differ."""
    alpha = factors.judging.alpha
    lines: list[tuple[str, str, str | None, float, float]] = [
        (name, name, None, each.tables.average_sed, each.tables.lsd(alpha)) for name, each in factors.margins.items()
    ]
    lines += [
        (table.name, each.factor or table.name, each.within, each.sed, each.lsd)
        for table in factors.two_ways
        for each in table.contrasts
    ]
    return pd.DataFrame(lines, columns=["term", "factor", "within", "sed", "lsd"]).assign(alpha=alpha)


def responses(factors: Factors) -> pd.DataFrame:
    return stacked(factors.responses, "factor")


TERMS, MARGINS = "Terms", "Margins"
TABLES = {TERMS: terms, MARGINS: margins, "LSDs": lsds, "Responses": responses}
