"""Sites that the user names, beside other columns that part the trials."""

import itertools

import pandas as pd
import pytest

import fieldtrial as ft
from tests import plot_tables


@pytest.mark.parametrize(
    ("options", "warned"),
    [({"site": "site"}, True), ({"site": "site", "rep": "year"}, False), ({"site": ["site", "year"]}, False)],
)
def test_a_year_within_the_named_sites_is_not_left_in_the_error_in_silence(tmp_path, options, warned):
    lines = itertools.product(["North", "South"], [2023, 2024], "ABCD")
    plots = pd.DataFrame(lines, columns=["site", "year", "variety"])
    plots.assign(height=plots.index**2 / 7).to_csv(tmp_path / "plots.csv", index=False)
    for trial in ft.read_all(tmp_path / "plots.csv", **options).values():
        assert any("'year' varies within 'site'" in text for text in trial.reading.warnings) == warned
        for notice in trial.reading.notices:
            assert len(ft.read_all(tmp_path / "plots.csv", **options | notice.advice)) == 4


def test_a_site_that_was_mistyped_once_draws_a_warning_with_its_line():
    plots = pd.concat([plot_tables.blocks(Yield=6).assign(Site=name) for name in ("Hill", "Valley")], ignore_index=True)
    plots.loc[30, "Site"] = "Valey"
    (notice,) = ft.read_all(plots.to_csv(index=False).encode())["Valley"].reading.notices
    assert (notice.code, notice.lines) == ("stray_name", (32,))
    assert "'Valley' mistyped" in notice.text
