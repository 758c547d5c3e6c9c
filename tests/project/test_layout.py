"""Imports go one way, and every folder is installed."""

import ast
import graphlib
import tomllib
from importlib.util import resolve_name

import pytest

from helpers import ROOT

CORE = {"data", "audit", "models", "solvers.names", "solvers.backends", "solvers.core"}
SOLVERS = CORE | {"solvers.parallel", "solvers.dispatch", "solvers.plan"}
SEARCHES = SOLVERS | {f"solvers.{name}" for name in ("fmsg", "direct", "commitment", "discrete", "security")}
METHODS = SEARCHES | {f"solvers.{name}" for name in ("genetic", "searches", "bounds", "decomposition")}
OUTPUTS = {"data.readers", "results"}
MAY_IMPORT = {  # besides itself; the longest name that fits a module is its layer
    "data": set(),
    "data.readers": {"data"},
    "audit": {"data"},
    "models": {"data"},
    "results": {"data", "data.readers", "audit"},
    "solvers.names": set(),
    "solvers.backends": {"data", "models"},
    "solvers.core": CORE,
    "solvers.parallel": CORE | {"results"},
    "solvers.dispatch": SOLVERS - {"solvers.plan"},
    "solvers.plan": SOLVERS,
    "solvers.fmsg": SOLVERS,
    "solvers.genetic": SOLVERS,
    "solvers.commitment": SOLVERS,
    "solvers.discrete": SOLVERS,
    "solvers.security": SOLVERS,
    "solvers.direct": SOLVERS,
    "solvers.searches": SEARCHES,
    "solvers.bounds": SEARCHES,
    "solvers.decomposition": SEARCHES | {"solvers.searches", "solvers.bounds"},
    "solvers.methods": METHODS,
    "solvers.policy": SOLVERS | {"solvers.decomposition", "solvers.parallel", "results"},
    "solvers.pipeline": METHODS | OUTPUTS | {"solvers.methods", "solvers.policy"},
    "solvers.sizing": METHODS | OUTPUTS | {"solvers.methods", "solvers.pipeline"},
    "solvers": set(),
    "cli": None,  # anything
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
        allowed = set(MAY_IMPORT) if MAY_IMPORT[layer] is None else MAY_IMPORT[layer]
        for module in imports_of(path):
            if module.startswith("fmsg."):
                assert layer_of(module.removeprefix("fmsg.")) in {layer, *allowed}, (path, module)
            elif folder in ("data", "audit", "results"):
                assert not module.startswith("pyomo"), path


def test_the_layers_have_no_cycle():
    graphlib.TopologicalSorter({name: (below or set()) - {name} for name, below in MAY_IMPORT.items()}).prepare()


def test_no_two_files_import_each_other():
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    modules = {".".join(["fmsg", *path.relative_to(ROOT).with_suffix("").parts]): path for path in paths}
    graph = {
        name: {each for whole in imports_of(path) for each in (whole, whole.rpartition(".")[0]) if each in modules}
        for name, path in modules.items()
    }
    assert sum(map(len, graph.values())) > len(graph)
    graphlib.TopologicalSorter(graph).prepare()


def test_every_folder_of_source_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    sources = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    assert {".".join(["fmsg", *path.parent.relative_to(ROOT).parts]) for path in sources} | {"fmsg"} == set(listed)
