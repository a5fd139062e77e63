"""A trait's results, for the terminal."""

from dataclasses import replace

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.cli.terminal import paragraph, paragraphs, say, table
from fieldtrial.comparison.compare import verdict_of
from fieldtrial.report.shown import evidence, factorial
from fieldtrial.report.shown.columns import TextColumn
from fieldtrial.report.shown.ranking import key_figures, on_scale, outlying, ranked, which_test

_MOST_LINES, _FIRST_LINES, _BY_EACH_METHOD = 64, 25, 10


def tell_trait(answer: TraitAnswer) -> None:
    verdict = verdict_of(answer.comparison)
    say(paragraphs([*verdict.answer, verdict.methods]))
    notes = [f"Warning: {text}" for text in answer.fit.warnings]
    if outliers := outlying(answer.fit):
        notes.append(f"Possible outliers, kept in the analysis (see --exclude): {outliers}")
    _paragraphs(notes)
    _paragraphs(["; ".join(f"{name}: {text}" for name, text in key_figures(answer).items()), which_test(answer)])
    for part in factorial.parts(answer):
        tell_part(part)
    columns, caption = ranked(answer.leading)
    tell_part(factorial.Part("Treatments, ranked", [columns], caption))
    if len(answer.comparison.fits) > 1:
        first = f": the first {_BY_EACH_METHOD}" if len(answer.fit.means) > _BY_EACH_METHOD else ""
        means = evidence.side_by_side(answer, _BY_EACH_METHOD)
        tell_part(factorial.Part(f"Means by each method{on_scale(answer.fit)}{first}", [means]))
    _paragraphs([f"{names}: {note}" for names, note in evidence.method_notes(answer.comparison)])


def tell_part(part: factorial.Part) -> None:
    _paragraphs([part.title, part.caution])
    say("\n\n".join(map(_cut, part.tables)))
    if part.caption:
        say(paragraph(part.caption))


def _cut(columns: list[TextColumn]) -> str:
    if (lines := len(columns[0].cells)) <= _MOST_LINES:
        return table(columns)
    first = [replace(column, cells=column.cells[:_FIRST_LINES]) for column in columns]
    return f"{table(first)}\n... the first {_FIRST_LINES} of {lines:,}."


def _paragraphs(texts: list[str]) -> None:
    if any(texts):
        say("\n".join(["", *map(paragraph, filter(None, texts))]))
