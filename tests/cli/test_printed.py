"""What the commands print, against the fit."""

import re

import pandas as pd

import fieldtrial as ft
from tests.report.pages import assert_shown


def test_analyse_prints_the_reading_the_design_the_verdict_the_means_and_every_caution(command, book):
    book.loc[7, "yield"] += 40
    book.to_csv("trial.csv", index=False)
    out = command("analyse trial.csv --out out --methods rcbd,reml,sar").out
    trial = ft.read("trial.csv")
    comparison = ft.compare(trial, methods=["rcbd", "reml", "sar"])
    fits = {"recommended": comparison.recommended, **comparison.fits}
    assert out.startswith(f"{trial.reading}\n{ft.describe(trial)}\n\n== yield ==\n\n{comparison.verdict}\n")
    heading, *lines = [line.split() for line in out.splitlines() if re.match(r"Treatment |T\d\d ", line)]
    order = comparison.recommended.means["mean"].sort_values(ascending=False).index
    expected = {"Treatment": order} | {name: fit.means["mean"][order] for name, fit in fits.items()}
    assert_shown(pd.DataFrame(lines, columns=heading), expected)
    assert fits["sar"].warnings
    assert all(warning in out for fit in fits.values() for warning in fit.warnings)
    assert re.search(rf"outliers.*: {book.at[7, 'plot']} \({book.at[7, 'treatment']}\)", out)


def test_a_long_table_is_cut_after_its_highest_means_and_says_so(command, tmp_path):
    plots = pd.MultiIndex.from_product([[1, 2], [f"L{number}" for number in range(70)]], names=["rep", "treatment"])
    trial = ft.simulate(ft.Trial.from_frame(plots.to_frame(index=False)), seed=1)
    trial.plots.join(trial.values).to_csv(tmp_path / "long.csv", index=False)
    out = command("analyse long.csv --out out --methods rcbd").out
    assert re.findall(r"^L\d+", out, re.M) == list(ft.rcbd(trial).means["mean"].nlargest(25).index)
    assert "first 25 of 70" in out
