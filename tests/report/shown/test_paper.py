"""The table for a paper, in Python, on the page and in the workbook, with its title, units and decimals."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import fieldtrial as ft
from fieldtrial.answers.presentation import Measure, Presentation, by_their_names
from fieldtrial.cli import main
from tests.plot_tables import blocks
from tests.report.pages import opened, shows, table, text

TITLE = '=1+1 <b>"Barley" & $x$'


@pytest.fixture(scope="module")
def plots():
    """Six varieties in four complete blocks at two sites. They differ in yield, and not in height."""
    random = np.random.default_rng(3)
    index = pd.MultiIndex.from_product([["N", "S"], [1, 2, 3, 4], list("ABCDEF")], names=["site", "rep", "variety"])
    found = index.to_frame(index=False)
    found["yield"] = 5 + 0.4 * pd.factorize(found["variety"])[0] + random.normal(0, 0.3, 48)
    return found.assign(height=random.normal(900, 40, 48))


@pytest.fixture(scope="module")
def north(plots):
    return plots.query("site == 'N'").drop(columns="site")


@pytest.fixture(scope="module")
def compared(north):
    return [ft.compare(ft.Trial.from_frame(north), trait, methods="rcbd") for trait in ("height", "yield")]


@pytest.fixture(scope="module")
def out(compared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    return ft.write_report(compared, folder, title=TITLE, units={"yield": "t/ha"}, decimals={"height": 3}).parent


def by_hand(north, trait):
    cells = north.pivot(index="variety", columns="rep", values=trait)
    means, values = cells.mean(axis=1), cells.to_numpy()
    error = ((values - values.mean(0) - values.mean(1)[:, None] + values.mean()) ** 2).sum() / 15
    lsd, p = stats.t.ppf(0.975, 15) * np.sqrt(error / 2), stats.f.sf(4 * means.var() / error, 5, 15)
    return means, [means.mean(), lsd, 100 * np.sqrt(error) / means.mean(), p]


def test_the_table_is_that_of_the_textbook_analysis_rounded_by_the_sed(north, compared):
    found = ft.paper_table(compared, units={"yield": "t/ha"})
    means, (mean, lsd, cv, p) = by_hand(north, "yield")
    means = means.sort_values(ascending=False)
    assert list(found) == ["yield (t/ha)", "height"]
    assert found.index.tolist() == [*means.index, "Mean", "LSD (5%)", "CV (%)", "p"]
    numbers, letters = zip(*map(str.split, found["yield (t/ha)"][:6]), strict=True)
    assert list(numbers) == [f"{each:.2f}" for each in means]
    sharing = [[bool(set(a) & set(b)) for a in letters] for b in letters]
    assert sharing == (np.abs(np.subtract.outer(*[means.to_numpy()] * 2)) < lsd).tolist()
    assert p < 0.001
    assert found["yield (t/ha)"][6:].tolist() == [f"{mean:.2f}", f"{lsd:.2f}", f"{cv:.1f}", "<0.001"]
    heights, (mean, _, cv, p) = by_hand(north, "height")
    expected = [*(f"{each:.0f}" for each in heights[means.index]), f"{mean:.0f}", "ns", f"{cv:.1f}", f"{p:.3f}"]
    assert found["height"].tolist() == expected
    assert "means that share a letter do not differ (pairwise tests at 5%" in found.attrs["note"]


def test_the_first_sheet_shows_that_table_and_holds_its_numbers_in_full(north, out):
    book = openpyxl.load_workbook(out / "results.xlsx")
    title, heading, first, *_ = book.active.rows
    assert (book.active, title[0].value, title[0].data_type) == (book.worksheets[0], TITLE, "s")
    assert [cell.value for cell in heading] == ["Treatment", "yield (t/ha)", None, "height"]
    means, heights = (by_hand(north, trait)[0] for trait in ("yield", "height"))
    best = means.idxmax()
    assert [cell.value for cell in first] == [best, pytest.approx(means[best]), "a", pytest.approx(heights[best])]
    assert (first[1].number_format, first[3].number_format) == ("0.00", "0.000")
    shown = {line[0].value: line[2].number_format for line in book["Means"].iter_rows(2)}
    assert shown == {"yield": "0.000", "height": "0.0"}


def test_the_page_and_the_json_have_the_title_the_units_and_the_decimals(north, out):
    page, heights = opened(out / "report.html"), by_hand(north, "height")[0]
    assert text(page.find(".//h1")) == text(page.find(".//title")) == TITLE
    assert text(page.find(".//section[@id='trait-1']/h2")) == "Results: yield (t/ha)"
    for place, column in (("section[@id='trait-2']", "Mean"), ("details[@id='paper']", "height")):
        shown = table(page.find(f".//{place}")).set_index("Treatment")[column]
        assert shown[heights.index].tolist() == [f"{each:.3f}" for each in heights]
    results = json.loads((out / "results.json").read_bytes())
    assert (results["title"], results["units"]) == (TITLE, {"yield": "t/ha"})


def test_a_batch_and_its_series_have_them_too(plots, tmp_path):
    plots.drop(columns="height").to_csv(file := tmp_path / "season.csv", index=False)
    with ThreadPoolExecutor(1) as executor:
        done = ft.batch(
            file, tmp_path / "all", executor=executor, methods="rcbd", title=TITLE, units="t/ha", decimals=1
        )
    flags = [f"--title={TITLE}", "--units", "yield=t/ha", "--decimals", "1"]
    assert main(["combine", str(tmp_path / "all"), "--out", str(tmp_path / "again"), *flags]) == 0
    for name in (site := f"all/{done.at[0, 'report']}", "all/index.html", "again/across-sites.html"):
        page, own = opened(tmp_path / name), plots.query("site == 'N'") if name == site else plots
        shown = table(page.find(".//details[@id='paper']")).set_index("Treatment")["yield (t/ha)"]
        assert text(page.find(".//h1")) == TITLE
        assert shown["Mean"] == f"{own['yield'].mean():.1f}"
    assert openpyxl.load_workbook(tmp_path / "again/across-sites.xlsx").active["B2"].value == "yield (t/ha)"
    assert ft.paper_table(ft.combine(tmp_path / "all"), decimals=1)["yield"]["Mean"] == shown["Mean"]


def test_a_split_plot_has_each_factor_and_only_if_they_interact_the_combinations():
    trial = ft.example("split_plot")
    plain = ft.paper_table(ft.compare(trial, "yield", methods="rcbd"))["yield"]
    values, rates = trial.values["yield"], trial.factors["nitrogen"][trial.plots["treatment"]].to_numpy()
    assert all(shows(plain[rate].split()[0], mean) for rate, mean in values.groupby(rates).mean().items())
    error = ft.rcbd(trial, "yield").anova.at["error", "ms"]
    assert shows(plain["LSD (5%)"].iloc[1], stats.t.ppf(0.975, 27) * np.sqrt(error / 6))
    assert "Combinations" not in plain
    trial.values.loc[trial.plots["treatment"] == trial.treatments[0], "yield"] += 30
    crossed = ft.paper_table(ft.compare(trial, "yield", methods="rcbd"))["yield"]
    assert set(trial.treatments) < set(crossed.index)
    assert crossed["p of variety \N{MULTIPLICATION SIGN} nitrogen"] == "<0.001"
    error = ft.rcbd(trial, "yield").anova.at["error", "ms"]
    lsd = crossed["LSD (5%) for means of nitrogen, at the same variety"]
    assert shows(lsd, stats.t.ppf(0.975, 27) * np.sqrt(error / 2))


def test_a_unit_may_hold_an_equals_sign_and_does_not_pass_to_an_area():
    given = {"units": ["%", "Rust=1 = none, 9 = dead", "a=b==c"], "decimals": ["a=b=0"]}
    traits = ["rust (mean over dates)", "rust (area under curve)", "a=b", "cover"]
    found = Presentation.of(given).measures(by_their_names(traits))
    assert list(found.values()) == [Measure("1 = none, 9 = dead"), Measure(), Measure("=c", 0), Measure("%")]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"units": {"yeild": "t/ha"}}, "names 'yeild', which is not one of the traits analysed. Did you mean 'yield'"),
        ({"decimals": 1.5}, "takes a whole number from 0 to 10, not '1.5'"),
        ({"decimals": {"yield": -1}}, "takes a whole number from 0 to 10"),
    ],
)
def test_a_slip_is_refused(compared, tmp_path, options, words):
    for subject in (compared, compared[0].recommended.trial):
        with pytest.raises(ft.TrialError, match=words):
            ft.write_report(subject, tmp_path, **options)


def test_rates_stand_in_their_own_order():
    frame = blocks(names=[0, 50, 100, 150], Yield=8).rename(columns={"Variety": "Nitrogen"})
    frame["Yield"] += frame["Nitrogen"] / 10 - frame["Nitrogen"] ** 2 / 2000
    table = ft.paper_table(ft.compare(ft.Trial.from_frame(frame, treatment="Nitrogen"), methods="rcbd"))
    assert list(table.index[:4]) == ["0", "50", "100", "150"]


def cross(**levels):
    frame = pd.MultiIndex.from_product([[1, 2, 3], *levels.values()], names=["rep", *levels]).to_frame(index=False)
    return frame.assign(y=np.random.default_rng(2).normal(20, 0.5, len(frame)))


def test_of_three_factors_it_has_the_pair_that_interacts():
    plots = cross(a=["u", "v"], b=["w", "x"], c=["y", "z"])
    plots["y"] += 5 * ((plots["a"] == "u") & (plots["c"] == "z"))
    comparison = ft.compare(ft.Trial.from_frame(plots, treatment=list("abc"), strata=False), methods="rcbd")
    found = ft.paper_table(comparison)["y"]
    assert "Combinations" not in found
    lines = found[found.index.get_loc("a \N{MULTIPLICATION SIGN} c") + 1 :][:5]
    for (a, c), mean in plots.groupby(["a", "c"])["y"].mean().items():
        assert shows(lines[f"{a} / {c}"].split()[0], mean)
    error = comparison.recommended.anova.at["error", "ms"]
    assert shows(lines["LSD (5%)"], stats.t.ppf(0.975, 14) * np.sqrt(2 * error / 6))


def test_a_control_has_its_test_and_the_note_says_where_the_letters_start():
    plots = cross(product=["u", "v"], dose=[1, 2])
    plots = pd.concat([plots, pd.DataFrame({"rep": [1, 2, 3], "product": "none", "dose": 0, "y": [30, 31, 29.5]})])
    trial = ft.Trial.from_frame(plots, treatment=["product", "dose"])
    found = ft.paper_table(ft.compare(trial, methods="rcbd", lower_is_better=True))
    assert found["y"]["p of the control against the rest"] == "<0.001"
    assert "For 'y', the letters start at the lowest mean." in found.attrs["note"]


def test_the_sheet_holds_an_lsd_on_a_scale_in_full(north, tmp_path):
    comparison = ft.compare(ft.Trial.from_frame(north), "yield", methods="rcbd", scale="log")
    sheet = openpyxl.load_workbook(ft.write_report(comparison, tmp_path).parent / "results.xlsx").active
    (lsd,) = (line[1] for line in sheet.rows if line[0].value == "LSD (5%)")
    by_logs = by_hand(north.assign(**{"yield": np.log(north["yield"])}), "yield")[1][1]
    assert (lsd.value, lsd.number_format) == (pytest.approx(by_logs), "(0.000)")
