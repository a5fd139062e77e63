"""The code in the README, the manual and examples/ runs, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run(arguments, folder):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, encoding="utf-8", check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    """All but `serve`, which runs until it is stopped, and which the tests in web/ start."""
    return re.findall(r"(?:^|\.venv/bin/)fieldtrial (?!serve)(.*)", "".join(blocks(page, "sh")), re.M)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=pytest.mark.slow if commands(page) and page != PAGES[0] else ())
        for page in PAGES
        if blocks(page, "python") or commands(page)
    ],
)
def test_the_code_on_a_page_runs(page, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    for command in commands(page):
        run(["-m", "fieldtrial", *shlex.split(command)], tmp_path)
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    run(["page.py"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_manual_stays_short():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in PAGES) <= 20_000


def test_the_lattice_square_example(tmp_path):
    assert "semi-balanced" in run([ROOT / "examples" / "lattice_square.py", "out"], tmp_path)
    assert (tmp_path / "out" / "report" / "report.html").exists()


def test_the_spatial_example_shows_the_published_sar_claiming_too_much(tmp_path):
    printed = run([ROOT / "examples" / "spatial_against_blocks.py"], tmp_path).splitlines()[2:]
    table = {name: [float(figure) for figure in figures] for name, *figures in map(str.split, printed)}
    assert table["sar"][0] < table["sar"][1]
    assert table["sar"][2] > max(0.05, table["recommended"][2])
    assert table["recommended"][1] < table["reml"][1] < table["rcbd"][1]


@pytest.mark.slow
def test_the_season_example(tmp_path):
    assert "Highest on average" in run([ROOT / "examples" / "season.py", "out"], tmp_path)
    assert len(list((tmp_path / "out").glob("*/report.html"))) == 4


@pytest.mark.slow
def test_the_split_plot_example(tmp_path):
    assert "variety:nitrogen" in run([ROOT / "examples" / "split_plot.py", "out"], tmp_path)
    assert (tmp_path / "out" / "report.html").exists()
