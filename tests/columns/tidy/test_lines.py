import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError, limits, read_all
from tests.plot_tables import blocks, has_values, rows


def with_lines(book, *lines):
    rows = book.to_numpy(object).tolist() + list(lines)
    return pd.DataFrame(rows, columns=book.columns, dtype=object)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (["Filler", 3, 4, 1, 5.0], "filler"),
        (["border 2", None, 4, 1, 5.0], "filler"),
        (["A", None, 4, 1, None], "no rep"),
        (["A", 3, 4, 1, None], "extra plots"),
        ([None, 3, 4, 1, None], "no treatment"),
        (["Total", 24, 24, 30, 70.8], "summary"),
        (["LSD (5%)", None, None, None, 0.4], "summary"),
        (["CD (P=0.05)", None, None, None, 0.4], "summary"),
        (["SEm±", None, None, None, 0.1], "summary"),
        (["A", "mean", 2, 3, 4.3], "summary"),
        (["Sown 3 May", None, None, None, None], "remark"),
        (["variety", "rep", "row", "col", "yield"], "header"),
    ],
)
def test_lines_that_are_no_plots_are_set_aside(book, line, reason):
    trial, clean = Trial.from_frame(with_lines(book, line)), Trial.from_frame(book)
    assert trial.plots.equals(clean.plots)
    assert trial.values.equals(clean.values)
    [(why, lines)] = trial.reading.set_aside.items()
    assert reason in why
    assert lines == (14,)


def test_a_variety_named_like_a_summary_is_kept(book):
    assert len(Trial.from_frame(book.replace("A", "Sem")).plots) == 12


def test_a_second_table_with_other_columns_is_refused(book):
    with pytest.raises(TrialError, match="another table starts on line 14, with 'height'"):
        Trial.from_frame(with_lines(book, ["variety", "rep", "row", "col", "height"], ["A", 4, 4, 1, 90]))


def test_a_lost_plot_is_no_filler(book):
    book.loc[book["variety"] == "A", "yield"] = np.nan
    trial = Trial.from_frame(with_lines(book, ["A", 3, 4, 1, None]))
    assert trial.plots["treatment"].value_counts().to_dict() == dict.fromkeys("ABCD", 3)


def test_fillers_can_be_named_or_denied(book):
    assert Trial.from_frame(book, fillers="D").treatments == list("ABC")
    assert "Guard" in Trial.from_frame(book.replace("A", "Guard"), fillers=False).treatments


def test_a_measured_line_is_never_dropped_quietly(book):
    assert "line 14" in Trial.from_frame(with_lines(book, [None, 3, 4, 1, 5.0])).reading.warnings[0]
    with pytest.raises(TrialError, match="'rep' is empty on lines 3-5, 7-9 and 11-13"):
        Trial.from_frame(book.assign(rep=book["rep"].where(book["col"] == 1)))


def test_discarded_plots_draw_a_warning(book):
    trial = Trial.from_frame(book.assign(**{"Plot Discarded [enter 'yes' or blank]": ["yes"] + [""] * 11}))
    assert "marks line 2" in trial.reading.warnings[0]


def test_a_replicate_that_only_counts_plots_draws_a_warning():
    frame = pd.DataFrame({"gen": list("ABCDEFGHAB"), "rep": [1] * 8 + [2] * 2, "y": range(10)})
    assert "rep=False" in Trial.from_frame(frame).reading.warnings[0]


def test_long_form_equals_the_table(book):
    wide = book.assign(height=np.arange(12.0))
    long = wide.melt(["variety", "rep", "row", "col"], var_name="trait").assign(number=1)
    assert Trial.from_frame(long).values.equals(Trial.from_frame(wide).values)
    assert Trial.from_frame(long, traits="height").traits == ["height"]
    with pytest.raises(TrialError, match="several values of 'yield', on lines 2 and 26"):
        Trial.from_frame(pd.concat([long, long[:1]]))


def test_several_trials_are_not_read_as_one(book):
    season = pd.concat([book.assign(year=2020), book.assign(year=2021, row=book["row"] + 3)])
    with pytest.raises(TrialError, match=r"2 trials here, told apart by 'year'.*read_all"):
        Trial.from_frame(season)
    assert len(Trial.from_frame(season, site=False).plots) == 24


def test_a_mistyped_or_empty_site_is_named(book):
    with pytest.raises(TrialError, match="mistyped label on line 2"):
        Trial.from_frame(book.assign(site=["Nroth"] + ["North"] * 11))
    with pytest.raises(TrialError, match="'site' tells the trials apart but is empty on line 2"):
        Trial.from_frame(book.assign(site=[""] + ["North"] * 5 + ["South"] * 6))


def test_a_table_pasted_twice_is_read_once(book):
    trial = Trial.from_frame(pd.concat([book, book]))
    assert trial.values.equals(Trial.from_frame(book).values)
    assert [(notice.code, notice.lines) for notice in trial.reading.notices] == [("copies", tuple(range(14, 26)))]
    scores = pd.DataFrame({"variety": list("ABCD") * 3, "rust": [0, 1, 1, 2] * 3})
    assert len(Trial.from_frame(scores).plots) == 12


def test_a_dummy_line_is_set_aside(book):
    dummy = pd.DataFrame([["xxxxx", 99, 99, 99, 999.9]], columns=book.columns)
    trial = Trial.from_frame(pd.concat([dummy, book]))
    assert (len(trial.plots), trial.reading.set_aside) == (12, {"a dummy line, not a plot": (2,)})


def test_a_likely_slip_is_noticed_with_its_plots(book):
    book.loc[5, "variety"] = "B"
    [notice] = Trial.from_frame(book).reading.notices
    assert (notice.code, notice.lines) == ("slip", (6, 7))
    assert "'B' twice (plots 'r2c1' and 'r2c2', on lines 6 and 7) and lacks 'D'" in notice.text


def test_each_trial_lists_only_its_own_lines_as_set_aside(book, tmp_path):
    parts = [with_lines(book, ["Mean", None, None, None, 5.9]).assign(site=site) for site in ("North", "South")]
    (tmp_path / "two.csv").write_text("Wheat\n" + "".join(part.to_csv(index=False) for part in parts))
    aside = {name: trial.reading.set_aside for name, trial in read_all(tmp_path / "two.csv").items()}
    assert {name: sorted(sum(lines.values(), ())) for name, lines in aside.items()} == {
        "North": [1, 15],
        "South": [1, 16, 29],
    }


def test_long_form_is_pivoted_before_the_limits_apply(book, monkeypatch):
    wide = book.assign(**{f"trait {number}": book["yield"] + number for number in range(20)})
    monkeypatch.setattr(limits, "TABLE_CELLS", 12 * 21 * 6)
    monkeypatch.setattr(limits, "PLOTS", 12)
    long = Trial.from_frame(wide.melt(["variety", "rep", "row", "col"], var_name="trait"))
    assert long.values.equals(Trial.from_frame(wide).values)


def test_positions_that_start_again_show_sites_under_any_header(book):
    both = pd.concat([book.assign(zq="Ayr"), book.assign(zq="Cork", variety=book["variety"].to_numpy()[::-1])])
    with pytest.raises(TrialError, match="2 trials here, told apart by 'zq'"):
        Trial.from_frame(both)


def test_uneven_parts_are_asked_about(book):
    both = pd.concat([book.assign(zq="Ayr"), book[:5].assign(zq="Cork")])[["zq", "variety", "yield"]]
    with pytest.raises(TrialError, match=r'site=\["zq"\]'):
        Trial.from_frame(both)
    assert len(Trial.from_frame(both, site=False).plots) == 17


@pytest.mark.parametrize(("summary", "name"), [("mean", "{}"), ("mean", "{} Average"), ("sum", "Total {}")])
def test_each_treatments_mean_among_the_plots_is_set_aside(summary, name):
    plots = blocks(Yield=8)
    means = plots.groupby("Variety", as_index=False)["Yield"].agg(summary).round(2)
    means = means.assign(Variety=means["Variety"].map(name.format))
    trial = Trial.from_frame(pd.concat([plots, means, pd.DataFrame({"Plot": ["Cut in May"]})]))
    assert has_values(trial, plots, ["Yield"])
    assert trial.reading.set_aside["a treatment's mean or total"] == tuple(range(26, 34))


def test_plots_that_only_lack_their_replicate_are_no_means():
    with pytest.raises(TrialError, match="'Rep' is empty on lines 26-33"):
        Trial.from_frame(pd.concat([blocks(Yield=8), blocks(1, Yield=8)[["Variety", "Yield"]][:8]]))


def under_headings(parts, folder):
    lines = [line for heading, part in parts.items() for line in ([heading], *rows(part)[1:])]
    path = folder / "book.csv"
    path.write_text("\n".join(",".join(map(str, line)) for line in (next(iter(parts.values())).columns, *lines)))
    return path


def test_headings_among_the_plots_give_the_replicates(tmp_path):
    plots = blocks(Yield=8)
    parts = {f"Block {rep}": part[["Variety", "Yield"]] for rep, part in plots.groupby("Rep")}
    (trial,) = read_all(under_headings(parts, tmp_path)).values()
    assert has_values(trial, plots.assign(Rep="Block " + plots["Rep"].astype(str)), ["Yield"])


def test_other_headings_give_sites_or_are_asked_about(tmp_path):
    sites = [blocks(seed, Yield=8).drop(columns="Plot") for seed in (1, 2)]
    trials = read_all(under_headings(dict(zip(["Site: Hill", "Site: Marsh"], sites, strict=True)), tmp_path))
    assert all(has_values(trial, plots, ["Yield"]) for trial, plots in zip(trials.values(), sites, strict=True))
    with pytest.raises(TrialError, match="'section' tells separate trials apart"):
        read_all(path := under_headings(dict(zip(["Hill", "Marsh"], sites, strict=True)), tmp_path))
    assert list(read_all(path, site="section")) == ["Hill", "Marsh"]


def test_lost_plots_that_have_only_their_names_are_no_headings():
    plots = blocks(Yield=8)[["Variety", "Yield"]]
    plots.loc[[0, 2], "Yield"] = None
    assert len(Trial.from_frame(plots).plots) == 24


@pytest.mark.parametrize("name", ["CD", "CD (10 t/ha)", "CD 104", "SE (early)"])
def test_a_treatment_that_closes_the_table_is_no_critical_difference(name):
    plots = blocks(names=["Alder", "Birch", "Yew"], Yield=8).sort_values("Variety").replace("Yew", name)
    assert name in Trial.from_frame(plots).treatments


@pytest.mark.parametrize(("summary", "name"), [("mean", "Mean"), ("mean", "Rep mean"), ("sum", "Block total")])
@pytest.mark.parametrize("below_each", [False, True])
def test_each_replicates_mean_is_no_treatment(summary, name, below_each):
    plots = blocks(Yield=8).drop(columns="Plot")
    table = pd.concat([plots, plots.groupby("Rep", as_index=False)["Yield"].agg(summary).round(2).assign(Variety=name)])
    assert has_values(
        Trial.from_frame(table.sort_values("Rep", kind="stable") if below_each else table), plots, ["Yield"]
    )


def test_a_variety_with_such_a_word_in_its_name_is_kept():
    assert "Total Gold" in Trial.from_frame(blocks(names=["Alder", "Total Gold", "Yew"], Yield=8)).treatments


@pytest.mark.parametrize("words", [["Mean", "SD"], ["StDev"], ["Promedio", "Desv."]])
def test_statistics_among_the_replicates_are_no_replicate(words):
    plots = blocks(Yield=8).drop(columns="Plot")
    spread = plots.groupby("Variety", as_index=False)["Yield"].std()
    assert has_values(
        Trial.from_frame(pd.concat([plots, *(spread.assign(Rep=word) for word in words)])), plots, ["Yield"]
    )


def test_blocks_named_by_the_compass_are_kept():
    plots = blocks(Yield=8).assign(Rep=lambda frame: frame["Rep"].map({1: "NE", 2: "SE", 3: "SW"}))
    assert has_values(Trial.from_frame(plots), plots, ["Yield"])
