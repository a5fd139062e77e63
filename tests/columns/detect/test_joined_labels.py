"""Labels that hold the treatment and the replicate."""

import pytest

import fieldtrial as ft
from tests import plot_tables


def labelled(form, header="Plot"):
    plots = plot_tables.blocks(Yield=6)
    number = plots["Variety"].map(plot_tables.VARIETIES.index) + 1
    labels = [form.format(name=n, k=k, rep=r) for n, k, r in zip(plots["Variety"], number, plots["Rep"], strict=True)]
    return plots, plots[["Yield"]].assign(**{header: labels})


@pytest.mark.parametrize(
    ("form", "header"), [("T{k}R{rep}", "Plot"), ("{name}_R{rep}", "Sample"), ("Block {rep} - {name}", "ID")]
)
def test_an_only_label_gives_the_treatment_and_the_replicate(form, header):
    plots, table = labelled(form, header)
    trial = ft.Trial.from_frame(table)
    assert plot_tables.codes(trial) == ["design_column"]
    assert ft.rcbd(trial).test == pytest.approx(ft.rcbd(ft.Trial.from_frame(plots)).test)


@pytest.mark.parametrize("form", ["R{rep}C{k}", "B{rep}-P{k}", "R{rep}-{k}", "{k}R{rep}"])
def test_labels_that_may_be_places_give_no_treatments(form):
    with pytest.raises(ft.TrialError, match="found no treatments"):
        ft.Trial.from_frame(labelled(form)[1])
