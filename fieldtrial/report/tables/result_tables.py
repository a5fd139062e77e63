"""An analysis as tidy tables and as JSON."""

import json
from collections.abc import Callable

import numpy as np
import pandas as pd

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import PREDICTED, RECOMMENDED, Analysis, anovas, flagged
from fieldtrial.comparison.compare import Comparison
from fieldtrial.findings.finding import BACK
from fieldtrial.findings.ranking import ranks
from fieldtrial.report.formats import versions
from fieldtrial.report.tables import factor_tables
from fieldtrial.report.tables.stacking import stacked
from fieldtrial.results.fit import Fit
from fieldtrial.results.json import FORMAT_VERSION, plain

_ALWAYS = ["treatment", "mean", "se", "df", "lower", "upper", "weight", "n", "unadjusted", "group", "rank", "letters"]
_ON_A_SCALE = ["scale", "shift", *(BACK + name for name in ("mean", "se", "lower", "upper"))]
_WITH_CHECKS = ["check", "percent_of_checks"]
MEANS_COLUMNS = ["trial", "trait", "method", *_ALWAYS, "note", "with_best", *_WITH_CHECKS, *_ON_A_SCALE]


def parameters(comparison: Comparison) -> pd.DataFrame:
    return stacked({name: fit.parameter_table for name, fit in comparison.fits.items()}, "method")


def means_table(analysis: Analysis) -> pd.DataFrame:
    """A line for each trait, method and treatment."""
    return _by_trait(analysis, _means).assign(trial=analysis.trial.name).reindex(columns=MEANS_COLUMNS)


def _means(answer: TraitAnswer) -> pd.DataFrame:
    standings = {RECOMMENDED: answer.standing}
    fits = {RECOMMENDED: answer.fit, **answer.comparison.fits}
    if answer.leading is not answer.standing:
        standings[PREDICTED], fits[PREDICTED] = answer.leading, answer.leading_fit
    tables = {
        name: standings[name].table.loc[fit.means.index] if name in standings else _of_method(fit, answer)
        for name, fit in fits.items()
    }
    table = stacked(tables, "method").assign(weight=np.concatenate([fit.weights for fit in fits.values()]))
    table["check"] = table["treatment"].isin(answer.standing.checks)
    return table.assign(scale=answer.scale.name, shift=answer.scale.shift) if answer.scale else table


def _of_method(fit: Fit, answer: TraitAnswer) -> pd.DataFrame:
    back = [] if fit.back_transformed is None else [fit.back_transformed.add_prefix(BACK)]
    return pd.concat([fit.means, ranks(fit, answer.fit, answer.judging), *back], axis=1)


def factorial_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """The terms, margins, LSDs and responses, by the name of their sheet. With one factor there are none."""
    factors = {trait: answer.factors for trait, answer in analysis.answers.items() if answer.factors}
    if not factors:
        return {}
    return {
        name: _with_traits({trait: table_of(each) for trait, each in factors.items()})
        for name, table_of in factor_tables.TABLES.items()
    }


def sheets(analysis: Analysis, means: pd.DataFrame, factorial: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The workbook, with the answer first. The sheets that only some trials have come last."""
    ranked = _in_rank_order(analysis, means)
    further = {"Predictions": ranked[PREDICTED], "By trait": _by_treatment(analysis), **factorial}
    return {
        "Means": ranked[RECOMMENDED],
        "Summary": pd.DataFrame(analysis.summary()),
        "Side by side": _by_trait(analysis, lambda answer: answer.comparison.means.reset_index()),
        "Methods": _by_trait(analysis, lambda answer: answer.comparison.table.reset_index()),
        "Parameters": _by_trait(analysis, lambda answer: parameters(answer.comparison)),
        "Anova": _by_trait(analysis, lambda answer: stacked(anovas(answer.comparison), "table")),
        "Plots": _by_trait(analysis, lambda answer: answer.fit.diagnostics.plots.reset_index()),
        "About": pd.DataFrame({"about": _about(analysis)}),
    } | {name: table for name, table in further.items() if len(table)}


def _in_rank_order(analysis: Analysis, means: pd.DataFrame) -> dict[str, pd.DataFrame]:
    answers = analysis.answers.values()
    columns = ["trait", *_ALWAYS, "note", "with_best"]
    columns += _WITH_CHECKS if any(answer.standing.checks for answer in answers) else []
    columns += _ON_A_SCALE if any(answer.scale for answer in answers) else []
    found = {}
    for method in (RECOMMENDED, PREDICTED):
        lines = means.loc[means["method"] == method, columns]
        keys = [lines[name].to_numpy(float, na_value=np.inf) for name in ("rank", "group")]
        found[method] = lines.iloc[np.lexsort([*keys, pd.factorize(lines["trait"])[0]])]
    return found


def _by_treatment(analysis: Analysis) -> pd.DataFrame:
    """The page's opening table: each treatment's means in their own units, and the trial's figures beneath."""
    if len(analysis.answers) < 2:
        return pd.DataFrame()
    order = next(iter(analysis.answers.values())).leading.table.index
    footings = ["Trial mean", "LSD", "CV %", "p"]
    columns = [pd.Series([*order, *footings], name="treatment")]
    for trait, answer in analysis.answers.items():
        table, lsd = answer.leading.table.loc[order], np.nan if answer.scale else answer.lsd
        figures = [answer.trial_mean, lsd, answer.fit.cv, answer.p]
        columns.append(pd.Series([*table.get(f"{BACK}mean", table["mean"]), *figures], name=trait, dtype=float))
        columns.append(pd.Series(table["with_best"].tolist(), name=f"{trait}: with the best"))
        if answer.leading.checks:
            columns.append(pd.Series(table["percent_of_checks"].tolist(), name=f"{trait}: % of checks"))
    return pd.concat(columns, axis=1)


def results(analysis: Analysis) -> bytes:
    trial = analysis.trial
    about = {"versions": versions(), "trial": trial.name, "reading": trial.reading.to_dict()}
    found = {
        "format_version": FORMAT_VERSION,
        **plain(about | {"design": analysis.design.to_dict()}),
        "traits": {trait: answer.plain for trait, answer in analysis.answers.items()},
        "outliers": flagged(analysis),
        "not_analysed": {trait: str(fault) for trait, fault in analysis.not_analysed.items()},
    }
    return json.dumps(found, allow_nan=False).encode() + b"\n"


def _about(analysis: Analysis) -> list[str]:
    software = ", ".join(f"{name} {number}" for name, number in versions().items())
    return [
        f"Trial: {analysis.trial.name}",
        *f"{analysis.trial.reading}\n{analysis.design}".splitlines(),
        software,
    ]


def _by_trait(analysis: Analysis, table_of: Callable[[TraitAnswer], pd.DataFrame]) -> pd.DataFrame:
    return _with_traits({trait: table_of(answer) for trait, answer in analysis.answers.items()})


def _with_traits(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables.values(), ignore_index=True)
    table.insert(0, "trait", np.repeat(np.array(list(tables), object), list(map(len, tables.values()))))
    return table
