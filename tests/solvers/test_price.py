"""The price method, on one process and on many."""

import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fmsg
from helpers import (
    EXPECTED,
    assert_meets,
    case,
    error_of,
    line,
    pypower_case,
    pypower_optimum,
    quick_first,
    spawn,
    study,
    write,
)


@pytest.mark.parametrize(
    "name", ["two-unit", "ieee14-day", "ieee30-mw-limits", pytest.param("ieee118-day", marks=pytest.mark.slow)]
)
def test_expected_optima(name):
    assert_meets(fmsg.solve(name, "price"), EXPECTED[name])


def random_study(seed, network):
    """Two contracts with any rules, on fuel curves that are often straight."""
    draw = random.Random(seed)
    loads = [round(draw.uniform(190, 270)) for _ in range(draw.choice([3, 5, 14]))]
    text = ('[network]\nfile = "pglib:case30_as"\n' if network else "") + f"[periods]\nload_mw = {loads}\n"
    text += f"[units.G1]\np_max_mw = 300\ncost = [0, 3, {draw.choice([0, 0.004])}]\n"
    for unit, name in (("G2", "a"), ("G3", "b")):
        take = round(draw.uniform(150, 300) * len(loads))
        text += f'[units.{unit}]\np_min_mw = 10\np_max_mw = 50\ncontract = "{name}"\n'
        text += f"fuel = [5, 7, {draw.choice([0, 0, 0.01])}]\n"
        text += f"[contracts.{name}]\nprice = {draw.uniform(0.1, 0.9):.3f}\ntake = {take}\n"
        text += f'rule = "{draw.choice(["take-or-pay", "exact", "ignore"])}"\n' + draw.choice(
            ["", f"max = {take * 1.1}\n"]
        )
    return study(text)


@pytest.mark.parametrize(
    ("seed", "network"),
    [*((seed, False) for seed in range(6)), (22, True)]
    + [pytest.param(seed, seed in (20, 21), marks=pytest.mark.slow) for seed in range(6, 22)],
)
def test_price_agrees_with_direct_and_the_bound_lies_below(seed, network):
    problem = random_study(seed, network)
    direct, price = fmsg.solve(problem, "direct", bound=True), fmsg.solve(problem, "price")
    assert direct.status == price.status == "optimal"

    def minimised(result):
        ignored = result.contracts.query("rule == 'ignore'")
        return result.total_cost + (ignored["price"] * ignored["burned"] - ignored["bill"]).sum()

    assert minimised(price) == pytest.approx(minimised(direct), rel=2e-6)
    assert price.contracts["marginal_price"].to_list() == pytest.approx(
        direct.contracts["marginal_price"].to_list(), rel=2e-3, abs=1e-4
    )
    assert direct.lower_bound <= min(direct.total_cost, price.total_cost)


def test_a_take_out_of_the_networks_reach():
    case(branch=[line(1, 2, limit=50)])
    text = '[network]\nfile = "tiny.m"\n[units.G1]\ncontract = "gas"\nfuel = [0, 1]\n'
    text += "[contracts.gas]\nprice = 1\ntake = 80\n"
    assert fmsg.solve(study(text), "price").contracts["unused_take"].item() == pytest.approx(30, abs=0.1)
    result = fmsg.solve(study(text + 'rule = "exact"'), "price")
    assert result.status == "infeasible" and result.diagnosis["kind"][0] == "take"


@pytest.mark.slow
def test_a_failed_period_is_named():
    write("p.csv", "period,load_scale,L1.on\nMonday,1,1\nTuesday,1,0\n")
    result = fmsg.solve(study('[periods]\nfile = "p.csv"\n[contracts.gas]\ntake = 2000', "ieee14-day"), "price")
    assert result.status == "infeasible" and all("period 2 (Tuesday)" in text for text in result.diagnosis["text"])


@pytest.mark.parametrize("method", quick_first("price", "direct", "fmsg"))
@pytest.mark.slow
def test_outages_agree_with_pypower_period_by_period(method):
    rows = [(1, 1, 1, 80), (0.9, 0, 1, 80), (0.95, 1, 0, 30), (0.8, 0, 0, 80)]
    write("p.csv", "load_scale,G3.on,L7.on,G2.p_max_mw\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    result = fmsg.solve(study('[network]\nfile = "pglib:case30_as"\n[periods]\nfile = "p.csv"'), method)
    for t, (scale, unit, branch, most) in enumerate(rows, 1):
        ppc = pypower_case("pglib:case30_as")
        ppc["bus"][:, 2:4] *= scale
        ppc["gen"][2, 7], ppc["branch"][6, 10], ppc["gen"][1, 8] = unit, branch, most
        theirs = pypower_optimum(ppc)
        assert result.periods["cost"][t] == pytest.approx(theirs["f"], rel=1e-6)
        assert result.units.xs(t, level="period")["p_mw"].to_numpy() == pytest.approx(theirs["gen"][:, 1], abs=0.01)


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "long.toml"
    loads = (0.8 + 0.15 * np.sin(np.arange(192))).round(4).tolist()
    path.write_text(f'extends = "ieee14-day"\n[periods]\nload_scale = {loads}\n[contracts.gas]\ntake = 190000\n')
    return path, fmsg.solve(path, "price", workers=1)


def assert_same(result, local):
    assert result.status == "optimal" and result.total_cost == local.total_cost
    assert result.units.equals(local.units)


def test_f_msg_dispatches_unless_the_plain_solver_is_asked_for(long_study, monkeypatch):
    path, by_fmsg = long_study
    monkeypatch.setattr("fmsg.solvers.fmsg.algorithm.Loops.__iter__", None)
    plain = fmsg.solve(path, "price", dispatch="direct", workers=1)
    assert [each.to_dict()["dispatch"] for each in (by_fmsg, plain)] == ["fmsg", "direct"]
    assert plain.total_cost == pytest.approx(by_fmsg.total_cost, rel=1e-6)
    with pytest.raises(TypeError):
        fmsg.solve(path, "price", workers=1)
    assert "Add --method price" in error_of(fmsg.solve, "two-unit", dispatch="direct")
    assert "Give fmsg, or direct" in error_of(fmsg.solve, "two-unit", "price", dispatch="ipopt")


def test_limits_that_contradict_each_other_are_named():
    keys = {"extends": "two-unit", "contracts": {"gas": {"max": 44_000, "limits": [{"per": 4, "min": 7500}]}}}
    result = fmsg.solve(keys, "price")
    assert result.status == "infeasible" and set(result.diagnosis["kind"]) <= {"cap", "minimum burn"}


def test_two_workers_give_the_same_answer(long_study):
    assert_same(fmsg.solve(long_study[0], "price", workers=2), long_study[1])


@pytest.mark.slow
def test_two_workers_from_a_plain_script(long_study):
    """With one thread, as here and unlike in pytest, the workers are forked."""
    script = f"import fmsg; print(fmsg.solve({str(long_study[0])!r}, 'price', workers=2).total_cost)"
    run = subprocess.run([sys.executable, write("plain.py", script)], capture_output=True, text=True, timeout=120)
    assert (float(run.stdout), run.stderr) == (long_study[1].total_cost, "")


@pytest.mark.slow
def test_a_killed_run_resumes_without_redoing_its_work(long_study):
    path, local = long_study
    process = spawn("solve", path, "--method", "price", "--workers", 1, "--out", "out")
    deadline = time.monotonic() + 120
    while len(list(Path().glob("out/checkpoint/*.npz"))) < 12 and time.monotonic() < deadline:
        time.sleep(0.005)
    process.kill()
    process.communicate()
    assert not Path("out/result.json").exists()
    assert "another study" in error_of(fmsg.solve, "ieee14-day", "price", out="out", resume=True)
    resumed = fmsg.solve(path, "price", workers=1, out="out", resume=True)
    assert_same(resumed, local)
    assert 0 < resumed.nlp_solves <= local.nlp_solves - 60
    again = fmsg.solve(path, "price", workers=1, out="out", resume=True)
    assert_same(again, local)
    assert again.nlp_solves == 0
