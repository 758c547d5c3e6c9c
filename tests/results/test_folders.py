"""A run replaces only what fmsg wrote and what is unchanged since, and a failed run never replaces an answer."""

import json
import random
import shutil
from pathlib import Path

import pytest

import fmsg
from fmsg.results.folders import LOCK, RECORD
from fmsg.results.plots import PLOTS
from helpers import ROOT, cli, error_of, slow_beyond, write

RELEASED = ROOT / "tests/release/saved/a61f859"
STUDY = """
[periods]
load_mw = [{load}, 60]
[units]
turbine = {{ p_max_mw = 100, contract = "gas", fuel = [0, 10] }}
[contracts.gas]
price = 4
take = 500
max = 2000
[scenarios.only]
"""
COMMANDS = [
    ("solve", "--method", "price", "--excel", "--matpower", 1, "--plots", "svg"),
    ("size",),
    ("sweep", "--take", "400,600"),
    ("compare", "--method", "direct", "--solver", "ipopt"),
    ("solve", "--parquet"),
]


@pytest.fixture(autouse=True)
def quick_pictures(monkeypatch):
    for name in set(PLOTS) - {"generation"}:
        monkeypatch.setitem(PLOTS, name, PLOTS[name]._replace(applies=lambda document: False))
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **keywords: file.write(b"Matplotlib"))


def run(command, *flags, load=40, out="out"):
    return cli(command, write("study.toml", STUDY.format(load=load)), *flags, "--out", out)


def contents(folder="out"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and path.name != LOCK}


@pytest.mark.parametrize("seed", slow_beyond([1, 2], 12))
def test_a_users_files_of_any_outputs_name_stay_as_they_are(seed):
    """They are fmsg's own with something added, and lie in a new folder or in the one that fmsg wrote."""
    draw = random.Random(seed)
    for command in COMMANDS:
        assert run(*command)[0] == 0
    written = {path: content for path, content in contents().items() if path.name != RECORD}
    assert {"result.xlsx", "period1.m", "generation.svg", "sweep.png", "compare.csv", "units.parquet"} < {
        path.name for path in written
    }
    shutil.copytree("out", "clean")
    for share in (1.0, 0.3, 0.05):
        shutil.rmtree("out")
        if seed % 2:
            shutil.copytree("clean", "out")
        own = {path: content + b"mine" for path, content in written.items() if draw.random() < share}
        own[Path("out/.lock")] = own[Path("out/checkpoint/forecast.npz")] = b"mine"
        for path, content in own.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        for command in COMMANDS:
            code, out, err = run(*command, load=draw.choice([40, 400]))
            assert code in (0, 3) or (code == 2 and "would overwrite" in err and not out), err
            assert {path: path.read_bytes() for path in own} == own, command


def test_the_input_whose_files_were_lost():
    shutil.copytree(ROOT / "tests/data/inputs/files-lost", "out")
    before = contents()
    code, out, err = cli("solve", "out/study.toml", "--method", "price", "--out", "out")
    assert (code, out) == (2, "") and "periods.csv: the study reads this file" in err and contents() == before
    assert "54,400" in cli("solve", "out/study.toml", "--out", "elsewhere")[1]


def test_an_output_that_the_study_reads_is_not_replaced():
    run("solve", "--matpower", 1)
    before = contents()
    assert "period1.m: the study reads" in cli("solve", "out/period1.m", "--out", "out", "--matpower", 1)[2]
    periods = {"file": "out/periods.csv", "columns": {"load_mw": "load_mw"}}
    study = {"extends": "study.toml", "scenarios": {"again": {"periods": periods}}}
    assert "periods.csv: the study reads" in error_of(fmsg.solve, study, out="out") and contents() == before
    assert before[Path("out/period1.m")].startswith(b"function mpc = period1\n")


def test_a_link_is_not_written_through():
    Path("out").mkdir()
    Path("out/units.csv").symlink_to(Path("elsewhere.csv").absolute())
    assert "units.csv: the outputs would overwrite" in run("solve")[2] and not Path("elsewhere.csv").exists()


@pytest.mark.parametrize("command", COMMANDS[:4], ids=lambda command: command[0])
def test_a_run_without_a_schedule_leaves_the_answer_whole(command):
    assert run(*command)[0] == 0
    before = contents()
    code, out, _ = run(*command, load=400)
    assert code == 3 and before.items() <= contents().items() and contents("out/no-schedule")
    assert command[0] not in ("solve", "size") or str(Path("out/no-schedule/report.html")) in out


def test_a_failure_replaces_a_failure_and_gives_way_to_an_answer():
    for load, status in ((400, "infeasible"), (500, "infeasible"), (40, "optimal")):
        run("solve", load=load)
        saved = fmsg.load_result("out")
        assert (saved.status, saved.periods["load_mw"][1]) == (status, load)
    assert not Path("out/diagnosis.csv").exists() and not Path("out/no-schedule").exists()
    fmsg.solve(write("study.toml", STUDY.format(load=400))).save("out")
    assert fmsg.load_result("out").ok and not fmsg.load_result("out/no-schedule").ok


def test_another_runs_checkpoints_stay(monkeypatch):
    monkeypatch.setitem(globals(), "STUDY", STUDY.replace("[0, 10]", "[0, 10, 0.01]"))  # a linear study needs none
    run("solve", "--method", "price")
    before = contents("out/checkpoint")
    run("solve", "--method", "price", load=50)
    assert before and before.items() < contents("out/checkpoint").items()
    assert run("solve", "--method", "price", "--resume")[0] == 0 and fmsg.load_result("out").nlp_solves == 0


@pytest.mark.parametrize(("command", "folder"), [*((each, "fuel") for each in COMMANDS[2:]), (("size",), "offer")])
def test_a_folder_that_a_release_wrote_is_usable_and_loses_nothing(command, folder):
    shutil.copytree(RELEASED / folder, "out")
    before = contents()
    assert run(*command, load=400)[0] == 3 and before.items() <= contents().items()
    assert run(*command)[0] == 0 and set(before.values()) <= set(contents().values())
    assert not before.items() <= contents().items()


@pytest.mark.parametrize("name", ["periods.csv", "report.html", "result.json"])
def test_a_file_that_was_edited_in_a_releases_folder_is_refused(name):
    path = shutil.copytree(RELEASED / "fuel", Path("out")) / name
    text = path.read_text("utf-8")
    path.write_text(json.dumps(json.loads(text)) if name == "result.json" else f"{text}mine", "utf-8")
    before = contents()
    assert f"{name}: the outputs would overwrite" in run("solve")[2] and contents() == before
