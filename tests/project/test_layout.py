"""Imports go one way, and every folder is installed."""

import ast
import tomllib
from importlib.util import resolve_name

import pytest

from helpers import ROOT

CORE = {"data", "audit", "models", "solvers.backends", "solvers.core"}
SOLVERS = CORE | {"solvers.parallel", "solvers.dispatch"}
MAY_IMPORT = {  # besides itself; the longest name that fits a module is its layer
    "data": set(),
    "data.readers": {"data"},
    "audit": {"data"},
    "models": {"data"},
    "results": {"data", "data.readers", "audit"},
    "solvers.backends": {"data", "models"},
    "solvers.core": CORE,
    "solvers.parallel": CORE | {"results"},
    "solvers.dispatch": SOLVERS,
    "solvers.fmsg": SOLVERS,
    "solvers.genetic": SOLVERS,
    "solvers.commitment": SOLVERS,
    "solvers.discrete": SOLVERS,
    "solvers.security": SOLVERS,
    "solvers.decomposition": SOLVERS | {"solvers", "solvers.fmsg", "solvers.commitment", "solvers.security"},
    "solvers": None,  # anything but the command line
    "cli": None,
}
FOLDERS = [layer for layer in MAY_IMPORT if "." not in layer]


def layer_of(module):
    return max((layer for layer in MAY_IMPORT if f"{module}.".startswith(f"{layer}.")), key=len)


def imports_of(path):
    package = ".".join(["fmsg", *path.parent.relative_to(ROOT).parts])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_go_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        layer = layer_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        allowed = set(MAY_IMPORT) - {"cli"} if MAY_IMPORT[layer] is None else MAY_IMPORT[layer]
        for module in imports_of(path):
            if module.startswith("fmsg."):
                assert layer_of(module.removeprefix("fmsg.")) in {layer, *allowed}, (path, module)
            elif folder in ("data", "audit", "results"):
                assert not module.startswith("pyomo"), path


def test_every_folder_of_source_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    sources = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    assert {".".join(["fmsg", *path.parent.relative_to(ROOT).parts]) for path in sources} | {"fmsg"} == set(listed)
