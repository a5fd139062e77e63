"""The report as one HTML file that needs nothing else."""

from typing import Any

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import Analysis, is_routine, surface_fit
from fieldtrial.comparison.compare import verdict_of
from fieldtrial.findings.ranking import is_split
from fieldtrial.report.drawing.picture import Picture
from fieldtrial.report.formats import versions
from fieldtrial.report.page.html import rendered
from fieldtrial.report.shown import evidence, factorial
from fieldtrial.report.shown.columns import TextColumn
from fieldtrial.report.shown.methods_paragraph import design_words, methods_paragraph
from fieldtrial.report.shown.overview import overview
from fieldtrial.report.shown.ranking import key_figures, on_scale, outlying, ranked, which_test
from fieldtrial.words import counted


def trial_page(analysis: Analysis, layout: Picture | None, pictures: dict[str, dict[str, Picture]]) -> bytes:
    trial = analysis.trial
    anchors = {trait: f"trait-{number}" for number, trait in enumerate(analysis.comparisons, 1)}
    return rendered(
        "report.html",
        title=trial.name,
        facts=_facts(analysis),
        doubts=analysis.doubts,
        lost=analysis.lost,
        not_analysed=analysis.not_analysed,
        strata=factorial.strata_in_words(trial, analysis.design),
        overview=overview(analysis.answers, anchors) if len(anchors) > 1 else None,
        traits=[_trait(analysis, trait, anchor, pictures[trait]) for trait, anchor in anchors.items()],
        reading=str(trial.reading).splitlines(),
        design=str(analysis.design).splitlines(),
        layout=layout and layout.embedded,
        options=_options(analysis),
        versions=versions(),
    )


def _facts(analysis: Analysis) -> list[str]:
    design, plots = analysis.design, analysis.trial.plots
    facts = [design_words(design), counted(design.t, "treatment"), counted(design.n, "plot")]
    return facts + ([counted(plots["rep"].nunique(), "replicate")] if "rep" in plots else [])


def _trait(analysis: Analysis, trait: str, anchor: str, pictures: dict[str, Picture]) -> dict[str, Any]:
    answer = analysis.answers[trait]
    return {
        "name": trait,
        "anchor": anchor,
        "images": {name: picture.embedded for name, picture in pictures.items()},
        "paragraph": methods_paragraph(answer, analysis.design),
        **_results(answer),
        **_evidence(answer),
    }


def _results(answer: TraitAnswer) -> dict[str, Any]:
    fit = answer.fit
    return {
        "verdict": verdict_of(answer.comparison),
        "warnings": [notice.text for notice in fit.notices if not is_routine(notice)],
        "routine": [
            *filter(None, [which_test(answer)]),
            *(notice.text for notice in fit.notices if is_routine(notice)),
        ],
        "excluded": fit.trial.reading.excluded.get(fit.trait, ()),
        "outlying": outlying(fit),
        "key_figures": key_figures(answer),
        "factorial": factorial.parts(answer),
        "ranked": ranked(answer.leading),
        "unshrunk": None if answer.leading is answer.standing else ranked(answer.standing),
    }


def _evidence(answer: TraitAnswer) -> dict[str, Any]:
    comparison = answer.comparison
    surface = surface_fit(comparison)
    return {
        "methods": evidence.methods(comparison),
        "notes": evidence.method_notes(comparison),
        "side_by_side": evidence.side_by_side(answer),
        "split": is_split(answer.standing.table),
        "on_scale": on_scale(answer.fit),
        "field": evidence.kind_of_field(comparison),
        "surface_model": surface and surface.model,
        "outliers": evidence.outliers(answer.fit),
        "anovas": evidence.anova_tables(answer),
        "parameters": evidence.parameters(comparison),
    }


def _options(analysis: Analysis) -> list[tuple[list[str], list[TextColumn]]]:
    """Each table of options once, with the traits that it holds for."""
    found: dict[str, tuple[list[str], list[TextColumn]]] = {}
    for trait, comparison in analysis.comparisons.items():
        table = evidence.options(comparison)
        found.setdefault(repr(table), ([], table))[0].append(trait)
    return list(found.values())
