"""Tanks and dual fuel, against published optima and closed forms."""

import json

import numpy as np
import pandas as pd
import pytest

import fmsg
from helpers import SHARED, error_of, needs_shared, shared_expected, tune, write

METHODS = ("fmsg", "direct", "price")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "cost"), [("oil-tank", 8566.119), ("ieee14-dual-fuel", 635_799.21)])
def test_the_bundled_studies(name, cost, method):
    """The first cost is published, and the second is from a separate implementation."""
    result = fmsg.solve(name, method, bound=True)
    assert result.total_cost == pytest.approx(cost, rel=1e-6) and fmsg.check(name, result).passed
    assert cost * 0.99 < result.lower_bound <= result.total_cost


@pytest.mark.parametrize("network", ["dc", "none"])
def test_the_methods_agree_on_the_other_network_models(network):
    costs = [fmsg.solve("ieee14-dual-fuel", method, network=network).total_cost for method in METHODS]
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-6)


def test_a_tanks_marginal_price_is_that_of_a_finite_difference():
    keys = {"extends": "oil-tank", "tanks": {"tank": {"initial": 3001}}}
    plain, more = fmsg.solve("oil-tank"), fmsg.solve(keys)
    assert plain.tanks["marginal_price"].tolist() == pytest.approx([plain.total_cost - more.total_cost] * 3, rel=1e-3)


def tank_study(loads, tank, delivered=None, contracts=None, sources="tank", **unit):
    table = pd.DataFrame({"load_mw": loads} | ({} if delivered is None else {"tank.delivered": delivered}))
    units = {"steam": {"p_max_mw": 100, "contract": sources, "fuel": [0, 2]} | unit}
    return {"periods": {"file": table}, "units": units, "tanks": {"tank": tank}, "contracts": contracts or {}}


@pytest.mark.parametrize("method", METHODS)
def test_a_tank_in_another_unit_than_its_contract(method):
    """A tonne is 40 of the curve and 8 barrels, and emits 3."""
    oil = {"unit": "t", "heat": 40, "price": 400, "emits": {"co2": 3}}
    tank = {"contract": "oil", "unit": "bbl", "heat": 5, "max": 100, "initial": 10, "fill_cost": 1}
    keys = tank_study([50, 50], tank, contracts={"oil": oil}) | {"emissions": {"co2": {"price": 10}}}
    assert fmsg.solve(keys, method).total_cost == pytest.approx(5 * 400 + 40 + 5 * 3 * 10)


@pytest.mark.parametrize("method", METHODS)
def test_free_fuel_is_not_overstated_to_refill_a_full_tank(method):
    """The take is far from met, and the curve bends, so a model could burn more than the output needs."""
    tank = {"contract": "gas", "max": 50, "initial": 50}
    keys = tank_study(
        [50] * 6, tank, contracts={"gas": {"price": 3, "take": 5000}}, fuel=[[0, 0], [50, 60], [100, 200]]
    )
    result = fmsg.solve(keys, method)
    assert result.status == "optimal" and result.total_cost == pytest.approx(15_000)
    assert result.tanks["level"].max() <= 50 + 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_room_is_made_for_a_cargo_by_really_burning(method):
    """Wind is free and the steam unit costs 5 a MWh, but 130 must be gone by the second hour: 75 MW burn that."""
    curve = [[0, 0], [50, 60], [100, 200]]
    keys = tank_study([100, 0], {"max": 200, "initial": 200, "final": 0}, [0, 130], fuel=curve, cost=[0, 5])
    keys["units"]["wind"] = {"p_max_mw": 100, "cost": [0]}
    assert fmsg.solve(keys, method).total_cost == pytest.approx(5 * 75, rel=1e-5)


def test_a_cargo_in_a_longer_row_is_shared_by_time():
    write("cargo.csv", "period,tank.delivered\n2026-01-01,240\n2026-01-02,\n2026-01-03,48\n")
    keys = tank_study([1], {"max": 1000, "initial": 100})
    keys["periods"] = {
        "start": "2026-01-01",
        "hours": 6,
        "load_mw": [1] * 12,
        "more": [{"file": "cargo.csv", "hours": 24}],
    }
    assert fmsg.load(keys).deliveries("tank").tolist() == pytest.approx([60] * 4 + [0] * 4 + [12] * 4)
    keys["periods"] |= {"hours": 72, "load_mw": 1}
    assert fmsg.load(keys).deliveries("tank").tolist() == pytest.approx([288])


@pytest.mark.parametrize(
    ("keys", "kind", "amount", "said"),
    [
        (tank_study([10, 10], {"max": 100, "initial": 90}, [0, 80]), "maximum level", 30, "cannot fit into tank"),
        (tank_study([30, 30], {"max": 100, "initial": 90, "final": 0}), "minimum level", 30, "run dry in period 2"),
        (tank_study([10, 10], {"max": 100, "initial": 90}), "final level", 40, "that is its initial level"),
        (tank_study([10, 30], {"max": 900, "initial": 900, "final": 0, "draw_per_hour": 50}), "draw rate", 10, "tank"),
    ],
)
def test_proofs(keys, kind, amount, said):
    result = fmsg.solve(keys)
    first = result.diagnosis.iloc[0]
    assert result.to_dict()["proved"] and (first["kind"], first["element"]) == (kind, "tank") and said in first["text"]
    assert first["amount"] == pytest.approx(amount)


@pytest.mark.parametrize("method", METHODS)
def test_a_shortage_that_two_units_share_is_diagnosed(method):
    keys = tank_study([80, 80], {"max": 300, "initial": 300, "final": 0})
    keys["units"]["twin"] = keys["units"]["steam"]
    result = fmsg.solve(keys, method)
    assert result.status == "infeasible" and "Minimum level of tank tank: 20 units below 0" in str(result)


@pytest.mark.parametrize(
    ("tank", "said"),
    [
        ({"max": 10, "initial": 20}, "tanks.tank.initial is 20, above max = 10"),
        ({"max": 10, "initial": 5, "min": 4, "final": 2}, "tanks.tank.final is 2, below min = 4"),
        ({"max": 10}, "tanks.tank.initial is missing"),
        ({"max": 10, "initial": 5, "contract": "oyl"}, "is 'oyl', which is not under [contracts]. Did you mean"),
        ({"max": 10, "initial": 5, "contract": "oil", "unit": "t"}, "mixes measures: tank in t, oil in bbl"),
        ({"max": 10, "initial": 5, "fill_cost": 1}, "fill_cost is for what a contract puts in"),
    ],
)
def test_keys_that_cannot_stand(tank, said):
    error = error_of(fmsg.load, tank_study([1], tank, [0], {"oil": {"unit": "bbl", "price": 1}}))
    assert said in error and len(error.splitlines()) == 1


def test_the_audit_rejects_any_figure_of_a_tank_or_of_resale_that_is_tampered_with():
    document = fmsg.solve("ieee14-dual-fuel", "direct").to_dict()
    tank, gas = document["tanks"]["tank"], document["contracts"]["gas"]
    lists = [tank["level"], tank["drawn"], tank["filled"]["oil"], gas["resold"], gas["windows"]["lifted"]]
    places = [*((each, 1) for each in lists), (gas, "lifted"), (gas["bill_lines"], "resale")]
    for holder, key in [(gas, "marginal_price"), *places]:
        true, holder[key] = holder[key], holder[key] + 2
        passed = fmsg.check("ieee14-dual-fuel", write("result.json", json.dumps(document))).passed
        assert passed == (key == "marginal_price"), key
        holder[key] = true


@pytest.mark.parametrize("on", [True, "auto"])
def test_a_cavern_in_blocks_keeps_to_its_rate_in_each_hour(on, monkeypatch):
    """The load swings within each day. Spot is dear in the second half."""
    tune(monkeypatch, "decomposition", most_periods=24)
    hours = np.arange(144)
    table = {"load_mw": (60 + 35 * np.sin(hours * np.pi / 12)).round(), "spot.price": np.where(hours < 72, 2, 6)}
    tank = {"contract": "spot", "max": 9000, "initial": 0, "draw_per_hour": 100, "fill_per_hour": 150, "fill_cost": 0.1}
    keys = tank_study([], tank, contracts={"spot": {}}, sources=["spot", "tank"], on=on, cost=[5, 0])
    keys["periods"] = {"file": pd.DataFrame(table)}
    result, burns = fmsg.solve(keys, "price", bound=True), 2 * table["load_mw"]
    exact = 5 * 144 + burns @ table["spot.price"] - 3.9 * np.minimum(burns[72:], 100).sum()
    assert result.total_cost == pytest.approx(exact, rel=1e-6) and fmsg.check(keys, result).passed
    assert result.lower_bound == pytest.approx(exact) and len(result.tanks["marginal_price"]) == 144


@needs_shared
@pytest.mark.slow
def test_a_year_with_a_cavern():
    result = fmsg.solve(SHARED / "studies/utility-cavern.toml", "price")
    assert result.total_cost == pytest.approx(shared_expected("utility-cavern")[0], rel=1e-3)
