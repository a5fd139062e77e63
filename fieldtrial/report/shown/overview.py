"""The table that an agronomist publishes: treatments by traits, with the trial's own figures beneath."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from fieldtrial.answers.presentation import Measure
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.findings.finding import Finding, NoLsd
from fieldtrial.report.formats import written
from fieldtrial.report.shown.paper import remarks
from fieldtrial.report.shown.ranking import check_column, heading_of, lsd_text, mean_text, own_unit_form, shown_as
from fieldtrial.report.shown.table import ReportTable, TextColumn, filled, measured, numbers, treatments
from fieldtrial.words import listed, quoted

_WITH_BEST = Markup('<b>{}</b><span class="star">*</span>')


def overview(
    answers: dict[str, TraitAnswer], anchors: dict[str, str], measures: Mapping[str, Measure] | None = None
) -> ReportTable:
    """In the order of the first trait's ranks."""
    finding = next(iter(answers.values())).finding
    first = finding.table
    levels = {answer.finding.judging.level for answer in answers.values()}
    footings = ["Trial mean", f"LSD ({min(levels)})" if len(levels) == 1 else "LSD", "CV", "p"]
    columns = [replace(treatments(first.index, finding.labels), foot=footings), *filled(check_column(first))]
    for trait, answer in answers.items():
        measure = measures[trait] if measures else Measure()
        heading = Markup('<a href="#{}">{}</a>').format(anchors[trait], heading_of(trait, measure, answer.finding))
        with shown_as(measure):
            columns += _of_trait(answer, heading, first.index)
    return ReportTable(columns=columns, caption=" ".join(_caption(answers)))


def _of_trait(answer: TraitAnswer, heading: Markup, order: pd.Index) -> list[TextColumn]:
    finding = answer.finding
    table, form = finding.table.loc[order], own_unit_form(finding.tables)
    means = measured(heading, finding.own_means[order], form, finding.calendar)
    marked = (table["with_best"].fillna(False) & _parts_some(finding)).tolist()
    cells = [
        _WITH_BEST.format(cell) if is_marked else cell for cell, is_marked in zip(means.cells, marked, strict=True)
    ]
    foot = [
        mean_text(finding, finding.mean),
        lsd_text(finding) if finding.no_lsd else _bracketed(lsd_text(finding), finding),
        _bracketed(written(answer.fit.cv / 100, ".1%"), finding),
        written(finding.p, "p"),
    ]
    percent = filled(numbers("% of checks", table["percent_of_checks"], ".0f"))
    return [replace(means, cells=cells, kind="number starred", foot=foot), *percent]


def _parts_some(finding: Finding) -> bool:
    """Where none can be told from the best, a mark on every line would say nothing."""
    return not finding.table["with_best"].all()


def _bracketed(text: str, finding: Finding) -> str:
    return f"({text})" if text and finding.scale else text


def _caption(answers: dict[str, TraitAnswer]) -> list[str]:
    findings = {trait: answer.finding for trait, answer in answers.items()}
    tests = " or ".join(dict.fromkeys(finding.judging.tests for finding in findings.values()))
    sentences = [
        f"Adjusted means, in order of {quoted(next(iter(answers)))}.",
        f"A star marks the best mean and those that do not clearly differ from it ({tests}).",
    ]
    if lower := [trait for trait, finding in findings.items() if finding.judging.lower_is_better]:
        sentences.append(f"Lower is better for {listed(lower)}.")
    tested = {trait: finding for trait, finding in findings.items() if not (finding.is_split or finding.untested)}
    if unmarked := [trait for trait, finding in tested.items() if not _parts_some(finding)]:
        sentences.append(f"No treatment clearly differs from the best in {listed(unmarked)}, so none is marked.")
    sentences += remarks(findings)
    if any(each.finding.scale and (not each.finding.no_lsd or each.fit.cv > 0) for each in answers.values()):
        sentences.append("Figures in brackets hold only on the scale of the analysis.")
    if any(answer.factors for answer in answers.values()):
        sentences.append("Here p tests all the treatments together. Each factor has its own test and LSD below.")
    sentences.append("LSD is the least significant difference, and CV the coefficient of variation.")
    if any(finding.no_lsd is NoLsd.NOT_SIGNIFICANT for finding in findings.values()):
        sentences.append("ns: the treatments were not found to differ.")
    return sentences
