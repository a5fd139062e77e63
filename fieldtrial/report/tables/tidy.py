"""The tables that only files hold, with their numbers in full."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from fieldtrial.answers.trait import TraitAnswer, summarised
from fieldtrial.answers.trial import PREDICTED, RECOMMENDED, Analysis, anovas
from fieldtrial.findings.finding import BACK, Finding
from fieldtrial.findings.ranking import ranks
from fieldtrial.means.days import MEAN_DATE, date_column
from fieldtrial.means.scales import SCALE_WORDS
from fieldtrial.report.shown.table import ReportTable, stacked
from fieldtrial.results.factors import Factors
from fieldtrial.results.fit import Fit
from fieldtrial.series.combined import Combined, biplot_of, factors_over_sites, finding_over_sites
from fieldtrial.words import Labels

_ALWAYS = ["treatment", "mean", "se", "df", "lower", "upper", "weight", "n", "unadjusted", "group", "rank", "letters"]
_ON_A_SCALE = ["scale", "shift", *(BACK + name for name in ("mean", "se", "lower", "upper"))]
_WITH_CHECKS = ["check", "percent_of_checks"]
_OPTIONAL = ["name", MEAN_DATE]
_IN_EVERY_FILE = ["trial", "trait", "method", *_ALWAYS, "note", "with_best", *_WITH_CHECKS, *_ON_A_SCALE]
_FIRST = ["group", "rank", "mean", "percent_of_checks", "percent_of_mean", "se", "df", "lower", "upper", "letters"]


def means_columns(present: Collection[str]) -> list[str]:
    """Those of every means.csv, and after them those that only some trials have."""
    return [*_IN_EVERY_FILE, *(name for name in _OPTIONAL if name in present)]


def means_table(analysis: Analysis) -> pd.DataFrame:
    """A line for each trait, method and treatment."""
    table = stacked({trait: _means(answer) for trait, answer in analysis.answers.items()}, "trait")
    return table.assign(trial=analysis.trial.name).reindex(columns=means_columns(table))


def _means(answer: TraitAnswer) -> pd.DataFrame:
    findings = {RECOMMENDED: answer.unshrunk or answer.finding}
    fits = {RECOMMENDED: answer.fit, **answer.comparison.fits}
    if answer.unshrunk:
        findings[PREDICTED], fits[PREDICTED] = answer.finding, answer.leading_fit
    tables = {
        name: findings[name].table.loc[fit.means.index] if name in findings else _of_method(fit, answer)
        for name, fit in fits.items()
    }
    table = stacked(tables, "method").assign(weight=np.concatenate([fit.weights for fit in fits.values()]))
    table["check"] = table["treatment"].isin(answer.finding.checks)
    return table.assign(scale=scale.name, shift=scale.shift) if (scale := answer.finding.scale) else table


def _of_method(fit: Fit, answer: TraitAnswer) -> pd.DataFrame:
    back = [] if fit.back_transformed is None else [fit.back_transformed.add_prefix(BACK)]
    return pd.concat([fit.means, ranks(fit, answer.fit, answer.finding.judging), *back], axis=1)


def in_rank_order(analysis: Analysis, means: pd.DataFrame, method: str) -> pd.DataFrame:
    """One method's lines of the `means_table`, with the columns that this trial has any use for."""
    findings = [answer.finding for answer in analysis.answers.values()]
    columns = ["trait", *_ALWAYS, "note", "with_best"]
    columns += _WITH_CHECKS if any(finding.checks for finding in findings) else []
    columns += _ON_A_SCALE if any(finding.scale for finding in findings) else []
    columns += [name for name in _OPTIONAL if name in means]
    lines = means.loc[means["method"] == method, columns]
    keys = [lines[name].to_numpy(float, na_value=np.inf) for name in ("rank", "group")]
    return lines.iloc[np.lexsort([*keys, pd.factorize(lines["trait"])[0]])]


def by_trait(analysis: Analysis) -> pd.DataFrame:
    """The page's opening table: each treatment's means in their own units, and the trial's figures beneath."""
    if len(analysis.answers) < 2:
        return pd.DataFrame()
    order = next(iter(analysis.answers.values())).finding.table.index
    columns = [pd.Series([*order, "Trial mean", "LSD", "CV %", "p"], name="treatment")]
    columns += [pd.Series(names, name=name) for name, names in Labels(analysis.trial.names).column(order).items()]
    for trait, answer in analysis.answers.items():
        finding, table = answer.finding, answer.finding.table.loc[order]
        lsd, cv = finding.no_lsd or _marked(finding.lsd, finding), _marked(answer.fit.cv, finding)
        columns.append(pd.Series([*finding.own_means[order], finding.mean, lsd, cv, finding.p], name=trait))
        columns.append(pd.Series(table["with_best"].tolist(), name=f"{trait}: with the best"))
        dates = date_column(finding.calendar, [*finding.own_means[order], finding.mean], f"{trait}: date")
        columns += [pd.Series(each, name=name) for name, each in dates.items()]
        if finding.checks and not finding.calendar:
            columns.append(pd.Series(table["percent_of_checks"].tolist(), name=f"{trait}: % of checks"))
    return pd.concat(columns, axis=1)


def _marked(value: float, finding: Finding) -> float | str:
    """Under back-transformed means a bare number would be taken to be in their unit."""
    return f"{value:.4g} ({SCALE_WORDS[finding.scale.name]} scale)" if finding.scale and np.isfinite(value) else value


def side_by_side(answer: TraitAnswer) -> list[ReportTable]:
    return [ReportTable(frame=answer.comparison.means.reset_index())]


def anova_lines(answer: TraitAnswer) -> list[ReportTable]:
    return [ReportTable(frame=stacked(anovas(answer.comparison), "table"))]


def plots(answer: TraitAnswer) -> list[ReportTable]:
    dates = date_column(answer.finding.calendar, answer.fit.trial.values[answer.fit.trait], "observed_date")
    return [ReportTable(frame=answer.fit.diagnostics.plots.assign(**dates).reset_index())]


def lsds(factors: Factors) -> list[ReportTable]:
    """`factor` is the one whose levels are compared, and `within` the one that is held. Both may differ."""
    lines: list[tuple] = [(name, name, None, each.sed, each.lsd, each.no_lsd) for name, each in factors.margins.items()]
    lines += [
        (table.name, each.factor or table.name, each.within, each.sed, each.lsd, table.no_lsd)
        for table in factors.two_ways
        for each in table.contrasts
    ]
    frame = pd.DataFrame(lines, columns=["term", "factor", "within", "sed", "lsd", "no_lsd"])
    frame["lsd"] = frame["lsd"].where(frame["no_lsd"].isna())
    frame.insert(5, "alpha", factors.finding.judging.alpha)
    return [ReportTable(frame=frame)]


def over_sites(combined: Combined) -> list[ReportTable]:
    last = [name for name in ("note", *_OPTIONAL) if name in combined.ranking]
    table = combined.ranking[[*_FIRST, *(name for name in combined.ranking if name not in (*_FIRST, *last))]]
    if combined.predicted:
        table = table.assign(predicted=combined.predicted.means["mean"], predicted_se=combined.predicted.means["se"])
    table = table.join(combined.stability)
    if drawn := biplot_of(combined):
        table = table.join(drawn.treatments)
    return [ReportTable(frame=table.join(combined.ranking[last]).reset_index())]


def summary(combined: Combined) -> list[ReportTable]:
    line = {
        "sites": len(combined.sites),
        "treatments": int(combined.means["mean"].count()),
        **summarised(finding_over_sites(combined), factors_over_sites(combined)),
        "heritability": combined.predicted.heritability if combined.predicted else None,
        "verdict": combined.verdict,
    }
    return [ReportTable(frame=pd.DataFrame([line]))]


def by_site(combined: Combined) -> list[ReportTable]:
    """A site's column is marked, since the site may be called what another column is."""
    table = combined.site_means.add_prefix("at ").loc[combined.ranking.index]
    return [ReportTable(frame=table.join(combined.means.filter(["mean", MEAN_DATE])).reset_index())]


def cells(combined: Combined) -> list[ReportTable]:
    return [ReportTable(frame=combined.cells)]
