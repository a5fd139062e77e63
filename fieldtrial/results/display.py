"""Titled sections of sentences and tables, as text or as HTML.

The sections in which a set of means is shown.
"""

from html import escape

import numpy as np
import pandas as pd

from fieldtrial.means.f_tests import BASIS_WORDS
from fieldtrial.means.tables import MeanTables

Section = tuple[str, "list[str] | pd.DataFrame"]


def _written(name: object, column: pd.Series) -> pd.Series:
    """A column as text, with a common number of decimals where its entries share a unit."""
    if column.dtype.kind != "f":
        return column.astype(str)
    size = column.abs().dropna().quantile(0.75, interpolation="lower")
    if name in ("p", "estimate") or (name == "se" and column.index.name == "parameter") or not 1e-3 < size < 1e9:
        form = ".3g" if name == "p" else ".6g"
    else:
        form = ".1f" if name == "df" else f".{max(0, 4 - int(np.log10(size)))}f"
    return column.map(lambda value: format(value, form) if np.isfinite(value) else "")


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    written = pd.DataFrame({name: _written(name, column) for name, column in table.items()})
    return written.loc[:, (written != "").any()].rename_axis(None)


def as_text(parts: list[Section]) -> str:
    blocks = []
    for title, body in parts:
        with pd.option_context("display.unicode.east_asian_width", True):
            lines = body if isinstance(body, list) else _cells(body).to_string().splitlines()
        blocks.append("\n".join([title, *(f"  {line}".rstrip() for line in lines)]))
    return "\n\n".join(blocks)


def as_html(parts: list[Section]) -> str:
    blocks = []
    for title, body in parts:
        with pd.option_context("display.max_colwidth", None):
            html = (
                f"<p>{'<br>'.join(map(escape, body))}</p>" if isinstance(body, list) else _cells(body).to_html(border=0)
            )
        blocks.append(f"<h4>{escape(title)}</h4>{html}")
    # The classes keep a notebook from setting a name such as $x$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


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
