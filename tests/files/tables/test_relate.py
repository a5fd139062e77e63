"""Workbooks of several sheets: what is joined, looked up, set aside, or read as a trial of its own."""

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.files.tables import placing
from tests.plot_tables import VARIETIES, blocks, codes, has_values, measured, rows

ALL = blocks(Yield=8, Height=90, Protein=12)
PLAN = ALL[["Plot", "Rep", "Variety"]]
FIELD, LAB = ALL[[*PLAN, "Yield"]], ALL[["Plot", "Protein"]]
OTHER = blocks(1, Yield=6, Height=70, Protein=10)
AGAIN = measured(PLAN, 2, Yield=6, Height=70, Protein=10)


@pytest.fixture
def book(workbook):
    return lambda sheets: workbook({name: rows(t) if isinstance(t, pd.DataFrame) else t for name, t in sheets.items()})


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


def across(frame, trait):
    return frame.pivot(index="Variety", columns="Rep", values=trait).add_prefix("R").reset_index()


@pytest.mark.parametrize(
    "lab",
    [
        LAB,
        ALL[["Rep", "Variety", "Protein"]],
        ALL[["Variety", "Protein"]].assign(
            Block=ALL["Rep"].map(lambda rep: "I" * rep), Variety=ALL["Variety"].str.upper()
        ),
        LAB.rename(columns={"Plot": "Sample"}),
        LAB.assign(Plot="P" + LAB["Plot"].astype(str)),
        LAB.assign(Plot="WW24-" + LAB["Plot"].astype(str)).rename(columns={"Plot": "Sample"}),
        LAB.melt("Plot", var_name="Trait", value_name="Value"),
        ALL[[*FIELD, "Protein"]],
    ],
)
@pytest.mark.parametrize("lab_first", [False, True])
def test_a_further_trait_is_joined_to_its_plots(book, lab, lab_first):
    sheets = [("Field", FIELD), ("Lab", shuffled(lab))]
    trial = ft.read(book(dict(sheets[::-1] if lab_first else sheets)))
    assert has_values(trial, ALL, ["Yield", "Protein"])
    assert not codes(trial)


def test_the_reading_tells_what_became_of_each_sheet(book):
    means = FIELD.groupby("Variety", as_index=False)["Yield"].mean().round(1)
    diary = [["Date", "Plot", "Remark"], ["2025-05-01", 102, "hares"], ["2025-05-09", 102, "fenced"]]
    sheets = {"Notes": [["Sown in May"]], "Field": FIELD, "Lab": LAB, "Sorted": FIELD.sort_values("Variety")}
    reading = ft.read(book(sheets | {"Means": means, "Diary": diary})).reading
    assert reading.source == "book.xlsx, sheets 'Field' and 'Lab'"
    assert reading.notes[:5] == (
        "sheets not read, as their headers are not a trial's: 'Notes' and 'Diary'",
        "read as the plots: 'Field'",
        "set aside as a copy of 'Field': 'Sorted'",
        "set aside as means of 'Field': 'Means'",
        "joined to 'Field' by 'Plot': 'Lab'",
    )


@pytest.mark.parametrize(
    "copy",
    [
        FIELD.round(1),
        FIELD[:8],
        FIELD[["Variety", "Yield"]],
        FIELD.sort_values("Variety").assign(Plot=range(1, 25)),
        FIELD.sort_values("Variety").assign(Plot=PLAN["Plot"].to_numpy()),
        FIELD.drop(columns="Plot").set_axis(["rep", "gen", "y"], axis=1),
        across(FIELD, "Yield").round(1),
    ],
)
def test_a_copy_adds_no_plots(book, copy):
    assert has_values(ft.read(book({"Raw": FIELD, "Copy": copy})), FIELD, ["Yield"])


def test_an_older_copy_with_gaps_loses_no_value(book):
    trial = ft.read(book({"Old": FIELD.assign(Yield=FIELD["Yield"].mask(FIELD["Rep"] == 3)), "New": FIELD}))
    assert has_values(trial, FIELD, ["Yield"])
    assert "only one of 'Old' and 'New' has 'Yield' for the plots on lines 18-25" in trial.reading.warnings[0]


def test_the_same_trait_in_another_unit_is_no_other_site(book):
    kg, t = (FIELD.rename(columns={"Yield": name}) for name in ("Yield (kg/plot)", "Yield t/ha"))
    t["Yield t/ha"] = (t["Yield t/ha"] / 1.2).round(2)
    trial = ft.read(book({"Weights": kg, "Worked out": t}))
    assert (len(trial.plots), trial.traits) == (24, ["Yield (kg/plot)", "Yield t/ha"])


def test_a_plan_gives_the_harvest_its_treatments_and_places(book):
    plan = PLAN.assign(Row=PLAN["Rep"], Column=PLAN["Plot"] % 100)
    drone = shuffled(plan[["Row", "Column"]].assign(Height=ALL["Height"]))
    trial = ft.read(book({"Harvest": shuffled(ALL[["Plot", "Yield"]]), "Drone": drone, "Plan": plan}))
    assert has_values(trial, ALL, ["Yield", "Height"])
    assert trial.plots.loc["305", ["row", "col"]].tolist() == [3, 5]


@pytest.mark.parametrize("margin", [[], [None]])
def test_a_map_of_plot_numbers_gives_the_places(book, margin):
    grid = PLAN["Plot"].to_numpy().reshape(6, 4)[::-1]
    trial = ft.read(book({"Field": FIELD, "Map": [["Gate"], *([*margin, *line] for line in grid.tolist())]}))
    assert trial.plots.loc[["305", "102"], ["row", "col"]].to_numpy().tolist() == [[1, 1], [6, 2]]


def test_subsamples_on_another_sheet_are_averaged(book):
    plants = measured(PLAN[["Plot"]].merge(pd.DataFrame({"Plant": [1, 2, 3]}), how="cross"), 3, Height=90)
    trial = ft.read(book({"Field": FIELD, "Plants": shuffled(plants)}))
    assert has_values(trial, FIELD.join(plants.groupby("Plot")["Height"].mean(), on="Plot"), ["Yield", "Height"])


def test_scores_by_date_on_another_sheet(book):
    days = ["2025-06-01", "2025-06-15"]
    scores = measured(PLAN[["Plot"]].merge(pd.DataFrame({"Date": days}), how="cross"), 3, Rust=20)
    trial = ft.read(book({"Field": FIELD, "Scores": scores}))
    wide = scores.pivot(index="Plot", columns="Date", values="Rust").add_prefix("Rust ")
    assert has_values(trial, FIELD.join(wide, on="Plot"), ["Yield", *wide])
    assert list(trial.dates) == days


@pytest.mark.parametrize(
    "dates", [["12 June", "3 July"], ["Cut 1", "Cut 2"], ["30 DAS", "60 DAS"], ["2024", "2025"], ["GS39", "GS59"]]
)
def test_a_sheet_for_each_date_is_one_trial(book, dates):
    trial = ft.read(book({f"Grass {dates[1]}": AGAIN[list(FIELD)], f"Grass {dates[0]}": FIELD}))
    both = FIELD.assign(Later=AGAIN["Yield"])
    assert has_values(trial, both, {f"Yield {dates[0]}": "Yield", f"Yield {dates[1]}": "Later"})
    assert list(trial.dates) == dates


def test_years_with_plans_of_their_own_are_trials(book):
    assert list(ft.read_all(book({"2024": ALL, "2025": OTHER}))) == ["2024", "2025"]


def test_a_sheet_for_each_replicate_is_one_trial(book):
    sheets = {f"Rep {rep}": part.drop(columns="Rep") for rep, part in FIELD.groupby("Rep")}
    assert has_values(ft.read(book(sheets | {"Lab": LAB})), ALL, ["Yield", "Protein"])
    by_column = {name: part for name, (_, part) in zip("XYZ", FIELD.groupby("Rep"), strict=True)}
    assert has_values(ft.read(book(by_column)), ALL, ["Yield"])


def test_two_sites_with_one_plan_stay_two_with_a_warning(book):
    path = book({"North": ALL, "South": AGAIN})
    trials = ft.read_all(path)
    assert has_values(trials["South"], AGAIN, ["Yield", "Height", "Protein"])
    (notice,) = trials["North"].reading.notices
    assert "'North' and 'South' are read as separate trials, although they have the same plan" in notice.text
    assert list(ft.read(path, **notice.advice).dates) == ["North", "South"]
    assert not codes(ft.read_all(path, tables={"South": "trial"})["North"])


def test_each_site_gets_its_own_further_sheets(book):
    sheets = {"South lab": OTHER[list(LAB)], "North": FIELD, "South": OTHER[list(FIELD)], "Lab North": LAB}
    trials = ft.read_all(book(sheets))
    assert has_values(trials["North"], ALL, ["Yield", "Protein"])
    assert has_values(trials["South"], OTHER, ["Yield", "Protein"])


def test_one_sheet_of_the_laboratory_serves_the_sites_that_it_names(book):
    lab = shuffled(pd.concat([LAB.assign(Site="North"), OTHER[list(LAB)].assign(Site="South")]))
    trials = ft.read_all(book({"North": FIELD, "South": OTHER[list(FIELD)], "Lab": lab}))
    assert has_values(trials["South"], OTHER, ["Yield", "Protein"])


def test_a_sheet_of_all_sites_beside_one_for_each(book):
    together = pd.concat([ALL.assign(Site="North"), OTHER.assign(Site="South")])
    assert list(ft.read_all(book({"North": ALL, "South": OTHER, "All": together}))) == ["North", "South"]


@pytest.mark.parametrize("in_one_sheet", [False, True])
def test_one_plan_serves_two_harvests(book, in_one_sheet):
    harvests = {"North": ALL[["Plot", "Yield"]], "South": AGAIN[["Plot", "Yield"]]}
    if in_one_sheet:
        harvests = {"Harvest": pd.concat([each.assign(Site=site) for site, each in harvests.items()])}
    trials = ft.read_all(book({"Plan": PLAN} | harvests))
    assert has_values(trials["North"], ALL, ["Yield"])
    assert has_values(trials["South"], AGAIN, ["Yield"])


def test_two_experiments_with_the_same_plot_numbers_are_not_joined(book):
    sprays = blocks(4, names=list("ABCDEFGH"), Rust=20).rename(columns={"Variety": "Treatment"})
    assert list(ft.read_all(book({"Varieties": FIELD, "Sprays": sprays}))) == ["Varieties", "Sprays"]


def test_sheets_with_replicates_across_are_traits_or_sites_by_their_names(book):
    wide = {"Yield": across(ALL, "Yield"), "Protein": across(ALL, "Protein")}
    assert has_values(ft.read(book(wide)), ALL, ["Yield", "Protein"])
    sites = ft.read_all(path := book(dict(zip(["Aa", "Bb"], wide.values(), strict=True))))
    assert list(sites) == ["Aa", "Bb"]
    assert "no header says what they measure" in sites["Aa"].reading.warnings[0]
    assert has_values(ft.read(path, tables="Bb=join"), ALL, {"Aa": "Yield", "Bb": "Protein"})


def test_a_key_gives_names_checks_and_factors(book):
    coded = blocks(names=range(1, 7), Yield=8).rename(columns={"Variety": "Trt"})
    key = pd.DataFrame({"Trt": range(1, 7), "Variety": np.repeat(VARIETIES[:2], 3), "Nitrogen": [0, 60, 120] * 2})
    trial = ft.read(book({"Data": coded, "Key": key}))
    assert (list(trial.factors), trial.traits) == (["Variety", "Nitrogen"], ["Yield"])
    trial = ft.read(
        book({"Data": coded, "Key": [["No.", "Variety", "TKW"], *([n + 1, VARIETIES[n], 40.5 + n] for n in range(6))]})
    )
    assert (list(trial.names.values()), trial.traits) == (VARIETIES[:6], ["Yield"])


def test_a_key_that_lacks_a_code_or_has_it_twice_is_warned_of(book):
    coded = blocks(names=range(1, 9), Yield=8).rename(columns={"Variety": "Entry"})
    trial = ft.read(
        book({"Data": coded, "Key": [["Entry", "Name"], *map(list, enumerate(VARIETIES[:7], 1)), [2, "Yew"]]})
    )
    assert sorted(trial.names) == list("134567")
    assert trial.reading.warnings[:2] == (
        "'Key' describes one treatment in two ways, on lines 3 and 9; neither is used",
        "'Key' has no line for '8' of 'Entry'",
    )


def test_unknown_headers_are_matched_by_their_cells(book):
    names = {"Plot": "Poletko", "Rep": "Powtórzenie", "Variety": "Odmiana", "Yield": "Plon", "Protein": "Białko"}
    path = book({"Pole": FIELD.rename(columns=names), "Lab": shuffled(LAB).rename(columns=names)})
    trial = ft.read(path, treatment="Odmiana", rep="Powtórzenie", plot="Poletko")
    assert has_values(trial, ALL, {"Plon": "Yield", "Białko": "Protein"})
    assert "Białko" in ft.read(path).traits


def test_an_unreadable_sheet_does_not_stop_the_others(book):
    path = book({"North": FIELD, "South": OTHER[list(FIELD)].assign(Yield=[*OTHER["Yield"][1:], "lodged"])})
    with pytest.warns(UserWarning, match="a sheet is left out: .*'South'.*line 25"):
        trials = ft.read_all(path)
    assert list(trials) == ["North"]
    assert codes(trials["North"]) == ["sheet_not_read"]


def test_each_of_many_sheets_is_compared_with_only_a_few(book, monkeypatch):
    sites = {f"Farm {chr(65 + n % 26)}{chr(97 + n // 26)}": blocks(n, Yield=8, Protein=12) for n in range(30)}
    sheets = {name: each[list(FIELD)] for name, each in sites.items()}
    sheets |= {f"{name} lab": each[list(LAB)] for name, each in sites.items()} | {"Sorted": shuffled(sheets["Farm Ta"])}
    compared, relation = [], placing.relation
    monkeypatch.setattr(placing, "relation", lambda *pair: compared.append(pair) or relation(*pair))
    trials = ft.read_all(book(sheets))
    assert list(trials) == list(sites)
    assert all(has_values(trials[name], each, ["Yield", "Protein"]) for name, each in sites.items())
    assert len(compared) <= 8 * len(sheets)


def test_a_list_on_two_sheets_is_one_trial_unless_they_are_named_like_sites(book):
    four = blocks(reps=4, Yield=8)
    assert has_values(ft.read(book({"Page 1": four[:16], "Page 2": four[16:]})), four, ["Yield"])
    trials = ft.read_all(path := book({"Hill": four[:16], "Marsh": four[16:]}))
    assert list(trials) == ["Hill", "Marsh"]
    assert has_values(ft.read(path, **trials["Hill"].reading.notices[0].advice), four, ["Yield"])


def test_one_trait_in_several_batches_is_put_together(book):
    batches = {f"Batch {n}": shuffled(LAB)[8 * n : 8 * n + 8] for n in range(3)}
    assert has_values(ft.read(book({"Field": FIELD} | batches)), ALL, ["Yield", "Protein"])


def test_sheets_whose_plots_lie_among_each_other_are_the_levels_of_a_factor(book):
    dry, wet = FIELD.assign(Plot=2 * FIELD["Plot"]), AGAIN[list(FIELD)].assign(Plot=2 * FIELD["Plot"] + 1)
    trial = ft.read(book({"Dry": dry, "Wet": wet}))
    assert (len(trial.plots), sorted(set(trial.factors["factor"]))) == (48, ["Dry", "Wet"])


@pytest.mark.parametrize("header", ["Value", "Score"])
def test_sheets_name_the_traits_that_their_headers_do_not(book, header):
    sheets = {trait: PLAN.assign(**{header: ALL[trait]}) for trait in ("Yield", "Height", "Protein")}
    assert has_values(ft.read(book(sheets)), ALL, list(sheets))


@pytest.mark.parametrize("names", [["2024", "2025"], ["Devon", "Kent"]])
def test_trials_whose_headers_carry_their_names_are_not_joined(book, names):
    sheets = {
        name: each[["Rep", "Variety"]].assign(**{f"Yield {name}": each["Yield"]})
        for name, each in zip(names, (ALL, OTHER), strict=True)
    }
    assert list(ft.read_all(book(sheets))) == names


@pytest.mark.parametrize("names", [["2024", "2025"], ["Site 1", "Site 2"]])
def test_each_harvest_goes_with_the_plan_of_its_name(book, names):
    sites = dict(zip(names, (ALL, OTHER), strict=True))
    sheets = {f"Plan {name}": each[list(PLAN)] for name, each in sites.items()}
    trials = ft.read_all(book(sheets | {f"Harvest {name}": each[["Plot", "Yield"]] for name, each in sites.items()}))
    assert all(has_values(trials[name], each, ["Yield"]) for name, each in sites.items())


def test_each_site_of_one_table_takes_its_own_plan_and_laboratory(book):
    sites = {"North": ALL, "South": OTHER}
    sheets = {"All": pd.concat(each[list(FIELD)].assign(Site=name) for name, each in sites.items())}
    for shift, (name, each) in enumerate(sites.items()):
        sheets[f"{name} lab"] = each[list(LAB)]
        sheets[f"{name} map"] = each[["Plot"]].assign(Row=each["Rep"], Col=(each["Plot"] + shift) % 100 % 8 + 1)
    trials = ft.read_all(book(sheets))
    assert all(has_values(trials[name], each, ["Yield", "Protein"]) for name, each in sites.items())
    assert [trial.plots.loc["101", "col"] for trial in trials.values()] == [2, 3]


def test_values_for_each_treatment_are_named_though_they_are_not_read(book):
    trial = ft.read(book({"Field": FIELD, "Lab": ALL.groupby("Variety", as_index=False)["Protein"].first()}))
    assert "'Lab' has 'Protein' only once for each treatment, and not for each plot" in trial.reading.notes


def by_entry(frame, **headers):
    """As a list is typed that shows nothing of the field."""
    return frame.sort_values(["Variety", "Rep"])[["Variety", "Rep", "Yield"]].rename(columns=headers)


@pytest.mark.parametrize(
    "names",
    [
        ["1st cut", "2nd cut"],
        ["First picking", "Second picking"],
        ["1ère coupe", "2ème coupe"],
        ["1º corte", "2º corte"],
    ],
)
def test_counted_rounds_are_dates(book, names):
    trial = ft.read(book(dict(zip(names, map(by_entry, (ALL, OTHER)), strict=True))))
    assert (len(trial.plots), list(trial.dates)) == (24, names)


@pytest.mark.parametrize("names", [["0-15 cm", "15-30 cm"], ["Sowing date 1", "Sowing date 2"], ["Data 1", "Data 2"]])
def test_trials_that_nothing_tells_apart_draw_a_warning(book, names):
    path = book(dict(zip(names, map(by_entry, (ALL, OTHER)), strict=True)))
    (notice,) = ft.read_all(path)[names[0]].reading.notices
    assert "neither a plan nor a site shows that their plots differ" in notice.text
    assert len(ft.read(path, **notice.advice).dates) == 2


def test_trials_that_their_names_or_plans_tell_apart_draw_none(book):
    for sheets in ({"Site A": by_entry(ALL), "Site B": by_entry(OTHER)}, {"Aa": ALL, "Bb": OTHER}):
        assert not any(map(codes, ft.read_all(book(sheets)).values()))
    unnumbered = {name: each[["Rep", "Variety", "Yield"]] for name, each in {"Aa": ALL, "Bb": OTHER}.items()}
    assert not any(map(codes, ft.read_all(book(unnumbered)).values()))


def test_dates_whose_plots_cannot_be_matched_draw_a_warning(book):
    sheets = {name: by_entry(each).drop(columns="Rep") for name, each in {"Cut 1": ALL, "Cut 2": OTHER}.items()}
    assert "are named like dates" in ft.read_all(book(sheets))["Cut 1"].reading.warnings[0]


@pytest.mark.parametrize("header", ["Grain yield t/ha", "Yld", "GY", "Rendement"])
def test_a_site_with_another_word_for_yield_is_not_joined(book, header):
    trials = ft.read_all(book({"Aa": by_entry(ALL), "Bb": by_entry(OTHER, Yield=header)}))
    assert has_values(trials["Bb"], OTHER, {header: "Yield"})


def test_straw_is_another_trait_than_yield(book):
    trial = ft.read(book({"Aa": by_entry(ALL), "Bb": by_entry(OTHER, Yield="Straw yield")}))
    assert trial.traits == ["Yield", "Straw yield"]


@pytest.mark.parametrize("names", [["Site A", "Site B"], ["2023", "2024"], ["Hill farm", "Marsh farm"]])
def test_tables_named_for_different_sites_are_not_joined(book, names):
    sheets = dict(zip(names, (by_entry(ALL), by_entry(OTHER, Yield="Protein")), strict=True))
    assert [trial.traits for trial in ft.read_all(book(sheets)).values()] == [["Yield"], ["Protein"]]


def test_a_title_names_the_site_too(book):
    tables = {"Aa": by_entry(ALL), "Bb": by_entry(OTHER, Yield="Protein")}
    assert len(ft.read_all(book({name: [["Location:", name], *rows(each)] for name, each in tables.items()}))) == 2


def test_another_sites_laboratory_sheet_waits_to_be_asked_for(book):
    trial = ft.read(path := book({"Site 1": FIELD, "Site 2 lab": LAB}))
    assert trial.traits == ["Yield"]
    assert "is named for another site or year than 'Site 1'" in trial.reading.warnings[0]
    assert has_values(ft.read(path, **trial.reading.notices[0].advice), ALL, ["Yield", "Protein"])


def test_measured_nitrogen_is_no_label(book):
    sheets = {
        name: each[list(FIELD)].assign(**{"N %": each["Protein"] / 6})
        for name, each in {"Grain": ALL, "Straw": AGAIN}.items()
    }
    assert "they have the same plan" in ft.read_all(book(sheets))["Grain"].reading.warnings[0]


def test_a_combines_ranges_and_passes_are_the_plans_ranges_and_rows(book):
    placed = ALL.assign(Range=ALL["Rep"], Row=ALL["Plot"] % 100)
    harvest = shuffled(placed[["Range", "Row", "Yield"]].rename(columns={"Row": "Pass"}))
    trial = ft.read(book({"Plan": placed[["Range", "Row", "Rep", "Variety"]], "Combine": harvest}))
    assert has_values(trial, ALL, ["Yield"])


def test_one_harvest_sheet_serves_two_plans(book):
    barley = OTHER.assign(Plot=OTHER["Plot"] + 1000, Variety=OTHER["Variety"] + " B")
    harvest = pd.concat([ALL, barley])[["Plot", "Yield"]]
    trials = ft.read_all(book({"Wheat": PLAN, "Barley": barley[list(PLAN)], "Combine": harvest}))
    assert has_values(trials["Wheat"], ALL, ["Yield"])
    assert has_values(trials["Barley"], barley, ["Yield"])


def test_a_plan_with_unknown_headers_is_no_map(book):
    names = {"Plot": "Ruta", "Rep": "Block", "Variety": "Led", "Yield": "Skörd"}
    sheets = {"Plan": PLAN, "Resultat": shuffled(ALL[["Plot", "Yield"]])}
    trial = ft.read(book({name: each.rename(columns=names) for name, each in sheets.items()}))
    assert has_values(trial, ALL, {"Skörd": "Yield"})


def test_an_analysis_of_variance_as_wide_as_the_table_above_it_is_set_aside(book):
    anova = [["Source", "df", "SS", "MS"], ["Rep", 2, 1.2, 0.6], ["Variety", 7, 8.4, 1.2], ["Error", 14, 2.8, 0.2]]
    trial = ft.read(book({"Data": FIELD, "Worked": [*rows(across(FIELD, "Yield")), [], *anova]}))
    assert has_values(trial, ALL, ["Yield"])


def test_a_lost_plot_with_only_its_number_draws_no_warning(book):
    lost = ALL.assign(**{trait: ALL[trait].mask(ALL["Plot"] == 203) for trait in ("Yield", "Height")})
    trial = ft.read(book({"Plan": PLAN, "Harvest": lost[["Plot", "Yield", "Height"]]}))
    assert has_values(trial, lost, ["Yield", "Height"])
    assert not codes(trial)
