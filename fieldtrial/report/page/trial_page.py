"""The report as one HTML file that needs nothing else."""

from typing import Any

from fieldtrial.comparison.analysis import Analysis, is_routine, surface_fit
from fieldtrial.comparison.compare import judging_of
from fieldtrial.comparison.ranking import is_split
from fieldtrial.report.drawing.picture import Picture
from fieldtrial.report.page import answer, evidence
from fieldtrial.report.page.html import rendered
from fieldtrial.report.page.methods_paragraph import design_words, methods_paragraph
from fieldtrial.report.software import versions
from fieldtrial.report.tables.text_columns import Column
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
        overview=answer.overview(analysis.summary(), anchors),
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
    comparison, ranking = analysis.comparisons[trait], analysis.rankings[trait]
    fit = comparison.recommended
    ranked, caption = answer.ranked(fit, ranking, judging_of(comparison))
    surface = surface_fit(comparison)
    return {
        "name": trait,
        "anchor": anchor,
        "verdict": comparison.verdict,
        "warnings": [notice.text for notice in fit.notices if not is_routine(notice)],
        "routine": [notice.text for notice in fit.notices if is_routine(notice)],
        "excluded": fit.trial.reading.excluded.get(trait, ()),
        "key_figures": answer.key_figures(fit, analysis.headlines[trait]),
        "ranked": ranked,
        "caption": caption,
        "methods": evidence.methods(comparison),
        "notes": evidence.method_notes(comparison),
        "side_by_side": evidence.side_by_side(comparison, ranking),
        "split": is_split(ranking),
        "images": {name: picture.embedded for name, picture in pictures.items()},
        "surface_model": surface and surface.model,
        "outliers": evidence.outliers(fit),
        "outlying": answer.outlying(fit),
        "anovas": evidence.anova_tables(comparison),
        "parameters": evidence.parameters(comparison),
        "paragraph": methods_paragraph(comparison, analysis.design),
    }


def _options(analysis: Analysis) -> list[tuple[list[str], list[Column]]]:
    """Each table of options once, with the traits that it holds for."""
    found: dict[str, tuple[list[str], list[Column]]] = {}
    for trait, comparison in analysis.comparisons.items():
        table = evidence.options(comparison)
        found.setdefault(repr(table), ([], table))[0].append(trait)
    return list(found.values())
