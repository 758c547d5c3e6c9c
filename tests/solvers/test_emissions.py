"""Emissions, against closed forms and finite differences."""

import json
from pathlib import Path

import numpy as np
import pytest

import fmsg
from helpers import SHARED, error_of, needs_shared, shared_expected, write

METHODS = ("fmsg", "direct", "price", pytest.param("fmsg-paper", marks=pytest.mark.slow))


def coal_and_gas(**co2):
    """200 MWh. Coal costs 20 and emits 1; gas costs 32 and emits 0.4. So a tonne less costs 20."""
    units = {
        "coal": {"p_max_mw": 100, "cost": [0, 20], "emits": {"co2": 1}},
        "turbine": {"p_max_mw": 100, "contract": "gas", "fuel": [0, 8]},
    }
    keys = {"periods": {"hours": 2, "load_mw": [40, 60]}, "units": units, "emissions": {"co2": co2}}
    return keys | {"contracts": {"gas": {"price": 4, "emits": {"co2": 0.05}}}}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("co2", "cost", "emitted", "worth"),
    [
        ({"price": 5}, 4000 + 1000, 200, [5, 5]),
        ({"price": 25}, 6400 + 2000, 80, [25, 25]),
        ({"price": 5, "limits": [{"max": 140}]}, 4000 + 60 * 20 + 700, 140, [20, 20]),
        ({"limits": [{"max": 140, "excess_price": 12}]}, 4000 + 60 * 12, 200, [12, 12]),
        ({"limits": [{"per": 2, "max": 90}]}, 4000 + 30 * 20, 170, [0, 20]),
    ],
    ids=["cheap", "dear", "cap", "excess", "windows"],
)
def test_closed_forms(method, co2, cost, emitted, worth):
    keys, within = coal_and_gas(**co2), 2e-4 if method == "fmsg-paper" else 1e-6
    result = fmsg.solve(keys, method, bound=True)
    entry = result.to_dict()["emissions"]["co2"]
    assert (result.total_cost, entry["total"]) == pytest.approx((cost, emitted), rel=within)
    assert entry["marginal_price"] == pytest.approx(worth, abs=0.02) and fmsg.check(keys, result).passed
    assert result.periods["cost"].sum() == pytest.approx(result.total_cost) and 0 <= result.gap < 1e-3


@pytest.mark.slow
def test_the_genetic_baseline_pays_for_them_too():
    result = fmsg.solve(coal_and_gas(price=5, limits=[{"max": 140}]), "genetic")
    assert 5900 * (1 - 1e-6) <= result.total_cost < 5900 * 1.01


def test_a_start_emits_and_a_cleaner_contract_is_drawn_first():
    keys = coal_and_gas(limits=[{"max": 62}])
    keys["units"] = {"turbine": keys["units"]["turbine"] | {"on": "auto", "start_fuel": 100, "initial_off_h": 9}}
    keys["units"]["turbine"]["contract"], keys["contracts"]["biogas"] = ["gas", "biogas"], {"price": 7}
    result = fmsg.solve(keys)
    assert result.contracts["burned"].to_list() == pytest.approx([62 / 0.05, 1700 - 1240], rel=1e-6)
    assert result.emissions["marginal_price"].to_list() == pytest.approx([3 / 0.05] * 2, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fmsg", "price"])
def test_in_ac_the_marginal_price_is_that_of_a_finite_difference(method):
    def solved(cap, method):
        clean = {"bus": 3, "p_max_mw": 50, "cost": [0, 15, 0.1]}
        keys = {"extends": "ieee14-day", "units": {"G1": {"emits": {"co2": 0.9}}, "clean": clean}}
        keys |= {"contracts": {"gas": {"emits": {"co2": 0.05}}}, "emissions": {"co2": {"limits": [{"max": cap}]}}}
        return fmsg.solve(keys, method)

    result, slope = solved(4200, method), (solved(4199, "direct").total_cost - solved(4201, "direct").total_cost) / 2
    assert slope > 1 and result.emissions["marginal_price"].to_list() == pytest.approx([slope] * 6, rel=2e-3)


def test_with_valve_points_the_cap_holds():
    keys = coal_and_gas(limits=[{"max": 140}])
    keys["units"]["coal"]["valve_point"] = [5, np.pi / 10]
    assert fmsg.solve(keys).total_cost == pytest.approx(5200, rel=1e-6)  # 50 MW of coal in all, at cusps


def test_a_cap_out_of_reach_is_proved_and_one_that_a_contract_spoils_is_named():
    result = fmsg.solve(coal_and_gas(limits=[{"max": 70}]))
    cause = result.diagnosis.iloc[0]
    assert result.to_dict()["proved"] and (cause["kind"], cause["element"]) == ("maximum emissions", "co2")
    assert cause["amount"] == pytest.approx(10)
    keys = coal_and_gas(limits=[{"max": 100}])
    keys["contracts"]["gas"]["max"] = 800
    for method in ("direct", "price"):
        result = fmsg.solve(keys, method)
        assert result.status == "infeasible" and set(result.diagnosis["kind"]) <= {"maximum emissions", "cap"}


def test_tables_give_a_price_by_period_and_what_units_emit():
    keys = coal_and_gas()
    del keys["units"]["coal"]["emits"]
    keys["unit_table"] = str(write("units.csv", "unit,emits.co2\ncoal,1\nturbine,\n"))
    keys["periods"] = {"hours": 2, "file": str(write("p.csv", "load_mw,co2.price\n40,5\n60,25\n"))}
    for method in ("fmsg", "price"):
        assert fmsg.solve(keys, method).total_cost == pytest.approx(80 * 25 + 120 * 42, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"emissions": {"co": {}}}, "units.coal.emits names 'co2', which is not under [emissions]"),
        ({"emissions": {"co2": {}, "gas": {}}}, "has the name of a contract"),
        ({"emissions": {"co2": {"limits": [{"per": "month", "max": 5}]}}}, "the periods have no dates"),
        ({"emissions": {"co2": {"limits": [{"per": 2, "max": [5]}]}}}, "has 1 value, and the study has 2 windows"),
        ({"emissions": {"co2": {"price": -1}}}, "emissions.co2.price"),
    ],
)
def test_faults_are_named(change, words):
    assert words in error_of(fmsg.load, coal_and_gas() | change)


def test_they_are_saved_reported_and_checked():
    keys = coal_and_gas(limits=[{"max": 140}])
    result = fmsg.solve(keys, out="out")
    assert fmsg.load_result("out").emissions.equals(result.emissions) and "emissions" in result.plots
    assert (
        "worth 20 $ per t" in str(fmsg.load_result("out"))
        and "<h2>Emissions</h2>" in Path("out/report.html").read_text()
    )
    assert Path("out/emissions.csv").read_text().startswith("emission,period,emitted,price,marginal_price")
    assert fmsg.check(coal_and_gas(limits=[{"max": 130}]), "out").violations[0]["kind"] == "maximum emissions"
    document = result.to_dict()
    document["emissions"]["co2"]["total"] -= 1
    assert not fmsg.check(keys, write("false.json", json.dumps(document))).passed


@needs_shared
@pytest.mark.slow
def test_a_year_under_a_cap():
    def solved(cap):
        keys = {"extends": str(SHARED / "studies/utility-co2.toml"), "emissions": {"co2": {"limits": [{"max": cap}]}}}
        return fmsg.solve(keys, "price")

    result, slope = solved(3.9e6), (solved(3.8999e6).total_cost - solved(3.9001e6).total_cost) / 200
    assert result.total_cost == pytest.approx(shared_expected("utility-co2")[0], rel=1e-7)
    assert result.emissions["marginal_price"].iloc[0] == pytest.approx(4 + slope, rel=0.01)
