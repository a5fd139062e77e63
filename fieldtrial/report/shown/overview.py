"""The table that an agronomist publishes: treatments by traits, with the trial's own figures beneath."""

from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.findings.finding import BACK
from fieldtrial.findings.ranking import is_split
from fieldtrial.report.formats import written
from fieldtrial.report.shown.columns import TextColumn, filled, numbers, words
from fieldtrial.report.shown.ranking import check_column, own_unit_form, unit_form
from fieldtrial.words import listed, quoted

_WITH_BEST = Markup('<b>{}</b><span class="star">*</span>')


def overview(answers: dict[str, TraitAnswer], anchors: dict[str, str]) -> tuple[list[TextColumn], str]:
    """In the order of the first trait's ranks, with the caption."""
    first = next(iter(answers.values())).leading.table
    levels = {answer.judging.level for answer in answers.values()}
    footings = ["Trial mean", f"LSD ({min(levels)})" if len(levels) == 1 else "LSD", "CV", "p"]
    columns = [replace(words("Treatment", first.index, "name"), foot=footings), *filled(check_column(first))]
    for trait, answer in answers.items():
        heading = Markup('<a href="#{}">{}</a>').format(anchors[trait], trait)
        columns += _of_trait(answer, heading, first.index)
    return columns, " ".join(_caption(answers))


def _of_trait(answer: TraitAnswer, heading: Markup, order: pd.Index) -> list[TextColumn]:
    table, fit = answer.leading.table.loc[order], answer.leading_fit
    means = numbers(heading, table[f"{BACK}mean" if answer.scale else "mean"], own_unit_form(fit))
    marked = (table["with_best"].fillna(False) & _parts_some(answer)).tolist()
    cells = [
        _WITH_BEST.format(cell) if is_marked else cell for cell, is_marked in zip(means.cells, marked, strict=True)
    ]
    foot = [
        written(answer.trial_mean, own_unit_form(fit)),
        _lsd(answer),
        _bracketed(written(answer.fit.cv / 100, ".1%"), answer),
        written(answer.p, "p"),
    ]
    percent = filled(numbers("% of checks", table["percent_of_checks"], ".0f"))
    return [replace(means, cells=cells, kind="number starred", foot=foot), *percent]


def _parts_some(answer: TraitAnswer) -> bool:
    """Where none can be told from the best, a mark on every line would say nothing."""
    return not answer.leading.table["with_best"].all()


def _has_lsd(answer: TraitAnswer) -> bool:
    return not answer.fit.trial.strata and not answer.leading.by_chance


def _lsd(answer: TraitAnswer) -> str:
    if answer.fit.trial.strata:
        return "by factor"
    return "ns" if answer.leading.by_chance else _bracketed(written(answer.lsd, unit_form(answer.leading_fit)), answer)


def _bracketed(text: str, answer: TraitAnswer) -> str:
    return f"({text})" if text and answer.scale else text


def _caption(answers: dict[str, TraitAnswer]) -> list[str]:
    tests = " or ".join(dict.fromkeys(answer.judging.tests for answer in answers.values()))
    sentences = [
        f"Adjusted means, in order of {quoted(next(iter(answers)))}.",
        f"A star marks the best mean and those that cannot be told from it ({tests}).",
    ]
    remarks = {
        "Lower is better for {}.": lambda answer: answer.judging.lower_is_better,
        "No treatment can be told from the best in {}, so none is marked.": lambda answer: (
            not _parts_some(answer) and not is_split(answer.leading.table)
        ),
        "For {}, the design is disconnected: compare only within the groups shown below.": lambda answer: is_split(
            answer.leading.table
        ),
        "The means of {} are predictions, drawn towards the average.": lambda answer: (
            answer.leading_fit.random_treatments
        ),
        "The means of {} are back-transformed.": lambda answer: answer.scale is not None,
    }
    for sentence, holds in remarks.items():
        if traits := [trait for trait, answer in answers.items() if holds(answer)]:
            sentences.append(sentence.format(listed(traits)))
    if any(answer.scale and (_has_lsd(answer) or answer.fit.cv > 0) for answer in answers.values()):
        sentences.append("Figures in brackets hold only on the scale of the analysis.")
    if any(answer.factors for answer in answers.values()):
        sentences.append("Here p tests all the treatments together. Each factor has its own test and LSD below.")
    sentences.append("LSD is the least significant difference, and CV the coefficient of variation.")
    if any(answer.leading.by_chance for answer in answers.values()):
        sentences.append("ns: the treatments were not found to differ.")
    return sentences
