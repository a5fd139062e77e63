"""Options that some traits have of their own, as flags, keywords and lines of an options file."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from tests import small_trials
from tests.plot_tables import blocks

FILE = Path(__file__).parents[2] / "data" / "split_plot.csv"
ANALYSE = "analyse --methods rcbd --out out --no-report"


def stored(folder):
    traits = json.loads(Path(folder, "results.json").read_text())["traits"]
    return {
        name: (
            each["recommended"]["options"]["scale"],
            each["recommended"]["options"]["shift"],
            each["lower_is_better"],
        )
        for name, each in traits.items()
    }


@pytest.mark.parametrize(
    ("flags", "of_yield", "of_aphids"),
    [
        ("--scale log --shift 1", ("log", 1, False), ("log", 1, True)),
        ("--scale aphids=sqrt --shift 0.5 --lower-is-better APHIDS", (None, 0, False), ("sqrt", 0.5, True)),
        ("--scale log --scale aphids=sqrt --shift aphids=2", ("log", 0, False), ("sqrt", 2, True)),
    ],
)
def test_each_trait_gets_its_own(command, flags, of_yield, of_aphids):
    assert command(f"{ANALYSE} {flags}", FILE).status == 0
    assert stored("out") == {"yield": of_yield, "aphids": of_aphids}


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--lower-is-better afids", "Did you mean 'aphids'?"),
        ("--scale afids=log", "--scale names 'afids'"),
        ("--scale aphids=ln", "one of log, sqrt"),
        ("--scale log --scale sqrt", "given twice"),
        ("--scale log --shift one", "takes a number"),
        ("--shift 1", "goes with a scale"),
        ("--trait aphids --scale log", "Use --shift 1"),
        ("--alpha 5", "between 0 and 1"),
        ("--figures png", "cannot go with --figures"),
    ],
)
def test_a_slip_is_refused_and_nothing_is_written(command, flags, reason):
    done = command(f"{ANALYSE} {flags}", FILE)
    assert (done.status, Path("out").exists()) == (2, False)
    assert reason in done.err


def test_a_batch_takes_them_from_its_file_and_does_a_trial_again_when_one_changes(tmp_path):
    (config := tmp_path / "options.toml").write_text(
        'lower_is_better = ["aphids", "rust"]\nno_report = true\nscale = {aphids = "log"}\nshift = {aphids = 1}\n'
    )

    def run(**options):
        with ThreadPoolExecutor(1) as executor:
            return ft.batch(FILE, tmp_path / "out", config=config, executor=executor, methods="rcbd", **options).iloc[0]

    first = run()
    assert (first["report"], first["reused"], run()["reused"]) == ("split_plot/results.xlsx", False, True)
    assert "`lower_is_better=` names 'rust'" in first["message"]
    assert stored(tmp_path / "out" / "split_plot") == {"yield": (None, 0, False), "aphids": ("log", 1, True)}
    assert set(pd.read_csv(tmp_path / "out" / "means.csv").query("trait == 'aphids'")["scale"]) == {"log"}
    changed = {}
    for name, value in {"shift": {"aphids": 2}, "lower_is_better": "yield", "adjust": "holm", "alpha": 0.1}.items():
        changed[name] = value
        assert not run(**changed)["reused"]


def test_fit_prints_a_transformed_factorial_in_its_own_unit(command):
    out = command("fit reml --trait aphids --scale sqrt --shift 0.5", FILE).out
    fit = ft.reml(ft.read(FILE), "aphids", scale="sqrt", shift=0.5)
    assert f"{fit.margin('nitrogen').back_transformed.at['150', 'mean']:.2f}"[:-1] in out.partition("Back-tr")[2]
    (line,) = [line for line in out.splitlines() if line.startswith("of nitrogen, at the same variety")]
    assert float(line.split()[-1]) == pytest.approx(fit.margin("nitrogen", within="variety").lsd(), abs=0.001)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--trait germinated --total sown", {"germinated": ("binomial", None, None)}),
        (
            "--family germinated=binomial --total sown --scale log --variances height=kind",
            {"germinated": ("binomial", None, None), "height": (None, "log", "kind")},
        ),
        (
            "--family poisson --scale height=none --family height=normal",
            {"sown": ("poisson", None, None), "germinated": ("poisson", None, None), "height": (None, None, None)},
        ),
        (
            "--total germinated=sown --variances treatment",
            {"germinated": ("binomial", None, None), "height": (None, None, "treatment")},
        ),
    ],
)
def test_counts_and_variances_by_trait(command, flags, expected):
    rng = np.random.default_rng(1)
    plots = small_trials.with_seeds(rng)
    kind = np.where(plots["treatment"] < "D", "early", "late")
    plots.assign(height=rng.normal(80, 3, len(plots)), kind=kind).to_csv("seeds.csv", index=False)
    done = command(f"{ANALYSE} seeds.csv {flags}")
    assert (done.status, "not used: 'kind'" in done.out) == (0, "=kind" not in flags and "--trait" not in flags)
    traits = json.loads(Path("out", "results.json").read_text())["traits"]
    options = {name: each["recommended"]["options"] for name, each in traits.items()}
    assert {name: (own["family"], own["scale"], own["variances"]) for name, own in options.items()} == expected


def test_fit_finds_the_trait_beside_its_total_and_the_report_gives_each_pair(command):
    small_trials.with_seeds(np.random.default_rng(1)).to_csv("seeds.csv", index=False)
    assert "reml: germinated in seeds" in command("fit reml seeds.csv --total sown").out
    assert "cannot take counts" in command("fit yates seeds.csv --total sown").err
    small_trials.with_counts(np.random.default_rng(2)).to_csv("larvae.csv", index=False)
    assert command("analyse larvae.csv --out out").out.count("as counts (to undo that, use --family normal)") == 1
    pairs, expected = (
        pd.read_excel("out/results.xlsx", "Pairs"),
        ft.reml(ft.read("larvae.csv"), family="poisson").pairs(),
    )
    assert pairs["sed"].tolist() == pytest.approx(expected["se"].tolist())
    assert (pairs["difference"].abs() > pairs["lsd"]).tolist() == (expected["p"] < 0.05).tolist()


def test_a_plot_is_left_out_of_one_trait_at_one_site(command):
    frame = pd.concat(blocks(seed, Yield=8, Stand=80).assign(Site=site) for seed, site in enumerate("NS"))
    frame.to_csv("t.csv", index=False)
    assert command("analyse t.csv --out out --methods rcbd --no-report --exclude Stand=N:101,S:102").status == 0
    used = pd.read_csv("out/means.csv").query("method == 'recommended'").groupby(["trial", "trait"])["n"].sum()
    assert used.to_dict() == {("N", "Stand"): 23, ("N", "Yield"): 24, ("S", "Stand"): 23, ("S", "Yield"): 23}
    assert "did you mean 'Stand'" in command("analyse t.csv --trial N --out one --exclude Stnd=101").err
