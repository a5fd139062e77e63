"""The versions of the software, which every output names."""

import platform
from functools import cache
from importlib import import_module
from importlib.metadata import version


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "xarray", "matplotlib")}
    own = import_module("fieldtrial").__version__  # the installed metadata can lag behind a checkout
    return {"fieldtrial": own, "python": platform.python_version(), **libraries}
