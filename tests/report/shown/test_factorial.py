"""A factorial's page, tables and terminal, against the fit and against the textbook formulae."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fieldtrial as ft
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.cli import main
from fieldtrial.report.plots.charts import interaction_chart
from tests.report.pages import assert_shown, opened, table, text, under

BY = " \N{MULTIPLICATION SIGN} "


def results(path):
    return opened(path).find(".//section[@class='answer']")


@pytest.fixture(scope="module")
def split():
    return ft.compare(ft.example("split_plot"), "yield", methods=["rcbd", "blend"])


@pytest.fixture(scope="module")
def page(split, tmp_path_factory):
    return ft.write_report(split, tmp_path_factory.mktemp("split"))


def test_the_terms_come_first_and_then_each_margin(split, page):
    answer, fit = results(page), split.recommended
    terms = fit.terms
    expected = {"Term": terms.index.str.replace(":", BY), "df": terms["df1"], "Error df": terms["df2"]}
    assert_shown(table(answer), expected | {"F": terms["f"], "p": terms["p"]})
    for name in ("variety", "nitrogen"):
        margin, (shown, caption, *_) = fit.margin(name), under(answer, f"Means of {name}")
        letters, lsd = (["a"] * 3, "ns") if name == "variety" else (margin.letters(), margin.lsd())
        assert (terms.at[name, "p"] > 0.05) == (lsd == "ns")
        expected = {name: margin.means.index, "Mean": margin.means["mean"], "Letters": letters}
        assert_shown(table(shown)[list(expected)], expected)
        assert_shown({"LSD": re.search(r"LSD \(5%\): (\S+);", text(caption))[1]}, {"LSD": lsd})
    assert "LSD (5%)by factor" in text(answer.find("dl"))
    assert "split plot" in text(opened(page).find(".//p[@class='strata']"))


def test_the_two_way_table_and_its_plot_have_each_combination_in_its_place(split, page):
    means = split.recommended.means["mean"]
    doses, varieties = ["0", "50", "100", "150"], ["Early", "Late", "Medium"]
    expected = {name: [means[f"{name} / {dose}"] for dose in doses] for name in varieties}
    shown = table(under(results(page), f"Means of variety{BY}nitrogen")[1])
    assert_shown(shown, {"nitrogen": doses} | {f"variety {name}": column for name, column in expected.items()})
    chart = interaction_chart(TraitAnswer(split).factors.two_ways[0], "yield")
    assert {line.label: line.y.tolist() for line in chart.keyed} == {
        name: pytest.approx(column) for name, column in expected.items()
    }
    assert np.mean([line.x for line in chart.keyed], axis=0) == pytest.approx([0, 50, 100, 150])


def test_main_plots_are_outlined(split):
    (outline,) = [line for line in ft.plot_layout(split.recommended.trial).axes[0].lines if line.get_gid()]
    plots = split.recommended.trial.plots.pivot(index="row", columns="col", values="stratum variety").to_numpy()
    edges = (plots[1:] != plots[:-1]).sum() + (plots[:, 1:] != plots[:, :-1]).sum() + 2 * sum(plots.shape)
    assert np.nansum(np.abs(np.diff(outline.get_xydata(), axis=0)).sum(axis=1)) == edges


def test_the_files_hold_terms_margins_and_lsds(split, page):
    fit = split.recommended
    sheets = pd.read_excel(page.with_name("results.xlsx"), None, engine="openpyxl", dtype={"level": str})
    for terms in (pd.read_csv(page.with_name("terms.csv")), sheets["Terms"]):
        assert terms.set_index("term")["p"].to_dict() == pytest.approx(fit.terms["p"].to_dict())
    for margins in (pd.read_csv(page.with_name("margins.csv"), dtype={"level": str}), sheets["Margins"]):
        for term in fit.terms.index:
            found = margins[margins["term"] == term].set_index("level")["mean"]
            assert found.to_dict() == pytest.approx(fit.margin(term).means["mean"].to_dict())
    assert sheets["Responses"]["p"].tolist() == pytest.approx(fit.response("nitrogen")["p"].tolist())
    stored = json.loads(page.with_name("results.json").read_text())["traits"]["yield"]
    lsds = [each["lsd"] for each in stored["two_way"]["variety:nitrogen"]["comparisons"]]
    assert sheets["LSDs"]["lsd"].tolist()[1:] == pytest.approx([fit.margin("nitrogen").lsd(), *lsds])
    assert sheets["LSDs"].loc[0, ["sed", "no_lsd"]].tolist() == [pytest.approx(fit.margin("variety").average_sed), "ns"]
    assert [line["lsd"] for line in stored["tables"]["LSDs"]] == [None, fit.margin("nitrogen").lsd(), *lsds]


def test_each_kind_of_comparison_in_a_strip_plot_has_the_textbook_error(shared, tmp_path):
    trial = ft.read(shared / "trials" / "structured" / "gomez.stripplot.txt")
    answer = results(ft.write_report(ft.compare(trial, "yield", methods="rcbd"), tmp_path))
    of_gen, of_nitro, error, reps, gens, doses = 1492262, 743727, 411646, 3, 6, 3
    variances = [
        2 * ((gens - 1) * error + of_nitro) / (reps * gens),
        2 * ((doses - 1) * error + of_gen) / (reps * doses),
        2 * ((gens * doses - gens - doses) * error + gens * of_gen + doses * of_nitro) / (reps * gens * doses),
    ]
    shown = table(under(answer, f"Means of gen{BY}nitro")[2])
    kinds = ["of nitro, at the same gen", "of gen, at the same nitro", "that differ in both factors"]
    assert_shown(shown.iloc[:, :2], {"To compare two means": kinds, "SED": np.sqrt(variances)})
    satterthwaite = ((doses - 1) * error + of_gen) ** 2 / (((doses - 1) * error) ** 2 / 20 + of_gen**2 / 10)
    assert float(shown["LSD (5%)"][1]) == pytest.approx(stats.t.ppf(0.975, satterthwaite) * variances[1] ** 0.5, abs=2)
    assert "'gen' interacts with 'nitro' (p < 0.001)" in text(under(answer, "Means of gen")[0])


@pytest.mark.parametrize(
    ("name", "kind", "published"),
    [
        ("yates.oats", "split plot", {"gen": "1.49", "nitro": "37.69", f"gen{BY}nitro": "0.30"}),
        ("gomez.splitsplit", "split-split plot", {"nitro": "27.70", "management": "82.00", "gen": "207.87"}),
        ("gomez.stripplot", "strip plot", {"gen": "7.65", "nitro": "34.07", f"gen{BY}nitro": "5.80"}),
    ],
)
def test_real_split_and_strip_plots_need_only_the_trait(shared, tmp_path, capsys, name, kind, published):
    file = shared / "trials" / "structured" / f"{name}.txt"
    assert main(["analyse", str(file), "--verbose", "--trait", "yield", "--out", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    assert f"Analysed as a {kind}." in out
    classical = table(under(results(tmp_path / "report.html"), "Classical analysis")[0]).set_index("Source")
    assert classical["F"][list(published)].to_dict() == published
    assert all(re.search(rf"^{term}  .* {f} ", out, re.M) for term, f in published.items())


def test_with_no_strata_it_says_so_and_an_empty_cell_is_empty(tmp_path):
    plots = pd.MultiIndex.from_product([[1, 2, 3], ["a", "b", "<c>"], ["x", "y", "z"]], names=["rep", "one", "two"])
    frame = plots.to_frame(index=False).assign(y=np.random.default_rng(1).normal(9, 1, 27))
    trial = ft.Trial.from_frame(frame.query("one != 'a' or two != 'x'"), treatment=["one", "two"], strata=False)
    page = ft.write_report(trial, tmp_path)
    assert "Full randomisation was assumed" in text(opened(page).find(".//p[@class='strata']"))
    shown = table(under(results(page), f"Means of one{BY}two")[1]).set_index("one")
    assert [cell for cell, value in shown.stack().items() if not value] == [("a", "two x")]
    assert "<c>" in shown.index
    assert not under(results(page), "Classical")
    assert "nan" not in text(results(page)).split()


def test_a_transformed_trait_shows_back_transformed_means_and_limits(tmp_path):
    comparison = ft.compare(ft.example("split_plot"), "aphids", methods="reml", scale="sqrt", shift=0.5)
    answer = results(ft.write_report(comparison, tmp_path))
    means = comparison.recommended.margin("nitrogen").means
    back = means[["mean", "lower", "upper"]] ** 2 - 0.5
    expected = {"Mean, back-transformed": back["mean"], "Lower": back["lower"], "Upper": back["upper"]}
    expected["Mean, square-root scale"] = means["mean"]
    assert_shown(table(under(answer, "Means of nitrogen")[0])[list(expected)], expected)
    for name in ("means.csv", "margins.csv"):
        lines = pd.read_csv(tmp_path / name)
        np.testing.assert_allclose(lines[["back_mean", "back_upper"]], lines[["mean", "upper"]] ** 2 - 0.5)
