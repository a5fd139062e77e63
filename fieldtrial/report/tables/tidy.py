"""An analysis as tidy tables and as JSON."""

import json
import platform
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

import pandas as pd

from fieldtrial.comparison.analysis import Analysis
from fieldtrial.comparison.compare import Comparison
from fieldtrial.comparison.ranking import ranks
from fieldtrial.results.fit import Fit
from fieldtrial.results.plain import FORMAT_VERSION, plain

MEANS_COLUMNS = [
    *("trial", "trait", "method", "treatment", "mean", "se", "df", "lower", "upper"),
    *("weight", "n", "unadjusted", "group", "rank", "letters", "note"),
]
_ANOVA_TITLES = {
    "rcbd": "Complete blocks",
    "intrablock": "Treatments after blocks",
    "yates": "Blocks after treatments",
}


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "xarray", "matplotlib")}
    own = import_module("fieldtrial").__version__  # the installed metadata can lag behind a checkout
    return {"fieldtrial": own, "python": platform.python_version(), **libraries}


def all_fits(comparison: Comparison) -> dict[str, Fit]:
    return {"recommended": comparison.recommended, **comparison.fits}


def anovas(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """The analyses of variance behind the fits, by title."""
    found = {title: comparison.fits[name].anova for name, title in _ANOVA_TITLES.items() if name in comparison.fits}
    return {title: table for title, table in found.items() if table is not None}


def parameters(comparison: Comparison) -> pd.DataFrame:
    return _stacked({name: fit.parameter_table for name, fit in comparison.fits.items()}, "method")


def means_table(analysis: Analysis) -> pd.DataFrame:
    """A line for each trait, method and treatment."""

    def of_trait(comparison: Comparison) -> pd.DataFrame:
        letters = analysis.rankings[comparison.recommended.trait]["letters"]
        tables = {
            name: fit.means.join(ranks(fit, comparison.recommended)).assign(
                weight=fit.weights, letters=letters if name == "recommended" else ""
            )
            for name, fit in all_fits(comparison).items()
        }
        return _stacked(tables, "method")

    return _by_trait(analysis, of_trait).assign(trial=analysis.trial.name)[MEANS_COLUMNS]


def sheets(analysis: Analysis, means: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The workbook, with the answer first."""
    order = pd.concat(analysis.rankings).index
    best = means[means["method"] == "recommended"].set_index(["trait", "treatment"], drop=False).loc[order]
    return {
        "Means": best.drop(columns=["trial", "method"]),
        "Summary": pd.DataFrame(summary(analysis)),
        "Side by side": _by_trait(analysis, lambda found: found.means.reset_index()),
        "Methods": _by_trait(analysis, lambda found: found.table.reset_index()),
        "Parameters": _by_trait(analysis, parameters),
        "Anova": _by_trait(analysis, lambda found: _stacked(anovas(found), "table")),
        "Plots": _by_trait(analysis, lambda found: found.recommended.diagnostics.plots.reset_index()),
        "About": pd.DataFrame({"about": _about(analysis)}),
    }


def summary(analysis: Analysis) -> list[dict[str, Any]]:
    """A line for each trait, those that could not be analysed too."""
    lines = [_headline(comparison) for comparison in analysis.comparisons.values()]
    blank = dict.fromkeys(lines[0])
    refused = [{"trait": name, "verdict": f"Not analysed: {why}"} for name, why in analysis.not_analysed.items()]
    return plain([*lines, *(blank | line for line in refused)])


def results(analysis: Analysis) -> bytes:
    found = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "trial": analysis.trial.name,
        "reading": analysis.trial.reading.to_dict(),
        "design": analysis.design.to_dict(),
        "traits": {trait: _with_weights(comparison) for trait, comparison in analysis.comparisons.items()},
        "not_analysed": analysis.not_analysed,
    }
    return json.dumps(plain(found), allow_nan=False).encode() + b"\n"


def _with_weights(comparison: Comparison) -> dict[str, Any]:
    found = comparison.to_dict()
    for name, fit in all_fits(comparison).items():
        (found[name] if name == "recommended" else found["fits"][name])["weights"] = fit.weights.to_dict()
    return found


def _headline(comparison: Comparison) -> dict[str, Any]:
    fit = comparison.recommended
    plots = fit.diagnostics.plots
    return {
        "trait": fit.trait,
        "method": fit.method,
        "plots": fit.n,
        "mean": plots["observed"].mean(),
        "sed": fit.average_sed,
        "lsd": fit.lsd(),
        "cv": fit.cv,
        "p": fit.test["p"] if fit.test else None,
        "heritability": fit.heritability,
        "outliers": plots["outlier"].sum(),
        "verdict": comparison.verdict,
        "warnings": " ".join(fit.warnings),
    }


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
