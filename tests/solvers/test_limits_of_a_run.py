"""Time limits and memory. How near a run stops to its limit is measured by scripts/time_limits.py."""

import gc
import logging
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import fmsg
from fmsg.solvers.backends.budget import Budget, Stopped
from fmsg.solvers.core import memory
from fmsg.solvers.methods import METHODS
from helpers import EXPECTED, cli, error_of


def endless(*_, **__):
    while True:
        pass


@pytest.mark.parametrize(
    ("method", "solver", "step"),
    [
        ("direct", "ipopt", "fmsg.models.network.branch_flows"),
        ("fmsg", "ipopt", "fmsg.solvers.backends.nlp.Kernel"),
        ("genetic", "ipopt", "fmsg.solvers.genetic.genome.power_flow"),
        ("direct", "scip", "fmsg.solvers.backends.scip.NLWriter"),
    ],
)
def test_a_step_that_never_looks_at_the_clock_is_ended(monkeypatch, caplog, method, solver, step):
    monkeypatch.setattr(step, endless)
    threads = threading.active_count()
    result = fmsg.solve("ieee14-day", method, solver=solver, time_limit=0.3)
    assert "time limit" in result.message and not caplog.records
    assert threading.active_count() == threads and gc.isenabled() and logging.getLogger().isEnabledFor(logging.ERROR)


def test_a_solver_program_that_ignores_the_limit_is_ended(monkeypatch):
    Path("ipopt").write_text(
        '#!/bin/sh\ncase "$1" in -v|--version) echo "Ipopt 3.14.0";; *) while :; do :; done;; esac\n'
    )
    Path("ipopt").chmod(0o755)
    monkeypatch.setattr("fmsg.solvers.backends.registry._ipopt_executable", lambda: str(Path("ipopt").resolve()))
    assert "time limit" in fmsg.solve("two-unit", "direct", solver="ipopt-exe", time_limit=0.5).message


def test_the_alarm_is_off_after_its_block():
    budget = Budget(1e-9)
    with pytest.raises(Stopped), budget.enforced(0.01):
        endless()
    with budget.enforced(0.05):
        pass
    assert not threading.Event().wait(0.3)


def test_scip_as_a_program_gives_the_same(monkeypatch):
    monkeypatch.setattr("fmsg.solvers.backends.scip._QUICK_VARIABLES", 0)
    result = fmsg.solve("two-unit", "direct", solver="scip", time_limit=100)
    assert result.status == "optimal" and result.total_cost == pytest.approx(EXPECTED["two-unit"][0], rel=2e-6)


def test_memory_that_runs_out_while_reading(monkeypatch):
    def too_large(*_):
        raise MemoryError

    monkeypatch.setattr("fmsg.data.readers.study.load._resolve", too_large)
    assert "two-unit: memory ran out" in error_of(fmsg.load, "two-unit")
    code, _, err = cli("solve", "two-unit")
    assert code == 2 and "memory ran out" in err


def test_a_step_that_would_run_far_past_the_limit_is_not_begun(monkeypatch):
    monkeypatch.setattr("fmsg.solvers.backends.ipopt._FIRST_STEP_S", 100.0)
    stopped, unlimited = (fmsg.solve("two-unit", "direct", time_limit=limit) for limit in (60, None))
    assert "time limit" in stopped.message and stopped.nlp_solves == 0 and unlimited.status == "optimal"


PEAK_OF_A_DAY = """
import sys, psutil, fmsg
fmsg.solve("two-unit")
before = psutil.Process().memory_info().rss
fmsg.solve("ieee118-day", sys.argv[1])
print(1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) - before)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read as Linux gives it")
@pytest.mark.parametrize("method", ["direct", "fmsg", "fmsg-paper"])
def test_the_memory_that_is_foreseen_covers_what_a_day_takes(method):
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK_OF_A_DAY, method]))
    assert peak < memory.bytes_needed(fmsg.load("ieee118-day"), METHODS[method]) < 2 * peak
