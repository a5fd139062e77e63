"""The flags are a promise: changing one of these lists breaks users' scripts."""

import subprocess
import sys

import pytest

import fieldtrial as ft
from fieldtrial.cli.flags import commands, parse
from fieldtrial.methods.table import run_options

READING = "treatment strata rep block row col panel plot check site missing fillers decimal date average sheet encoding"
READING += " tables blocking"
MODEL = "blocks covariates treatments checks inference scale shift family total variances"
ANALYSIS = f"out verbose trait method methods exclude figures no-report lower-is-better adjust alpha {MODEL} {READING}"
ANALYSIS += " higher-is-better title units decimals"
FLAGS = {
    "analyse": f"trial {ANALYSIS}",
    "batch": f"config workers scheduler combine {ANALYSIS}",
    "combine": f"config json without {ANALYSIS.replace(' methods', '')}",
    "describe": f"json trial blocks {READING}",
    "serve": "port no-browser",
    "design": "out seed side names reps across trait format",
    "fit": f"json trial trait exclude reps {MODEL} {READING} weights allow-negative neighbours within wrap "
    "common-rho rho likelihood passes nugget segments along",
}


def test_the_flags_are_these():
    found = {name: {flag for flags in command[2].values() for flag in flags} for name, command in commands().items()}
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_the_flags_keep_up_with_the_library():
    assert {option.flag for option in run_options().values()} == set(ANALYSIS.split()) - {"out", "verbose"}


@pytest.mark.parametrize("name", FLAGS)
def test_each_command_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        parse([name, "--help"])
    out = capsys.readouterr().out
    assert all(f"--{flag}" in out for flag in FLAGS[name].split())


def test_lists_are_parted_by_commas_or_repeated():
    flags = parse(["analyse", "f", "--out=o", "--checks", r"a\,b,c", "--checks", "d", "--trait", "yield, t/ha"])
    assert (flags["checks"], flags["trait"]) == (["a,b", "c", "d"], ["yield, t/ha"])


@pytest.mark.parametrize(("flag", "text"), [("--version", f"fieldtrial {ft.__version__}\n"), ("--help", "analyse")])
def test_the_module_runs_and_starts_without_the_numerical_libraries(flag, text):
    command = [sys.executable, "-X", "importtime", "-m", "fieldtrial", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert text in done.stdout
    assert "numpy" not in done.stderr
