"""Advice is data, and each interface words it in its own terms."""

import ast
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.cli.flags import parse
from fieldtrial.options.advice import Advice, Voice, named, speaking
from tests import trials


def in_each_voice(words):
    found = []
    for voice in Voice:
        with speaking(voice):
            found.append(str(words()))
    return found


@pytest.mark.parametrize(
    ("options", "python", "command", "page"),
    [
        (
            {"scale": "log", "shift": 0.5},
            'scale="log", shift=0.5',
            "--scale log --shift 0.5",
            "'Logarithm' under \"Scale\" and '0.5' under \"Add first\"",
        ),
        ({"block": "sub block"}, 'block="sub block"', "--block 'sub block'", "'sub block' in the role \"Block\""),
        (
            {"treatment": ["a", "b"]},
            'treatment=["a", "b"]',
            "--treatment a --treatment b",
            "'a' and 'b' in the role \"Factor\"",
        ),
        ({"rep": False}, "rep=False", "--rep none", 'no column in the role "Replicate"'),
        ({"traits": ["a", "b"]}, 'traits=["a", "b"]', "--trait a --trait b", "'a' and 'b' in the role \"Trait\""),
        ({"missing": -9.0}, "missing=-9", "--missing=-9", "'-9' under \"Codes for a lost plot\""),
        ({"average": True}, "average=True", "--average", 'the setting "Average the lines that belong to one plot"'),
        (
            {"inference": "residual"},
            'inference="residual"',
            "--inference residual",
            "the command's --inference residual",
        ),
    ],
)
def test_the_words(options, python, command, page):
    assert in_each_voice(lambda: Advice(options)) == [python, command, page]


def test_an_option_with_no_value():
    assert in_each_voice(lambda: named("lower_is_better")) == [
        "`lower_is_better=`",
        "--lower-is-better",
        'the setting "Direction"',
    ]


@pytest.mark.parametrize("header", ["-x", "- a", "it's", 'say "b"', "pâturage", "a\\b", "a b" * 30])
def test_advice_can_be_typed_as_it_stands(header):
    python, command, _ = in_each_voice(lambda: Advice(block=header))
    assert ast.literal_eval(python.removeprefix("block=")) == header
    assert parse(["describe", "file", *shlex.split(command)])["block"] == [header]


def test_a_comma_does_not_part_a_name_in_a_list():
    _, command, _ = in_each_voice(lambda: Advice(site=["farm, field", "year"]))
    assert parse(["describe", "file", *shlex.split(command)])["site"] == ["farm, field", "year"]


def test_a_notice_holds_its_advice_and_following_it_ends_the_notice(tmp_path, capsys):
    plots = trials.row_column(4, 9, 4, seed=1).drop(columns="stand")
    level = plots["treatment"].factorize()[0] / 2
    plots["y"] = np.exp(level + np.random.default_rng(1).normal(0, 0.4, len(plots)))
    plots.to_csv(file := tmp_path / "trial.csv", index=False)
    (notice,) = (each for each in ft.rcbd(ft.read(file)).notices if each.code == "uneven_spread")
    assert notice.advice == {"scale": "log"}
    assert notice.text.endswith('Try scale="log".')
    assert not ft.rcbd(ft.read(file), **notice.advice).notices
    assert main(["batch", str(file), "--out", str(tmp_path / "out"), "--methods", "rcbd", "--workers", "1"]) == 0
    assert "Try --scale log." in capsys.readouterr().out  # said by a worker process


def spells_a_flag(node):
    """Two dashes alone are a missing value or a style of line, unless an f-string goes on to add the name."""
    if isinstance(node, ast.JoinedStr):
        return "--{" in ast.unparse(node)
    return isinstance(node, ast.Constant) and re.search(r"(^|[ (])--[a-z]", str(node.value))


def test_no_message_outside_the_command_spells_a_flag_by_hand():
    package = Path(ft.__file__).parent
    only_commands = (
        "cli",
        "web/server.py",
        "web/recipe.py",
        "workflow/output/field_book.py",
        "workflow/workers",
    )
    spelt = [
        f"{path.relative_to(package)}: {ast.unparse(node)}"
        for path in package.rglob("*.py")
        if not path.relative_to(package).as_posix().startswith((*only_commands, "options/advice.py"))
        for node in ast.walk(ast.parse(path.read_bytes()))
        if spells_a_flag(node)
    ]
    assert spelt == []
