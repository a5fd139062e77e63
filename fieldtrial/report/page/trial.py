"""The report as one HTML file that needs nothing else."""

from typing import Any

from fieldtrial.answers.presentation import Measure
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import Analysis, is_routine, surface_fit
from fieldtrial.comparison.compare import verdict_of
from fieldtrial.repeated.course import Course, paragraphs_of
from fieldtrial.repeated.summaries import mean_of
from fieldtrial.report.drawing.picture import Picture
from fieldtrial.report.formats import versions
from fieldtrial.report.page.html import rendered
from fieldtrial.report.page.pointing import plots_on_maps, values_on_maps
from fieldtrial.report.shown import evidence, factorial, paper
from fieldtrial.report.shown.methods_paragraph import design_words, methods_paragraph, over_time_paragraph
from fieldtrial.report.shown.overview import overview
from fieldtrial.report.shown.ranking import heading_of, key_figures, outlying, shown_as, which_test
from fieldtrial.report.shown.table import TextColumn, sentences
from fieldtrial.report.tables.listing import OF_A_COURSE, OF_A_TRAIT, on_page
from fieldtrial.words import counted


def trial_page(analysis: Analysis, layout: Picture | None, pictures: dict[str, dict[str, Picture]]) -> bytes:
    trial = analysis.trial
    anchors = {trait: f"trait-{number}" for number, trait in enumerate(analysis.in_full, 1)}
    return rendered(
        "report.html",
        title=analysis.title,
        paper=paper.of_trial(analysis),
        facts=_facts(analysis),
        doubts=analysis.doubts,
        lost=analysis.lost,
        not_analysed=analysis.not_analysed,
        strata=factorial.strata_in_words(trial, analysis.design),
        overview=overview(analysis.in_full, anchors, analysis.measures) if len(anchors) > 1 else None,
        traits=[_trait(analysis, trait, anchor, pictures[trait]) for trait, anchor in anchors.items()],
        courses={
            mean_of(name): _course(course, number, pictures, analysis.measures[name])
            for number, (name, course) in enumerate(analysis.courses.items(), 1)
        },
        reading=str(trial.reading).splitlines(),
        design=str(analysis.design).splitlines(),
        plots=plots_on_maps(trial),
        has_panels="panel" in trial.plots and trial.plots["panel"].nunique() > 1,
        layout=layout and layout.embedded,
        options=_options(analysis),
        versions=versions(),
    )


def _facts(analysis: Analysis) -> list[str]:
    design, plots = analysis.design, analysis.trial.plots
    facts = [design_words(design), counted(design.t, "treatment"), counted(design.n, "plot")]
    facts += [counted(plots["rep"].nunique(), "replicate")] if "rep" in plots else []
    return [*facts, analysis.trial.name] if analysis.presentation.title else facts


def _course(course: Course, number: int, pictures: dict[str, dict[str, Picture]], measure: Measure) -> dict[str, Any]:
    with shown_as(measure):
        tables = on_page(OF_A_COURSE, course)
    return {
        "name": measure.heading(course.trait),
        "anchor": f"course-{number}",
        "images": {name: picture.embedded for name, picture in pictures[course.trait].items()},
        "paragraphs": paragraphs_of(course),
        "paragraph": over_time_paragraph(course),
        **tables,
    }


def _trait(analysis: Analysis, trait: str, anchor: str, pictures: dict[str, Picture]) -> dict[str, Any]:
    answer = analysis.answers[trait]
    fit, surface = answer.fit, surface_fit(answer.comparison)
    with shown_as(measure := analysis.measures[trait]):
        shown = {"key_figures": key_figures(answer), **on_page(OF_A_TRAIT, answer)}
    return {
        "name": trait,
        "heading": heading_of(trait, measure, answer.finding),
        "anchor": anchor,
        "images": {name: picture.embedded for name, picture in pictures.items()},
        "paragraph": methods_paragraph(answer, analysis.design),
        "verdict": verdict_of(answer.comparison),
        "warnings": [notice.text for notice in answer.notices if not is_routine(notice)],
        "guesses": [notice.text for notice in answer.guesses],
        "routine": sentences(which_test(answer), *(notice.text for notice in answer.notices if is_routine(notice))),
        "excluded": fit.trial.reading.excluded.get(fit.trait, ()),
        "outlying": outlying(fit),
        "split": answer.finding.is_split,
        "field": evidence.kind_of_field(answer.comparison),
        "on_maps": values_on_maps(answer, measure),
        "map_lines": _on_the_maps(answer),
        "map_scale": answer.finding.scale,
        "surface_model": surface and surface.model,
        **shown,
    }


def _options(analysis: Analysis) -> list[tuple[list[str], list[TextColumn]]]:
    """Each table of options once, with the traits that it holds for."""
    found: dict[str, tuple[list[str], list[TextColumn]]] = {}
    for trait, comparison in analysis.comparisons.items():
        table = evidence.options(comparison)
        found.setdefault(repr(table), ([], table))[0].append(trait)
    return list(found.values())


def _on_the_maps(answer: TraitAnswer) -> str:
    trial = answer.fit.trial
    return sentences(
        "Dark lines bound the replicates." if "rep" in trial.plots else "",
        "White lines bound the main plots." if trial.strata else "",
        "A treatment with only one plot leaves no residual." if (answer.fit.means["n"] == 1).any() else "",
    )
