"""How treatments follow the sites: the biplot, and each measure of stability against the mean."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from fieldtrial.means.tables import means_of
from fieldtrial.report.drawing.chart import (
    BLUE,
    GREY,
    INK,
    LETTER_WIDTH,
    PAGE,
    SMALL_TYPE,
    VERMILION,
    Axis,
    Box,
    Canvas,
    Chart,
    Line,
    Mark,
    Words,
)
from fieldtrial.report.drawing.picture import Picture
from fieldtrial.report.formats import width_of
from fieldtrial.report.plots.pictures import means_sheets
from fieldtrial.results.responses import responses_of
from fieldtrial.series.combined import Combined, biplot_of, factors_over_sites, finding_over_sites
from fieldtrial.series.stability import Biplot, worth_showing
from fieldtrial.words import shortened

_LONGEST_NAME = 18  # letters
_LIFT = 7.0  # points from a marker to its name
_LEADERS, _MOST_NAMED = 5, 14
_MOST_TRIED = 80  # names on the biplot
_HALF, _WHOLE = Box(62, 25, PAGE / 2 - 76, 215), Box(52, 25, PAGE - 72, 340)
_BELOW = 38  # points for the bottom axis


class _Names:
    """Places names above or below their points, and leaves out any that would cover another."""

    def __init__(self, x: Axis, y: Axis, box: Box) -> None:
        self._x, self._y, self._box = x, y, box
        self._taken: list[tuple[float, float, float]] = []  # middles, and half the width

    def at(self, points: pd.DataFrame, colour: str = INK) -> list[Mark]:
        x, y, box, found = self._x, self._y, self._box, []
        for name, (along, up) in zip(points.index, points.to_numpy(), strict=True):
            text = shortened(name, _LONGEST_NAME)
            half, per_point = LETTER_WIDTH * SMALL_TYPE * width_of(text) / 2, (x.end - x.start) / box.width
            across = float(np.clip((along - x.start) / per_point, half, box.width + 12 - half))
            height = (up - y.start) / (y.end - y.start) * box.height
            if lift := next((lift for lift in (_LIFT, -_LIFT) if self._is_free(across, height + lift, half)), None):
                self._taken.append((across, height + lift, half))
                found.append(Words([x.start + across * per_point], [up], [text], lift=lift, colour=colour))
        return list(found)

    def _is_free(self, across: float, height: float, half: float) -> bool:
        return all(abs(across - x) > half + own or abs(height - y) > SMALL_TYPE + 1 for x, y, own in self._taken)


def season_pictures(combined: Combined, formats: Iterable[str], unit: str = "") -> dict[str, Picture]:
    """Those that there are enough sites for, by name."""
    drawn = biplot_of(combined)
    sheets = {
        "biplot": _biplot(combined, drawn) if drawn else None,
        "slopes": _against_mean(combined, "finlay_wilkinson", "Response to the site", "Finlay-Wilkinson slope", 1),
        "shukla": _against_mean(combined, "shukla", "Variation from site to site", "Shukla's variance", 0),
    }
    finding, factors = finding_over_sites(combined), factors_over_sites(combined)
    sheets |= means_sheets(finding, factors, responses_of(combined), combined.trait, unit)
    return {name: Picture.of(sheet, formats) for name, sheet in sheets.items() if sheet}


def _points(points: pd.DataFrame, checks: tuple[str, ...]) -> list[Mark]:
    is_check = points.index.isin(checks)
    x, y = points.to_numpy().T
    marks: list[Mark] = [Line(x[~is_check], y[~is_check], BLUE, width=0, marker="o", size=4, opacity=0.7)]
    if is_check.any():
        marks.append(Line(x[is_check], y[is_check], INK, width=0, marker="s"))
    return marks


def _to_name(points: pd.DataFrame, combined: Combined, most: int) -> pd.DataFrame:
    """The leaders and the checks first, and then those that lie farthest out."""
    leaders = [name for name in combined.ranking.index if name in points.index][:_LEADERS]
    far = (((points - points.mean()) / points.std().replace(0, 1)) ** 2).sum(axis=1).sort_values(ascending=False)
    names = dict.fromkeys([*leaders, *(name for name in combined.checks if name in points.index), *far.index])
    return points.loc[list(names)[:most]].rename(index=lambda code: means_of(combined).labels(code, _LONGEST_NAME))


def _rule(x: list[float], y: list[float]) -> Line:
    return Line(x, y, GREY, width=0.6, dashed=True)


def _against_mean(combined: Combined, measure: str, title: str, label: str, usual: float) -> Canvas | None:
    shown = worth_showing(combined.stability, combined.site_means)[measure]
    points = pd.concat([combined.means["mean"], shown], axis=1).dropna()
    if len(points) < 2:
        return None
    scale = means_of(combined).scale
    x = Axis.around("Mean over sites" + (f" ({scale.name} scale)" if scale else ""), points["mean"])
    y = Axis.around(label, [*points[measure], usual], 0.1)
    names = _Names(x, y, _HALF).at(_to_name(points, combined, _MOST_NAMED))
    marks = [_rule([x.start, x.end], [usual, usual]), *_points(points, combined.checks), *names]
    return Canvas(PAGE / 2, _HALF.bottom + _BELOW, [(Chart(title, x, y, marks), _HALF)])


def _biplot(combined: Combined, drawn: Biplot) -> Canvas:
    """Both axes have one scale, so that angles are true. All the sites' lines are stretched alike, to fit."""
    treatments = drawn.treatments
    sites = drawn.sites * np.linalg.norm(treatments, axis=1).max() / np.linalg.norm(drawn.sites, axis=1).max()
    everything = np.vstack([treatments, sites])
    middle, sides = (everything.max(axis=0) + everything.min(axis=0)) / 2, np.array([_WHOLE.width, _WHOLE.height])
    reach = 0.57 * sides * np.max(np.ptp(everything, axis=0) / sides)
    x, y = (
        Axis(f"Component {k + 1} ({drawn.shares[k]:.0%})", middle[k] - reach[k], middle[k] + reach[k]) for k in (0, 1)
    )
    rays = np.array([[(0, 0), end, (np.nan, np.nan)] for end in sites.to_numpy()]).reshape(-1, 2)
    names = _Names(x, y, _WHOLE)
    marks = [
        _rule([x.start, x.end, np.nan, 0, 0], [0, 0, np.nan, y.start, y.end]),
        Line(rays[:, 0], rays[:, 1], VERMILION, width=0.9),
        *_points(treatments, combined.checks),
        *names.at(sites, VERMILION),
        *names.at(_to_name(treatments, combined, _MOST_TRIED)),
    ]
    return Canvas(PAGE, _WHOLE.bottom + _BELOW, [(Chart("Which treatments suit which sites", x, y, marks), _WHOLE)])
