"""Installing it, and running it from anywhere."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from helpers import ROOT, write


def run(*command, cwd=None):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=cwd).stdout


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs git and a clone")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed_elsewhere(source):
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


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--editable"]], ids=["plain", "editable"])
def test_it_runs_from_the_clones_root_and_from_elsewhere(flags):
    """In an environment of its own, which borrows this one's other packages."""
    sources = ("fmsg", "audit", "cli", "data", "models", "results", "solvers")
    for name in sources:
        shutil.copytree(ROOT / name, Path("clone", name), ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "clone")
    venv.create("env", symlinks=os.name != "nt")
    python = Path("env", "Scripts" if os.name == "nt" else "bin").resolve() / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps", *flags, "./clone")
    packages = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    Path(packages, "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    Path("elsewhere").mkdir()
    for folder in ("clone", "elsewhere"):
        printed = run(python, "-c", f"{example}\nprint(fmsg.solve.__code__.co_filename)", cwd=folder)
        assert Path(printed.splitlines()[-1]).is_relative_to(Path.cwd()) and Path(folder, "generation.png").exists()
        assert "two-unit" in run(python, "-m", "fmsg", "list", cwd=folder)


def test_a_small_study_imports_nothing_that_it_does_not_need():
    script = "import sys; from fmsg.cli.main import main; main(['solve', 'two-unit']); print(*sys.modules)"
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert "pyomo.environ" in loaded and not loaded & {"scipy.stats", "scipy.spatial", "pandas", "matplotlib"}
