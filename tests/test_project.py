"""The layout, and installing it."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import ROOT, write

MAY_IMPORT = {
    "data": set(),
    "models": {"data"},
    "results": {"data"},
    "solvers": {"data", "models", "results"},
    "cli": {"data", "models", "results", "solvers"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_go_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                assert node.module.partition(".")[0] in MAY_IMPORT[folder], path
            elif isinstance(node, ast.Import | ast.ImportFrom) and folder in ("data", "results"):
                assert "pyomo" not in ast.unparse(node), path


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs git and a clone")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed_elsewhere(source):
    def run(*command):
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    run(sys.executable, "-m", "venv", "env")
    tools, target = Path("env", "Scripts" if os.name == "nt" else "bin").resolve(), f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(tools / "pip", "wheel", "--quiet", "--no-deps", target)
        target = next(Path().glob("*.whl"))
    run(tools / "pip", "install", "--quiet", target)
    Path("data").mkdir()
    for name in ("models.py", "data/__init__.py"):
        write(name, "raise SystemExit('the wrong module')")
    for command in ([tools / "fmsg"], [tools / "python", "-m", "fmsg"]):
        assert "242,016.1" in run(*command, "solve", "paper15-case2", "--out", "out")
    assert Path("out/report.html").exists()
