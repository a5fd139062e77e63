import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.series import stored
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.second_stage import second_stage
from tests import courses
from tests.kinds import KINDS


@pytest.fixture(scope="module")
def site():
    return SiteMeans.of(ft.reml(ft.example("split_plot"), "aphids", scale="sqrt", shift=0.5))


def saved(tmp_path, traits):
    (path := tmp_path / "a.npz").write_bytes(stored.encoded(traits))
    return path


def test_everything_comes_back(site, tmp_path):
    path = saved(tmp_path, {"lost": "It is constant.", "aphids": site})
    found = stored.decoded(path, "aphids")
    np.testing.assert_allclose(found.covariance, site.covariance, atol=1e-7 * site.covariance.max())
    pd.testing.assert_frame_equal(found.factors, site.factors)
    for name in {each.name for each in fields(site)} - {"covariance", "factors"}:
        np.testing.assert_equal(getattr(found, name), getattr(site, name))
    assert stored.traits_in(path) == ["lost", "aphids"]
    with pytest.raises(ft.TrialError, match="It is constant"):
        stored.decoded(path, "lost")


@pytest.mark.parametrize("unit", [1e-50, 1, 1e50])
def test_an_uncertain_level_or_an_odd_unit_costs_the_differences_nothing(site, tmp_path, unit):
    vague = SiteMeans(**vars(site) | {"covariance": unit * (site.covariance + 1e6)})
    assert stored.decoded(saved(tmp_path, {"y": vague}), "y").sed == pytest.approx(
        site.sed * unit**0.5, rel=1e-6, abs=0
    )


def test_a_damaged_or_later_file_is_refused(site, tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(stored, "FORMAT_VERSION", 2)
        path = saved(tmp_path, {"y": site})
    with pytest.raises(ft.TrialError, match="later fieldtrial"):
        stored.traits_in(path)
    for content in (b"", b"text", path.read_bytes()[:500]):
        path.write_bytes(content)
        with pytest.raises(ft.TrialError, match="cannot be read"):
            stored.decoded(path, "y")


@pytest.mark.parametrize(("strata", "no_lsd"), [("a", "by factor"), (False, None)])
def test_a_file_that_does_not_say_whether_there_were_strata_gets_that_from_the_results(strata, no_lsd, tmp_path):
    KINDS["split plot"].frame(3).to_csv(file := tmp_path / "trial.csv", index=False)
    options = {"treatment": ["a", "b"], "strata": strata, "trait": "yield", "methods": "rcbd", "no_report": True}
    with ThreadPoolExecutor(1) as executor:
        ft.batch(file, out := tmp_path / "out", executor=executor, **options)
    for path in out.glob("*/for-combining.npz"):
        arrays = dict(np.load(path))
        about = json.loads(arrays["about"].tobytes())
        del about["traits"]["yield"]["has_strata"]
        np.savez(path, **arrays | {"about": np.frombuffer(json.dumps(about).encode(), np.uint8)})
    assert ft.combine(out).to_dict()["no_lsd"] == no_lsd


@pytest.mark.parametrize(("last", "warned"), [(62, False), (90, True)])
def test_areas_keep_their_spans_and_unequal_ones_draw_a_warning(tmp_path, last, warned):
    rng, sites = np.random.default_rng(1), {}
    for name, days in (("Hill", (7, 30, 60)), ("Vale", (7, 30, last))):
        area = ft.over_time(ft.Trial.from_frame(courses.in_blocks(rng, days=days)), method="rcbd").area
        sites[name] = stored.decoded(saved(tmp_path, {"area": SiteMeans.of(area)}), "area")
    assert ("unequal_spans" in [notice.code for notice in second_stage(sites).notices]) == warned
