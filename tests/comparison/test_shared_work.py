"""Work is shared between the methods and the traits of one report, and no further."""

from collections import Counter

import pytest

import fieldtrial as ft
from fieldtrial.engine.cache import shared_work
from fieldtrial.engine.structures import sar
from fieldtrial.engine.structures.spectral import Sections
from fieldtrial.model import outcome
from tests import trials


def test_the_layout_is_worked_out_once_and_complete_blocks_once_a_trait(monkeypatch, tmp_path):
    calls = Counter()
    for home, name in ((Sections, "around"), (sar, "CrossProducts"), (outcome, "state")):
        real = getattr(home, name)
        monkeypatch.setattr(home, name, lambda *given, name=name, real=real: calls.update([name]) or real(*given))
    ft.write_report(trials.trial_of(trials.row_column(6, 8, 3)), tmp_path)
    assert calls == {"around": 2, "CrossProducts": 2, "state": 2}  # within replicates and not; two traits


def test_traits_with_other_lost_plots_get_their_own():
    plots = trials.row_column(6, 8, 3, lost=4)
    trial = trials.trial_of(plots)
    with shared_work():
        together = {trait: ft.compare(trial, trait) for trait in trial.traits}
    for trait, comparison in together.items():
        for name in ("rcbd", "sar", "blend"):
            alone = getattr(ft, name)(trial, trait)
            assert comparison.fits[name].means.equals(alone.means)
            assert comparison.fits[name].efficiency == alone.efficiency


def test_a_trial_that_is_edited_is_read_afresh():
    trial = trials.trial_of(trials.row_column())
    before = ft.compare(trial, "y", methods="rcbd").recommended
    trial.plots["rep"] = "1"
    after = ft.compare(trial, "y", methods="rcbd").recommended
    assert after.test["df2"] == before.test["df2"] + 2
    assert before.efficiency == pytest.approx(1)
