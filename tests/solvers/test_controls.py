"""Taps, phase shifters and shunts, continuous and in steps."""

import itertools
import json
import random

import numpy as np
import pytest

import fmsg
from helpers import (
    SHARED,
    bus,
    case,
    cost,
    error_of,
    gen,
    line,
    needs_shared,
    pypower_case,
    pypower_flow,
    pypower_optimum,
    study,
    write,
)

OPTIMUM, ROUNDED = 121614.88, 121934  # from a separate implementation; and what plain rounding of that costs


def thirty(in_steps):
    def stepped(**keys):
        return keys if in_steps else {}

    branches = {name: {"tap": [0.9, 1.1], **stepped(tap_step=0.0125)} for name in ("L11", "L12", "L15", "L36")}
    return {
        "network": {"file": "pglib:case30_ieee"},
        "periods": {"hours": 8, "load_scale": [0.7, 1.0, 0.85]},
        "branches": branches | {"L2": {"shift_deg": [-10, 10], **stepped(shift_step_deg=1)}},
        "buses": {
            name: {"shunt_mvar": [0, most], **stepped(shunt_step_mvar=5)} for name, most in (("10", 30), ("24", 20))
        },
    }


@pytest.mark.parametrize("method", ["fmsg", "direct", "price"])
def test_the_known_optimum(method):
    result = fmsg.solve(thirty(False), method, bound=True)
    assert result.status == "optimal" and result.total_cost == pytest.approx(OPTIMUM, rel=2e-6)
    assert 0.998 * OPTIMUM < result.lower_bound < OPTIMUM and {"taps", "shifts", "shunts"} <= set(result.plots)


@pytest.mark.slow
def test_the_search_beats_rounding():
    result = fmsg.solve(thirty(True))
    assert result.status == "optimal" and OPTIMUM < result.total_cost < ROUNDED - 100
    assert result.to_dict()["steps"]["continuous_cost"] == pytest.approx(OPTIMUM, rel=2e-6)


@needs_shared
def test_powermodels_case():
    network, shifter = {"file": str(SHARED / "data/powermodels/case3_oltc_pst.m")}, {"L3": {"shift_deg": [-15, 15]}}
    taps = {name: {"tap": [0.9, 1.1]} for name in ("L1", "L2")}
    costs = [fmsg.solve({"network": network, "branches": each}).total_cost for each in ({}, shifter, shifter | taps)]
    assert costs == pytest.approx([5820.1, 5755.3, 5738.6], abs=0.05)


SETTINGS = {"tap": [0.95, 1.0, 1.05], "shift_deg": [-4, 0, 4], "shunt_mvar": [0, 20, 40]}
STEPS = """
[branches]
L1 = { tap = [0.95, 1.05], tap_step = 0.05 }
L2 = { shift_deg = [-4, 4], shift_step_deg = 4 }
[buses]
3 = { shunt_mvar = [0, 40], shunt_step_mvar = 20 }
"""


def triangle(seed):
    draw = random.Random(seed)
    buses = [bus(1, 3, low=0.96, high=1.04), bus(2, 2, 40, 10, low=0.96, high=1.04)]
    buses.append(bus(3, 1, draw.randint(90, 140), draw.randint(20, 50), low=0.96, high=1.04))
    lines = [
        line(*ends, r=draw.uniform(0.01, 0.04), x=draw.uniform(0.1, 0.2), limit=draw.randint(70, 110))
        for ends in ((1, 3), (1, 2), (2, 3))
    ]
    name = case(
        bus=buses, gen=[gen(1, q=40), gen(2, q=40)], branch=lines, gencost=[cost(0, 10, 0.02), cost(0, 25, 0.02)]
    )
    return f'[network]\nfile = "{name}"\n'


def pypower_cost(scale, tap, shift, shunt):
    ppc = pypower_case("tiny.m")
    ppc["bus"][:, 2:4] *= scale
    ppc["branch"][0, 8], ppc["branch"][1, 9], ppc["bus"][2, 5] = tap, shift, shunt
    try:
        with np.errstate(all="ignore"):
            return pypower_optimum(ppc)["f"]
    except AssertionError:
        return np.inf


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_steps_are_those_of_enumeration_in_pypower(seed):
    result = fmsg.solve(study(triangle(seed) + "[periods]\nload_scale = [0.6, 1]" + STEPS))
    optimum = sum(
        min(pypower_cost(scale, *each) for each in itertools.product(*SETTINGS.values())) for scale in (0.6, 1)
    )
    assert result.total_cost == pytest.approx(optimum, rel=2e-6) and "proved" not in result.message


def test_steps_in_periods_that_a_take_links_are_those_of_enumeration():
    text = '[periods]\nload_scale = [0.6, 1]\n[units.G2]\ncontract = "gas"\nfuel = [0, 8, 0.01]\n'
    text += "[contracts.gas]\nprice = 3\ntake = 700\n"
    text = triangle(1) + text + "[branches.L2]\nshift_deg = [-6, 6]\n"
    costs = []
    for shifts in itertools.product([-6, -2, 2, 6], repeat=2):
        model = fmsg.build_model(study(text))
        for t, shift in enumerate(shifts, 1):
            model.shift_rad["L2", t].fix(np.radians(shift))
        costs.append(fmsg.solve(model, "direct").total_cost or np.inf)
    result = fmsg.solve(study(text + "shift_step_deg = 4"), bound=True)
    assert result.total_cost == pytest.approx(min(costs), rel=2e-6) and result.lower_bound < min(costs)
    assert "more than controls that move continuously" in str(result)


def test_settings_are_audited_and_exported():
    problem = study(triangle(0) + STEPS)
    result = fmsg.solve(problem)
    result.to_matpower("one.m")
    solved, converged = pypower_flow(pypower_case("one.m"))
    assert converged and solved["branch"][:, 13] == pytest.approx(result.branches["p_from_mw"].to_numpy(), abs=1e-4)
    for family, name, key in (
        ("branches", "L2", "shift_deg"),
        ("branches", "L1", "shift_deg"),
        ("buses", "3", "shunt_mvar"),
    ):
        document = result.to_dict()
        document[family][name][key][0] += 0.01
        assert not fmsg.check(problem, write("r.json", json.dumps(document))).passed
    continuous = fmsg.solve(study(triangle(0) + "[branches.L2]\nshift_deg = [-4, 4]"))
    found = fmsg.check(study(triangle(0) + "[branches.L2]\nshift_deg = [-5, 5]\nshift_step_deg = 10"), continuous)
    assert [each["kind"] for each in found.violations] == ["step"]


@pytest.mark.parametrize(
    "more",
    [
        '[units.G2]\non = "auto"\np_min_mw = 10',
        '[security]\noutages = ["L2"]\nredispatch_mw = 99\nemergency_factor = 2',
    ],
)
def test_steps_with_commitment_and_with_security(more):
    text = triangle(2) + "[periods]\nload_scale = [0.4, 0.7]" + STEPS
    result, plain = fmsg.solve(study(text + more)), fmsg.solve(study(text))
    assert result.status == "optimal" and result.total_cost >= plain.total_cost * (1 - 1e-6)
    assert set(result.buses.loc[3, "shunt_mvar"].round(6)) <= set(SETTINGS["shunt_mvar"])


def test_steps_that_miss_a_narrow_window_are_diagnosed():
    tables = {
        "bus": [bus(1, 3, low=1, high=1), bus(2, 1, 10, low=0.99, high=1.01)],
        "gen": [gen(1)],
        "gencost": [cost(0, 9)],
    }
    result = fmsg.solve(
        study(f'[network]\nfile = "{case(**tables)}"\n[branches.L1]\ntap = [0.95, 1.05]\ntap_step = 0.1')
    )
    assert result.status == "infeasible" and "voltage" in result.diagnosis["kind"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("[branches.L1]\ntap_step = 0.01", "branches.L1.tap_step needs its range"),
        ("[branches.L1]\ntap = [0.9, 1.1]\ntap_step = 16", "more than the whole range"),
        ("[buses.3]\nshunt_mvar = [30, 0]", "buses.3.shunt_mvar is [30.0, 0.0]"),
    ],
)
def test_bad_keys(keys, words):
    assert words in error_of(study, triangle(0) + keys)
