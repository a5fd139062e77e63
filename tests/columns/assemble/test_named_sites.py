"""Sites that the user names, beside other columns that part the trials."""

import itertools

import pandas as pd
import pytest

import fieldtrial as ft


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
