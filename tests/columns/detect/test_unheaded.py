"""Tables whose headers leave the design unsaid."""

import itertools

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial import Trial, TrialError

REPS = (1, 2, 3)
NAMES = ["Ana", "Bel", "Cid", "Dan", "Eva"]


def crossed(headers, *levels):
    return measured(pd.DataFrame(itertools.product(*levels), columns=headers.split(",")))


def measured(frame):
    return frame.assign(z=np.random.default_rng(0).normal(50, 5, len(frame)).round(2))


def warned(trial):
    return " ".join(trial.reading.warnings)


def asked(frame):
    with pytest.raises(TrialError) as caught:
        Trial.from_frame(frame)
    return caught.value


@pytest.mark.parametrize("index_label", ["", False])
def test_r_leaves_the_first_column_unnamed_over_unknown_headers(index_label):
    frame = crossed("w,q", NAMES, range(4)).drop(columns="q").rename(index=lambda line: line + 1)
    trial = ft.read(frame.to_csv(sep="\t", index_label=index_label).encode())
    assert (len(trial.plots), trial.traits, trial.treatments) == (20, ["z"], NAMES)


@pytest.mark.parametrize(
    ("header", "levels"), [("family", NAMES), ("w", [10, 20, 40, 80]), ("w", ["5", "10", "20", "5+5", "nada"])]
)
def test_the_only_column_that_fills_each_replicate_holds_the_treatments(header, levels):
    trial = Trial.from_frame(crossed(f"rep,{header}", REPS, levels))
    assert (trial.reading.columns["treatment"], trial.traits) == (header, ["z"])


def test_scores_are_never_taken_for_unheaded_treatments():
    for seed in range(100):
        scores = np.random.default_rng(seed).integers(1, 6, (15, 2))
        frame = measured(pd.DataFrame(scores, columns=["w", "q"], index=pd.Index(np.repeat(REPS, 5), name="rep")))
        assert "found no treatments" in str(asked(frame))


def scored_once_each(varieties):
    """Two plots of each variety, whose scores are 1 and 2 in either order: by luck, once in 2^varieties."""
    rng = np.random.default_rng(2)
    frame = crossed("variety,q", [f"V{number}" for number in range(varieties)], [1, 2]).drop(columns="q")
    return frame.assign(q=np.concatenate([rng.permutation([1, 2]) for _ in range(varieties)]))


@pytest.mark.parametrize("varieties", [5, 8])
def test_a_score_that_luck_could_have_balanced_stays_a_trait(varieties):
    trial = Trial.from_frame(scored_once_each(varieties))
    assert (trial.reading.columns, trial.traits) == ({"treatment": "variety"}, ["z", "q"])


def test_a_column_that_is_balanced_beyond_luck_is_part_of_the_design():
    trial = Trial.from_frame(scored_once_each(12))
    assert (trial.reading.columns, trial.traits) == ({"treatment": "variety", "rep": "q"}, ["z"])


def test_labels_and_a_counter_are_treatments_and_replicates():
    trial = Trial.from_frame(crossed("w,q", ["P1", "P2", "P3", "P4"], REPS))
    assert trial.reading.columns == {"treatment": "w", "rep": "q"}


@pytest.mark.parametrize(("headers", "strata"), [("A,B", ()), ("Main plot,Sub plot", ("Main plot",))])
def test_factors_under_textbook_headers(headers, strata):
    trial = Trial.from_frame(crossed(f"{headers},rep", ["M1", "M2", "M3"], ["S1", "S2"], REPS))
    assert (list(trial.factors), trial.strata) == (headers.split(","), strata)


def test_one_answer_names_all_the_factors():
    error = asked(crossed("w,q,rep", ["M1", "M2", "M3"], ["S1", "S2"], REPS))
    assert """if 'w' and 'q' are treatment factors, use treatment=["w", "q"]""" in str(error)
    error = asked(crossed("variety,w,q,rep", NAMES, ["M1", "M2"], ["S1", "S2"], REPS))
    assert error.answers[-1].options == {"treatment": ["variety", "w", "q"]}


def test_a_shortened_header_of_a_factor():
    assert list(Trial.from_frame(crossed("irrigat,varied,rep", [1, 2], [1, 2, 3], REPS)).factors) == [
        "irrigat",
        "varied",
    ]
    assert "'temp'" in str(asked(crossed("temp,variety,rep", [1, 2], NAMES, REPS)))  # also a season, or a time


def test_days_after_sowing_are_dates_unless_something_was_done_on_them():
    trial = Trial.from_frame(crossed("DAS,variety,rep", [30, 60], NAMES, REPS))
    assert trial.traits == ["z 30", "z 60"]
    assert 'use treatment=["variety", "DAS"]' in warned(trial)
    assert 'date="Hoeing DAS"' in str(asked(crossed("Hoeing DAS,variety,rep", [30, 60], NAMES, REPS)))


@pytest.mark.parametrize(("header", "names"), [("name", ["yield", "height"]), ("parametro", ["ph", "brix"])])
def test_long_form_under_other_headers(header, names):
    frame = crossed(f"rep,variety,{header}", REPS, NAMES, names).rename(columns={"z": "value"})
    assert Trial.from_frame(frame).traits == names


def test_levels_that_speak_of_one_trait_are_no_traits():
    frame = crossed("rep,variety,w", REPS, NAMES, ["low protein", "high protein"]).rename(columns={"z": "value"})
    assert list(Trial.from_frame(frame).factors) == ["variety", "w"]


def test_plots_numbered_by_hundreds_show_the_replicates():
    frame = crossed("plot,variety", REPS, NAMES)
    frame["plot"] = 100 * frame["plot"] + frame.index % 5 + 1
    trial = Trial.from_frame(frame)
    assert trial.plots["rep"].tolist() == [str(rep) for rep in np.repeat(REPS, 5)]
    [notice] = trial.reading.notices
    assert (notice.option, notice.advice) == ("rep", {"rep": False})
    assert "rep" not in Trial.from_frame(frame, **notice.advice).plots
    assert "rep" not in Trial.from_frame(frame.assign(variety=np.repeat(NAMES, 3))).plots


def test_a_factor_typed_once_for_its_lines_is_refused():
    frame = crossed("irrigation,variety,rep", ["dry", "wet"], NAMES, REPS)
    frame["irrigation"] = frame["irrigation"].where(frame.index % 15 == 0)
    assert "'irrigation' is filled in only on lines 2 and 17" in str(asked(frame))


def test_products_with_rates_of_their_own_and_no_replicates():
    cells = [("none", 0), ("Ax", 0.5), ("Ax", 1), ("Bex", 0.4), ("Bex", 0.8)]
    trial = Trial.from_frame(measured(pd.DataFrame(cells * 4, columns=["treatment", "rate"])))
    assert (len(trial.treatments), trial.traits) == (5, ["z"])


def test_uneven_subsamples_draw_a_warning():
    frame = crossed("block,variety", REPS, NAMES)
    frame = measured(frame.loc[frame.index.repeat(np.random.default_rng(1).integers(1, 7, 15))])
    assert "if they are subsamples of one plot, use average=True" in warned(Trial.from_frame(frame))


def test_replicates_that_may_count_within_blocks_draw_a_warning_if_the_treatment_is_named():
    trial = Trial.from_frame(crossed("block,variety,rep", REPS, NAMES, [1, 2]), treatment="variety")
    assert "only counts the plots or samples within a block, use rep=False" in warned(trial)


def test_rows_and_columns_are_coordinates_only_together():
    frame = crossed("ROWS,variety", REPS, NAMES).assign(COLUMNS=[1, 2, 3, 4, 5] * 3)
    assert Trial.from_frame(frame).plots["col"].tolist() == frame["COLUMNS"].tolist()
    assert Trial.from_frame(frame.assign(ROWS=[12, 14, 14] * 5).drop(columns="COLUMNS")).traits == ["ROWS", "z"]


def test_the_amounts_of_a_factor_are_no_trait():
    frame = crossed("rep,variety,N", REPS, NAMES, ["low", "mid", "high"])
    frame["kg"] = frame["N"].map({"low": 0, "mid": 60, "high": 120})
    frame["awns"] = frame["variety"].isin(NAMES[:2]).astype(int)
    assert Trial.from_frame(frame).traits == ["z"]


def test_a_code_may_stand_for_a_factor_headed_as_metadata():
    frame = crossed("rep,stock,spacing", REPS, NAMES, [6, 10])
    assert list(Trial.from_frame(frame.assign(trt=frame.index % 10 + 1)).factors) == ["stock", "spacing"]


def test_the_last_factor_of_a_fraction_is_found():
    frame = crossed("n,p,k", *[range(3)] * 3)
    frame = frame.assign(m=(frame["n"] + frame["p"] + frame["k"]) % 3, trt=[f"T{line}" for line in frame.index])
    trial = Trial.from_frame(frame)
    assert trial.traits == ["z"]
    assert list(trial.factors) == ["n", "p", "k", "m"]
    assert "fix that of 'm', as in a fractional factorial" in str(trial.reading)


def test_a_breedbase_treatment_is_no_trait():
    frame = crossed("rep,accession_name", REPS, NAMES)
    trial = Trial.from_frame(frame.assign(**{"water|EXPERIMENT_TREATMENT:0000002": frame.index % 2}))
    assert trial.traits == ["z"]
    assert "the plots differ in 'water|" in warned(trial)


@pytest.mark.parametrize(
    ("line", "treatments"), [("Promedio,5,7", 2), ("Summe,10,14", 2), ("Média,5,7", 2), ("Média,4.5,7.5", 3)]
)
def test_a_line_of_means_in_another_language_but_not_a_medium_level(line, treatments):
    assert len(ft.read(f"Tratamento,I,II\nAlta,6,8\nBaixa,4,6\n{line}\n".encode()).treatments) == treatments


def test_a_variety_named_like_a_foreign_total_is_kept():
    assert Trial.from_frame(crossed("variety,rep", ["Ana", "Bel", "Suma"], REPS)).treatments == ["Ana", "Bel", "Suma"]


def test_columns_of_bare_numbers_or_of_treatments_are_explained():
    assert "head them Rep 1, Rep 2" in warned(ft.read(b"variety,1,2,3\nA,4.1,5.2,4.4\nB,5.0,6.1,5.5\nC,3.9,4.2,4.0\n"))
    frame = pd.DataFrame({"block": REPS, "Ana": [4.1, 5.2, 4.4], "Bel": [5.0, 6.1, 5.5]})
    assert "retype the table with a line for each plot" in str(asked(frame))
