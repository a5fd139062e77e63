"""Headers under a title or units, one name short, only numbered, or outranked by a plot's cell."""

import pytest

import fieldtrial as ft
from tests.plot_tables import blocks, codes, rows

FRAME = blocks(Yield=7, Oil=40)
PLOTS = rows(FRAME)[1:]


def text(lines, delimiter=","):
    return "\n".join(delimiter.join(str(cell or "") for cell in line) for line in lines).encode()


def assert_plots(trial, traits=("Yield", "Oil")):
    assert (
        trial.plots[["rep", "treatment"]].to_numpy().tolist()
        == FRAME[["Rep", "Variety"]].astype(str).to_numpy().tolist()
    )
    assert trial.traits == list(traits)
    assert trial.values[trial.traits].to_numpy().tolist() == FRAME[["Yield", "Oil"]].to_numpy().tolist()


@pytest.mark.parametrize("above", [["Harvest of the top field", None], ["Saltby 2025", None], ["t/ha", "%"]])
def test_a_title_or_units_above_the_traits(workbook, above):
    lines = [["Plot", "Rep", "Variety", *above], [None, None, None, "Yield", "Oil"], *PLOTS]
    assert_plots(ft.read(workbook({"Data": lines})))
    assert_plots(ft.read(text(lines)))


@pytest.mark.parametrize("delimiter", ["\t", ",", " ", None])
def test_row_names_from_r(workbook, delimiter):
    lines = [["Rep", "Variety", "Yield", "Oil"], *([f"P{plot}", *rest] for plot, *rest in PLOTS)]
    trial = ft.read(text(lines, delimiter) if delimiter else workbook({"Data": lines}))
    assert_plots(trial)
    assert trial.plots.index[0] == "P101"


def test_a_last_column_with_no_header_shifts_nothing(workbook):
    trial = ft.read(workbook({"Data": [rows(FRAME)[0], *([*line, 5] for line in PLOTS)]}))
    assert_plots(trial)
    assert codes(trial) == ["header"]


@pytest.mark.parametrize(
    ("pests", "types", "traits", "dates"),
    [
        (["SEPTTR", None], ["PESSEV", "YIELD"], ["PESSEV", "YIELD"], 0),
        (["SEPTTR", "PUCCST"], ["PESSEV"] * 2, ["PESSEV SEPTTR", "PESSEV PUCCST"], 0),
        (["SEPTTR"] * 2, ["PESSEV"] * 2, ["PESSEV 2025-06-12", "PESSEV 2025-07-01"], 2),
    ],
)
def test_traits_that_are_described_above_their_columns(workbook, pests, types, traits, dates):
    above = {
        "Pest Code": pests,
        "Rating Date": ["2025-06-12", "2025-07-01"],
        "Crop Stage": ["BBCH 39", "BBCH 65"],
        "Rating Type": types,
        "Rating Unit": ["%", "%"],
    }
    lines = [*([None, None, label, *cells] for label, cells in above.items()), ["Plot", "Rep", "Trt", 1, 2], *PLOTS]
    trial = ft.read(workbook({"Data": lines}))
    assert_plots(trial, traits)
    assert len(trial.dates) == dates


@pytest.mark.parametrize("line", [0, 2])
def test_a_plots_cell_is_no_header(line):
    lines = [["qq", "zz", "kind", "Yield", "Oil"], *([*plot[1:3], "old", *plot[3:]] for plot in PLOTS)]
    lines[1 + line][2] = "Hybrid"
    assert_plots(ft.read(text(lines), rep="qq", treatment="zz"))
    with pytest.raises(ft.TrialError, match="out of 'qq', 'zz', 'kind'"):
        ft.read(text(lines))


@pytest.mark.parametrize(("word", "plots"), [("Strip", 24), ("Pasada", 24), ("Week", 8), ("Height", 8), ("Site", 8)])
def test_replicates_across_under_another_word(word, plots):
    wide = FRAME.pivot(index="Variety", columns="Rep", values="Yield").add_prefix(f"{word} ")
    trial = ft.read(wide.to_csv().encode())
    assert (len(trial.plots), codes(trial)) == (plots, ["replicates"] * (plots == 24))
