"""The steps that a front end takes."""

import logging
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

import fieldtrial as ft
from fieldtrial.workflow.batches.run import analyse_file
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.trials.inputs import read_file
from fieldtrial.workflow.workers.progress import STEPS, Progress, following


class Heard(Progress):
    def __init__(self):
        self.steps, self.counts = [], []

    def step(self, text):
        self.steps.append(text)

    def count(self, finished, total):
        self.counts.append((finished, total))


def test_one_trial_is_reported_in_the_folder_itself_step_by_step(save, tmp_path):
    file = read_file(save("a.csv", ["N", "S"]), Request.of({"methods": "rcbd"}), "S")
    report = analyse_file(file, tmp_path / "out", heard := Heard())
    assert report.page == tmp_path / "out" / "report.html"
    assert report.page.is_file()
    assert (report.analysis.trial.name, list(report.analysis.comparisons["yield"].fits)) == ("S", ["rcbd"])
    assert (heard.steps[0], heard.steps[-1]) == ("yield: fitting rcbd", "writing the tables")


def test_several_trials_are_counted_and_the_file_is_not_read_again(save, tmp_path):
    file = read_file(save("a.csv", ["N", "S"]), Request.of({"methods": "rcbd"}))
    file.path.unlink()
    with ThreadPoolExecutor(1) as executor:
        report = analyse_file(file, tmp_path / "out", heard := Heard(), executor=executor)
    assert report.page == tmp_path / "out" / "index.html"
    assert [entry.report for entry in report.entries] == ["a-N/report.html", "a-S/report.html"]
    assert heard.counts == [(0, 2), (1, 2), (2, 2)]


def test_runs_in_two_threads_each_hear_their_own_steps():
    together = Barrier(2, timeout=30)

    def run(name):
        with following(heard := Heard()):
            together.wait()
            STEPS.info(name)
            together.wait()
        return heard.steps

    with ThreadPoolExecutor(2) as executor:
        assert list(executor.map(run, "ab")) == [["a"], ["b"]]
    assert STEPS.level == logging.NOTSET


@pytest.mark.parametrize(
    ("options", "code", "option"),
    [
        ({"methods": ["magic"]}, "option", "methods"),
        ({"figures": "gif"}, "option", "figures"),
        ({"exclude": "101"}, "option", "exclude"),
        ({}, "question", "trial"),
    ],
)
def test_a_fault_names_its_kind_and_its_option(save, options, code, option):
    with pytest.raises(ft.TrialError) as raised:
        read_file(save("a.csv", ["N", "S"]), Request.of(options)).only()
    assert (raised.value.code, raised.value.option) == (code, option)
