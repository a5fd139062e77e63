import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import fieldtrial as ft

FILES = {"report.html", "means.csv", "results.xlsx", "results.json"}


def results(folder="out"):
    return json.loads(Path(folder, "results.json").read_text())


def test_the_cotton_trial_needs_no_flag_and_gives_the_published_numbers(command, shared):
    done = command("analyse --verbose --out out", shared / "trials" / "cotton_lattice_square.txt")
    assert (done.status, done.err) == (0, "")
    assert {path.name for path in Path("out").glob("[!.]*")} == FILES
    found = results()["traits"]["y"]
    assert found["fits"]["sar"]["parameters"]["rho_row"] == pytest.approx(0.1078, abs=1e-4)
    assert "treatment = 'trt'" in done.out
    assert found["verdict"] in done.out
    (printed,) = [line.split()[1:] for line in done.out.splitlines() if line.startswith("T11 ")]
    fits = {"blend": None} | found["fits"]
    assert printed == [f"{fit['means']['T11']['mean']:.2f}" for fit in fits.values()]


def test_a_trait_that_cannot_be_analysed_has_its_message_and_the_others_go_on(command, book):
    typed = book["yield"].astype(str).mask(book.index == 3, "4.x")
    book.drop(columns=["row", "col"]).assign(flat=1, height=book["yield"] ** 2, typed=typed).to_csv(
        "t.csv", index=False
    )
    done = command("analyse t.csv --verbose --trait yield --trait height --trait flat --trait typed --out out")
    assert done.status == 0
    assert list(results()["traits"]) == list(pd.read_csv("out/means.csv")["trait"].unique()) == ["yield", "height"]
    assert set(results()["not_analysed"]) == {"flat", "typed"}
    for text in (done.out, Path("out/report.html").read_text("utf-8")):
        assert "is constant" in text
        assert "line 5" in text


def test_flags_reach_the_comparison(command, book):
    book.assign(stand=book.index % 7, other=book.index).rename(columns={"treatment": "sown"}).to_csv(
        "t.csv", index=False
    )
    done = command(
        "analyse t.csv --out out --treatment sown --treatments random --checks T01,T02 --trait yield "
        "--figures pdf --covariates stand --blocks row --methods rcbd --method reml "
        "--inference residual --exclude 101 --exclude 102"
    )
    assert done.status == 0
    trial = ft.read("t.csv", treatment="sown").without(["101", "102"])
    options = {
        "treatments": "random",
        "checks": ["T01", "T02"],
        "covariates": "stand",
        "inference": "residual",
    }
    expected = ft.reml(trial, "yield", blocks="row", **options).to_dict()
    (found,) = results()["traits"].values()
    assert {name: found["recommended"][name] for name in expected} == expected
    assert list(found["fits"]) == ["rcbd", "reml"]
    assert Path("out/figures/yield-residuals.pdf").read_bytes().startswith(b"%PDF")
    assert "Plots excluded on request: 101, 102" in Path("out/report.html").read_text("utf-8")


def test_a_file_of_several_trials_gets_a_report_for_each(command, book):
    plain = book.drop(columns=["row", "col"])
    pd.concat([plain.assign(site="N"), plain.assign(site="S", **{"yield": 1})]).to_csv("t.csv", index=False)
    done = command("analyse t.csv --out out --exclude N:101")
    assert done.status == 1
    assert done.err.startswith("FAILED t.csv, S: ")
    assert "treatment = 'treatment'" in done.out
    assert Path("out/index.html").is_file()
    assert command("analyse t.csv --out one --trial N --exclude 101").status == 0
    assert results("one") == results("out/t-N")
    assert "TRIAL:PLOT" in command("analyse t.csv --out other --exclude 101").err


def test_names_are_printed_as_typed(command, book):
    names = {"T01": "[bold]x[/]", "T02": ":smile:", "T03": "\x1b[2Jx"}
    book.drop(columns=["row", "col"]).replace(names).to_csv("t.csv", index=False)
    for line in ("analyse t.csv --verbose --out out", "fit rcbd t.csv"):
        out = command(line).out
        assert "[bold]x[/]" in out
        assert ":smile:" in out
        assert "\x1b" not in out


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("analyse absent.csv --out out", "cannot open"),
        ("analyse . --out out", "cannot open"),
        ("analyse trial.csv", "--out"),
        ("analyse trial.csv --out trial.csv", "is a file"),
        ("analyse trial.csv --out trial.csv/below", "is a file"),
        ("analyse trial.csv --out " + "x" * 300, "cannot write"),
        ("analyse trial.csv --out out --trait yeild", "did you mean 'yield'"),
        ("analyse trial.csv --out out --methods reml,magic", "magic"),
        ("analyse trial.csv --out out --treatments treatment", "fixed"),
        ("analyse trial.csv --out out --blocks block", "no blocks"),
        ("analyse trial.csv --out out --exclude 9999", "no plot '9999'"),
        ("analyse trial.csv --out out --missing 99,9", "one code or two"),
        ("analyse trial.csv --out out --covariates yield", "both"),
        ("analyse trial.csv --out out --treat gen", "unrecognized"),
        ("batch absent --out out", "cannot open"),
        ("batch trial.csv --out out --workers 0", "at least 1"),
        ("batch trial.csv --out out --config absent.toml", "absent.toml"),
        ("", "COMMAND"),
    ],
    ids=lambda text: text[:60],
)
def test_bad_input_is_one_line_and_writes_nothing(command, book, line, reason):
    done = command(line)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert reason in done.err
    assert [path.name for path in Path().iterdir()] == ["trial.csv"]


def test_the_users_data_is_not_overwritten_by_the_results(command, book):
    Path("trial.csv").rename("means.csv")
    before = Path("means.csv").read_bytes()
    assert "not written by fieldtrial" in command("analyse means.csv --out .").err
    assert Path("means.csv").read_bytes() == before


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_leaves_the_json_clean(book, tmp_path):
    script = """
import logging, sys
from fieldtrial.cli import main
from fieldtrial.workflow.workers.progress import following
from fieldtrial.workflow.workers.time_left import on_terminal
with on_terminal(many=False) as progress, following(progress):
    logging.getLogger("fieldtrial.progress").info("[b]y: fitting")
    progress.time_left(600)
with on_terminal(many=True) as progress:
    progress.count(3, 7)
sys.exit(main(["fit", "rcbd", "trial.csv", "--json"]))
"""
    screen, terminal = os.openpty()
    done = subprocess.run(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=terminal,
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    shown = b""
    while b"Columns" not in shown:
        shown += os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"[b]y: fitting" in shown
    assert b"about 10 min left" in shown
    assert b"3/7" in shown
    assert json.loads(done.stdout)["n"] == 80
