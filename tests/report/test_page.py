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
from tests.report.pages import assert_shown, opened, shows, table, text, under

DENIAL = re.compile(r"\b(no|not|little)\b[^.;]*\bdiffer")


@dataclass
class Read:
    comparison: ft.Comparison
    page: Element

    def __post_init__(self):
        self.fit = self.comparison.recommended
        self.fits = {"recommended": self.fit, **self.comparison.fits}
        self.ranked = self.fit.means.sort_values("mean", ascending=False)
        self.answer = self.page.find(".//section[@class='answer']")
        self.evidence = self.page.find(".//section[@class='evidence']")
        self.verdict = text(self.answer.find("p[@class='verdict']"))
        self.caption = text(self.answer.findall("p[@class='caption']")[-1])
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
        "CV": fit.cv / 100,
        "p for treatments": fit.test["p"],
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
    bars = [list(map(float, re.findall(r"[\d.]+", bar.get("style")))) for bar in usual.answer.iter("i")]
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
    lines = usual.comparison.table.drop(index=list(usual.comparison.left_out))
    fits = [usual.fits[name] for name in lines.index]
    morans = pd.DataFrame([fit.diagnostics.moran() for fit in fits])
    expected = {
        "Method": lines.index,
        "": [METHODS[name].words if name in METHODS else "Used in this report" for name in lines.index],
        "SED it claims": [fit.average_sed for fit in fits],
        "Efficiency it claims": [fit.efficiency for fit in fits],
        "AIC": lines["aic"],
        "Moran's I in rows": morans["row"],
        "Moran's I in columns": morans["col"],
        "Rank agreement": [fit.means["mean"].corr(usual.fit.means["mean"], method="spearman") for fit in fits],
        "Top tenth shared": lines["top_agreement"],
    }
    elements = under(usual.evidence, "The methods side by side")
    assert_shown(table(elements[0]), expected)
    notes = dict(text(note).split(": ", 1) for note in elements[-1])
    said = {name: note for names, note in notes.items() for name in names.split(", ")}
    assert all(warning in said[name] for name, fit in usual.comparison.fits.items() for warning in fit.warnings)


def test_the_means_by_each_method(usual):
    order = usual.ranked.index
    expected = {"Treatment": order} | {name: fit.means["mean"][order] for name, fit in usual.fits.items()}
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
    shown = {text(part[0]): table(part) for part in under(usual.evidence, "Analysis of variance")[0]}
    titles = {"rcbd": "Complete blocks", "intrablock": "Treatments after blocks", "yates": "Blocks after treatments"}
    for name, title in titles.items():
        anova = usual.fits[name].anova
        columns = {"df": "df", "Sum of squares": "ss", "Mean square": "ms", "F": "f", "p": "p"}
        assert_shown(shown[title], {"Source": anova.index} | {key: anova[own] for key, own in columns.items()})


def test_the_parameters(usual):
    shown = pd.concat(map(table, under(usual.evidence, "Variance components")[0])).fillna("")
    shown["Method"] = shown["Method"].mask(shown["Method"] == "").ffill()
    lines = pd.concat({name: fit.parameter_table for name, fit in usual.comparison.fits.items()})
    lines = lines.dropna(subset="estimate")
    expected = {
        "Method": lines.index.get_level_values(0),
        "Parameter": lines.index.get_level_values(1),
        "Estimate": lines["estimate"],
        "SE": lines["se"],
    }
    assert_shown(shown[list(expected)], expected)
    assert list(shown.get("Note", [""] * len(lines))) == list(lines["note"])


def test_the_methods_paragraph_tells_what_was_done(usual):
    fit, flagged = usual.fit, len(usual.fit.diagnostics.outliers)
    models = [usual.fits[name].model for name in fit.options.get("members", ["recommended"])]
    facts = ["16 treatments", "80 plots", "5 replicates", "lattice square", "means of yield", *models]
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


def test_predictions_are_called_so_and_have_a_heritability_in_place_of_a_test(predicted):
    assert shows(predicted.figures["Heritability"], predicted.fit.heritability)
    assert "p for treatments" not in predicted.figures
    assert_shown(table(predicted.answer)[["BLUP"]], {"BLUP": predicted.ranked["mean"]})
    assert re.search("predictions of yield.*Heritability", predicted.paragraph)


def test_many_treatments_are_each_tested_against_the_highest(read, many):
    seen = read(many)
    leader, *others = seen.ranked.index
    p = seen.fit.contrasts({name: {name: 1, leader: -1} for name in others})["p"]
    assert_shown(table(seen.answer)[["p against rank 1"]], {"p against rank 1": [None, *p]})
    assert "against the highest" in seen.caption


def test_the_options_and_the_reading_are_those_of_the_run(usual):
    options = table(usual.page.find(".//section[@id='software']")).set_index("Method")["Options"]
    for name, fit in usual.fits.items():
        assert all(f"{key}={value!r}" in options[name] for key, value in fit.options.items())
    trial = usual.fit.trial
    lines = [text(line) for line in usual.page.find(".//section[@id='data']").iter("li")]
    assert lines == f"{trial.reading}\n{ft.describe(trial)}".splitlines()


def test_several_traits_and_a_batch_open_with_a_line_for_each(tmp_path):
    trial = ft.simulate(blocks(seed=3), seed=4, trait="height", mean=120, treatment_sd=0.5)
    fits = [ft.compare(trial, trait).recommended for trait in trial.traits]
    expected = {
        "Trait": trial.traits,
        "Plots": [32, 32],
        "Mean": trial.values.mean(),
        "LSD (5%)": [fit.lsd() for fit in fits],
        "CV %": [fit.cv for fit in fits],
        "p": [fit.test["p"] for fit in fits],
        "Outliers": [len(fit.diagnostics.outliers) for fit in fits],
    }
    with ThreadPoolExecutor(1) as executor:
        (report,) = ft.batch(trial, tmp_path, executor=executor)["report"]
    assert_shown(table(opened(tmp_path / report)), expected)
    assert_shown(table(opened(tmp_path / "index.html")), {"Trial": [trial.name] * 2} | expected)
