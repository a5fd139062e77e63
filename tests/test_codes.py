"""Errors and notices carry codes, so that no program need read their words."""

import ast
import pickle
from pathlib import Path

import numpy as np
import pytest

import fieldtrial as ft
from tests import trials


def test_every_error_in_the_package_is_given_a_code():
    calls = [
        (f"{path.name}:{node.lineno}", {keyword.arg for keyword in node.keywords})
        for path in Path(ft.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "TrialError"
    ]
    assert len(calls) > 100
    assert [place for place, keywords in calls if "code" not in keywords] == []


@pytest.mark.parametrize(
    ("call", "code", "option"),
    [
        (lambda trial: ft.reml(trial, inference="guess"), "option", "inference"),
        (lambda trial: ft.reml(trial, treatments="random", checks="Z"), "unknown_name", "checks"),
        (lambda trial: ft.ar1(trial), "layout", "row"),
        (lambda trial: ft.compare(trial, method="ar1"), "layout", "row"),
    ],
)
def test_an_error_names_its_kind_and_option_even_from_another_process(call, code, option):
    with pytest.raises(ft.TrialError) as caught:
        call(ft.example("twin_pairs"))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.code, copy.option, str(copy)) == (code, option, str(caught.value))


def test_warnings_are_the_texts_of_the_notices():
    plots = trials.row_column()
    plots.loc[plots["treatment"] == "T001", "y"] = np.nan
    fit = ft.ml(trials.trial_of(plots), "y")
    assert [notice.code for notice in fit.notices][:2] == ["unobserved", "errors_too_small"]
    assert fit.warnings == [notice.text for notice in fit.notices]
