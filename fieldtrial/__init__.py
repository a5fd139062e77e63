"""Spatial and block analysis of field trials.

The names in `__all__` are the public interface. Each is imported on first use, so that the
command starts without loading the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fieldtrial.comparison.compare import Comparison, compare
    from fieldtrial.designs.lattices import design
    from fieldtrial.designs.simulate import simulate
    from fieldtrial.errors import TrialError
    from fieldtrial.files.examples import example
    from fieldtrial.files.field_book import field_book, field_maps
    from fieldtrial.files.field_maps import read_maps
    from fieldtrial.files.read import read, read_all
    from fieldtrial.layout.describe import Design, describe
    from fieldtrial.layout.neighbours import Neighbours, neighbours
    from fieldtrial.layout.trial import Trial
    from fieldtrial.methods.anova import anova
    from fieldtrial.methods.ar1 import ar1
    from fieldtrial.methods.blend import blend
    from fieldtrial.methods.first_order import first_order
    from fieldtrial.methods.interblock import interblock
    from fieldtrial.methods.intrablock import intrablock
    from fieldtrial.methods.ml import ml
    from fieldtrial.methods.papadakis import papadakis
    from fieldtrial.methods.randomisation import Randomisation, randomisation_test
    from fieldtrial.methods.rcbd import rcbd
    from fieldtrial.methods.recovery import Recovery, recovery
    from fieldtrial.methods.reml import reml
    from fieldtrial.methods.sar import sar
    from fieldtrial.methods.spline import spline
    from fieldtrial.methods.yates import yates
    from fieldtrial.report.plots.charts import plot_comparison, plot_qq, plot_variogram
    from fieldtrial.report.plots.maps import plot_layout, plot_residuals, plot_trait, plot_trend
    from fieldtrial.report.plots.rho_surface import plot_rho_surface
    from fieldtrial.results.diagnostics import Diagnostics
    from fieldtrial.results.fit import Fit
    from fieldtrial.results.margin import Margin
    from fieldtrial.series.combined import Combined
    from fieldtrial.workflow.batches.run import batch
    from fieldtrial.workflow.trials.analyse import write_report
    from fieldtrial.workflow.trials.combine import combine

__version__ = "0.2.0"

__all__ = [
    "Combined",
    "Comparison",
    "Design",
    "Diagnostics",
    "Fit",
    "Margin",
    "Neighbours",
    "Randomisation",
    "Recovery",
    "Trial",
    "TrialError",
    "anova",
    "ar1",
    "batch",
    "blend",
    "combine",
    "compare",
    "describe",
    "design",
    "example",
    "field_book",
    "field_maps",
    "first_order",
    "interblock",
    "intrablock",
    "ml",
    "neighbours",
    "papadakis",
    "plot_comparison",
    "plot_layout",
    "plot_qq",
    "plot_residuals",
    "plot_rho_surface",
    "plot_trait",
    "plot_trend",
    "plot_variogram",
    "randomisation_test",
    "rcbd",
    "read",
    "read_all",
    "read_maps",
    "recovery",
    "reml",
    "sar",
    "simulate",
    "spline",
    "write_report",
    "yates",
]

_HOMES = {
    "Combined": "series.combined",
    "Comparison": "comparison.compare",
    "Design": "layout.describe",
    "Diagnostics": "results.diagnostics",
    "Fit": "results.fit",
    "Margin": "results.margin",
    "Neighbours": "layout.neighbours",
    "Randomisation": "methods.randomisation",
    "Recovery": "methods.recovery",
    "Trial": "layout.trial",
    "TrialError": "errors",
    "anova": "methods.anova",
    "ar1": "methods.ar1",
    "batch": "workflow.batches.run",
    "blend": "methods.blend",
    "combine": "workflow.trials.combine",
    "compare": "comparison.compare",
    "describe": "layout.describe",
    "design": "designs.lattices",
    "example": "files.examples",
    "field_book": "files.field_book",
    "field_maps": "files.field_book",
    "first_order": "methods.first_order",
    "interblock": "methods.interblock",
    "intrablock": "methods.intrablock",
    "ml": "methods.ml",
    "neighbours": "layout.neighbours",
    "papadakis": "methods.papadakis",
    "plot_comparison": "report.plots.charts",
    "plot_layout": "report.plots.maps",
    "plot_qq": "report.plots.charts",
    "plot_residuals": "report.plots.maps",
    "plot_rho_surface": "report.plots.rho_surface",
    "plot_trait": "report.plots.maps",
    "plot_trend": "report.plots.maps",
    "plot_variogram": "report.plots.charts",
    "randomisation_test": "methods.randomisation",
    "rcbd": "methods.rcbd",
    "read": "files.read",
    "read_all": "files.read",
    "read_maps": "files.field_maps",
    "recovery": "methods.recovery",
    "reml": "methods.reml",
    "sar": "methods.sar",
    "simulate": "designs.simulate",
    "spline": "methods.spline",
    "write_report": "workflow.trials.analyse",
    "yates": "methods.yates",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldtrial' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"fieldtrial.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
