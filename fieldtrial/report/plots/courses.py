"""The chart of each treatment's course over the dates."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldtrial.repeated.course import Course, curves_of, means_by_date
from fieldtrial.report.drawing.chart import FOR_LINES, GREY, Axis, Chart, Line
from fieldtrial.report.plots import canvas
from fieldtrial.report.plots.charts import keyed_line, labelled_axis
from fieldtrial.words import Labels, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PICKED_OUT = 5  # among more lines than have colours
_LONGEST_NAME = 22  # letters


@canvas.plot_parameters
def plot_course(course: Course, factor: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
    """Each treatment's mean on each date. Among many treatments, the best five have a colour.

    Parameters
    ----------
    course : Course
        The result of `over_time`.
    factor : str, optional
        Draw the levels of this factor, in place of all the treatments.
    {shared}

    Examples
    --------
    >>> course = ft.over_time(ft.example("rust_scores"), method="reml")
    >>> ft.plot_course(course).axes[0].get_title()
    'rust over time'
    """
    return canvas.drawn(course_chart(course, factor), ax)


def course_chart(course: Course, factor: str | None = None, unit: str = "") -> Chart:
    curves, means = curves_of(course), means_by_date(course, factor)
    places = np.array(curves.given.times or range(len(course.dates)), dtype=float)
    across = labelled_axis(course.trial.reading.columns.get("date", "date"), course.dates, places)
    named = means if len(means) <= len(FOR_LINES) else _best(means, curves.asked.judging.lower_is_better)
    rest = [Line(places, line, GREY, 0.6, opacity=0.6) for line in means.drop(named.index).to_numpy()]
    labels = Labels(course.trial.names)
    lines = [
        keyed_line(places, line.to_numpy(), labels(code, _LONGEST_NAME), number)
        for number, (code, line) in enumerate(named.iterrows())
    ]
    trait = shortened(course.trait, 26)
    unit = shortened(unit, _LONGEST_NAME) if curves.asked.model.total is None else "% of the total"
    up = Axis.around(f"{trait} ({unit})" if unit else trait, means.to_numpy())
    key = shortened(factor or "", 20) if named is means else f"The best {_PICKED_OUT}"
    return Chart(f"{trait} over time", across, up, [*rest, *lines], key="beside", key_title=key)


def _best(means: pd.DataFrame, lower_is_better: bool) -> pd.DataFrame:
    order = means.mean(axis=1, skipna=False).sort_values(ascending=lower_is_better, kind="stable")
    return means.loc[order.index[:_PICKED_OUT]]
