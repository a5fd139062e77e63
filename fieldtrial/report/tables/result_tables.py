"""An analysis as tidy tables and as JSON."""

import json
from collections.abc import Callable
from typing import Any

import pandas as pd

from fieldtrial.comparison.analysis import RECOMMENDED, Analysis, all_fits, anovas
from fieldtrial.comparison.compare import Comparison, judging_of
from fieldtrial.comparison.outliers import flagged
from fieldtrial.comparison.ranking import ranks
from fieldtrial.report.software import versions
from fieldtrial.results.plain import FORMAT_VERSION, plain

MEANS_COLUMNS = [
    *("trial", "trait", "method", "treatment", "mean", "se", "df", "lower", "upper"),
    *("weight", "n", "unadjusted", "group", "rank", "letters", "note"),
]


def parameters(comparison: Comparison) -> pd.DataFrame:
    return _stacked({name: fit.parameter_table for name, fit in comparison.fits.items()}, "method")


def means_table(analysis: Analysis) -> pd.DataFrame:
    """A line for each trait, method and treatment."""

    def of_trait(comparison: Comparison) -> pd.DataFrame:
        letters = analysis.rankings[comparison.recommended.trait]["letters"]
        tables = {
            name: fit.means.join(ranks(fit, comparison.recommended, judging_of(comparison))).assign(
                weight=fit.weights, letters=letters if name == RECOMMENDED else ""
            )
            for name, fit in all_fits(comparison).items()
        }
        return _stacked(tables, "method")

    return _by_trait(analysis, of_trait).assign(trial=analysis.trial.name)[MEANS_COLUMNS]


def sheets(analysis: Analysis, means: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The workbook, with the answer first."""
    order = pd.concat(analysis.rankings).index
    best = means[means["method"] == RECOMMENDED].set_index(["trait", "treatment"], drop=False).loc[order]
    return {
        "Means": best.drop(columns=["trial", "method"]),
        "Summary": pd.DataFrame(analysis.summary()),
        "Side by side": _by_trait(analysis, lambda found: found.means.reset_index()),
        "Methods": _by_trait(analysis, lambda found: found.table.reset_index()),
        "Parameters": _by_trait(analysis, parameters),
        "Anova": _by_trait(analysis, lambda found: _stacked(anovas(found), "table")),
        "Plots": _by_trait(analysis, lambda found: found.recommended.diagnostics.plots.reset_index()),
        "About": pd.DataFrame({"about": _about(analysis)}),
    }


def results(analysis: Analysis) -> bytes:
    found = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "trial": analysis.trial.name,
        "reading": analysis.trial.reading.to_dict(),
        "design": analysis.design.to_dict(),
        "traits": {trait: _with_weights(comparison) for trait, comparison in analysis.comparisons.items()},
        "outliers": flagged(analysis),
        "not_analysed": {trait: str(fault) for trait, fault in analysis.not_analysed.items()},
    }
    return json.dumps(plain(found), allow_nan=False).encode() + b"\n"


def _with_weights(comparison: Comparison) -> dict[str, Any]:
    found = comparison.to_dict()
    for name, fit in all_fits(comparison).items():
        (found[name] if name == RECOMMENDED else found["fits"][name])["weights"] = fit.weights.to_dict()
    return found


def _about(analysis: Analysis) -> list[str]:
    software = ", ".join(f"{name} {number}" for name, number in versions().items())
    return [
        f"Trial: {analysis.trial.name}",
        *f"{analysis.trial.reading}\n{analysis.design}".splitlines(),
        software,
    ]


def _stacked(tables: dict[str, pd.DataFrame], key: str) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index() if tables else pd.DataFrame()


def _by_trait(analysis: Analysis, table_of: Callable[[Comparison], pd.DataFrame]) -> pd.DataFrame:
    tables = {trait: table_of(comparison) for trait, comparison in analysis.comparisons.items()}
    return pd.concat(tables, names=["trait"]).reset_index("trait").reset_index(drop=True)
