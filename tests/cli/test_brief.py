"""Unless it is asked for everything, a run prints one screen: warnings, verdicts, the best few and the path."""

import sys

import numpy as np
import pandas as pd
import pytest

from fieldtrial.cli.brief import Section
from tests.plot_tables import VARIETIES, blocks

QUICK = "--methods rcbd --no-report --out out"


def trial(seed, traits, names=VARIETIES):
    frame = blocks(seed, names, **{f"assay {n}": 50 for n in range(traits)}, Yield=8)
    return frame.assign(Yield=frame["Yield"] + 9 * (frame["Variety"] == "Fir"))


@pytest.fixture(params=[None, 60])
def screen(request, monkeypatch, capsys):
    """A pipe, or a narrow terminal on which sentences take several lines."""
    if request.param:
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        monkeypatch.setenv("COLUMNS", str(request.param))


def test_many_traits_with_many_warnings_fit(command, screen):
    frame = trial(0, 60)
    for line, trait in enumerate(frame.columns[3:-1]):
        frame.loc[line % 24, trait] = 500
    frame.to_csv("trial.csv", index=False)
    lines = command(f"analyse trial.csv {QUICK}").out.splitlines()
    assert 70 < len(lines) <= 80
    first = lines.index("== Yield ==")
    assert "'Fir' has the highest mean" in " ".join(lines[first : first + 4])
    assert [line.split()[-1] for line in lines if line.startswith("... and")] == ["warnings.", "traits."]
    assert "Wrote out/results.xlsx" in " ".join(lines[-3:])


def test_the_best_few_are_those_of_the_files_and_verbose_gives_all(command):
    trial(0, 1).to_csv("trial.csv", index=False)
    lines = command(f"analyse trial.csv {QUICK}").out.splitlines()
    start = next(place for place, line in enumerate(lines) if line.startswith("Rank"))
    shown = [line.split() for line in lines[start + 1 : start + 6]]
    means = trial(0, 1).groupby("Variety")["Yield"].mean().nlargest(5)
    assert [line[1] for line in shown] == list(means.index)
    np.testing.assert_allclose([float(line[2]) for line in shown], means, atol=0.051)
    assert lines[start + 6] == "... the first 5 of 8."
    whole = command(f"analyse trial.csv {QUICK} --verbose").out
    assert all(whole.count(name) >= 2 for name in VARIETIES)


@pytest.mark.parametrize("line", ["combine season.csv --method rcbd", f"batch season.csv {QUICK} --workers 1"])
def test_a_misspelt_variety_is_the_first_warning_of_a_series(command, line):
    misspelt = ["al-der", *VARIETIES[1:]]
    sites = [trial(n, 12, names).assign(Site=n) for n, names in enumerate([VARIETIES, VARIETIES, misspelt])]
    pd.concat(sites).to_csv("season.csv", index=False)
    lines = command(line).out.splitlines()
    assert len(lines) <= 80
    assert "'al-der' (first at '2')" in next(line for line in lines[:10] if line.startswith("Warning"))
    assert sum("across the sites" in line for line in lines) == 13


def test_many_files_that_fail_take_few_lines(command, tmp_path):
    for n in range(30):
        (tmp_path / f"bad{n}.csv").write_text("")
    trial(0, 0).to_csv("good.csv", index=False)
    ran = command(f"batch *.csv {QUICK} --workers 1")
    assert (ran.status, ran.err.splitlines()[-1]) == (1, "... and 21 more failed.")
    assert "== good.csv, Yield ==" in ran.out


@pytest.mark.parametrize(
    ("leader", "p", "line"),
    [
        ("N 120", 0.11, "first is N 120."),
        ("Fir", 0.01, "first is Fir (p = 0.010)."),
        ("", 0.11, "no clear leader (p = 0.110)."),
    ],
)
def test_no_leader_stands_beside_a_p_that_denies_it(leader, p, line):
    assert Section.of("Yield", [], leader, p, 0.05).in_short == f"Yield: {line}"
