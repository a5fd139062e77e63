"""Spatial and block analysis of field trials.

The names in `__all__` are the public interface. Each is imported on first use, so that the
command starts without loading the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fieldtrial.errors import TrialError
    from fieldtrial.files.examples import example
    from fieldtrial.files.field_book import field_book, field_maps
    from fieldtrial.files.maps import read_maps
    from fieldtrial.files.read import read, read_all
    from fieldtrial.layout.describe import Design, describe
    from fieldtrial.layout.lattices import design
    from fieldtrial.layout.neighbours import Neighbours, neighbours
    from fieldtrial.layout.simulate import simulate
    from fieldtrial.layout.trial import Trial
    from fieldtrial.methods.anova import anova
    from fieldtrial.methods.ar1 import ar1
    from fieldtrial.methods.blocks import intrablock, ml, rcbd, reml
    from fieldtrial.methods.compare import Comparison, compare
    from fieldtrial.methods.first_order import first_order
    from fieldtrial.methods.interblock import interblock
    from fieldtrial.methods.papadakis import papadakis
    from fieldtrial.methods.randomisation import Randomisation, randomisation_test
    from fieldtrial.methods.recovery import Recovery, recovery
    from fieldtrial.methods.sar import sar
    from fieldtrial.methods.spline import spline
    from fieldtrial.methods.yates import yates
    from fieldtrial.report.charts import plot_comparison, plot_qq, plot_variogram
    from fieldtrial.report.maps import plot_layout, plot_residuals, plot_trait, plot_trend
    from fieldtrial.report.surface import plot_rho_surface
    from fieldtrial.report.write import write_report
    from fieldtrial.results.diagnostics import Diagnostics
    from fieldtrial.results.fit import Fit
    from fieldtrial.season.run import batch

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "Design",
    "Diagnostics",
    "Fit",
    "Neighbours",
    "Randomisation",
    "Recovery",
    "Trial",
    "TrialError",
    "anova",
    "ar1",
    "batch",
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
    "Comparison": "methods.compare",
    "Design": "layout.describe",
    "Diagnostics": "results.diagnostics",
    "Fit": "results.fit",
    "Neighbours": "layout.neighbours",
    "Randomisation": "methods.randomisation",
    "Recovery": "methods.recovery",
    "Trial": "layout.trial",
    "TrialError": "errors",
    "anova": "methods.anova",
    "ar1": "methods.ar1",
    "batch": "season.run",
    "compare": "methods.compare",
    "describe": "layout.describe",
    "design": "layout.lattices",
    "example": "files.examples",
    "field_book": "files.field_book",
    "field_maps": "files.field_book",
    "first_order": "methods.first_order",
    "interblock": "methods.interblock",
    "intrablock": "methods.blocks",
    "ml": "methods.blocks",
    "neighbours": "layout.neighbours",
    "papadakis": "methods.papadakis",
    "plot_comparison": "report.charts",
    "plot_layout": "report.maps",
    "plot_qq": "report.charts",
    "plot_residuals": "report.maps",
    "plot_rho_surface": "report.surface",
    "plot_trait": "report.maps",
    "plot_trend": "report.maps",
    "plot_variogram": "report.charts",
    "randomisation_test": "methods.randomisation",
    "rcbd": "methods.blocks",
    "read": "files.read",
    "read_all": "files.read",
    "read_maps": "files.maps",
    "recovery": "methods.recovery",
    "reml": "methods.blocks",
    "sar": "methods.sar",
    "simulate": "layout.simulate",
    "spline": "methods.spline",
    "write_report": "report.write",
    "yates": "methods.yates",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldtrial' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"fieldtrial.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
