"""Indexes, terms, tiers, cargoes, boil-off, overhauls and discounting, against a plain MILP and in every command."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
import tomlkit
from deals import DAYS, TERMS, day, drawn_deal, plain_optimum

import fmsg
from drawing import drawn_keys
from helpers import SHARED, cli, error_of, needs_shared, quick_first, slow_beyond, write

LINEAR = [each for each in TERMS if each != "starts"]


def solved(keys, method=None, **options):
    problem = fmsg.load(keys)
    result = fmsg.solve(problem, method, gap=1e-8, **options)
    assert result.ok and fmsg.check(problem, result).passed, result
    return result


@pytest.mark.parametrize("seed", slow_beyond([0, 1, 2, 3, 7], 200))
def test_a_drawn_deal_costs_what_a_plain_milp_does(seed):
    keys = drawn_deal(seed)
    result, least = solved(keys), plain_optimum(keys)
    assert result.total_cost == pytest.approx(least, rel=1e-6)
    assert result.lower_bound is None or result.lower_bound <= least * (1 + 1e-7)
    undiscounted = result.to_dict().get("undiscounted_cost", result.total_cost)
    assert result.budget["total_cost"].sum() == pytest.approx(undiscounted, rel=1e-9)


@pytest.mark.parametrize("method", quick_first("fmsg", "direct", "price"))
@pytest.mark.parametrize("seed", slow_beyond([0], 10))
def test_so_it_does_by_the_pyomo_model(seed, method):
    keys = drawn_deal(seed, LINEAR)
    assert solved(keys, method).total_cost == pytest.approx(plain_optimum(keys), rel=1e-5)


@pytest.mark.parametrize("method", quick_first("fmsg", "direct", "price"))
def test_all_terms_with_ac_and_commitment(method):
    keys = drawn_keys(3, ["commitment", "suppliers", "storage"])
    keys["periods"] |= {"start": day(0), "hours": 24}
    keys["contracts"]["gas"] |= {"take": 20_000, "rule": "take-or-pay", "tiers": [{"above": 25_000, "add": -0.5}]}
    keys["contracts"]["spot"] = {"price": 2, "cargo": 6000, "cargo_gap_h": 48, "start": day(1)}
    keys["tanks"] = {"terminal": {"contract": "spot", "max": 7000, "initial": 0, "loss_per_day": 0.05}}
    keys["units"]["G2"]["contract"] = ["gas", "terminal"]
    keys["units"]["G3"]["maintenance"] = [{"days": 1}]
    keys["storage"]["cell"] |= {"inflow_mw": 3, "min_release_mw": 2}
    result = solved(keys | {"discount_rate": 0.5}, method)
    assert sorted(result.calendar["event"]) == ["cargo", "cargo", "overhaul"]
    assert result.total_cost < result.to_dict()["undiscounted_cost"]


@pytest.fixture(scope="module")
def deal():
    keys = drawn_deal(0, LINEAR)
    return keys, solved(keys)


def with_keys(keys, path, value):
    keys = copy.deepcopy(keys)
    *sections, last = path.split(".")
    own = keys
    for name in sections:
        own = own[name]
    own[last] = value
    return keys


@pytest.mark.parametrize(
    ("path", "value", "kind"),
    [
        ("contracts.lng.cargo", 3400, "cargo"),
        ("contracts.lng", {"price": 20, "cargo": 3500, "cargo_gap_h": 500, "since_cargo_h": 0}, "time between cargoes"),
        ("contracts.lng.end", day(1), "term of contract"),
        ("tanks.terminal.loss_per_day", 0.03, "tank"),
        ("storage.dam.min_release_mw", 11.9, "release"),
        ("units.base.maintenance", [{"days": 4, "start": day(2), "end": day(12)}, {"days": 2}], "maintenance"),
        ("units.old.end", day(2), ""),
        ("contracts.gas.tiers", [{"above": 100, "add": -1}], "total_cost"),
        ("contracts.gas.index.slope", 0.31, "total_cost"),
        ("discount_rate", 0.8, "total_cost"),
    ],
)
def test_the_audit_holds_a_result_to_each_rule(deal, path, value, kind):
    keys, result = deal
    report = fmsg.check(fmsg.load(with_keys(keys, path, value)), result)
    assert not report.passed and kind in repr(report).lower()


def test_the_audit_finds_an_overhaul_that_is_moved_or_left_out(deal):
    keys, document = deal[0], deal[1].to_dict()
    entries = document["units"]["base"]["maintenance"]
    entries[0]["start"] = document["periods"]["label"][14]
    assert "Maintenance" in repr(fmsg.check(fmsg.load(keys), write("moved.json", json.dumps(document))))
    entries.clear()
    assert "no start of overhaul 1" in error_of(fmsg.check, fmsg.load(keys), write("none.json", json.dumps(document)))


@pytest.mark.parametrize("seed", slow_beyond([0], 12))
def test_replanning_with_no_news_keeps_the_rest_of_the_cost(seed):
    keys = drawn_deal(seed, [each for each in LINEAR if each != "index"])
    keys["periods"]["file"].to_csv("days.csv", index=False)
    keys["periods"]["file"] = "days.csv"
    whole = fmsg.solve(write("deal.toml", tomlkit.dumps(keys)), gap=1e-8, out="whole")
    code, _, said = cli("replan", "deal.toml", "whole", "--from", f"{day(7):%Y-%m-%d}", "--out", "rest.toml")
    assert code == 0, said
    rest = fmsg.solve("rest.toml", gap=1e-8)
    assert rest.periods["cost"].sum() == pytest.approx(whole.periods["cost"][7:].sum(), rel=1e-4)
    assert len(rest.periods) == DAYS - 7


def test_a_sweep_places_the_dates_anew_at_each_value():
    keys = drawn_deal(2, LINEAR)
    table = fmsg.sweep(fmsg.load(keys), "price", [15, 22, 40], "lng").table
    least = [plain_optimum(with_keys(keys, "contracts.lng.price", price)) for price in (15, 22, 40)]
    assert table["total_cost"].tolist() == pytest.approx(least, rel=1e-5)


def sized(gas, size):
    tiers = [each | {"above": size * each["above"]} for each in gas.get("tiers", [])]
    return gas | {key: size * gas[key] for key in ("take", "max", "fee")} | {"tiers": tiers}


@pytest.mark.parametrize("seed", slow_beyond([1], 12))
def test_a_size_in_steps_is_the_best_of_them(seed):
    keys = drawn_deal(seed, ["index", "term", "tiers", "loss", "discount", "lifetimes", "reservoir"])
    gas = keys["contracts"]["gas"]
    costs = {size: plain_optimum(with_keys(keys, "contracts.gas", sized(gas, size))) for size in np.arange(0.2, 2, 0.4)}
    found = fmsg.size(fmsg.load(with_keys(keys, "contracts.gas", gas | {"size": [0.2, 2], "size_step": 0.4})), gap=1e-7)
    assert found.sizes["gas"] == pytest.approx(min(costs, key=costs.get))
    assert found.expected_cost == pytest.approx(min(costs.values()), rel=1e-6)


def two_offers(**keys):
    """Each would serve half of the load for less than spot gas. The second saves more."""
    offer = {"take": 1200, "max": 1200, "size": [0, 1]}
    contracts = {"a": offer | {"price": 9}, "b": offer | {"price": 8}, "spot": {"price": 10}}
    units = {"turbine": {"p_max_mw": 100, "contract": [*contracts], "fuel": [0, 1]}}
    return fmsg.load({"periods": {"hours": 12, "load_mw": [100, 100]}, "units": units, "contracts": contracts} | keys)


def test_of_rival_offers_only_the_better_is_signed():
    assert fmsg.size(two_offers()).expected_cost == pytest.approx(1200 * (9 + 8))
    found = fmsg.size(two_offers(sizing={"at_most_one": [["a", "b"]]}))
    assert found.sizes == pytest.approx({"a": 0, "b": 1}) and found.expected_cost == pytest.approx(1200 * (10 + 8))
    assert "sign b at size 1" in repr(found).lower() and "a take of 1,200" in repr(found)


def with_one_future(keys):
    return keys | {"scenarios": {"usual": {}}, "uncertainty": {"stage": "week", "persistence": 1}}


@pytest.mark.parametrize("seed", slow_beyond([0], 12))
def test_a_policy_for_one_future_costs_its_optimum(seed):
    keys = drawn_deal(seed, ["index", "term", "loss", "discount", "lifetimes", "reservoir"])
    problem = fmsg.load(with_one_future(keys))
    followed = fmsg.solve(problem, policy=fmsg.plan(problem), scenario="usual")
    assert followed.total_cost == pytest.approx(plain_optimum(keys), rel=1e-5)


@pytest.mark.parametrize("seed", slow_beyond([0], 12))
def test_a_policy_with_whole_choices_is_an_estimate_that_can_be_followed(seed):
    keys = drawn_deal(seed, LINEAR)
    policy = fmsg.plan(problem := fmsg.load(with_one_future(keys)))
    followed = fmsg.solve(problem, policy=policy, scenario="usual")
    assert followed.ok and fmsg.check(problem, followed).passed and "estimates" in repr(policy)
    assert 1 - 1e-7 <= followed.total_cost / plain_optimum(keys) < 1.1  # a cargo is up to 15% of the cost


def test_an_overhaul_that_the_load_leaves_no_room_for():
    table = pd.DataFrame({"time": [day(t) for t in range(4)], "load_mw": [150, 90, 130, 140]})
    units = {name: {"p_max_mw": 100, "cost": [0, 20]} for name in "ab"}
    units["a"]["maintenance"] = [{"days": 2}]
    result = fmsg.solve(fmsg.load({"periods": {"file": table}, "units": units}))
    assert result.status == "infeasible" and "No dates" in result.message
    assert (result.diagnosis.iloc[0]["period"], result.diagnosis.iloc[0]["amount"]) == (3, pytest.approx(30))


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", ["lng-quarter", "ten-years", "offers", "maintenance", "lng"])
def test_the_utilitys_deals(name):
    path, entry = SHARED / f"studies/utility-{name}.toml", json.loads((SHARED / "studies/expected.json").read_text())
    expected = entry[f"utility-{name}"]
    if name == "offers":
        assert fmsg.size(path, gap=1e-4).objective == pytest.approx(expected["objective"], rel=1e-4)
    else:
        excess = fmsg.solve(path, gap=1e-4).total_cost / expected["total_cost"] - 1
        assert excess <= 0 if name == "lng" else abs(excess) <= 1e-4
