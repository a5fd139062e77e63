"""A table is one function and one line. This module has such a function for a trait, and one for a series."""

import json

import pandas as pd
import pytest

from fieldtrial.report.shown.table import ReportTable
from fieldtrial.report.tables import listing
from fieldtrial.report.tables.listing import CSV, DETAILS, JSON, SHEET, TERMINAL, Listing
from tests.kinds import KINDS
from tests.report.pages import assert_shown, opened, table, under
from tests.report.test_agreement import terminal


def spread(fit):
    frame = fit.means["mean"].agg(["min", "max"]).rename_axis("end").reset_index()
    return [ReportTable("The range of the means", caption="From end to end.", frame=frame)]


@pytest.mark.parametrize(
    ("command", "listings", "make", "page", "csv"),
    [
        ("analyse", listing.OF_A_TRAIT, lambda answer: spread(answer.fit), "report.html", "the-range.csv"),
        ("combine", listing.OF_A_SERIES, spread, "across-sites.html", "across-sites-the-range.csv"),
    ],
)
def test_it_reaches_every_output(command, listings, make, page, csv, tmp_path, request):
    listings.append(Listing("The range", make, DETAILS | TERMINAL | SHEET | CSV | JSON))
    request.addfinalizer(listings.pop)
    KINDS["plain"].frame(3 if command == "combine" else 0).to_csv(file := tmp_path / "trial.csv", index=False)
    shown = terminal(
        command, file, "--verbose", "--out", out := tmp_path / "out", "--trait", "yield", "--method", "rcbd"
    )
    means = pd.read_csv(out / ("means.csv" if command == "analyse" else "across-sites.csv"))["mean"].head(8)
    expected = {"end": ["min", "max"], "mean": [means.min(), means.max()]}

    (found,) = filter(None, (under(each, "The range") for each in opened(out / page).iter()))
    assert_shown(table(found[0]), expected)
    assert f"min {means.min():.4g} max {means.max():.4g} From end to end." in " ".join(shown.split())
    saved = json.loads(next(out.glob("[!.]*.json")).read_bytes())
    traits = saved["traits"] if command == "analyse" else saved["series"]["trial.csv"]["traits"]
    sheets = pd.read_excel(next(out.glob("*.xlsx")), sheet_name=None, engine="openpyxl")
    assert list(sheets)[-1] == "The range"
    for frame in (pd.read_csv(out / csv), sheets["The range"], pd.DataFrame(traits["yield"]["tables"]["The range"])):
        assert frame["mean"].tolist() == pytest.approx(expected["mean"])
