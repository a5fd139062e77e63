"""The time left, on a clock that the test moves."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import fieldtrial as ft
from fieldtrial.workflow.batches.run import run_batch
from fieldtrial.workflow.requests.config_file import Plan
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.trials.analyse import analyse_trial
from fieldtrial.workflow.workers.progress import CHECKING, Progress
from fieldtrial.workflow.workers.time_left import BatchPace, Paced


class Heard(Progress):
    def __init__(self):
        self.left, self.steps = [], []

    def step(self, text):
        self.steps.append(text)

    def time_left(self, seconds):
        self.left.append(seconds)


def test_once_some_traits_are_done_the_guess_follows_their_time():
    now, heard = [0.0], Heard()
    paced = Paced(heard, ft.example(), Request.of({}).settings, lambda: now[0])
    for finished in range(6):
        paced.trait("y", finished, 10)
        for stage, seconds in (("rcbd", 1), ("sar", 20), ("blend", 19), (CHECKING, 20)):
            paced.stage(stage)
            now[0] += seconds
    assert heard.left[-4] == pytest.approx(5 * 60, rel=0.15)


def test_a_run_gives_a_guess_at_each_stage(tmp_path):
    analyse_trial(ft.example(), tmp_path, Request.of({"methods": ["rcbd", "reml"]}).settings, heard := Heard())
    assert len(heard.left) == 4
    assert min(heard.left) > 0


def test_a_batch_is_paced_from_its_first_trial_and_allows_for_those_that_run_together():
    now = [0.0]
    pace = BatchPace(2, lambda: now[0])
    now[0] = 500  # spent on trials that were up to date
    for _ in range(3):
        pace.begin_trial()
    now[0] += 60
    assert [pace.end_trial(9), pace.end_trial(8)] == [270, 240]


def test_a_batch_tells_the_time_left_after_each_trial_and_then_that_it_combines(tmp_path):
    plan = Plan.of(None, {"methods": ["rcbd"], "trait": "yield", "no_report": True}, None)
    with ThreadPoolExecutor(1) as pool:
        run_batch("data/season.csv", tmp_path, plan, heard := Heard(), workers=1, executor=pool)
    assert [left > 0 for left in heard.left] == [True, True, True, False]
    assert "yield: combining the sites" in heard.steps
