"""The equation, the peak and the chart of a response to a rate, against numpy's polynomials."""

import re

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.report.plots.charts import interaction_chart
from fieldtrial.report.shown import responses
from fieldtrial.report.tables.listing import OF_A_TRAIT, RESULTS, tables_for
from tests.report.pages import shows

RATES = [0, 40, 80, 160, 240]


def plots_of(curve, header="nitrogen", rates=RATES):
    plots = pd.MultiIndex.from_product([[1, 2, 3, 4], rates], names=["rep", header]).to_frame(index=False)
    return plots.assign(y=curve(plots[header]) + np.random.default_rng(1).normal(0, 0.1, len(plots)))


def compared(plots, **options):
    return ft.compare(ft.Trial.from_frame(plots, treatment=plots.columns[1]), methods="rcbd", **options)


def shown(comparison):
    (found,) = responses.tables(TraitAnswer(comparison).responses)
    return found


def assert_reads(equation, highest_first):
    numbers = re.findall(r"-?[\d.]*\d", equation.replace("\N{MINUS SIGN}", "-").replace(" ", ""))
    assert [shows(*pair) for pair in zip(numbers, highest_first[::-1], strict=True)] == [True] * len(numbers)


def drawn(figure, name):
    return next(line.get_xydata() for line in figure.axes[0].lines if line.get_gid() == name)


def test_oats_has_a_whole_equation_for_each_polynomial_and_no_peak_in_range(shared):
    comparison = ft.compare(ft.read(shared / "trials" / "structured" / "yates.oats.txt"), "yield", methods="blend")
    found, means = shown(comparison), comparison.recommended.margin("nitro").means["mean"]
    line, parabola, rest = next(column.cells for column in found.columns if column.heading == "Equation")
    assert_reads(line, np.polyfit([0, 0.2, 0.4, 0.6], means, 1))
    assert_reads(parabola, fitted := np.polyfit([0, 0.2, 0.4, 0.6], means, 2))
    assert (fitted, rest) == (pytest.approx([-71.1, 113.6, 79.8], abs=0.5), "")
    assert f"{parabola}. Its peak lies outside the rates that were tried" in found.lead


@pytest.mark.parametrize(("sign", "turn"), [(1, "peak"), (-1, "lowest point")])
def test_a_turn_within_the_rates_is_told_and_drawn(sign, turn):
    plots = plots_of(lambda x: 9 + sign * (0.05 * x - 0.00015 * x**2))
    comparison, fitted = compared(plots), np.polyfit(plots["nitrogen"], plots["y"], 2)
    pattern = rf"The response is curved \(p < 0.001\): (.*)\. Its {turn} is at x = (\S+), with a mean of (\S+)\."
    equation, rate, mean = re.fullmatch(pattern, shown(comparison).lead).groups()
    assert_reads(equation, fitted)
    assert shows(rate, best := -fitted[1] / (2 * fitted[0]))
    assert shows(mean, np.polyval(fitted, best))
    x, y = drawn(ft.plot_response(comparison, "nitrogen"), "curve").T
    assert (x.min(), x.max(), y) == (0, 240, pytest.approx(np.polyval(fitted, x)))


def test_on_a_scale_the_equation_is_of_that_scale_and_the_curve_is_brought_back():
    plots = plots_of(lambda x: 1 + 0.01 * x)
    comparison = compared(plots.assign(y=np.exp(plots["y"])), scale="log")
    found, fitted = shown(comparison), np.polyfit(plots["nitrogen"], plots["y"], 1)
    assert_reads(found.lead.partition("and no clear curvature: ")[2], fitted)
    assert "y is the mean on the natural log scale" in found.caption
    x, y = drawn(ft.plot_response(comparison, "nitrogen"), "curve").T
    assert y == pytest.approx(np.exp(np.polyval(fitted, x)))


def test_no_response_and_a_bad_fit_are_told():
    assert shown(compared(plots_of(lambda x: 5 + 0 * x))).lead == "There is no clear slope or curvature."
    assert "clearly depart from a parabola" in shown(compared(plots_of(lambda x: 5 + 3 * (x > 0)))).lead


@pytest.mark.parametrize(
    ("header", "levels", "is_rate"),
    [
        ("treatment", [0, 50, 100], True),
        ("dose", [0.5, 1, 2], True),
        ("dose", [1, 2, 3], False),
        ("treatment", [0, 1, 2], False),
        ("variety", [101, 205, 340], False),
    ],
)
def test_numbers_that_are_only_codes_have_no_response(header, levels, is_rate):
    assert bool(TraitAnswer(compared(plots_of(np.sqrt, header, levels))).responses) == is_rate


def test_the_bars_of_the_charts_are_the_intervals():
    answer = TraitAnswer(ft.compare(ft.example("split_plot"), "yield", methods="rcbd"))
    means = answer.fit.means.sort_values("mean", ascending=False)
    figure = ft.plot_means(answer.comparison)
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == means.index.tolist()
    assert drawn(figure, "means")[:, 1] == pytest.approx(means["mean"].tolist())
    assert drawn(figure, "intervals")[:, 1].reshape(12, -1)[:, :2] == pytest.approx(means[["lower", "upper"]].values)
    marks = interaction_chart(answer.factors.two_ways[0], "yield").marks
    for bars, line in zip(marks[::2], marks[1::2], strict=True):
        own = answer.fit.means.loc[[f"{line.label} / {rate}" for rate in (0, 50, 100, 150)]]
        assert bars.y.reshape(4, -1)[:, :2] == pytest.approx(own[["lower", "upper"]].values)
        assert (bars.x[::9], line.y) == (pytest.approx(line.x), pytest.approx(own["mean"].tolist()))


def test_a_curve_through_means_of_very_unequal_precision_says_so():
    plots = plots_of(lambda x: 9 + 0.01 * x).drop(columns="rep")
    assert "counts alike" not in shown(compared(plots[["y", "nitrogen"]])).lead
    often = pd.concat(
        [plots, *(plots[plots["nitrogen"] == 0].assign(y=lambda f, n=n: f["y"] + n / 99) for n in range(1, 6))]
    )
    assert "every mean counts alike in this curve" in shown(compared(often[["y", "nitrogen"]])).lead


def test_a_curve_that_hides_an_interaction_says_so():
    trial = ft.example("split_plot")
    trial.values.loc[trial.plots["treatment"] == trial.treatments[0], "yield"] += 30
    answer = TraitAnswer(ft.compare(trial, "yield", methods="rcbd"))
    (found,) = (each for each in tables_for(RESULTS, OF_A_TRAIT, answer) if each.title == "Response to nitrogen")
    assert found.caution.startswith("Take care: 'nitrogen' interacts with 'variety'")
