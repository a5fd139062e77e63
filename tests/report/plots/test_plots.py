import subprocess
import sys
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fieldtrial as ft

PLOTS = {
    "layout": lambda found, **options: ft.plot_layout(found.recommended.trial, **options),
    "trait": lambda found, **options: ft.plot_trait(found.recommended.trial, **options),
    "trend": lambda found, **options: ft.plot_trend(found.recommended, **options),
    "residuals": lambda found, **options: ft.plot_residuals(found.recommended, **options),
    "surface": lambda found, **options: ft.plot_rho_surface(found.fits["sar"], **options),
    "rows": lambda found, **options: ft.plot_variogram(found.recommended, "row", **options),
    "two-way": lambda found, **options: ft.plot_variogram(found.recommended, **options),
    "qq": lambda found, **options: ft.plot_qq(found.recommended, **options),
    "comparison": ft.plot_comparison,
}


def cells(figure):
    return figure.axes[0].images[0].get_array().filled(np.nan)


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_draws_on_the_axes_given_and_returns_their_figure(comparison, name):
    figure = Figure()
    left, right = figure.subfigures(1, 2)[0].subplots(1, 2)
    assert PLOTS[name](comparison, ax=left) is figure
    assert left.has_data()
    assert not right.has_data()


@pytest.mark.parametrize(("form", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_names_are_never_read_as_mathematics(awkward, form, start):
    names = {"小麦": "wheat"}  # matplotlib's own font has no such letters
    plots = awkward.plots.assign(
        treatment=awkward.plots["treatment"].replace(names), rep="$\\frac{$" + awkward.plots["rep"]
    )
    trial = ft.Trial(plots, awkward.values.set_axis(["$\\frac{$"], axis=1))
    for figure in (ft.plot_layout(trial), ft.plot_trait(trial)):
        figure.savefig(buffer := BytesIO(), format=form, dpi=40)
        assert buffer.getvalue().startswith(start)


def test_the_layout_has_each_name_in_its_cell(comparison):
    trial = comparison.recommended.trial
    written = {text.get_position(): text.get_text() for text in ft.plot_layout(trial).axes[0].texts}
    assert written == {(plot.col - 1, plot.row - 1): plot.treatment for plot in trial.plots.itertuples()}


def test_residuals_lie_where_their_plots_do_on_a_scale_centred_on_zero(comparison):
    fit = comparison.fits["reml"]
    figure = ft.plot_residuals(fit)
    np.testing.assert_array_equal(cells(figure), fit.residuals[0])
    largest = float(abs(fit.residuals).max())
    assert figure.axes[0].images[0].get_clim() == (-largest, largest)
    assert ft.plot_trend(fit, limit=9).axes[0].images[0].get_clim() == (-9, 9)
    with pytest.raises(ft.TrialError, match="positive"):
        ft.plot_trend(fit, limit=0)


def test_panels_stand_side_by_side_and_only_their_empty_cells_are_crossed():
    frame = pd.DataFrame(
        {"rep": [1] * 4 + [2] * 4, "row": [1, 1, 2, 2] * 2, "col": [1, 2] * 4, "treatment": list("ABCDDCBA")}
    )
    figure = ft.plot_trait(ft.Trial.from_frame(frame.assign(height=[1, 2, 3, 4, 5, None, 7, 8])))
    np.testing.assert_array_equal(cells(figure), [[1, 2, np.nan, 5, np.nan], [3, 4, np.nan, 7, 8]])
    (crosses,) = [line for line in figure.axes[0].lines if line.get_gid() == "empty"]
    assert np.nanmean(crosses.get_xydata(), axis=0).tolist() == [4, 0]


def test_the_surface_marks_the_published_maximum_and_where_iteration_diverges(shared):
    fit = ft.sar(ft.read(shared / "trials" / "cotton_lattice_square.txt"))
    figure = ft.plot_rho_surface(fit)
    assert legend(figure) == ["First-order iteration diverges", "Maximum at 0.108, -0.031"]
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("rho within rows", "rho within columns")
    (hatched,) = [found for found in figure.axes[0].patches if found.get_hatch()]
    for rho in ((0.1, -0.03), (-0.2, -0.2)):
        converges = fit.surface["converges"].sel(rho_row=rho[0], rho_col=rho[1], method="nearest")
        assert hatched.get_path().contains_point(rho) != bool(converges)


def test_a_common_rho_gives_a_curve_that_peaks_at_the_estimate(comparison):
    fit = ft.sar(comparison.recommended.trial, common_rho=True)
    rho, height = ft.plot_rho_surface(fit).axes[0].lines[0].get_data()
    assert rho[np.nanargmax(height)] == pytest.approx(fit.parameters["rho"])


def test_charts_show_the_numbers_of_the_fit(comparison):
    fit = comparison.recommended
    before, after = ft.plot_variogram(fit, "col").axes[0].lines
    np.testing.assert_array_equal(after.get_ydata(), fit.diagnostics.variogram("col"))
    np.testing.assert_array_equal(before.get_ydata(), fit.diagnostics.variogram("col", with_trend=True))
    quantiles, residuals = ft.plot_qq(fit).axes[0].lines[0].get_data()
    np.testing.assert_array_equal(residuals, np.sort(fit.diagnostics.plots["standardised"]))
    np.testing.assert_allclose(quantiles, -quantiles[::-1])
    points = ft.plot_comparison(comparison, spatial="ar1").axes[0].lines[0].get_xydata()
    np.testing.assert_array_equal(points, comparison.means[["reml", "ar1"]])


def test_a_plot_that_cannot_be_drawn_says_why(many):
    for plot, subject, reason in [
        (ft.plot_residuals, many.recommended, "no coordinates"),
        (ft.plot_variogram, many.recommended, "place of each plot"),
        (ft.plot_rho_surface, many.recommended, "sar fit"),
        (ft.plot_comparison, many, "a block and a spatial"),
    ]:
        with pytest.raises(ft.TrialError, match=reason):
            plot(subject)


def test_pyplot_and_the_users_settings_are_left_alone(tmp_path):
    script = """
import sys, matplotlib, fieldtrial as ft
import fieldtrial.report.plots.maps
matplotlib.use("pdf")
matplotlib.rcParams["font.size"] = 17
before = matplotlib.rcParams.copy()
trial = ft.example()
ft.plot_trait(trial)
ft.write_report(ft.compare(trial, methods="reml"), sys.argv[1], figures="png")
assert matplotlib.rcParams.copy() == before
assert "matplotlib.pyplot" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == 0
