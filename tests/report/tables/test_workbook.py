"""Every column of the workbook, against the fit."""

import pandas as pd
import pytest

import fieldtrial as ft


@pytest.fixture(scope="module")
def sheets(troubled, tmp_path_factory):
    book = ft.write_report(troubled, tmp_path_factory.mktemp("workbook")).with_name("results.xlsx")
    return pd.read_excel(book, sheet_name=None, engine="openpyxl", dtype={"plot": str, "rep": str, "panel": str})


def assert_holds(sheet, expected):
    """The sheet is the table, after a column for the trait. An empty cell stands for NaN, None or no words."""
    assert list(sheet) == ["trait", *expected]
    assert set(sheet["trait"]) == {"yield"}
    for name, column in expected.items():
        values = [None if pd.isna(value) or value == "" else value for value in column]
        close = [pytest.approx(value, rel=1e-12) if isinstance(value, float) else value for value in values]
        assert [None if pd.isna(cell) else cell for cell in sheet[name]] == close, name


def test_the_means(troubled, sheets):
    fit = troubled.recommended
    means = fit.means.assign(weight=fit.weights, group=1, letters=fit.letters()).sort_values("mean", ascending=False)
    columns = "treatment mean se df lower upper weight n unadjusted group rank letters note with_best"
    means["with_best"] = means["letters"].str.contains("a")
    assert_holds(sheets["Means"], means.assign(rank=range(1, 17)).reset_index()[columns.split()])


def test_the_summary(troubled, sheets):
    fit = troubled.recommended
    line = {
        "method": fit.method,
        "plots": 78,
        "mean": fit.trial.values["yield"].mean(),
        "sed": fit.average_sed,
        "lsd": fit.lsd(),
        "cv": fit.cv,
        "p": fit.test["p"],
        "heritability": None,
        "outliers": len(fit.diagnostics.outliers),
        "verdict": troubled.verdict,
        "warnings": " ".join(fit.warnings),
        "alpha": 0.05,
        "scale": None,
        "no_lsd": None,
        "leader": fit.means["mean"].idxmax(),
        "mean_on_scale": fit.trial.values["yield"].mean(),
        "spatial_gain": troubled.spatial_gain,
    }
    assert_holds(sheets["Summary"], pd.DataFrame([line]))


def test_the_methods_and_their_means(troubled, sheets):
    fits = troubled.fits | {"recommended": troubled.recommended}
    means = pd.DataFrame({name: fit.means["mean"] for name, fit in fits.items()})
    assert_holds(sheets["Side by side"], means.reset_index())
    assert_holds(sheets["Methods"], troubled.table.reset_index())


def test_the_parameters_and_the_analyses_of_variance(troubled, sheets):
    parameters = pd.concat({name: fit.parameter_table for name, fit in troubled.fits.items()}, names=["method"])
    assert_holds(sheets["Parameters"], parameters.reset_index())
    titles = {"rcbd": "Complete blocks", "intrablock": "Treatments after blocks", "yates": "Blocks after treatments"}
    anovas = pd.concat({title: troubled.fits[name].anova for name, title in titles.items()}, names=["table"])
    assert_holds(sheets["Anova"], anovas.reset_index())


def test_the_plots_and_the_facts(troubled, sheets):
    fit = troubled.recommended
    assert_holds(sheets["Plots"], fit.diagnostics.plots.reset_index())
    assert sheets["Plots"]["observed"].tolist() == pytest.approx(fit.trial.values["yield"].tolist(), nan_ok=True)
    about = "\n".join(sheets["About"]["about"])
    assert all(
        str(fact) in about for fact in (fit.trial.name, fit.trial.reading, ft.describe(fit.trial), ft.__version__)
    )
