"""The sections in which a set of means is shown."""

import pandas as pd

from fieldtrial.results.display import Section
from fieldtrial.results.overall import BASIS_WORDS
from fieldtrial.results.tables import MeanTables

INFERENCE_WORDS = {
    "kenward-roger": "Kenward-Roger errors and df",
    "satterthwaite": "model-based errors, Satterthwaite df",
    "residual": "model-based errors, residual df",
    "blend": "errors that allow for not knowing the field",
}
_MOST_MEANS = 60


def precision(tables: MeanTables, heritability: float | None) -> list[str]:
    lines = []
    if test := tables.test:
        lines.append(f"F = {test['f']:.3f} on {test['df1']} and {test['df2']:.1f} df, p = {test['p']:.3g}")
    if tables.test_basis in BASIS_WORDS:
        lines.append(f"This is {BASIS_WORDS[tables.test_basis]}: the model's own test has too few df in this layout.")
    if heritability is not None:
        lines.append(f"Heritability (Cullis) {heritability:.3f}")
    least, greatest = tables.sed_range
    sed = f"SED {tables.average_sed:.4g} on average, from {least:.4g} to {greatest:.4g}"
    return [*lines, f"{sed}; LSD (5%) {tables.lsd():.4g}"]


def ranked_means(tables: MeanTables) -> Section:
    table = tables.means.sort_values("mean", ascending=False)
    title = "Predicted means (BLUPs)" if tables.random_treatments else "Adjusted means"
    if len(table) > _MOST_MEANS:
        return f"{title} with 95% intervals: the highest {_MOST_MEANS} of {len(table)}", table.head(_MOST_MEANS)
    return (
        f"{title} with 95% intervals; those that share a letter do not differ (unadjusted, 5%)",
        table.assign(letters=tables.letters()),
    )


def in_order(tables: MeanTables) -> Section:
    title = "Means with 95% intervals; those that share a letter do not differ (unadjusted, 5%)"
    return title, tables.means.assign(letters=tables.letters())


def back_transformed(tables: MeanTables) -> list[Section]:
    if tables.back_transformed is None:
        return []
    table = tables.back_transformed.sort_values("mean", ascending=False).head(_MOST_MEANS)
    return [("Back-transformed means with 95% intervals", table)]


def parameters(table: pd.DataFrame, dimensions: dict[str, float]) -> Section:
    table = table.assign(effective_df=pd.Series(dimensions, dtype=float))
    return "Parameters", table[["estimate", "se", "effective_df", "note"]]
