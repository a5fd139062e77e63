"""Several tables on one sheet, in a workbook and in the text file that a spreadsheet saves from it."""

import csv

import pytest

import fieldtrial as ft
from tests.plot_tables import VARIETIES, beside, blocks, codes, has_values, rows

PLOTS = blocks(Yield=8, Height=90)
MEANS = PLOTS.groupby("Variety", as_index=False)[["Yield", "Height"]].mean().round(2)
CODED = PLOTS.assign(Variety=PLOTS["Variety"].map(VARIETIES.index) + 1).rename(columns={"Variety": "Trt"})
KEY = [["Trt", "Product"], *enumerate(VARIETIES, 1)]
TRAITS = ["Yield", "Height"]


@pytest.fixture(params=["xlsx", "comma", "semicolon", "utf-16"])
def saved(request, workbook, tmp_path):
    def save(lines):
        if request.param == "xlsx":
            return workbook({"Data": [list(line) for line in lines]})
        ways = {"comma": (",", "utf-8-sig", "."), "semicolon": (";", "cp1252", ","), "utf-16": ("\t", "utf-16", ".")}
        (delimiter, encoding, mark), width = ways[request.param], max(map(len, lines))
        cells = [[str(c).replace(".", mark) if isinstance(c, float) else c for c in line] for line in lines]
        with (tmp_path / "book.csv").open("w", newline="", encoding=encoding) as file:
            csv.writer(file, delimiter=delimiter).writerows([*line, *[None] * (width - len(line))] for line in cells)
        return tmp_path / "book.csv"

    return save


@pytest.mark.parametrize(
    "sheet",
    [
        beside(rows(PLOTS), rows(MEANS)),
        beside(rows(MEANS), rows(PLOTS), gap=2),
        beside(rows(PLOTS), [["Row Labels", "Average of Yield", "Average of Height"], *rows(MEANS)[1:]], down=3),
        [*rows(PLOTS), [], ["Summary"], *rows(MEANS)],
        [*rows(MEANS), [], [], *rows(PLOTS)],
        beside(rows(PLOTS), rows(MEANS.reindex(range(20)).assign(Remarks="checked"))),
        [*rows(PLOTS), *rows(MEANS[["Variety", "Yield"]])],
    ],
)
def test_means_on_the_sheet_of_the_plots_are_set_aside(saved, sheet):
    trial = ft.read(saved(sheet))
    assert has_values(trial, PLOTS, TRAITS)
    assert any(note.startswith("set aside as means of") for note in trial.reading.notes)
    assert not codes(trial)


@pytest.mark.parametrize("sheet", [beside(rows(CODED), KEY), [*KEY, [], *rows(CODED)], [*rows(CODED), [], *KEY]])
def test_a_key_on_the_sheet_gives_the_names(saved, sheet):
    trial = ft.read(saved(sheet))
    assert has_values(trial, CODED, TRAITS, by=("Rep", "Trt"))
    assert dict(trial.names) == {str(code): name for code, name in KEY[1:]}


def test_a_short_key_above_the_plots(saved):
    plots = blocks(names=[1, 2, 3], reps=4, Yield=8).rename(columns={"Variety": "Trt"})
    assert list(ft.read(saved([*KEY[:4], [], *rows(plots)])).names.values()) == VARIETIES[:3]


def test_gaps_and_repeated_headers_do_not_cut_a_table(saved):
    lines = beside(rows(PLOTS.drop(columns="Height")), rows(PLOTS[["Height"]]))
    trial = ft.read(saved([*lines[:9], [], *lines[9:17], [], lines[0], *lines[17:], [], ["Mean", None, None, 8.0]]))
    assert has_values(trial, PLOTS, TRAITS)
    assert not any("another table" in note for note in trial.reading.notes)


def test_a_lost_plot_after_a_gap_is_no_header(saved):
    lines = rows(PLOTS.drop(columns="Plot").assign(Rep="Rep " + PLOTS["Rep"].astype(str)))
    lines[9][2:] = ["dead", "dead"]
    trial = ft.read(saved([*lines[:9], [], *lines[9:]]), missing="dead")
    assert (len(trial.plots), trial.values["Yield"].count()) == (24, 23)


def test_a_trait_that_was_scored_in_one_replicate_stays_with_its_plots(saved):
    trial = ft.read(
        saved(beside(rows(PLOTS.drop(columns="Height")), rows(PLOTS[["Height"]].assign(Oil=PLOTS["Yield"])[:8])))
    )
    assert trial.values["Height"].dropna().tolist() == PLOTS["Height"][:8].tolist()


@pytest.mark.parametrize("across", [False, True])
def test_a_table_for_each_replicate_is_one_trial(saved, across):
    parts = [[[f"Block {'I' * rep}"], *rows(part.drop(columns="Rep"))] for rep, part in PLOTS.groupby("Rep")]
    sheet = beside(beside(*parts[:2]), parts[2]) if across else [line for part in parts for line in (*part, [])]
    assert has_values(ft.read(saved(sheet)), PLOTS, TRAITS)


def test_a_long_list_typed_in_two_halves_is_one_trial(saved):
    assert has_values(ft.read(saved(beside(rows(PLOTS[:12]), rows(PLOTS[12:])))), PLOTS, TRAITS)


def test_titled_tables_of_two_sites_are_two_trials(saved):
    south = blocks(1, Yield=6, Height=80)
    path = saved([["North"], *rows(PLOTS), [], ["South"], *rows(south)])
    trials = ft.read_all(path)
    assert list(trials) == ["North", "South"]
    assert has_values(trials["South"], south, TRAITS)
    with pytest.raises(ft.TrialError, match="'North' and 'South' could each be the trial") as asked:
        ft.read(path)
    assert has_values(ft.read(path, **asked.value.answers[1].options), south, TRAITS)


def test_a_table_for_each_trait_with_the_replicates_across(saved):
    wide = [PLOTS.pivot(index="Variety", columns="Rep", values=trait).add_prefix("R").reset_index() for trait in TRAITS]
    trial = ft.read(saved([["Yield"], *rows(wide[0]), [], ["Height"], *rows(wide[1])]))
    assert has_values(trial, PLOTS, TRAITS)


def test_a_fault_in_a_side_table_keeps_its_line(workbook):
    lab = rows(PLOTS[["Plot", "Height"]])
    lab[3][1] = "tall"
    trial = ft.read(workbook({"Data": beside(rows(PLOTS.drop(columns="Height")), lab, down=2)}))
    assert "line 6 of 'Data!F3'" in trial.reading.faulty["Height"]


@pytest.mark.parametrize(("header", "gap"), [("Sample ID", 3), ("Harvest plot", 1), ("Plot", 0)])
def test_plots_in_another_order_beside_the_plan_are_matched_by_their_labels(saved, header, gap):
    side = PLOTS[["Plot", "Height"]].sample(frac=1, random_state=0).rename(columns={"Plot": header})
    assert has_values(ft.read(saved(beside(rows(PLOTS.drop(columns="Height")), rows(side), gap))), PLOTS, TRAITS)


@pytest.mark.parametrize(
    ("side", "gap"),
    [
        (rows(MEANS), 0),
        ([["Best first", "t/ha"], *rows(PLOTS.sort_values("Yield")[["Variety", "Yield"]])[1:]], 1),
        ([["Day", "Rain"], *([day, day * 7 % 5] for day in range(1, 24))], 2),
    ],
)
def test_a_table_beside_the_plots_gives_them_no_trait(saved, side, gap):
    assert has_values(ft.read(saved(beside(rows(PLOTS), side, gap))), PLOTS, TRAITS)


def test_a_label_typed_again_to_guide_the_eye_cuts_nothing(saved):
    ordered = PLOTS.sort_values("Variety")
    sheet = beside(rows(ordered.drop(columns="Height")), rows(ordered[["Variety", "Height"]]))
    assert has_values(ft.read(saved(sheet)), PLOTS, TRAITS)


def test_replicates_that_touch_and_pages_with_titles_are_one_trial(saved):
    parts = [rows(part) for _, part in PLOTS.groupby("Rep")]
    assert has_values(ft.read(saved(beside(beside(*parts[:2], gap=0), parts[2], gap=0))), PLOTS, TRAITS)
    pages = [line for n in range(3) for line in ([f"Wheat, page {n + 1}"], *rows(PLOTS[10 * n : 10 * n + 10]), [])]
    assert has_values(ft.read(saved(pages)), PLOTS, TRAITS)


def test_a_legend_with_no_header_gives_the_names(saved):
    trial = ft.read(saved([["Sprays"], *([f"T{code}", name] for code, name in KEY[1:]), [], *rows(CODED)]))
    assert dict(trial.names) == {str(code): name for code, name in KEY[1:]}


def test_means_typed_on_each_treatments_first_line_are_no_trait(saved):
    means = PLOTS.groupby("Variety")["Yield"].transform("mean").where(PLOTS["Rep"] == 1)
    assert has_values(ft.read(saved(rows(PLOTS.assign(Mean=means)))), PLOTS, TRAITS)


def test_plots_that_share_a_line_and_a_replicate_get_labels_of_their_own(saved):
    ordered = PLOTS.drop(columns="Plot").sort_values(["Variety", "Rep"])
    trial = ft.read(saved(beside(rows(ordered[:12]), rows(ordered[12:]))))
    assert has_values(trial, PLOTS, TRAITS)
    assert list(trial.plots.index[[0, 12]]) == ["line2-1", "line2-2"]
