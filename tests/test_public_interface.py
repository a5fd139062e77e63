"""Programs rely on these names and arguments. The list may grow, and nothing in it may change.

The command's flags are pinned in cli/test_flags.py.
"""

import dataclasses
import inspect
import re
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
    ours = [base for base in cls.__mro__ if base.__module__.startswith("fieldtrial")]
    return sorted(
        name for name in {*fields, *(name for base in ours for name in vars(base))} if not name.startswith("_")
    )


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


def callables():
    for name in ft.__all__:
        found = getattr(ft, name)
        yield pytest.param(found, id=name)
        for member in members(found) if inspect.isclass(found) else ():
            value = getattr(found, member, None)
            if (inspect.isfunction(value) or inspect.ismethod(value)) and arguments(value) != "()":
                yield pytest.param(value, id=f"{name}.{member}")


@pytest.mark.parametrize("thing", list(callables()))
def test_a_docstring_lists_the_parameters_and_gives_an_example(thing):
    text = inspect.getdoc(thing)
    assert ">>> " in text
    assert "{shared}" not in text
    if inspect.isclass(thing):
        assert "Attributes\n" in text or "Parameters\n" in text
        return
    heads = re.findall(r"^(\*{0,2}\w+(?:, \w+)*)(?: : .*)?$", text.partition("Parameters\n")[2], re.M)
    listed = {name.lstrip("*") for head in heads for name in head.split(", ")}
    taken = inspect.signature(thing).parameters.values()
    assert {each.name for each in taken if each.kind is not each.VAR_KEYWORD} - {"self"} <= listed
