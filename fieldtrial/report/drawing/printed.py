"""A sheet as a PNG or PDF file, through matplotlib."""

import threading
import warnings
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from fieldtrial.report.drawing.chart import TITLE_TYPE, TYPE, Canvas
from fieldtrial.report.drawing.colours import INK
from fieldtrial.report.drawing.fonts import Fonts
from fieldtrial.report.drawing.on_axes import Painter

_STYLE: Any = {
    "font.size": TYPE,
    "axes.titlesize": TITLE_TYPE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "hatch.linewidth": 0.3,
    "text.color": INK,
}
_TRUE_TYPE, _OUTLINES = 42, 3  # kinds of font in a PDF file; only the second can be made from any installed font
_one_at_a_time = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


def printed(sheet: Canvas, form: str) -> bytes:
    """It looks the same whatever style the user has set, and leaves that style as it was."""
    with _one_at_a_time, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        fonts = Fonts.of(text for chart, _ in sheet.charts for text in chart.texts())
        matplotlib.rcParams.update(_STYLE | {"pdf.fonttype": _OUTLINES if fonts.families else _TRUE_TYPE})
        figure = Figure((sheet.width / 72, sheet.height / 72))
        for chart, box in sheet.charts:
            across, down = sheet.width, sheet.height
            ax = figure.add_axes((box.left / across, 1 - box.bottom / down, box.width / across, box.height / down))
            Painter(chart, ax, fonts).paint()
        undated = {"CreationDate": None} if form == "pdf" else None
        figure.savefig(buffer := BytesIO(), format=form, dpi=200, metadata=undated)
    return buffer.getvalue()
