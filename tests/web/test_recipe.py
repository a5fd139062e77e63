"""The command and the Python that the page shows give the page's own files."""

import shlex
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from fieldtrial.cli import main
from fieldtrial.files.examples import example_path
from fieldtrial.options.advice import Voice, speaking
from fieldtrial.web import recipe
from fieldtrial.web.task import run
from fieldtrial.workflow.workers.progress import SILENT


def repeated(path, options, monkeypatch):
    """The outcome on the page, once both recipes have been seen to write the same tables."""
    (own := path.parent / "page").mkdir()
    with speaking(Voice.COMMAND):  # so that all three word their advice alike
        outcome = run(path, options, own, SILENT)
    out = (own / outcome["page"]).parent
    monkeypatch.chdir(path.parent)

    def tables(folder):
        return {each.relative_to(folder): each.read_bytes() for each in folder.rglob("[!.]*.[cj]s*")}

    program, *arguments = shlex.split(outcome["command"])
    assert (program, main(arguments)) == ("fieldtrial", 0)
    by_command = (path.parent / out.name).rename("by command")
    with speaking(Voice.COMMAND):
        exec(outcome["python"], {})
    assert len(tables(out)) >= 2
    assert tables(by_command) == tables(out)
    assert tables(path.parent / out.name) == tables(out)
    return outcome


def test_with_no_choices(plots, saved, monkeypatch):
    outcome = repeated(saved(plots), {}, monkeypatch)
    assert outcome["command"] == "fieldtrial analyse trial.csv --out trial-report"
    assert outcome["python"].splitlines()[2:] == [
        "trial = ft.read('trial.csv')",
        "comparisons = [",
        "    ft.compare(trial, 'yield'),",
        "    ft.compare(trial, 'rust', lower_is_better=True),",
        "]",
        "ft.write_report(comparisons, 'trial-report')",
    ]


def test_with_every_kind_of_choice_and_awkward_names(plots, saved, monkeypatch):
    trait, kind, check = "rust, 'a=b' $HOME", "kind, new", '-a,"b"'
    table = plots.rename(columns={"rust": trait, "variety": kind}).replace({kind: {"a": check}})
    table["stand"] = [(7 * place) % 11 + 0.5 for place in range(32)]
    table.loc[3, "yield"] = -9
    options = {
        "treatment": [kind],
        "block": False,
        "missing": ["-9", "-9,5"],
        "decimal": ".",
        "average": True,
        "trait": ["yield", trait],
        "covariates": ["stand"],
        "checks": [check, "b"],
        "scale": [f"{trait}=log"],
        "shift": [f"{trait}=0.5"],
        "lower_is_better": [trait],
        "adjust": "tukey",
        "alpha": "0.1",
        "treatments": "random",
        "method": "reml",
        "exclude": ["12"],
    }
    outcome = repeated(saved(table, "-it's 2 [a].csv"), options, monkeypatch)
    assert "12" not in [each["label"] for each in outcome["outliers"]]


def test_with_main_plots(saved, monkeypatch):
    options = {"treatment": ["variety", "nitrogen"], "strata": ["variety"], "row": False, "col": False}
    repeated(saved(pd.read_csv(example_path("split_plot"))), options | {"trait": ["yield"]}, monkeypatch)


def test_with_several_sites(plots, saved, monkeypatch):
    monkeypatch.setattr("fieldtrial.workflow.batches.run.WorkerProcesses", ThreadPoolExecutor)  # which start sooner
    table = pd.concat([plots.assign(site="North"), plots.assign(site="South", rust=plots["rust"] + 1)])
    outcome = repeated(saved(table), {"trait": ["yield"], "exclude": ["North:12"]}, monkeypatch)
    assert [(each["label"], each["value"], each["is_high"]) for each in outcome["outliers"]] == [
        ("South:12", 19.5, True)
    ]


@pytest.mark.parametrize(("name", "typed"), [("plain.csv", "plain.csv"), ("it's $1.csv", "'it''s $1.csv'")])
def test_on_windows_the_command_is_quoted_for_powershell(name, typed):
    command = recipe.command(name, {"trait": ["t/ha", "a, b"]}, "out", windows=True)
    assert command == f"fieldtrial analyse {typed} --trait t/ha --trait 'a, b' --out out"


def test_with_dates_and_a_further_blocking_column(saved, monkeypatch):
    plots = pd.read_csv(example_path("rust_scores"))
    plots["operator"] = (plots["plot"] % 3).map({0: "first", 1: "second", 2: "third"})
    options = {"trait": ["rust"], "lower_is_better": ["rust"], "blocking": ["operator"], "method": "reml"}
    assert (
        "ft.over_time(trial, 'rust', method='reml', lower_is_better=True)"
        in repeated(saved(plots), options, monkeypatch)["python"]
    )
