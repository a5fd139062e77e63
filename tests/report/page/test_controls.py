"""What a reader can do in a report, in headless Chromium."""

import base64
import csv
import io
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image
from selenium.webdriver import ActionChains

import fieldtrial as ft
from tests.plot_tables import blocks
from tests.report.pages import shows
from tests.web.browser import Page
from tests.web.served import eventually

# The middle of a map's cell on the screen, by where its SVG file has put the cells.
CELL = """const [image, across, down] = arguments;
image.scrollIntoView({block: "center"});
const svg = new DOMParser().parseFromString(atob(image.src.split(",")[1]), "image/svg+xml").documentElement;
const cells = svg.querySelector("image"), box = image.getBoundingClientRect();
const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => Number(cells.getAttribute(name)));
const zoom = box.width / svg.viewBox.baseVal.width;
return [box.left + zoom * (x + across * width), box.top + zoom * (y + down * height)].map(Math.round)"""


@pytest.fixture(autouse=True)
def _no_script_fails(driver):
    yield
    assert driver.get_log("browser") == []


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
    assert value.startswith(f'{awkward.traits[0]} (<i>$1=&"): ')


def printed_pages(driver):
    return len(re.findall(rb"/Type\s*/Page\b", base64.b64decode(driver.print_page())))


def test_only_the_open_sections_are_printed(driver, report):
    page = Page(driver, report.as_uri())
    folded = printed_pages(driver)
    page.press("Evidence")
    assert folded <= 5
    assert printed_pages(driver) > folded + 2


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


def test_the_table_is_copied_and_names_stay_text_in_the_clipboard(driver, awkward, awkward_report):
    page = Page(driver, (awkward_report / "report.html").as_uri())
    page.press("Copy the table")
    assert page.text("#copied").startswith("Copied")
    pasted = page.pasted()
    assert pasted["tags"] == ["p", "table", "tbody", "td", "th", "thead", "tr"]
    assert pasted["paragraphs"] == [awkward.name, page.text("#paper-note")]
    heading, *lines = pasted["cells"]
    assert heading[:2] == ["Treatment", f'{awkward.traits[0]} (<i>$1=&")']
    assert {line[0] for line in lines} == {*awkward.treatments, "Mean", "LSD (5%)", "CV (%)", "p"}
    assert shows(lines[-4][1], awkward.values.to_numpy().mean())
    plain = list(csv.reader(io.StringIO(pasted["text"]), delimiter="\t"))[1:-1]
    assert plain == [[f"'{cell}" if cell[:1] in ("=", "@") else cell for cell in line] for line in pasted["cells"]]


def test_a_figure_is_saved_under_the_name_that_it_has_among_the_files(driver, downloads, awkward_report):
    page = Page(driver, (awkward_report / "report.html").as_uri())
    assert len(page.all(".save")) == len(page.all("img")) == len(list(awkward_report.glob("figures/*")))
    for form in ("svg", "png"):
        page.press(f"Save as {form.upper()}: Chart of the means")
        eventually((downloads / f"a_b_y-means.{form}").exists)
    assert (downloads / "a_b_y-means.svg").read_bytes() == (awkward_report / "figures/a_b_y-means.svg").read_bytes()
    with Image.open(downloads / "a_b_y-means.png") as image:
        assert image.width == 9 * 300  # inches
        assert (0, 0x72, 0xB2) in {colour for _, colour in image.convert("RGB").getcolors(100_000)}


def test_a_wide_table_is_printed_in_parts_that_fit_and_lose_nothing(driver, tmp_path):
    traits = {f"assay_number_{n}": 50 for n in range(14)}
    trial = ft.Trial.from_frame(blocks(**traits))
    report = ft.write_report([ft.compare(trial, trait, methods="rcbd") for trait in traits], tmp_path)
    page = Page(driver, report.as_uri())
    script = """dispatchEvent(new Event("beforeprint"));
        const lines = (table) => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent));
        const tables = (kind) => [...document.querySelectorAll(`.paper.${kind} table`)].map(lines);
        return [tables("parted"), tables("printed")]"""
    (whole,), parts = driver.execute_script(script)
    assert len(parts) > 1
    assert [[line[0][0], *(cell for part in line for cell in part[1:])] for line in zip(*parts, strict=True)] == whole
    driver.execute_script('dispatchEvent(new Event("afterprint"))')
    assert not page.all(".printed, .parted")


def test_each_printed_part_of_a_batchs_list_names_its_trials_and_traits(driver, tmp_path):
    blocks(Yield=8).to_csv(file := tmp_path / f"{'a_long_name_' * 4}.csv", index=False)
    with ThreadPoolExecutor(1) as executor:
        ft.batch(file, tmp_path / "out", executor=executor, methods="rcbd")
    Page(driver, (tmp_path / "out" / "index.html").as_uri())
    script = """dispatchEvent(new Event("beforeprint"));
        const rows = [...document.querySelectorAll(".printed thead tr")];
        return rows.map((row) => [...row.cells].map((cell) => cell.textContent))"""
    first, second, *_ = driver.execute_script(script)
    assert first[:3] == second[:3] == ["File", "Trial", "Trait"]
