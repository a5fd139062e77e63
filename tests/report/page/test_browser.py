"""The report as Chromium shows it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import fieldtrial as ft

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1100,900"),
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]
PROBE = """<script>
addEventListener("load", () => {
  const all = (selector, from = document) => [...from.querySelectorAll(selector)];
  const table = document.querySelector(".answer table");
  const heading = (text) => all("th", table).find((cell) => cell.textContent === text);
  const column = (text) =>
    all("tbody tr", table).map((row) => row.cells[heading(text).cellIndex].textContent);
  const clicked = (text) => (heading(text).click(), column(text));
  const folded = () => all("details:not([open])").length;
  const before = folded();
  all("nav a").find((link) => link.textContent === "Evidence").click();
  const seen = {
    folded: [before, folded()],
    title: document.title,
    sections: all("h2").map((found) => found.textContent),
    headings: all("th", table).map((cell) => cell.textContent),
    verdict: document.querySelector(".verdict").textContent.trim().replaceAll("\\n", " "),
    names: column("Treatment"),
    means: column("Mean"),
    rising: clicked("Unadjusted"),
    falling: clicked("Unadjusted"),
    by_name: clicked("Treatment"),
    images: all("img").map((image) => image.naturalWidth > 0),
    scripts: all("script").length - 1,
    fetched: performance.getEntriesByType("resource").length,
    dead_links: all("a").filter((link) => !document.getElementById(link.hash.slice(1))).length,
    too_wide: all("html, .table").filter((box) => box.scrollWidth > box.clientWidth).length,
    table_height: table.parentElement.clientHeight,
  };
  document.body.textContent = JSON.stringify(seen);
});
</script></body>"""


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")

    def run(page, *flags):
        profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
        command = [program, *FLAGS, profile, *flags, page.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()

    return run


@pytest.fixture
def look(chromium, tmp_path):
    def seen(page, *flags):
        """The page is copied away from its folder, so it must stand alone."""
        copy = tmp_path / "alone.html"
        copy.write_text(page.read_text("utf-8").replace("</body>", PROBE), "utf-8")
        found = json.loads(html.unescape(re.search("<body>(.*)</body>", chromium(copy, "--dump-dom", *flags), re.S)[1]))
        assert all(found["images"])
        assert (found["scripts"], found["fetched"], found["dead_links"], found["too_wide"]) == (1, 0, 0, 0)
        return found

    return seen


def test_the_report_opens_with_the_answer_and_its_tables_sort(comparison, look, tmp_path):
    seen = look(ft.write_report(comparison, tmp_path / "out"))
    assert seen["sections"] == [
        "Results: yield",
        "For a paper",
        "Data and design",
        "Evidence: yield",
        "Software and options",
    ]
    assert seen["folded"] == [2, 1]
    assert seen["verdict"] == comparison.verdict
    ranked = comparison.recommended.means["mean"].sort_values(ascending=False)
    assert seen["names"] == ranked.index.tolist()
    assert list(map(float, seen["means"])) == pytest.approx(ranked.tolist(), abs=0.0051)
    assert "Letters" in seen["headings"]
    assert len(seen["images"]) == 12
    assert seen["rising"] == sorted(seen["rising"], key=float) == seen["falling"][::-1]


def test_names_appear_as_typed_and_do_not_run(awkward, awkward_report, look):
    seen = look(awkward_report / "report.html")
    assert seen["title"] == awkward.name
    assert sorted(seen["names"]) == sorted(awkward.treatments)
    assert seen["sections"][0] == f'Results: {awkward.traits[0]} (<i>$1=&")'


def test_many_treatments_scroll_on_screen_and_print_in_full(many, look, chromium, tmp_path):
    page = ft.write_report(many, tmp_path / "out")
    seen = look(page)
    assert seen["by_name"] == many.recommended.trial.treatments
    assert seen["table_height"] < 600
    assert "p against rank 1" in seen["headings"]
    assert "Letters" not in seen["headings"]
    chromium(page, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "page.pdf").read_bytes())) >= 3  # 120 lines
