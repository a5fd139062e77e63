"""Spatial and block analysis of field trials.

The names in `__all__` are the public interface. They are listed in `__init__.pyi`, where editors and type
checkers find them too. Each is imported on first use, so that the command starts without the numerical libraries.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

__version__ = "0.2.0"

_STUB = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes())
_HOMES = {each.name: line.module for line in _STUB.body if isinstance(line, ast.ImportFrom) for each in line.names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldtrial' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"fieldtrial.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
