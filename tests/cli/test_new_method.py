"""A method that is put in the table appears everywhere, with no other edit."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.methods.table import METHODS, Method
from tests.report.pages import opened, table, under


def rows_only(
    trial, trait=None, *, covariates=(), treatments="fixed", checks=None, inference="auto", scale=None, shift=0
):
    options = {"covariates": covariates, "treatments": treatments, "checks": checks, "inference": inference}
    options |= {"scale": scale, "shift": shift}
    return replace(ft.intrablock(trial, trait, blocks="row", **options), method="rows_only")


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    method = Method("rows_only", "Rows alone", f"{__name__}:rows_only", spatial=True, anova_title="After rows")
    monkeypatch.setitem(METHODS, method.name, method)


def test_it_can_be_fitted_alone(command, book):
    done = command("fit rows_only trial.csv --inference residual --json")
    assert json.loads(done.out) == rows_only(ft.read("trial.csv"), inference="residual").to_dict()
    assert "rows_only does not take --wrap" in command("fit rows_only trial.csv --wrap").err


@pytest.mark.parametrize("name", ["analyse", "batch", "fit"])
def test_the_help_lists_it(command, capsys, name):
    with pytest.raises(SystemExit):
        command(f"{name} --help")
    assert "rows_only" in capsys.readouterr().out


def test_it_is_in_the_report_and_the_tables(command, book):
    done = command("analyse trial.csv --verbose --out out --methods reml,rows_only --figures svg")
    assert (done.status, "Rows alone" in done.out) == (0, True)
    means = pd.read_csv("out/means.csv").query("method == 'rows_only'")["mean"]
    assert means.tolist() == pytest.approx(rows_only(ft.read("trial.csv")).means["mean"].tolist())
    evidence = opened(Path("out/report.html")).find(".//details[@class='evidence']")
    assert "Rows alone" in table(evidence)["Method"].tolist()
    assert "rows" in table(under(evidence, "Analysis of variance: After rows")[0])["Source"].tolist()
    assert "Rows alone" in Path("out/figures/yield-comparison.svg").read_text("utf-8")
    sheets = pd.read_excel("out/results.xlsx", None, engine="openpyxl")
    assert ("rows_only" in sheets["Side by side"], set(sheets["Anova"]["table"])) == (True, {"After rows"})
