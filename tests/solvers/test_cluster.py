"""The price method on a Dask cluster of the test's own, on the loopback address, and what becomes of its faults."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fmsg
from helpers import ROOT, error_of, write

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")]
LOADS = (0.8 + 0.15 * np.sin(np.arange(192))).round(4).tolist()
APART = {"extends": "ieee14-day", "periods": {"load_scale": LOADS}, "contracts": {"gas": {"take": 190000}}}
LINKED = {  # long enough for three blocks
    "extends": "ieee14-day",
    "periods": {"load_scale": 2 * LOADS},
    "contracts": {"gas": {"take": 380000}},
    "storage": {"cell": {"bus": 9, "charge_mw": 9, "discharge_mw": 9, "max_mwh": 80, "initial_mwh": 40}},
}


class Cluster:
    def __init__(self):
        from distributed import Client

        self.processes = []
        self.scheduler = self.start("scheduler", "--port", "0")
        with Client(scheduler_file="s.json", timeout=60) as client:
            self.address = client.scheduler.address

    def start(self, *arguments, **keywords):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", "s.json"]
        self.processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, **keywords))
        return self.processes[-1]

    def worker(self, path=None):
        """With `path` it finds its packages there first."""
        environment = os.environ | ({"PYTHONPATH": str(Path(path).resolve())} if path else {})
        return self.start("worker", "--nthreads", "1", "--no-nanny", env=environment)


@pytest.fixture
def cluster():
    made = Cluster()
    yield made
    for process in made.processes:
        process.kill()
        process.wait()


def killing(process):
    return lambda text: "Pass 1" in text and process.kill()


def assert_same(result, problem):
    local = fmsg.solve(problem, "price", workers=1)
    assert result.status == "optimal" and result.total_cost == local.total_cost and result.units.equals(local.units)


@pytest.mark.parametrize("problem", [APART, LINKED], ids=["periods", "blocks"])
def test_the_answer_is_the_same_though_a_worker_is_killed(cluster, problem):
    doomed, _ = cluster.worker(), cluster.worker()
    result = fmsg.solve(problem, "price", scheduler=cluster.address, progress=killing(doomed))
    assert_same(result, problem)
    assert doomed.poll() and not result.notes


def test_when_the_last_worker_has_gone_the_run_can_be_resumed(cluster, monkeypatch):
    worker = cluster.worker()

    def kill(text):
        if "Pass 1" in text and "left" in text:
            monkeypatch.setattr("fmsg.solvers.parallel.cluster.PATIENCE_SECONDS", 2.0)
            worker.kill()

    message = error_of(fmsg.solve, LINKED, "price", scheduler=cluster.address, out="out", progress=kill)
    assert "no worker" in message and "--resume" in message and list(Path("out/checkpoint").glob("*.npz"))
    assert_same(fmsg.solve(LINKED, "price", out="out", resume=True), LINKED)


def test_without_checkpoints_a_lost_schedulers_work_goes_on_here(cluster):
    cluster.worker()
    result = fmsg.solve(APART, "price", scheduler=cluster.address, progress=killing(cluster.scheduler))
    assert_same(result, APART)
    assert "scheduler no longer answers" in result.notes[0]


def test_a_worker_without_fmsg(cluster):
    Path("there").mkdir()
    write("there/fmsg.py", "raise ModuleNotFoundError(\"No module named 'fmsg'\")")
    cluster.worker("there")
    assert "lacks fmsg" in error_of(fmsg.solve, APART, "price", scheduler=cluster.address)


def test_a_worker_with_another_version(cluster):
    shutil.copytree(ROOT / "fmsg", "there/fmsg")
    for folder in ("audit", "data", "models", "results", "solvers"):
        shutil.copytree(ROOT / folder, f"there/fmsg/{folder}")
    write("there/fmsg/models/newer.py", "NEW = True")
    cluster.worker("there")
    assert "another version" in error_of(fmsg.solve, APART, "price", scheduler=cluster.address)
