"""What the page is told of a file, and what a choice in a menu does to the reading."""

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.files.examples import example_path
from fieldtrial.options.advice import Voice, speaking
from fieldtrial.web.controls import controls
from fieldtrial.web.preview import look
from fieldtrial.web.task import run
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.workers.progress import SILENT


def roles(seen):
    return {column["header"]: column["role"] for column in seen["columns"]}


def after(path, *choices, options=None):
    seen = look(path, options or {}, None, None)
    for column, role in choices:
        change = {"roles": roles(seen), "traits": seen["traits"], "column": column, "role": role}
        seen = look(path, seen["options"], change, None)
    return seen


def test_the_first_lines_are_shown_as_typed_with_their_numbers_and_roles(tmp_path):
    (path := tmp_path / "a.csv").write_text("My trial\n\nrep;variety;yield\n1;007;4,50\n1;B;5\n2;007;4,1\n2;B;5,2\n")
    seen = after(path)
    assert (seen["lines"], seen["length"]) == ([4, 5, 6, 7], 4)
    assert [column["cells"][0] for column in seen["columns"]] == ["1", "007", "4,50"]
    assert roles(seen) == {"rep": "rep", "variety": "treatment", "yield": "trait"}
    assert seen["trial"]["facts"] == ["4 plots", "2 treatments", "2 replicates"]
    assert seen["trial"]["notes"] == ["Line 1 set aside: above the header", "Numbers are read with a decimal comma"]


@pytest.mark.parametrize(
    ("choices", "options", "design"),
    [
        ([("rep", "block")], {"rep": False, "block": "rep"}, "Split plot in complete blocks"),
        ([("row", "col")], {"row": "col", "col": "row"}, "Split plot in complete blocks"),
        ([("aphids", "unused")], {"trait": ["yield"]}, "Split plot in complete blocks"),
        ([("aphids", "unused"), ("aphids", "trait")], {"trait": ["yield", "aphids"]}, "Split plot in complete blocks"),
        ([("nitrogen", "site")], {"treatment": ["variety"], "site": ["nitrogen"]}, "Complete blocks"),
    ],
)
def test_a_choice_in_a_menu_becomes_options(choices, options, design):
    seen = after(example_path("split_plot"), *choices)
    column, role = choices[-1]
    assert (seen["options"], seen["trial"]["design"], roles(seen)[column]) == (options, design, role)
    assert (seen["traits"], seen["remark"]) == (["yield", "aphids"], "")


def test_a_second_factor_is_added_and_a_treatment_replaces_both(saved):
    path = saved(pd.read_csv(example_path("split_plot")).rename(columns={"nitrogen": "N, kg"}))
    seen = after(path, ("N, kg", "factor"), options={"treatment": "variety", "strata": False})
    assert (roles(seen)["variety"], roles(seen)["N, kg"]) == ("factor", "factor")
    assert after(path, ("N, kg", "treatment"), options=seen["options"])["options"]["treatment"] == ["N, kg"]


def test_a_choice_that_the_reader_cannot_follow_is_remarked_on(plots, saved):
    seen = after(saved(plots), ("variety", "unused"))
    assert seen["remark"] == "With the other columns as they are, 'variety' is read as Treatment, and not as Not used."


def test_the_last_trait_can_be_unticked(plots, saved):
    seen = after(saved(plots), ("rust", "unused"), ("yield", "unused"))
    assert (seen["options"], roles(seen)["yield"], seen["traits"]) == ({"trait": []}, "unused", ["yield", "rust"])


def test_each_way_to_lay_out_main_plots_gives_its_design():
    path = example_path("split_plot")
    ways = after(path)["trial"]["main_plots"]
    assert [way["text"] for way in ways if way["chosen"]] == ["Split plot: 'variety' on main plots"]
    for way, kind in zip(ways, ["Factorial", "Split plot", "Split plot", "Strip plot"], strict=True):
        trial = after(path, options=way["options"])["trial"]
        assert trial["design"].startswith(kind)
        assert [each["text"] for each in trial["main_plots"] if each["chosen"]] == [way["text"]]


@pytest.mark.parametrize(
    "content",
    [
        b"rep\tgen\tyield\n1\tA\t1,250\n1\tB\t2.500\n2\tA\t1,350\n2\tB\t2.400\n",
        b"gen,Rep 1,Rep 3\nA,1,2\nB,3,5\nA,2,2\nB,4,4\n",
        b"a,b\nx,1.5\ny,2.5\nz,3.1\n",
    ],
)
def test_a_question_has_no_flags_and_its_first_answer_settles_it(content, tmp_path):
    (path := tmp_path / "a.txt").write_bytes(content)
    (question,) = after(path)["faults"]
    assert question["code"] == "question"
    assert "--" not in question["text"]
    seen = after(path, options=question["answers"][0]["options"])
    assert (seen["faults"], seen["trials"]) == ([], ["a"])


def test_one_faulty_site_leaves_the_others(plots, saved):
    path = saved(pd.concat([plots.assign(site="North"), plots.assign(site="South", **{"yield": "4 t", "rust": None})]))
    seen = after(path)
    assert (seen["trials"], [fault["trial"] for fault in seen["faults"]]) == (["North"], ["South"])


def test_a_site_with_a_warning_is_named_though_another_is_shown(plots, saved):
    slipped = plots.assign(site="South")
    slipped.loc[0, "variety"] = slipped.loc[1, "variety"]
    seen = after(saved(pd.concat([plots.assign(site="North"), slipped])))
    assert (seen["trial"]["name"], seen["with_warnings"]) == ("North", ["South"])


def test_long_form_and_replicates_side_by_side_are_shown_as_they_are_read(plots, saved):
    long = plots.melt(["plot", "rep", "variety"], var_name="trait")
    assert list(roles(after(saved(long))).values()) == ["plot", "rep", "treatment", "names", "values"]
    across = plots.pivot(index="variety", columns="rep", values="yield").add_prefix("Rep ").reset_index()
    assert roles(after(saved(across))) == {"rep": "rep", "variety": "treatment", "value": "trait"}


def test_field_maps_have_a_design_and_sheets_but_no_table(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "maps.xlsx") as book:
        for name, grid in ft.field_maps(ft.example()).items():
            grid.to_excel(book, sheet_name=name)
    seen = after(path)
    assert (seen["columns"], seen["sheets"]) == ([], ["treatment", "rep", "yield"])
    assert seen["trial"]["design"] == "Lattice square"


def test_every_choice_on_offer_is_one_that_the_command_takes():
    offered = controls()
    pairs = [(each["name"], value) for each in offered["reading"] + offered["analysis"] for value, _ in each["choices"]]
    pairs += [(name, value) for name in ("scale", "variances") for value, _ in offered["menus"][name]]
    requests = [Request.of({name: value}) for name, value in pairs if value]
    assert len(requests) > 20
    assert Request.of({}) not in requests


def test_main_plots_that_cannot_be_seen_are_asked_for_in_the_menu(saved):
    path = saved(pd.read_csv(example_path("split_plot")).drop(columns=["plot", "row", "col"]))
    with speaking(Voice.PAGE):
        trial = after(path)["trial"]
    unknown, none, *_ = trial["main_plots"]
    assert [way["text"] for way in trial["main_plots"] if way["chosen"]] == [unknown["text"]] == ["Not known"]
    assert ['under "Main plots"' in text and "--" not in text for text in trial["warnings"]] == [True]
    settled = after(path, options=none["options"])["trial"]
    assert (settled["warnings"], settled["main_plots"][0]["text"]) == ([], none["text"])


def test_a_factorial_with_no_blocks_has_a_name_that_reads(saved):
    path = saved(pd.read_csv(example_path("split_plot"))[["variety", "nitrogen", "yield"]])
    assert after(path)["trial"]["design"] == "Factorial (completely randomised)"


def test_a_column_of_names_is_shown_as_such(saved, plots):
    coded = plots.rename(columns={"variety": "trt"}).assign(product=plots["variety"] * 6)
    roles = {each["header"]: each["role"] for each in look(saved(coded), {}, None, None)["columns"]}
    assert (roles["trt"], roles["product"]) == ("treatment", "treatment_names")


def test_a_mistyped_reading_is_offered_once_by_its_date(saved, tmp_path):
    scores = pd.read_csv(example_path("rust_scores"))
    scores.loc[0, "rust"] = 900
    found = run(saved(scores), {"methods": "rcbd", "scale": "none"}, tmp_path, SILENT)["outliers"]
    plot, day = scores.loc[0, ["plot", "date"]]
    assert [each["trait"] for each in found if each["label"] == str(plot)] == [f"rust {day}"]
