"""Sets up .venv with nothing but Python 3.11 or later, and runs one task in it."""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = Path(os.environ.get("FMSG_VENV", ROOT / ".venv"))
NEED_PANDAS_2 = ("pandapower", "benchmark")  # as pandapower does; PyPSA needs pandas 3, so these have a home apart
if set(sys.argv[1:2]) & set(NEED_PANDAS_2):
    HOME /= "pandas-2"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

TASKS = {  # the extra that each needs, and its command
    **{f"case{n}": ("", [f"scripts/case{n}.py"]) for n in (1, 2, 3)},
    "test": ("test", ["-m", "pytest", "-n", "2", "--dist", "worksteal"]),
    "slow": ("test", ["-m", "pytest", "-n", "2", "-m", "slow"]),
    "pandapower": ("test-pandapower", ["-m", "pytest", "tests/data/test_pandapower.py"]),
    "lint": ("test", []),
    "docs": ("test", ["-m", "mkdocs", "build"]),
    "benchmark": ("benchmark", ["scripts/benchmark.py"]),
}


def python(*arguments: str, folder: Path = ROOT) -> None:
    if code := subprocess.call([str(PYTHON), *arguments], cwd=folder):
        sys.exit(code)


def set_up(extra: str) -> None:
    stamp = HOME / f"installed-{extra}-{hashlib.sha256((ROOT / 'pyproject.toml').read_bytes()).hexdigest()[:12]}"
    if not stamp.exists():
        print(f"Installing into {HOME} ...", file=sys.stderr, flush=True)
        if not PYTHON.exists():
            venv.create(HOME, with_pip=True)
        python("-m", "pip", "install", "--quiet", "--editable", f".[{extra}]" if extra else ".")
        stamp.touch()


def lint() -> None:
    """mypy cannot follow the mapping of folders into the package, so it checks a copy laid out as installed."""
    python("-m", "ruff", "check", ".")
    python("-m", "ruff", "format", "--check", ".")
    stage = ROOT / "build" / "typecheck"
    shutil.rmtree(stage / "fmsg", ignore_errors=True)
    shutil.copytree(ROOT / "fmsg", stage / "fmsg")
    for folder in ("audit", "cli", "data", "models", "results", "solvers"):
        shutil.copytree(ROOT / folder, stage / "fmsg" / folder)
    config = str(ROOT / "pyproject.toml")
    python("-m", "mypy", "--config-file", config, "fmsg", str(ROOT / "scripts"), str(ROOT / "run.py"), folder=stage)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("rest", nargs=argparse.REMAINDER, help="passed on to the task")
    options = parser.parse_args()
    extra, command = TASKS[options.task]
    set_up(extra)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process that a test starts compiles fmsg again
    python(*command, *options.rest) if command else lint()
