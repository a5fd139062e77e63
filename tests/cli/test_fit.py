import inspect
import json

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.methods.table import fitted_alone
from fieldtrial.options.table import FITTING, METHOD, of_stage

CASES = [
    ("rcbd --reps random", {"reps": "random"}),
    ("intrablock --blocks row --blocks col", {"blocks": ("row", "col")}),
    ("interblock --blocks row", {"blocks": "row"}),
    ("yates --weights graybill-weeks", {"weights": "graybill-weeks"}),
    ("reml --blocks col --allow-negative", {"blocks": "col", "allow_negative": True}),
    ("reml --blocks none", {"blocks": ()}),
    ("ml --inference residual", {"inference": "residual"}),
    ("sar --rho -0.1,0.05", {"rho": (-0.1, 0.05)}),
    ("sar --rho 0.1 -0.05", {"rho": (0.1, -0.05)}),
    (
        "sar --neighbours adjacent --wrap --common-rho --likelihood reml",
        {"neighbours": "adjacent", "wrap": True, "common_rho": True, "likelihood": "reml"},
    ),
    ("papadakis --passes 2 --within rep", {"passes": 2, "within": "rep"}),
    ("ar1 --no-nugget", {"nugget": False}),
    ("spline --segments 2,5", {"segments": (2, 5)}),
]


@pytest.mark.parametrize(("line", "options"), CASES, ids=[line for line, _ in CASES])
def test_json_is_the_fit_and_nothing_else(command, book, line, options):
    done = command(f"fit {line} trial.csv --json")
    assert done.status == 0
    assert json.loads(done.out) == getattr(ft, line.split()[0])(ft.read("trial.csv"), **options).to_dict()
    assert "Columns: treatment" in done.err


def test_every_option_of_every_method_is_a_flag():
    options = {name for method in fitted_alone() for name in inspect.signature(method.function).parameters}
    assert options - {"trial", "trait"} == set(of_stage(FITTING, METHOD))


def test_text_says_how_the_file_was_read_and_gives_the_summary(command, book):
    trial = ft.read("trial.csv")
    assert command("fit yates trial.csv").out == f"{trial.reading}\n\n{ft.yates(trial)}\n"


def test_reading_flags_and_a_covariate_leave_one_trait(command, book):
    book.loc[:1, "yield"] = [-9, -99]
    book.assign(stand=book.index % 7).to_csv("t.csv", index=False)
    found = json.loads(command("fit rcbd t.csv --missing -9,-99 --rep none --covariates stand --json").out)
    assert found == ft.rcbd(ft.read("t.csv", missing=[-9, -99], rep=False), "yield", covariates="stand").to_dict()
    assert found["n"] == 78


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("fit reml trial.csv --wrap", "reml does not take --wrap"),
        ("fit rcbd trial.csv --blocks row", "rcbd does not take --blocks"),
        ("fit magic trial.csv", "magic"),
        ("fit sar trial.csv --rho 1,2,3", "more than two"),
        ("fit sar trial.csv --rho 0.9", "admissible"),
        ("fit sar trial.csv --row none --col none", "no coordinates"),
        ("fit reml trial.csv --trait a --trait b", "one --trait"),
        ("fit reml two.csv", "--trial"),
        ("fit reml two.csv --trial W", "no trial 'W'"),
    ],
)
def test_a_slip_is_one_line_and_no_json(command, book, line, reason):
    pd.concat([book.assign(site="N"), book.assign(site="S")]).to_csv("two.csv", index=False)
    done = command(f"{line} --json")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert reason in done.err


def test_a_wildcard_must_stand_for_one_file(command, book):
    assert command("fit rcbd *.csv").out == command("fit rcbd trial.csv").out != ""
    book.to_csv("other.csv")
    assert "matches 'other.csv' and 'trial.csv'" in command("fit rcbd *.csv").err
