"""Workers and solvers that die, runs that are killed and resumed, and workers that are spawned."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import fmsg
from helpers import cli, error_of, write

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="needs CBC on the PATH")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks, signals and shell scripts")

LONG = """
[periods]
load_mw = {loads}
[units]
coal = {{ on = "auto", p_min_mw = 40, p_max_mw = 100, cost = [90, 20], start_cost = 300, min_up_h = 3 }}
turbine = {{ p_max_mw = 200, contract = ["gas", "spot"], heat_rate = 8 }}
[contracts]
gas = {{ price = 2.4, take = 20000, max = 24000 {size} }}
spot = {{ price = 3.5 }}
"""
LOADS = [30 + (37 * t) % 110 for t in range(96)]
SCENARIOS = "[scenarios]\nusual = {}\ncold = { periods.factors.load = 1.2 }\n"
SHORT_BLOCKS = """from fmsg.solvers.decomposition.tuning import TUNING
vars(TUNING).update(most_periods=12, span_h=8, most_states_whole=0)"""
SPAWNING = "import fmsg.solvers.parallel.pool as pool; pool.can_fork = lambda: False"
COMMANDS = {
    "solve": ("", "result.json", "total_cost"),
    "size": (", size = [0, 2]", "sizing.json", "objective"),
}


def start(preamble, *arguments):
    """The command in a process of its own, after some lines of Python."""
    script = f"{preamble}\nimport sys; from fmsg.cli.main import main; sys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-c", script, *map(str, arguments), "--quiet"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def long_run(command, preamble="", out="out", *flags):
    size = COMMANDS[command][0]
    write("long.toml", LONG.format(loads=LOADS, size=size) + (SCENARIOS if size else ""))
    arguments = command, "long.toml", "--method", "price", "--workers", 2, "--out", out, *flags
    return start(f"{SHORT_BLOCKS}\n{preamble}", *arguments)


def answer(command, process, out="out"):
    """Nothing but the summary may be printed, by the run or by its workers."""
    printed, complaints = process.communicate()
    assert (process.returncode, complaints) == (0, "") and "warning" not in printed.lower()
    return json.loads(Path(out, COMMANDS[command][1]).read_text())[COMMANDS[command][2]]


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.005)


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("preamble", ["", SPAWNING], ids=["forked", "spawned"])
@pytest.mark.parametrize("victim", ["the run", "a worker"])
def test_a_run_that_is_killed_is_resumed_to_the_same_answer(command, preamble, victim):
    whole, process = answer(command, long_run(command, "", "whole"), "whole"), long_run(command, preamble)
    wait_for(lambda: len(list(Path("out").rglob("*.npz"))) > 2, process)
    run = psutil.Process(process.pid)
    workers = [each for each in run.children() if "resource_tracker" not in " ".join(each.cmdline())]
    (run if victim == "the run" else workers[0]).kill()
    printed, complaints = process.communicate()
    if victim == "a worker":
        assert "A worker process died" in printed and "--resume" in printed and not complaints
    assert answer(command, long_run(command, preamble, "out", "--resume")) == whole


@pytest.mark.parametrize("method", ["fmsg", pytest.param("direct", marks=pytest.mark.slow)])
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2 if sys.platform == "linux" else True, reason="needs two cores")
@pytest.mark.slow
def test_the_death_of_a_worker_of_starts_leaves_the_best_schedule_so_far(method):
    dying = "import os, fmsg.solvers.parallel.forks as forks; forks._WORTH_FORKING_S = 0\n"
    dying += "def die(_): os.kill(os.getpid(), 9)\nforks._call = die"
    process = start(dying, "solve", "ieee14-day", "--method", method, "--starts", 4)
    printed, complaints = process.communicate()
    assert (process.returncode, complaints) == (0, "") and "A worker process died" in printed and "61,984." in printed


@pytest.mark.parametrize(
    ("does", "words"),
    [
        ("kill -9 $$", "The solver cbc ended without an answer"),
        pytest.param("while :; do :; done", "time limit", marks=pytest.mark.slow),
    ],
)
def test_a_mip_solver_that_dies_or_ignores_its_limit(does, words, monkeypatch):
    """The script passes for CBC, until it is given a model."""
    script = f'#!/bin/sh\ncase "$*" in *pyomo*) {does};; *) echo "Version: 2.10.8"; echo "No match for AMPL";; esac\n'
    Path(write("cbc", script)).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    process = start("", "solve", "pjm5-commit", "--mip-solver", "cbc", "--time-limit", 3)
    printed, complaints = process.communicate(timeout=120)
    assert words in printed and not complaints and process.returncode == (0 if "Total cost" in printed else 4)


@needs_cbc
def test_cbc_finds_the_optimum():
    assert fmsg.solve("pjm5-commit", mip_solver="cbc").total_cost == pytest.approx(fmsg.solve("pjm5-commit").total_cost)


@pytest.mark.parametrize("name", ["ipopt", "appsi_ipopt", "conopt"])
def test_a_solver_without_integers_is_refused_for_the_commitment(name):
    assert "Give it to --solver" in error_of(fmsg.solve, "pjm5-commit", mip_solver=name)
    assert cli("solve", "pjm5-commit", "--mip-solver", name)[0] == 2
