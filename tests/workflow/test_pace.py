"""The time left, on a clock that the test moves."""

import pytest

import fieldtrial as ft
from fieldtrial.workflow.one_trial import analyse_trial
from fieldtrial.workflow.pace import Paced
from fieldtrial.workflow.progress import CHECKING, Progress
from fieldtrial.workflow.request import Request


class Heard(Progress):
    def __init__(self):
        self.left = []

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
