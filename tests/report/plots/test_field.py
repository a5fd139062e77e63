"""The three maps of a trait's field."""

import numpy as np
import pytest

from fieldtrial.report.drawing.chart import DIVERGING, Bar, Line, Shades, Words
from fieldtrial.report.plots.field import field_sheets


def test_each_map_marks_the_outliers_and_names_the_replicates(troubled):
    fit = troubled.recommended
    plots, sheets = fit.trial.plots, dict(field_sheets(fit))
    assert list(sheets) == ["observed", "trend", "residual"]
    for ((chart, _),) in (sheet.charts for sheet in sheets.values()):
        (marked,) = [mark for mark in chart.marks if isinstance(mark, Line) and mark.name == "outliers"]
        flagged = plots.loc[plots.index.isin(fit.diagnostics.outliers.index), ["col", "row"]]
        assert np.column_stack([marked.x, marked.y]).tolist() == (flagged - 1).to_numpy().tolist() != []
        names = [mark.texts[0] for mark in chart.marks if isinstance(mark, Words)]
        assert names == [f"Rep {number}" for number in range(1, 6)]


@pytest.mark.parametrize("limit", [0.019, 0.9, 7.3, 14, 49, 260])
def test_even_a_short_scale_has_a_number_on_each_side_of_zero(limit):
    marks = Bar(Shades(DIVERGING, -limit, limit)).marks(30)
    assert -limit <= min(marks) < 0 < max(marks) <= limit
