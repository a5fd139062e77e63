"""A fit as a page of text or HTML."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldtrial.words import listed

if TYPE_CHECKING:
    from fieldtrial.results.fit import Fit

Section = tuple[str, "list[str] | pd.DataFrame"]

_MOST_MEANS = 60
_INFERENCE = {
    "kenward-roger": "Kenward-Roger errors and df",
    "satterthwaite": "model-based errors, Satterthwaite df",
    "residual": "model-based errors, residual df",
}


def sections(fit: "Fit") -> list[Section]:
    head = [f"{fit.model}.", f"{fit.n} plots, {len(fit.means)} treatments; {_INFERENCE[fit.inference]}."]
    if fit.log_likelihood is not None:
        head.append(f"Log-likelihood {fit.log_likelihood:.3f}{'' if fit.converged else ' (not converged)'}.")
    found: list[Section] = [(f"{fit.method}: {fit.trait} in {fit.trial.name}", head)]
    if fit.warnings:
        found.append(("Warnings", fit.warnings))
    if fit.anova is not None:
        found.append(("Analysis of variance", fit.anova))
    if len(fit.parameter_table):
        dimensions = pd.Series(fit.effective_dimensions, dtype=float)
        found.append(
            (
                "Parameters",
                fit.parameter_table.assign(effective_df=dimensions)[["estimate", "se", "effective_df", "note"]],
            )
        )
    return [*found, ("Treatments", _precision(fit)), _means(fit)]


def _precision(fit: "Fit") -> list[str]:
    lines = []
    if test := fit.test:
        lines.append(f"F = {test['f']:.3f} on {test['df1']} and {test['df2']:.1f} df, p = {test['p']:.3g}")
    if fit.heritability is not None:
        lines.append(f"Heritability (Cullis) {fit.heritability:.3f}")
    least, greatest = fit.sed_range
    lines.append(f"SED {fit.average_sed:.4g} on average, from {least:.4g} to {greatest:.4g}; LSD (5%) {fit.lsd():.4g}")
    if np.isfinite(fit.cv):
        lines.append(f"CV {fit.cv:.1f}%")
    if np.isfinite(fit.efficiency):
        lines.append(f"Efficiency against complete blocks {fit.efficiency:.0%}")
    if len(outliers := fit.diagnostics.outliers):
        lines.append(f"Possible outliers, kept in the fit: {listed(outliers.index)}")
    return lines


def _means(fit: "Fit") -> Section:
    table = fit.means.sort_values("mean", ascending=False)
    title = "Adjusted means" if fit.heritability is None else "Predicted means (BLUPs)"
    if len(table) > _MOST_MEANS:
        return f"{title} with 95% intervals: the highest {_MOST_MEANS} of {len(table)}", table.head(_MOST_MEANS)
    return (
        f"{title} with 95% intervals; those that share a letter do not differ (unadjusted, 5%)",
        table.assign(letters=fit.letters()),
    )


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
