"""Titled sections of sentences and tables, as text or as HTML."""

from html import escape

import numpy as np
import pandas as pd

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
