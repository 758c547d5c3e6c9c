"""Long runs that are stopped, resumed, repeated, or started twice into one folder."""

import multiprocessing
import sys
import time
from pathlib import Path

import highspy
import pytest

import fmsg
from fmsg.solvers.backends.budget import Budget
from fmsg.solvers.parallel.progress import Progress
from helpers import cli, error_of, spawn, tune, write

UNITS = {
    "a": {"on": "auto", "p_min_mw": 30, "p_max_mw": 100, "cost": [90, 10]},
    "b": {"p_max_mw": 100, "cost": [0, 30]},
}
LINKED = {"units": UNITS, "periods": {"load_mw": [20, 60, 120, 90] * 6}}


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    tune(monkeypatch, "decomposition", most_periods=8, span_h=8, most_states_whole=0, most_hours_whole=0)


def stopping_at(words):
    def progress(text):
        if words in text:
            raise KeyboardInterrupt

    return progress


def checkpoints():
    return {path.name for path in Path("out/checkpoint").iterdir()}


def test_a_run_that_is_stopped_after_its_first_pass_has_a_schedule_and_goes_on():
    stopped = fmsg.solve(LINKED, "price", out="out", progress=stopping_at("Pass 2"))
    assert stopped.status == "feasible" and fmsg.check(LINKED, "out").passed and "--resume" in " ".join(stopped.notes)
    resumed = fmsg.solve(LINKED, "price", out="out", resume=True)
    assert resumed.message.startswith("Converged") and resumed.units.equals(fmsg.solve(LINKED, "price").units)


def test_a_rerun_keeps_the_checkpoints_and_a_run_with_no_schedule_keeps_the_result():
    finished, saved = fmsg.solve(LINKED, "price", out="out"), checkpoints()
    stopped = fmsg.solve(LINKED, "price", out="out", progress=stopping_at("Pass 1"))
    assert stopped.status == "failed" and checkpoints() == saved
    assert "--resume" in " ".join(stopped.notes) and "left as it is" in stopped.notes[-1]
    assert fmsg.load_result("out").total_cost == finished.total_cost
    other = LINKED | {"periods": {"load_mw": [500]}}
    assert fmsg.solve(other, out="out").status == "infeasible" and fmsg.load_result("out").ok


@pytest.mark.slow
def test_the_checkpoints_of_another_study_are_never_taken():
    other = LINKED | {"periods": {"load_mw": [25, 65, 125, 95] * 6}}
    fmsg.solve(other, "price", out="theirs")
    assert "another study" in error_of(fmsg.solve, LINKED, "price", out="theirs", resume=True)
    fmsg.solve(LINKED, "price", out="out", progress=stopping_at("Pass 2"))
    for path in Path("theirs/checkpoint").iterdir():
        path.rename(Path("out/checkpoint", path.name))
    assert fmsg.solve(LINKED, "price", out="out", resume=True).total_cost == fmsg.solve(LINKED, "price").total_cost


def test_a_second_run_into_a_folder_is_refused(monkeypatch):
    monkeypatch.setattr("fmsg.results.folders._PATIENCE_S", 0)
    second = []
    fmsg.solve(
        "two-unit", out="out", progress=lambda _: second or second.append(cli("solve", "two-unit", "--out", "out"))
    )
    assert second[0][0] == 2 and "another run is writing there" in second[0][2]
    assert cli("solve", "two-unit", "--out", "out")[0] == 0


@pytest.mark.slow
def test_the_lock_of_a_killed_run_does_not_block():
    write("long.toml", f'[network]\nfile = "pglib:case14_ieee"\n[periods]\nload_scale = {[0.7, 0.9] * 2000}\n')
    process, deadline = spawn("solve", "long.toml", "--method", "price", "--out", "out"), time.monotonic() + 120
    while not list(Path().glob("out/checkpoint/*.npz")) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert process.poll() is None
    process.kill()
    assert cli("solve", "two-unit", "--out", "out")[0] == 0
    process.communicate()


def test_the_time_left_does_not_count_the_checkpoints(monkeypatch):
    clock, lines = [0.0], []
    monkeypatch.setattr(Budget, "elapsed", property(lambda _: clock[0]))
    progress = Progress(Budget(progress=lines.append), "Pass 1", total=140)
    clock[0] = 7.0
    progress.restored(50)
    clock[0] = 17.0
    progress.solved(40)
    assert lines[-1] == "Pass 1: 90 of 140 periods (64%), about 12 s left in this pass"


def cost_on_two_workers():
    return fmsg.solve(LINKED | {"periods": {"load_mw": [20, 60, 120, 90] * 12}}, "price", workers=2).total_cost


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_worker_of_a_users_own_pool_does_without_workers():
    """Such a process is a daemon, which may have no children."""
    highspy.Highs.resetGlobalScheduler(True)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(cost_on_two_workers).get(60) == pytest.approx(12 * (600 + 690 + 1690 + 990))
