"""Linear studies solved in stages, against the Pyomo model solved whole."""

import random

import numpy as np
import pytest

import fmsg
from fmsg.solvers.backends.budget import Budget
from fmsg.solvers.plan.exact import penalty_of
from fmsg.solvers.plan.model import rough_plan
from helpers import SHARED, needs_shared, slow_beyond


@pytest.fixture
def small_stages(monkeypatch):
    monkeypatch.setattr("fmsg.solvers.plan.stages.SMALL", 40)
    monkeypatch.setattr("fmsg.solvers.plan.stages.SHORT", 4)


def linear_study(seed, count=96):
    """One bus, with some of a battery, a tank, ramps, a cap, hourly limits and hard limits. Some have no schedule."""
    draw = random.Random(seed)

    def some(**keys):
        return {key: value for key, value in keys.items() if draw.random() < 0.5}

    noise = np.random.default_rng(seed).normal(0, 8, count)
    loads = 130 + 45 * np.sin(np.arange(count) * np.pi / 12) + np.linspace(0, draw.choice([-40, 40]), count) + noise
    units = {
        "coal": {"p_max_mw": draw.choice([90, 140]), "cost": [[0, 0], [60, 1100], [140, 3300]], "emits": {"co2": 1}},
        "ccgt": {"p_max_mw": 110, "contract": "gas", "fuel": [draw.choice([0, 20]), 8]},
    } | some(diesel={"p_max_mw": 100, "cost": [0, 150]})
    units["coal"] |= some(ramp_mw_per_h=draw.choice([10, 30]))
    gas = {"price": 4, "settle": draw.choice([24, 48, count])}
    gas["take"] = draw.choice([100, 400, 600]) * gas["settle"]
    gas |= some(max=1.3 * gas["take"] + 200 * gas["settle"], max_per_hour=draw.choice([600, 800]))
    gas |= some(limits=[{"per": 12, "min": 1000, "max": 9000}], shortfall_price=3)
    keys = {"periods": {"load_mw": loads.round(2).tolist()}, "units": units, "contracts": {"gas": gas}}
    battery = {"charge_mw": 30, "discharge_mw": 30, "max_mwh": draw.choice([60, 900]), "initial_mwh": 30}
    keys |= some(
        storage={"battery": battery | {"charge_efficiency": 0.85}},
        tanks={"tank": {"contract": "gas", "max": draw.choice([2000, 20_000]), "initial": 1000, "fill_cost": 0.1}},
    )
    keys["emissions"] = {"co2": some(limits=[{"max": draw.choice([70, 100]) * count}])}
    if "tanks" in keys:
        units["ccgt"]["contract"] = ["gas", "tank"]
    return keys


def whole(keys):
    return fmsg.solve(keys, "direct", solver="highs", gap=1e-9)


@pytest.mark.parametrize("seed", slow_beyond(range(8), 300))
def test_cost_verdict_and_prices(seed, small_stages):
    """True prices are a subgradient: no change of the loads costs less than they say."""
    keys = linear_study(seed)
    staged, exact = fmsg.solve(keys, workers=1), whole(keys)
    assert staged.method == "price" and staged.status == ("optimal" if exact.ok else "infeasible")
    if not exact.ok:
        return
    assert staged.total_cost == pytest.approx(exact.total_cost, rel=1e-7)
    change = np.random.default_rng(seed).normal(0, 0.02, len(keys["periods"]["load_mw"]))
    for step in (change, -change):
        moved = whole(keys | {"periods": {"load_mw": (keys["periods"]["load_mw"] + step).tolist()}})
        said = staged.buses["price"].to_numpy() @ step
        assert not moved.ok or moved.total_cost - exact.total_cost >= said - 0.01


def test_the_random_studies_have_both_verdicts():
    assert {fmsg.solve(linear_study(seed)).status for seed in range(8)} == {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", slow_beyond([0], 100))
def test_sized_and_swept(seed, small_stages):
    """The cost is convex in the size, so a size that is no dearer than its neighbours is the best."""
    keys = linear_study(seed) | {"unserved_price": 2000, "scenarios": {"only": {}}}
    keys["contracts"]["gas"] |= {"size": [0.5, 2], "max": 1.2 * keys["contracts"]["gas"]["take"]}
    keys["contracts"]["gas"].pop("limits", None)
    sizing = fmsg.size(keys, workers=1)
    best = sizing.sizes["gas"]
    near = sorted({0.5, 2, best, max(best - 0.01, 0.5), min(best + 0.01, 2)})
    exact = fmsg.sweep(keys, "size", near, method="direct", solver="highs").table["total_cost"]
    assert sizing.objective == pytest.approx(exact.min(), rel=1e-6)
    swept = fmsg.sweep(keys, "size", near).table["total_cost"]
    assert swept.tolist() == pytest.approx(exact.tolist(), rel=1e-7, nan_ok=True)


@pytest.mark.parametrize("seed", slow_beyond([1], 40))
def test_a_plan_on_load_duration_curves_is_a_close_relaxation(seed, monkeypatch):
    for name, value in (("SMALL", 0), ("_MOST_OUTPUTS", 0), ("_OUTPUTS_BY_LOAD", 60)):
        monkeypatch.setattr(f"fmsg.solvers.plan.like_periods.{name}", value)
    study = fmsg.load(keys := linear_study(seed) | {"unserved_price": 200})
    plan, exact = rough_plan(study, Budget(), penalty_of(study)), whole(keys)
    assert not plan.groups.is_in_order.all()
    assert not exact.ok or 0.85 * exact.total_cost < plan.solve().value <= exact.total_cost * (1 + 1e-7)


@needs_shared
@pytest.mark.slow
def test_a_day_of_germany_with_many_stores():
    """PyPSA's optimum. Curtailed wind makes energy free, so a store gains nothing by not wasting it."""
    result = fmsg.solve(SHARED / "data/pypsa/scigrid-de.nc", network="dc")
    assert result.status == "optimal" and result.total_cost == pytest.approx(6_684_817.32, abs=0.5)
