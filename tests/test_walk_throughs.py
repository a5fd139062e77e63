"""The walk-throughs show the examples' own lines, and say what their analyses really give."""

import re
from pathlib import Path

import fieldtrial as ft

ROOT = Path(__file__).resolve().parents[1]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def unsaid(name, phrases):
    return [phrase for phrase in phrases if phrase not in " ".join(page(name).split())]


def test_the_pictured_file_is_the_example():
    header, _, *lines = [
        line.replace(" | ", ",") for line in re.findall(r"^\| (.*) \|$", page("first-analysis.md"), re.M)
    ]
    assert (ROOT / "data" / "lattice_square.csv").read_text().startswith("\n".join([header, *lines]))


def test_a_first_analysis():
    comparison = ft.compare(ft.example("lattice_square"), checks="T01", methods=["rcbd", "reml", "blend"])
    fit, quotes = comparison.recommended, re.findall(r"^> (.*)", page("first-analysis.md"), re.M)
    assert [quote in comparison.verdict for quote in quotes] == [True, True]
    mean = fit.means["mean"]
    assert (fit.means["unadjusted"].idxmax(), fit.warnings, len(fit.diagnostics.outliers)) == ("T42", [], 0)
    assert not unsaid(
        "first-analysis.md",
        [
            f"T24 is {mean['T24'] - mean['T08']:.2f} above T08, which is less than {fit.lsd():.2f}",
            f"It is {mean['T24'] - mean['T31']:.2f} above T31",
            f"{mean['T24']:.2f}, which is {mean['T24'] / mean['T01'] - 1:.0%} more than the check",
            f"T42 ({mean['T42']:.2f}), T08 ({mean['T08']:.2f}) and T26 ({mean['T26']:.2f})",
        ],
    )


def test_a_split_plot():
    trial = ft.example("split_plot")
    fit = ft.blend(trial, "yield")
    nitrogen, variety = fit.margin("nitrogen"), fit.margin("variety")
    aphids = ft.blend(trial, "aphids", scale="log", shift=1).margin("nitrogen")
    rates, varieties = nitrogen.means["mean"], variety.means["mean"]
    assert [margin.letters().nunique() for margin in (variety, nitrogen, aphids)] == [1, 3, 4]
    assert not unsaid(
        "first-analysis.md",
        [
            f"Its p is {fit.terms.loc['variety:nitrogen', 'p']:.2f}",
            f"from {rates['0']:.1f} with none to {rates['100']:.1f} with 100 kg",
            f"Early is {varieties['Late'] - varieties['Early']:.1f} below Late",
            f"{variety.average_sed:.1f} for varieties, and {nitrogen.average_sed:.1f} for nitrogen",
            "about {:.0f}, {:.0f}, {:.0f} and {:.0f} at".format(*aphids.back_transformed["mean"]),
        ],
    )


def test_a_season():
    combined = ft.combine(ft.read_all(ROOT / "data" / "season.csv"), "yield", checks=["V01", "V02"])
    assert not unsaid("series.md", [combined.verdict])
