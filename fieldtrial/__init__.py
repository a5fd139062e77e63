"""Spatial and block analysis of field trials.

The names in `__all__` are the public interface. Each is imported on first use, so that the
command starts without loading the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fieldtrial.errors import TrialError
    from fieldtrial.layout.trial import Trial

__version__ = "0.1.0"

__all__ = [
    "Trial",
    "TrialError",
]

_HOMES = {
    "Trial": "layout.trial",
    "TrialError": "errors",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldtrial' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"fieldtrial.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
