"""How a result is printed: titled sections of sentences and tables, as text or as HTML."""

from abc import ABC, abstractmethod
from html import escape

import numpy as np
import pandas as pd

from fieldtrial.findings.finding import Finding
from fieldtrial.findings.sentences import after_a_mean
from fieldtrial.means.f_tests import BASIS_WORDS, Basis, df_in_words
from fieldtrial.means.tables import MeanTables, means_of
from fieldtrial.words import Labels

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


class Printed(ABC):
    @abstractmethod
    def _sections(self) -> list[Section]: ...

    def __str__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())


INFERENCE_WORDS = {
    "kenward-roger": "Kenward-Roger errors and df",
    "satterthwaite": "model-based errors, Satterthwaite df",
    "residual": "model-based errors, residual df",
    "blend": "errors that allow for not knowing the field",
}
_MOST_MEANS = 60


def lsd(finding: Finding) -> str:
    return f"LSD ({finding.judging.level}) {finding.no_lsd or format(finding.lsd, '.4g')}"


def figures(finding: Finding) -> list[str]:
    tables, tested, lines = finding.tables, finding.tested, []
    if tested and (test := tested.test) and not finding.untested:
        fixed = ", with the treatments fixed" if tables.random_treatments else ""
        name = "Box's F" if tested.test_basis == Basis.BOX else "F"
        df = f"{df_in_words(test['df1'])} and {test['df2']:.1f} df"
        lines.append(f"{name} = {test['f']:.3f} on {df}, p = {test['p']:.3g}{fixed}")
    if tested and tested.test_basis in BASIS_WORDS:
        lines.append(f"This is {BASIS_WORDS[tested.test_basis]}: the model's own test has too few df in this layout.")
    if np.isfinite(finding.mean):
        lines.append(f"Overall mean {finding.mean:.6g}{after_a_mean(finding)}{_on_its_date(finding)}")
    if finding.heritability is not None:
        lines.append(f"Heritability (Cullis) {finding.heritability:.3f}")
    if finding.untested:
        return [*lines, "No replication, so no test, SED or LSD"]
    least, greatest = tables.sed_range
    sed = f"SED {tables.average_sed:.4g} on average, from {least:.4g} to {greatest:.4g}"
    return [*lines, f"{sed}; {lsd(finding)}{f', on {finding.scale}' if finding.scale else ''}"]


def _on_its_date(finding: Finding) -> str:
    return f" ({date})" if finding.calendar and (date := finding.calendar.shown(finding.mean)) else ""


def of_letters(finding: Finding) -> str:
    """The sentence that says how to read them."""
    if finding.untested:
        return "Means of single strips cannot be tested, so there are no errors or letters."
    if finding.by_chance:
        return f"The means were not found to differ at {finding.judging.level}, so all share one letter."
    return f"Means that share a letter do not differ ({finding.judging.tests})."


def ranked_means(finding: Finding, further: pd.DataFrame | None = None) -> list[Section]:
    """From the best, with any `further` columns, and then the same back-transformed."""
    tables, first = finding.tables, finding.ranks.index[:_MOST_MEANS]
    table = pd.concat([tables.means, further], axis=1).loc[first]
    title = f"{'Predicted means (BLUPs)' if tables.random_treatments else 'Adjusted means'} with 95% intervals"
    if len(first) < len(tables.means):
        title += f": the {finding.best} {_MOST_MEANS} of {len(tables.means)}"
    else:
        title, table = f"{title}. {of_letters(finding)}", table.assign(letters=finding.letters)
    return [(title, labelled(table, finding.labels)), *back_transformed(tables, first)]


def labelled(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """A table by treatment, as a person reads it."""
    return table.drop(columns="name", errors="ignore").rename(index=labels)


def in_order(finding: Finding) -> Section:
    return f"Means with 95% intervals. {of_letters(finding)}", finding.tables.means.assign(letters=finding.letters)


def back_transformed(tables: MeanTables, lines: pd.Index) -> list[Section]:
    back = tables.back_transformed
    if back is None or (scale := means_of(tables).scale) is None:
        return []
    return [
        (
            f"{'Percentages of the total' if scale.of_total else 'Back-transformed means'} with 95% intervals",
            labelled(back.loc[lines], means_of(tables).labels),
        )
    ]


def parameters(table: pd.DataFrame, dimensions: dict[str, float]) -> Section:
    table = table.assign(effective_df=pd.Series(dimensions, dtype=float))
    return "Parameters", table[["estimate", "se", "effective_df", "note"]]
