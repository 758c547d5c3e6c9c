"""The answer does not depend on the measure of fuel, the currency or the MVA base."""

import json
import random

import numpy as np
import pytest

import fmsg
from drawing import CONTINUOUS, EVERY_FEATURE, drawn_features, drawn_study
from helpers import slow_beyond, tune, write

METHODS = ("direct", "fmsg", "fmsg-paper", "price")


def assert_same_when_rescaled(seed, features, method):
    draw = random.Random(seed)
    fuel, money = 10.0 ** draw.choice([-9, -6, -3, 3, 6, 9]), 10.0 ** draw.choice([-6, -4, -2, 2, 4, 6])
    plain = fmsg.solve(drawn_study(seed, features), method)
    scaled = fmsg.solve(drawn_study(seed, features, fuel, money, draw.choice([1.0, 10.0, 100.0, 1000.0])), method)
    assert scaled.status == plain.status
    if plain.ok:
        assert scaled.total_cost / money == pytest.approx(plain.total_cost, rel=1e-6)
        for table, column, factor in (("buses", "price", money), ("contracts", "marginal_price", money / fuel)):
            found, expected = (getattr(each, table)[column].to_numpy(float) for each in (scaled, plain))
            assert found / factor == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", slow_beyond([2, 6, 22], 40))
def test_continuous_studies(seed, method):
    assert_same_when_rescaled(seed, drawn_features(seed, CONTINUOUS), method)


@pytest.mark.parametrize("seed", slow_beyond([4], 30))
def test_studies_with_discrete_choices(seed):
    assert_same_when_rescaled(seed, drawn_features(seed, EVERY_FEATURE), "direct")


def in_bcm():
    """The pipeline gives the turbine 250 MW in each period, at 30 a MWh."""
    units = {"steam": {"p_max_mw": 500, "cost": [0, 50]}}
    units["turbine"] = {"p_max_mw": 400, "contract": "gas", "fuel": [0, 2e-7]}
    gas = {"unit": "bcm", "price": 1.5e8, "take": 3e-4, "max_per_hour": 5e-5}
    return fmsg.load({"periods": {"hours": 4, "load_mw": [400, 650]}, "units": units, "contracts": {"gas": gas}})


@pytest.mark.parametrize(
    ("method", "solver"), [*((each, "ipopt") for each in METHODS), ("direct", "pounce"), ("direct", "scip")]
)
def test_fuel_in_bcm(method, solver):
    result = fmsg.solve(in_bcm(), method, solver=solver)
    assert result.status == "optimal" and result.total_cost == pytest.approx(4 * (500 * 30 + 550 * 50), rel=1e-6)
    assert "Burned 0.0004 bcm of a take of 0.0003" in repr(result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("cap", "by_gas"), [(36_000, 300), (2000, 200)])
def test_a_tiny_take_under_a_large_cap(method, cap, by_gas):
    units = {"oil": {"p_max_mw": 500, "cost": [0, 5e7]}, "gas": {"p_max_mw": 400, "contract": "c", "fuel": [0, 10]}}
    keys = {"periods": {"load_mw": [100, 200]}, "units": units}
    result = fmsg.solve(keys | {"contracts": {"c": {"price": 2e6, "take": 0.001, "max": cap}}}, method)
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(by_gas * 2e7 + (300 - by_gas) * 5e7, rel=1e-6)


@pytest.mark.parametrize(("fuel", "money"), [(1e-9, 1e-6), (1e9, 1e6)])
@pytest.mark.slow
def test_blocks_and_their_bound(monkeypatch, fuel, money):
    tune(monkeypatch, "decomposition", most_periods=2)
    plain, scaled = (
        fmsg.solve(drawn_study(1, ["storage", "terms"], *scales), "price", bound=True) for scales in ((), (fuel, money))
    )
    assert "blocks" in set(scaled.trace["over"])
    assert np.array([scaled.total_cost, scaled.lower_bound]) / money == pytest.approx(
        [plain.total_cost, plain.lower_bound], rel=1e-5
    )


def test_a_small_measure_neither_hides_a_ledger_nor_lets_a_wrong_figure_pass():
    problem = drawn_study(3, ["terms"], fuel=1e-9, money=1e-9)
    result = fmsg.solve(problem, "direct", out="out")
    assert f"{result.windows['take'].iloc[0]:.8f}" in repr(result) and fmsg.check(problem, "out").passed
    for key in ("burned", "bill"):
        document = result.to_dict()
        document["contracts"]["gas"][key] *= 1.001
        assert not fmsg.check(problem, write("wrong.json", json.dumps(document))).passed


@pytest.mark.parametrize("per_mmbtu", [1.0, 2.8e-8], ids=["MMBtu", "bcm"])
@pytest.mark.parametrize("rule", ["take-or-pay", "exact"])
def test_three_takes_by_price_cost_what_they_do_whole(per_mmbtu, rule):
    units, contracts = {"coal": {"p_max_mw": 200, "cost": [0, 18, 0.03]}}, {}
    for name, price, take in (("a", 4.0, 1500), ("b", 4.5, 1100), ("c", 3.6, 900)):
        units[name] = {"p_max_mw": 100, "contract": name, "fuel": [each * per_mmbtu for each in (20, 7, 0.01)]}
        contracts[name] = {"price": price / per_mmbtu, "take": take * per_mmbtu, "rule": rule}
    keys = {"periods": {"load_mw": [180, 260, 330]}, "units": units, "contracts": contracts}
    assert fmsg.solve(keys, "price").total_cost == pytest.approx(fmsg.solve(keys, "direct").total_cost, rel=2e-6)
