"""A sheet's files. Matplotlib is imported only for PNG and PDF."""

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fieldtrial.report.drawing.chart import PAGE, Canvas
from fieldtrial.report.drawing.svg import as_svg


@dataclass(frozen=True)
class Picture:
    share: float  # of the page's width
    images: dict[str, bytes]  # by format
    axes: tuple[float, ...]  # left, top, width and height of its first chart, as shares of the whole
    file: str = ""  # the name under which it is saved, without the format

    @classmethod
    def of(cls, sheet: Canvas, formats: Iterable[str] = ("svg",)) -> "Picture":
        box, width, height = sheet.charts[0][1], sheet.width, sheet.height
        axes = (box.left / width, box.top / height, box.width / width, box.height / height)
        return cls(width / PAGE, {form: _file(sheet, form) for form in formats}, axes)

    @property
    def embedded(self) -> dict[str, Any]:
        """What the templates' `image` takes."""
        return {
            "data": b64encode(self.images["svg"]).decode(),
            "share": round(self.share, 3),
            "file": self.file,
            "axes": [round(float(each), 5) for each in self.axes],
        }


def _file(sheet: Canvas, form: str) -> bytes:
    if form == "svg":
        return as_svg(sheet)
    from fieldtrial.report.drawing.mpl import printed

    return printed(sheet, form)


def font_warnings(names: Iterable[str], form: str | None) -> list[str]:
    """One notice, if files of this format cannot show all the names."""
    if form in (None, "svg"):
        return []
    from fieldtrial.report.drawing.fonts import Fonts

    fonts = Fonts.of(names)
    return [fonts.notice] if fonts.lacking else []
