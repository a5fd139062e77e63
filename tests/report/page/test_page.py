"""Every statement and number of the page, against the fit."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.methods.table import METHODS
from fieldtrial.report.formats import parameter_name
from tests.report.pages import assert_shown, opened, shows, table, text, under

DENIAL = re.compile(r"\b(no|not|little)\b[^.;]*\bdiffer")


@dataclass
class Read:
    comparison: ft.Comparison
    page: Element

    def __post_init__(self):
        self.fit = self.comparison.recommended
        self.fits = {self.fit.method: self.fit, **self.comparison.fits}
        self.ranked = self.fit.means.sort_values("mean", ascending=False)
        self.answer = self.page.find(".//section[@class='answer']")
        self.evidence = self.page.find(".//details[@class='evidence']")
        self.verdict = text(self.answer.find("div[@class='verdict']"))
        self.caption = text(self.answer.findall("p[@class='caption']")[1])
        self.figures = {text(pair[0]): text(pair[1]) for pair in self.answer.find("dl")}
        self.paragraph = text(self.evidence.find("blockquote"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return lambda found: Read(found, opened(ft.write_report(found, tmp_path_factory.mktemp("page"))))


@pytest.fixture(scope="module")
def usual(read, troubled):
    return read(troubled)


@pytest.fixture(scope="module")
def predicted(read):
    return read(ft.compare(blocks(seed=5), methods="reml", treatments="random"))


def blocks(**effects):
    plots = pd.MultiIndex.from_product([[1, 2, 3, 4], list("ABCDEFGH")], names=["rep", "treatment"])
    return ft.simulate(ft.Trial.from_frame(plots.to_frame(index=False)), **effects)


def test_the_heading_gives_the_design_and_its_size(usual):
    kind, *sizes = text(usual.page.find(".//p[@class='facts']")).split(" · ")
    assert "lattice square" in kind
    assert sizes == ["16 treatments", "80 plots", "5 replicates"]


def test_the_key_figures(usual):
    fit = usual.fit
    expected = {
        "Trial mean": fit.trial.values["yield"].mean(),
        "LSD (5%)": fit.lsd(),
        "Average SED": fit.average_sed,
        "p for treatments": fit.test["p"],
        "CV": fit.cv / 100,
        "Plots used": "78 of 80",
    }
    assert_shown(usual.figures, expected)
    assert len(usual.figures["Average SED"].replace(".", "").lstrip("0")) >= 3


def test_the_table_of_means(usual):
    means, shown = usual.ranked, table(usual.answer)
    shown["Letters"] = shown["Letters"].str.replace(r"(\w)\u2013(\w)", spelt_out, regex=True).str.replace(" ", "")
    expected = {
        "Rank": range(1, 17),
        "Treatment": means.index,
        "Mean": means["mean"],
        "SE": means["se"],
        "Lower": means["lower"],
        "Upper": means["upper"],
        "95% interval": [""] * 16,
        "Letters": usual.fit.letters()[means.index],
        "Plots": means["n"],
        "Unadjusted": means["unadjusted"],
    }
    assert_shown(shown, expected)
    assert "Rank 1 is the highest" in usual.caption
    assert re.search(r"share a letter do not differ.*5%.*not adjusted", usual.caption)


def spelt_out(run):
    return "".join(map(chr, range(ord(run[1]), ord(run[2]) + 1)))


def test_the_bars_are_the_intervals_on_one_scale(usual):
    bars = [list(map(float, re.findall(r"[\d.]+", bar.get("style"))))[:2] for bar in usual.answer.iter("i")]
    ends = usual.ranked[["lower", "upper"]].to_numpy()
    np.testing.assert_allclose(np.cumsum(bars, axis=1), 100 * (ends - ends.min()) / np.ptp(ends), atol=0.11)


@pytest.mark.parametrize("spread", [12, 0])
def test_the_verdict_says_that_treatments_differ_only_when_they_do(read, spread):
    seen = read(ft.compare(blocks(seed=1, treatment_sd=spread)))
    p = seen.fit.test["p"]
    assert p < 1e-6 if spread else p > 0.2
    assert "differ" in seen.verdict.replace("difference", "")
    assert bool(DENIAL.search(seen.verdict.lower().replace("difference", ""))) == (not spread)
    assert ("chance" in seen.caption) == (not spread)
    assert shows(seen.figures["p for treatments"], p)
    numbers = re.findall(r"(?<=p )< [\d.]+\d|\d+\.\d+", seen.verdict)
    assert any(shows(number, p) for number in numbers)
    assert any(shows(number, seen.fit.lsd()) for number in numbers) == bool(spread)


def test_the_methods_side_by_side(usual):
    lines = usual.comparison.table.loc[list(usual.fits)]
    fits = [usual.fits[name] for name in lines.index]
    morans = pd.DataFrame([fit.diagnostics.moran() for fit in fits])
    expected = {
        "Method": ["Blend of spatial models (used)", *(METHODS[name].words for name in lines.index[1:])],
        "SED it claims": [fit.average_sed for fit in fits],
        "Realistic SED": lines["judged_sed"],
        "Efficiency it claims": [fit.efficiency for fit in fits],
        "AIC": lines["aic"],
        "Moran's I in rows": morans["row"],
        "Moran's I in columns": morans["col"],
        "Rank agreement": [fit.means["mean"].corr(usual.fit.means["mean"], method="spearman") for fit in fits],
        "Top tenth shared": lines["top_agreement"],
    }
    elements = under(usual.evidence, "The methods side by side")
    assert_shown(table(elements[0]), expected)
    notes = [text(note).split(": ", 1) for note in elements[-1]]
    said = {(name, note) for names, note in notes for name in names.split(", ")}
    assert said == {(METHODS[name].words, warning) for name, fit in usual.fits.items() for warning in fit.warnings}


def test_the_means_by_each_method(usual):
    order = usual.ranked.index
    expected = {"Treatment": order} | {
        METHODS[name].words: fit.means["mean"][order] for name, fit in usual.fits.items()
    }
    assert_shown(table(under(usual.evidence, "Means by each method")[0]), expected)


def test_the_outliers_and_the_excluded_plots_are_named_at_the_top_and_listed(usual):
    flagged = usual.fit.diagnostics.outliers
    places = usual.fit.trial.plots.loc[flagged.index]
    assert "203" in flagged.index
    expected = {
        "Plot": flagged.index,
        "Treatment": places["treatment"],
        "Replicate": places["rep"],
        "Row": places["row"],
        "Column": places["col"],
        "Observed": usual.fit.trial.values["yield"][flagged.index],
        "Fitted": flagged["fitted"],
        "Standardised residual": flagged["standardised"],
        "p (Bonferroni)": flagged["p_outlier"],
    }
    assert_shown(table(under(usual.evidence, "Outliers")[0]), expected)
    warnings = text(usual.answer.find("div[@class='warning']"))
    assert f"203 ({places.at['203', 'treatment']})" in warnings
    assert re.search("excluded[^.]*101, 305", warnings)


def test_each_analysis_of_variance_is_under_its_own_title(usual):
    titles = {"rcbd": "Complete blocks", "intrablock": "Treatments after blocks", "yates": "Blocks after treatments"}
    for name, title in titles.items():
        anova = usual.fits[name].anova
        columns = {"df": "df", "Sum of squares": "ss", "Mean square": "ms", "F": "f", "p": "p"}
        shown = table(under(usual.evidence, f"Analysis of variance: {title}")[0])
        assert_shown(shown, {"Source": anova.index} | {key: anova[own] for key, own in columns.items()})


def test_the_parameters(usual):
    shown = table(under(usual.evidence, "Variance components")[0])
    shown["Method"] = shown["Method"].mask(shown["Method"] == "").ffill()
    lines = pd.concat({name: fit.parameter_table for name, fit in usual.comparison.fits.items()})
    lines = lines.dropna(subset="estimate")
    expected = {
        "Method": [METHODS[name].words for name in lines.index.get_level_values(0)],
        "Parameter": lines.index.get_level_values(1).map(parameter_name),
        "Estimate": lines["estimate"],
        "SE": lines["se"],
    }
    assert_shown(shown[list(expected)], expected)
    assert list(shown.get("Note", [""] * len(lines))) == list(lines["note"])


def test_the_methods_paragraph_tells_what_was_done(usual):
    fit, flagged = usual.fit, len(usual.fit.diagnostics.outliers)
    facts = [
        "16 treatments",
        "80 plots",
        "5 replicates",
        "lattice square",
        "means of yield",
        fit.model,
        "model averaging",
        "Wald F",
    ]
    facts += ["2 plots did not enter", "'101' and '305'", f"flagged {flagged} plot", "5% level", ft.__version__]
    assert [fact for fact in facts if fact not in usual.paragraph] == []
    assert "eritability" not in usual.paragraph


@pytest.mark.parametrize(
    ("inference", "word"),
    [("kenward-roger", "Kenward"), ("satterthwaite", "Satterthwaite"), ("residual", "residual d")],
)
def test_the_paragraph_names_the_inference_that_was_used(read, inference, word):
    seen = read(ft.compare(blocks(seed=2), methods="reml", inference=inference))
    assert re.findall("Kenward|Satterthwaite|residual d", seen.paragraph) == [word]
    assert seen.fit.model in seen.paragraph
    assert not re.search("did not enter|excluded|flagged", seen.paragraph)


def test_predictions_are_called_so_and_have_a_heritability_and_a_test_of_fixed_treatments(predicted):
    assert shows(predicted.figures["Heritability"], predicted.fit.heritability)
    assert shows(predicted.figures["p for treatments"], ft.compare(predicted.fit.trial).recommended.test["p"])
    assert "the analysis used, with the treatments fixed" in text(predicted.answer)
    assert_shown(table(predicted.answer)[["Predicted mean"]], {"Predicted mean": predicted.ranked["mean"]})
    assert re.search("predictions of yield.*Heritability", predicted.paragraph)


def test_many_treatments_are_each_tested_against_the_highest(read, many):
    seen = read(many)
    leader, *others = seen.ranked.index
    p = seen.fit.contrasts({name: {name: 1, leader: -1} for name in others})["p"]
    assert_shown(table(seen.answer)[["p against rank 1"]], {"p against rank 1": [None, *p]})
    assert "against the highest" in seen.caption


def test_the_options_and_the_reading_are_those_of_the_run(usual):
    options = table(usual.page.find(".//details[@id='software']")).set_index("Its short name")["Options"]
    for name, fit in usual.fits.items():
        assert all(f"{key}={value!r}" in options[name] for key, value in fit.options.items())
    trial = usual.fit.trial
    lines = [text(line) for line in usual.page.find(".//section[@id='data']").iter("li")]
    assert lines == f"{trial.reading}\n{ft.describe(trial)}".splitlines()


def test_a_batch_opens_with_a_line_for_each_trait(tmp_path):
    trial = ft.simulate(blocks(seed=3), seed=4, trait="height", mean=120, treatment_sd=0.5)
    fits = [ft.compare(trial, trait).recommended for trait in trial.traits]
    expected = {
        "Trait": trial.traits,
        "Plots": [32, 32],
        "Mean": trial.values.mean(),
        "LSD (5%)": [fits[0].lsd(), "ns"],
        "CV %": [fit.cv for fit in fits],
        "p": [fit.test["p"] for fit in fits],
        "Outliers": [len(fit.diagnostics.outliers) for fit in fits],
    }
    with ThreadPoolExecutor(1) as executor:
        ft.batch(trial, tmp_path, executor=executor)
    assert_shown(table(opened(tmp_path / "index.html")), {"Trial": [trial.name] * 2} | expected)


def test_the_kind_of_field_is_told_by_the_blends_parameters(usual):
    told, found = text(under(usual.evidence, "The kind of field")[0]), dict(usual.fit.parameters)
    rhos = [found.pop(name) for name in ("rho_row", "rho_col")]
    assert f"correlation of {rhos[0]:.2f} in a row and {rhos[1]:.2f} in a column" in told
    assert f"single plots {found['residual'] / sum(found.values()):.0%}" in told
    assert "_" not in told


def test_single_plots_lead_with_predictions_and_say_why(read, shared):
    seen = read(ft.compare(ft.read(shared / "trials" / "meadowfoam_augmented.txt"), "tsw", methods=["reml", "blend"]))
    means = seen.comparison.predicted.means["mean"].sort_values(ascending=False)
    checks = ["G89", "G90", "G91"]
    expected = {
        "Treatment": means.index,
        "Check": ["check" if name in checks else "" for name in means.index],
        "Predicted mean": means,
        "% of checks": 100 * means / means[checks].mean(),
    }
    assert_shown(table(seen.answer)[list(expected)], expected)
    assert "only one plot" in seen.verdict
    assert "ranked by best linear unbiased predictions" in seen.paragraph
    assert shows(seen.figures["Heritability"], seen.comparison.predicted.heritability)
    fixed = table(under(seen.evidence, "Means with the entries fixed")[0])
    assert_shown(fixed[["Mean"]], {"Mean": seen.ranked["mean"]})


def test_the_page_says_when_the_test_is_not_the_models_own(read, shared):
    seen = read(ft.compare(ft.read(shared / "trials" / "wheat_augmented.txt"), methods="reml"))
    assert "exact F test within blocks (F = 3.20 on 272 and 18 degrees of freedom)" in text(seen.answer)
    assert "tested by the exact F test within blocks" in seen.paragraph
    assert seen.figures["p for treatments"] == "0.003"


def test_with_no_genetic_variance_all_are_tied(read, shared):
    trial = ft.read(shared / "trials" / "oats_no_genetic_variance.txt")
    seen = read(ft.compare(trial, "grain", methods="rcbd", treatments="random"))
    shown = table(seen.answer)
    assert [shown[name].nunique() for name in ("Rank", "Predicted mean", "Letters")] == [1, 1, 1]
    assert shows(shown["SE"][0], (seen.fit.parameters["residual"] / 96) ** 0.5)
    assert "All the means are tied" in seen.caption
    assert not re.search(r"\bnan\b|LSD \(5%\) ?\d", text(seen.answer))
