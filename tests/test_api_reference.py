"""docs/api.md names all that is public, with the signatures that the code has."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from functools import reduce
from pathlib import Path

import pytest

import multistatic

PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^## `(\S+)`\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))
NAMES = [f"multistatic.{m.name}" for m in pkgutil.iter_modules(multistatic.__path__)]
MODULES = [multistatic] + [importlib.import_module(name) for name in NAMES if "._" not in name]
each_module = pytest.mark.parametrize(
    "module", [m for m in MODULES if hasattr(m, "__all__")], ids=lambda module: module.__name__
)


def members(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*vars(kind), *getattr(kind, "__members__", ()), *(field.name for field in fields)}
    return {name for name in names if not name.startswith("_")}


def plain_signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


@each_module
def test_every_public_name_appears(module):
    section, expected = SECTIONS[module.__name__], set()
    for name in module.__all__:
        public = getattr(module, name)
        if not inspect.ismodule(public):
            expected |= {name} | (members(public) if inspect.isclass(public) else set())
    assert expected - set(re.findall(r"[`.](\w+)(?=[`(])", section)) == set()


@each_module
def test_signatures_are_those_of_the_code(module):
    stated = dict(re.findall(r"^\| `([\w.]+)(\(.*?\))`", SECTIONS[module.__name__], re.MULTILINE))
    functions = {name for name in module.__all__ if inspect.isfunction(getattr(module, name))}
    assert stated == {
        name: plain_signature(reduce(getattr, name.split("."), module))
        for name in functions | set(stated)
    }
