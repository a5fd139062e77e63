"""What a reader can do in a report, in headless Chromium."""

import base64
import os
import re

import pytest
from selenium.webdriver import ActionChains

import fieldtrial as ft
from tests.report.pages import shows
from tests.web.browser import CHROMIUM, DRIVER, Page, chromium

# The middle of a map's cell on the screen, by where its SVG file has put the cells.
CELL = """const [image, across, down] = arguments;
image.scrollIntoView({block: "center"});
const svg = new DOMParser().parseFromString(atob(image.src.split(",")[1]), "image/svg+xml").documentElement;
const cells = svg.querySelector("image"), box = image.getBoundingClientRect();
const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => Number(cells.getAttribute(name)));
const zoom = box.width / svg.viewBox.baseVal.width;
return [box.left + zoom * (x + across * width), box.top + zoom * (y + down * height)].map(Math.round)"""


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def driver(downloads):
    if not (CHROMIUM and DRIVER):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium or chromedriver is not on PATH")
    with chromium(downloads) as found:
        yield found
        assert found.get_log("browser") == []


@pytest.fixture(scope="module")
def report(troubled, tmp_path_factory):
    return ft.write_report(troubled, tmp_path_factory.mktemp("report"))


def pointed_at(page, words, plots, label):
    """The lines that are shown for a plot of a field that is all in one piece."""
    shares = [(plots.at[label, axis] - 0.5) / plots[axis].max() for axis in ("col", "row")]
    place = page.driver.execute_script(CELL, page.find(f"[alt='{words}']"), *shares)
    page.driver.execute_async_script("requestAnimationFrame(arguments[0])")  # scrolling hides the words
    actions = ActionChains(page.driver, duration=0)
    actions.w3c_actions.pointer_action.move_to_location(*place)
    actions.perform()
    return page.text("#tip").splitlines()


def test_pointing_at_a_plot_on_any_map_tells_of_it(driver, report, troubled):
    page, fit = Page(driver, report.as_uri()), troubled.recommended
    plots, values = fit.trial.plots, fit.trial.values["yield"]
    maps = ["Map of the observed values", "Map of the fitted trend", "Map of the residuals"]
    for words, label in zip(maps, ["203", plots.index[-1], "102"], strict=True):
        name, place, *figures = pointed_at(page, words, plots, label)
        assert name == f"Plot {label}: {plots.at[label, 'treatment']}"
        assert place == "Replicate {rep}, row {row}, column {col}".format(**plots.loc[label])
        expected = [values[label], *fit.diagnostics.plots.loc[label, ["trend", "residual"]]]
        assert all(map(shows, [line.split(": ")[1] for line in figures[:3]], expected))
        assert figures[3:] == (["Possible outlier"] if label == "203" else [])
    assert "yield: no value" in pointed_at(page, maps[0], plots, "101")


def test_names_stay_text_on_a_map(driver, awkward, awkward_report):
    page, plots = Page(driver, (awkward_report / "report.html").as_uri()), awkward.plots
    label = plots.index[plots["treatment"] == "<script>alert(1)</script>"][0]
    name, _, value, *_ = pointed_at(page, "Map of the residuals", plots, label)
    assert name == f"Plot {label}: <script>alert(1)</script>"
    assert value.startswith(f"{awkward.traits[0]}: ")


def printed_pages(driver):
    return len(re.findall(rb"/Type\s*/Page\b", base64.b64decode(driver.print_page())))


def test_only_the_open_sections_are_printed(driver, report):
    page = Page(driver, report.as_uri())
    folded = printed_pages(driver)
    page.press("Evidence")
    assert folded <= 4 < folded + 2 < printed_pages(driver)


def test_on_a_phone_the_letters_are_in_view(driver, report):
    size = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        page = Page(driver, report.as_uri())
        assert [cell.text for cell in page.all(".answer .sortable th") if cell.text] == [
            *("Rank", "Treatment", "Mean", "Letters")
        ]
        letters = page.find(".answer td.letters").rect
        assert letters["x"] + letters["width"] <= page.find("html").get_property("scrollWidth") == 360
    finally:
        driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
