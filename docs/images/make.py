"""Take the manual's pictures again, in Chromium. From the project's folder: python -m docs.images.make"""

import base64
import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.web.browser import Page, chromium
from tests.web.served import Served

HERE = Path(__file__).parent
WIDTH, MARGIN, COLOURS = 1000, 12, 256
BOX = """const boxes = [...arguments].map((element) => element.getBoundingClientRect());
return [Math.min(...boxes.map((box) => box.left)) + scrollX, Math.min(...boxes.map((box) => box.top)) + scrollY,
        Math.max(...boxes.map((box) => box.right)) + scrollX, Math.max(...boxes.map((box) => box.bottom)) + scrollY]"""


def resize(page: Page, width: int, height: int) -> None:
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def picture(page: Page, *parts: object, margin: int = MARGIN, above: int = MARGIN) -> Image.Image:
    """Of the smallest box around some elements, which are given themselves or by their selectors."""
    elements = [page.find(part) if isinstance(part, str) else part for part in parts]
    left, top, right, bottom = page.driver.execute_script(BOX, *elements)
    clip = {
        "x": left - margin,
        "y": top - above,
        "width": right - left + 2 * margin,
        "height": bottom - top + above + 2,
    }
    shot = page.driver.execute_cdp_cmd("Page.captureScreenshot", {"clip": clip | {"scale": 1}})
    return Image.open(io.BytesIO(base64.b64decode(shot["data"]))).convert("RGB")


def save(name: str, *pictures: Image.Image) -> None:
    """One below the other."""
    whole = Image.new("RGB", (max(each.width for each in pictures), sum(each.height for each in pictures)), "white")
    top = 0
    for each in pictures:
        whole.paste(each, (0, top))
        top += each.height
    whole.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(HERE / name, optimize=True)


def open_report(page: Page) -> None:
    page.driver.get(page.find("iframe").get_property("src"))
    resize(page, WIDTH, 8000)
    page.driver.execute_script("for (const fold of document.querySelectorAll('details')) fold.open = true")


def heading(page: Page, words: str) -> object:
    return next(each for each in page.all("h3") if each.text.startswith(words))


def first_analysis(page: Page) -> None:
    page.press("Variety trial")
    save("page-columns.png", picture(page, "#columns h2", "#table"))
    save("page-design.png", picture(page, "#readable > section"))
    page.press("T01")
    page.press("Analyse")
    resize(page, 1280, 620)
    page.report()
    save("page-report.png", picture(page, "body", margin=0, above=0))
    open_report(page)
    save("first-field.png", picture(page, ".maps"))
    ranking = picture(page, "header", ".answer tbody tr:nth-child(6)")
    save("report.png", ranking, picture(page, "#trait-1-adjustments", ".maps", above=2 * MARGIN))


def split_plot(page: Page) -> None:
    page.press("Split plot")
    page.choose("Direction of aphids", "Lower is better")
    page.choose("Scale of aphids", "Logarithm")
    page.find("[aria-label='Add first to aphids']").send_keys("1")
    page.find("#name").click()
    save("split-choices.png", picture(page, "#design", "#map", "#traits table", above=0))
    page.press("Analyse")
    open_report(page)
    nitrogen = heading(page, "Means of nitrogen").find_element("xpath", "following-sibling::p")
    save("split-results.png", picture(page, heading(page, "Tests of the factors"), nitrogen))


def main() -> None:
    with tempfile.TemporaryDirectory() as name, Served(name) as served, chromium(Path(name)) as driver:
        for scene in (first_analysis, split_plot):
            driver.get("about:blank")
            page = Page(driver, served.address)
            resize(page, WIDTH, 2000)
            scene(page)


if __name__ == "__main__":
    main()
