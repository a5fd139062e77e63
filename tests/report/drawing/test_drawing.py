"""The two painters put the same things in the same places, and any script is shown or plainly missed."""

import re
import subprocess
import sys
import warnings
from base64 import b64decode
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

import fieldtrial as ft
from fieldtrial.report.drawing import chart as drawing
from fieldtrial.report.drawing import fonts
from fieldtrial.report.drawing.chart import Axis, Box, Canvas, Cells, Chart, Line, round_numbers
from fieldtrial.report.drawing.picture import Picture
from fieldtrial.report.plots.pictures import layout_picture

BOX = Box(50, 20, 200, 100)


def painted(chart, form):
    return Picture.of(Canvas(288, 144, [(chart, BOX)]), [form]).images[form]


def elements(svg, tag):
    return list(ElementTree.fromstring(svg).iter(f"{{http://www.w3.org/2000/svg}}{tag}"))


def colour_at(png, x, y):
    image = Image.open(BytesIO(png)).convert("RGB")
    return image.getpixel((round(x * image.width / 288), round(y * image.height / 144)))


def test_a_point_and_its_ticks_lie_where_the_axes_say():
    chart = Chart("", Axis("", 10, 20), Axis("", 0, 4), [Line([12, np.nan], [3, 1], "#ff0000", 0, "o", 8)])
    svg = painted(chart, "svg")
    (dot,) = [path for path in elements(svg, "path") if path.get("stroke") == "#ff0000"]
    assert re.findall(r"M([\d.]+) ([\d.]+)", dot.get("d")) == [("90.0", "45.0")]
    ticks = {text.text: (float(text.get("x")), float(text.get("y"))) for text in elements(svg, "text")}
    assert (ticks["12"][0], ticks["3"][1]) == (90, pytest.approx(45, abs=4))
    assert colour_at(painted(chart, "png"), 90, 45) == (255, 0, 0)


@pytest.mark.parametrize("downwards", [True, False])
def test_cells_have_the_colours_of_their_values_whichever_way_the_rows_run(downwards):
    values = np.array([[0, 1.0], [0.3, np.nan]])
    rows = Axis("", 1.5, -0.5) if downwards else Axis("", -0.5, 1.5)
    chart = Chart("", Axis("", -0.5, 1.5), rows, [Cells(values, drawing.Shades(drawing.SEQUENTIAL))])
    expected = 255 * matplotlib.colormaps["viridis"](values if downwards else values[::-1])
    (image,) = elements(painted(chart, "svg"), "image")
    assert [float(image.get(name)) for name in ("x", "y", "width", "height")] == [50, 20, 200, 100]
    data = b64decode(image.get("{http://www.w3.org/1999/xlink}href").partition(",")[2])
    found = np.array(Image.open(BytesIO(data)).convert("RGBA").resize((2, 2), Image.Resampling.NEAREST))
    np.testing.assert_allclose(found * (found[..., 3:] > 0), expected, atol=5)
    np.testing.assert_allclose(colour_at(painted(chart, "png"), 100, 45), expected[0, 0, :3], atol=5)


def test_ticks_are_round_numbers():
    assert round_numbers(-0.13, 0.31, 5) == pytest.approx([-0.1, 0, 0.1, 0.2, 0.3])
    assert round_numbers(0.6, 3.4, 7, whole=True) == [1, 2, 3]
    assert list(Axis("", 0.05, 0.35).marks(3).values()) == ["0.1", "0.2", "0.3"]


def test_the_layout_has_each_name_at_its_row_and_column(awkward):
    texts = elements(layout_picture(awkward, {"svg"}, 30).images["svg"], "text")
    cells = [text for text in texts if text.text in awkward.treatments]
    assert [text.text for text in cells] == awkward.plots["treatment"].tolist()
    for place, role in (("x", "col"), ("y", "row")):
        assert np.corrcoef([float(text.get(place)) for text in cells], awkward.plots[role])[0, 1] > 0.9999


@pytest.mark.parametrize("flags", [["--no-report"], ["--figures", "svg"]])
def test_only_png_and_pdf_need_matplotlib(flags, tmp_path):
    script = "import sys, fieldtrial.cli as cli; sys.exit(cli.main(sys.argv[1:]) or 'matplotlib' in sys.modules)"
    trial = Path(__file__).parents[3] / "data" / "split_plot.csv"
    command = [sys.executable, "-c", script, "analyse", trial, "--trait", "yield", "--out", tmp_path, *flags]
    subprocess.run(command, check=True, capture_output=True)
    assert (tmp_path / "report.html").exists() == ("--figures" in flags)
    assert (tmp_path / "results.xlsx").exists()


@pytest.fixture
def only_bundled_fonts(monkeypatch):
    """Matplotlib's STIX font has a few Japanese letters, and none of its fonts has Hindi."""
    own = {name: path for name, path in fonts.installed().items() if name == "STIXGeneral"}
    monkeypatch.setattr(fonts, "installed", lambda: own)
    fonts._covering.cache_clear()
    yield
    fonts._covering.cache_clear()


def named(first):
    return ft.simulate(ft.design("lattice square", treatments=[first, *"BCDEFGHI"], seed=1), seed=1)


def test_an_installed_font_stands_in_for_letters_that_the_usual_one_lacks(only_bundled_fonts):
    with warnings.catch_warnings(action="error"):
        figure = ft.plot_layout(named("の"))
        figure.savefig(BytesIO(), format="png", dpi=40)
    assert "の" in [text.get_text() for text in figure.axes[0].texts]


def test_letters_that_no_font_has_get_one_plain_notice(only_bundled_fonts, tmp_path):
    comparison = ft.compare(named("गेहूँ"), methods="rcbd")
    with warnings.catch_warnings(record=True, action="always") as caught:
        ft.write_report(comparison, tmp_path / "page", figures="svg")
        assert not caught
        ft.write_report(comparison, tmp_path / "files", figures="pdf")
    (notice,) = caught
    assert re.match("No font on this computer has the letters .*ग", str(notice.message))
