"""A trait is something measured on the plot; and codes may have names beside them."""

from datetime import date, timedelta

import numpy as np
import pytest

import fieldtrial as ft
from fieldtrial import Trial
from fieldtrial.layout.trial import origin_of
from tests.plot_tables import VARIETIES, blocks, codes

RNG = np.random.default_rng(3)
FRAME = blocks(Yield=7)
NUMBER = FRAME["Variety"].map(VARIETIES.index)
OFFSETS = RNG.integers(0, 15, 24).tolist()


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        (80, "the same on every plot"),
        (2000 + 3.5 * NUMBER**2, "the same on all plots of a treatment"),
        (FRAME["Rep"].map({1: 6.1, 2: 6.8, 3: 5.9}), "the same on all plots of a replicate"),
        (RNG.permutation(26)[:24] + 950, "a number that only labels the plots"),
        (RNG.choice(10**5, 24, replace=False) + 5 * 10**9, "a number that only labels the plots"),
    ],
)
def test_numbers_that_were_not_measured_on_the_plot(cells, reason):
    frame = FRAME.assign(qq=cells)
    trial = Trial.from_frame(frame)
    assert trial.traits == ["Yield"]
    assert f"no traits, as each is {reason}: 'qq'" in trial.reading.notes
    assert trial.values[trial.trait("QQ")].tolist() == frame["qq"].tolist()
    assert Trial.from_frame(frame, traits=["qq", "Yield"]).traits == ["qq", "Yield"]


def test_a_constant_still_serves_as_a_total():
    trial = Trial.from_frame(FRAME[["Rep", "Variety"]].assign(plants=20, dead=RNG.integers(2, 15, 24)))
    assert trial.traits == ["dead"]
    assert ft.reml(trial, total="plants").means.equals(ft.reml(trial, total=20).means)


def test_a_trait_of_the_bulked_replicates_draws_a_warning():
    trial = Trial.from_frame(FRAME.assign(Protein=11 + NUMBER / 7))
    assert (trial.traits, codes(trial)) == (["Yield"], ["no_trait"])


def test_a_score_that_is_constant_at_one_site_or_on_one_date_stays():
    season = [blocks(seed, Yield=7, Rust=4 * seed).assign(Site=f"S{seed}").to_csv(index=False) for seed in (0, 1)]
    assert [each.traits for each in ft.read_all("".join(season).encode()).values()] == [["Yield", "Rust"]] * 2
    assert len(Trial.from_frame(FRAME.assign(**{"Rust 10 DAT": 0, "Rust 20 DAT": OFFSETS})).dates) == 2


def dated(start, form):
    days = [start + timedelta(offset) for offset in OFFSETS]
    return [(day - date(1899, 12, 30)).days if form == "number" else day.strftime(form) for day in days]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "number"]
)
@pytest.mark.parametrize(("start", "day"), [(date(2024, 6, 8), 160), (date(2023, 12, 25), 359)])
def test_a_measured_date_is_a_trait_in_days(form, start, day):
    trial = Trial.from_frame(FRAME.assign(Heading=dated(start, form)))
    assert trial.values["Heading"].tolist() == [day + offset for offset in OFFSETS]
    assert origin_of(trial).day_zero == {"Heading": date(start.year - 1, 12, 31)}
    assert codes(trial) == []


def test_dates_with_no_year_or_in_another_language():
    words = {"Dec": "de diciembre", "Jan": "de enero"}
    cells = [f"{cell[:2]} {words[cell[3:]]}" for cell in dated(date(2023, 12, 25), "%d %b")]
    assert Trial.from_frame(FRAME.assign(Floración=cells)).values["Floración"].tolist() == [359 + n for n in OFFSETS]


def test_day_and_month_that_could_change_places_draw_a_warning():
    trial = Trial.from_frame(FRAME.assign(Heading=[f"06/{1 + offset % 9:02}/2025" for offset in OFFSETS]))
    assert trial.values["Heading"].tolist() == [152 + offset % 9 for offset in OFFSETS]
    assert codes(trial) == ["day_or_month"]


@pytest.mark.parametrize(("cell", "fault"), [("late", "no date"), ("2042-06-10", "a date of another season")])
def test_a_faulty_date_is_named(cell, fault):
    trial = Trial.from_frame(FRAME.assign(Heading=[cell, *dated(date(2024, 6, 8), "%Y-%m-%d")[1:]]))
    assert trial.reading.faulty["Heading"].startswith(f"'Heading' has {fault} on line 2 ('{cell}')")


@pytest.mark.parametrize("header", ["Combined on", "Fecha de cosecha", "Cut", "Sown", "Scoring date"])
@pytest.mark.parametrize("form", ["number", "%d/%m/%Y"])
def test_the_date_of_work_is_no_trait(header, form):
    assert Trial.from_frame(FRAME.assign(**{header: dated(date(2024, 8, 8), form)})).traits == ["Yield"]


def test_measurements_that_resemble_dates_are_left_alone():
    cells = {"Harvest": RNG.normal(45_000, 4000, 24).round(), "Days to harvest": 120 + np.array(OFFSETS)}
    trial = Trial.from_frame(FRAME.assign(**cells))
    assert {name: trial.values[name].tolist() for name in trial.traits[1:]} == {k: v.tolist() for k, v in cells.items()}


@pytest.mark.parametrize(("code", "header"), [("{}", "Description"), ("T{}", "qq"), ("KW-4{}7", "Name")])
def test_names_beside_the_codes(code, header):
    frame = FRAME.rename(columns={"Variety": header}).assign(Trt=[code.format(n + 1) for n in NUMBER])
    trial = Trial.from_frame(frame)
    assert trial.names == {code.format(n): name for n, name in enumerate(VARIETIES, 1)}
    assert trial.treatments == list(trial.names)


def test_names_typed_once_or_once_wrongly():
    frame = FRAME.rename(columns={"Variety": "Product"}).assign(Trt=NUMBER + 1)
    names = Trial.from_frame(frame).names
    assert Trial.from_frame(frame.assign(Product=frame["Product"].where(frame["Rep"] == 1))).names == names
    frame.loc[20, "Product"] = "Oak"
    trial = Trial.from_frame(frame)
    assert (trial.names, trial.reading.notices[0].lines) == (names, (22,))


def test_other_text_is_no_name():
    frame = FRAME.assign(
        Trt=NUMBER + 1, Origin=FRAME["Variety"] + " valley", qq=NUMBER.map(lambda n: "red" * (1 + n % 2))
    )
    assert Trial.from_frame(frame.drop(columns="Variety")).names == {}
    assert Trial.from_frame(FRAME.assign(Description=FRAME["Variety"] + " is tall")).names == {}


def test_what_was_measured_on_the_day_of_some_work_is_a_trait():
    trial = Trial.from_frame(FRAME.assign(**{"Moisture on harvest day": RNG.normal(14, 1, 24).round(1)}))
    assert trial.traits == ["Yield", "Moisture on harvest day"]


def test_the_rank_of_a_trait_is_none():
    trial = Trial.from_frame(FRAME.assign(Place=FRAME["Yield"].rank(ascending=False, method="min")))
    assert trial.traits == ["Yield"]
    assert "no traits, as each is only the order of another trait: 'Place'" in trial.reading.notes


@pytest.mark.parametrize("first", [date(2025, 5, 25), date(2025, 5, 1)])
def test_dates_whose_day_and_month_a_spreadsheet_exchanged_are_put_right(first):
    meant = [first + timedelta(offset % 12) for offset in OFFSETS]
    saved = [date(each.year, each.day, each.month) if each.day <= 12 else f"{each:%d/%m/%Y}" for each in meant]
    trial = Trial.from_frame(FRAME.assign(Heading=saved))
    assert trial.values["Heading"].tolist() == [each.timetuple().tm_yday for each in meant]
    assert "day and month seem to have changed places" in trial.reading.warnings[0]


@pytest.mark.parametrize("header", ["Product", "Herbicide"])
def test_a_product_that_several_codes_share_is_named_with_its_rate(header):
    frame = blocks(names=range(1, 6), Yield=7).rename(columns={"Variety": "Trt"})
    products, rates = ["", "Untreated", "Aa", "Aa", "Bb", "Bb"], [0, 0, 0.5, 1, 120, 240]
    frame = frame.assign(**{header: np.take(products, frame["Trt"])}, Rate=np.take(rates, frame["Trt"]))
    assert dict(Trial.from_frame(frame).names) == dict(
        zip("12345", ["Untreated", "Aa 0.5", "Aa 1", "Bb 120", "Bb 240"], strict=True)
    )
