"""Programs rely on these names and arguments. The list may grow, and nothing in it may change.

The command's flags are pinned in cli/test_flags.py.
"""

import dataclasses
import inspect
from pathlib import Path

import pytest

import fieldtrial as ft

HERE = Path(__file__).parent
PINNED = (HERE / "public_interface.txt").read_text(encoding="utf-8").splitlines()


def arguments(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return str(inspect.Signature(bare))


def members(cls):
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return sorted(name for name in {*fields, *vars(cls)} if not name.startswith("_"))


def interface():
    for name in ft.__all__:
        found = getattr(ft, name)
        yield name if inspect.isclass(found) else name + arguments(found)
        for member in members(found) if inspect.isclass(found) else ():
            value = getattr(found, member, None)
            yield f"{name}.{member}" + (
                arguments(value) if inspect.isfunction(value) or inspect.ismethod(value) else ""
            )


def test_the_public_interface_is_the_pinned_one():
    assert list(interface()) == PINNED


@pytest.mark.parametrize("name", ft.__all__)
def test_every_public_name_is_documented(name):
    assert inspect.getdoc(getattr(ft, name))
    assert f"`{name}`" in (HERE.parent / "docs" / "python.md").read_text(encoding="utf-8")
