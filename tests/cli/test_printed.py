"""What the commands print, against the fit."""

import re

import pandas as pd

import fieldtrial as ft
from fieldtrial.cli.printing import table
from fieldtrial.report.shown.table import numbers, words
from tests.report.pages import assert_shown


def test_analyse_prints_the_reading_the_design_the_verdict_the_means_and_every_caution(command, book):
    book.loc[7, "yield"] += 40
    book.to_csv("trial.csv", index=False)
    out = command("analyse trial.csv --verbose --out out --methods rcbd,reml,sar").out
    trial = ft.read("trial.csv")
    comparison = ft.compare(trial, methods=["rcbd", "reml", "sar"])
    fits = comparison.fits
    assert out.startswith(f"{trial.reading}\n{ft.describe(trial)}\n\n== yield ==\n\n{comparison.verdict}\n")
    means = comparison.recommended.means.sort_values("mean", ascending=False)
    heading, *lines = [line.split() for line in out.splitlines() if re.match(r"Rank  | +\d+  T\d\d ", line)]
    expected = {"Treatment": means.index} | {name: means[name.lower()] for name in ("Mean", "SE", "Lower", "Upper")}
    assert_shown(pd.DataFrame([line[:6] for line in lines], columns=heading[:6])[list(expected)], expected)
    order, names = means.index[:10], ("reml", "rcbd", "sar")
    lines = [line.split() for line in out.splitlines() if re.match(r"T\d\d ", line)]
    expected = {"Treatment": order} | {name: fits[name].means["mean"][order] for name in names}
    assert_shown(pd.DataFrame(lines, columns=list(expected)), expected)
    assert re.search(r"Treatment +Block REML +blocks +published", out)
    assert fits["sar"].warnings
    assert all(warning in out for fit in fits.values() for warning in fit.warnings)
    assert re.search(rf"outliers.*: {book.at[7, 'plot']} \({book.at[7, 'treatment']}\)", out)


def test_a_long_table_is_cut_after_its_highest_means_and_says_so(command, tmp_path):
    plots = pd.MultiIndex.from_product([[1, 2], [f"L{number}" for number in range(70)]], names=["rep", "treatment"])
    trial = ft.simulate(ft.Trial.from_frame(plots.to_frame(index=False)), seed=1)
    trial.plots.join(trial.values).to_csv(tmp_path / "long.csv", index=False)
    out = command("analyse long.csv --verbose --out out --methods rcbd").out
    assert re.findall(r"^ +\d+  (L\d+)", out, re.M) == list(ft.rcbd(trial).means["mean"].nlargest(25).index)
    assert "first 25 of 70" in out


def test_columns_line_up_with_wide_letters_accents_and_long_names():
    names = ["小麦", "Mu\N{COMBINING DIAERESIS}ller", "x" * 50]
    assert table([words("Name", names), numbers("Adjusted mean", [1, 22, 333], ".0f")]).splitlines() == [
        f"{'':46}Adjusted",
        f"Name{'':46}mean",
        f"小麦{'':49}1",
        f"{names[1]}{'':46}22",
        f"{'x' * 44}{'':7}333",
        "x" * 6,
    ]
