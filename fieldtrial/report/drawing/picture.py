"""A sheet's files. Matplotlib is imported only for PNG and PDF."""

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass

from fieldtrial.report.drawing.chart import PAGE, Canvas
from fieldtrial.report.drawing.svg import as_svg


@dataclass(frozen=True)
class Picture:
    share: float  # of the page's width
    images: dict[str, bytes]  # by format

    @classmethod
    def of(cls, sheet: Canvas, formats: Iterable[str] = ("svg",)) -> "Picture":
        return cls(sheet.width / PAGE, {form: _file(sheet, form) for form in formats})

    @property
    def embedded(self) -> dict[str, str]:
        """What the templates' `image` takes."""
        return {"data": b64encode(self.images["svg"]).decode(), "width": f"{self.share:.1%}"}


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
