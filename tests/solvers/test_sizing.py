"""Sizing over scenarios, against closed forms and against one MILP of all the scenarios."""

import json
import random
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest

import fmsg
from fmsg.data.risk import Risk
from helpers import SHARED, cli, error_of, needs_shared, slow_beyond, tune, write

TURBINE = {"turbine": {"p_max_mw": 1000, "contract": ["gas", "spot"], "fuel": [0, 1]}}
DEMANDS = {"a": (20, 1), "b": (45, 2), "c": (70, 4), "d": (100, 2), "e": (160, 1)}  # with their weights


def newsvendor(spot, **more):
    """A unit of take costs 3 whether it is used or not, and what is lacking costs the spot price."""
    contracts = {"gas": {"price": 3, "take": 100, "max": 100, "size": [0, 2]}, "spot": {"price": spot}}
    scenarios = {name: {"weight": weight, "periods": {"load_mw": load}} for name, (load, weight) in DEMANDS.items()}
    return {"periods": {"load_mw": 70}, "units": TURBINE, "contracts": contracts, "scenarios": scenarios} | more


@pytest.mark.parametrize(("spot", "take"), [(2.9, 0), (3.2, 20), (4, 45), (6, 70), (15, 100), (60, 160)])
def test_the_best_take_is_the_newsvendors_quantile(spot, take):
    """It is the least demand that is passed with a probability of at most 3 / spot."""
    sizing = fmsg.size(newsvendor(spot))
    expected = 3 * take + spot * sum(weight / 10 * max(load - take, 0) for load, weight in DEMANDS.values())
    assert 100 * sizing.sizes["gas"] == pytest.approx(take, abs=0.01)
    assert sizing.objective == pytest.approx(expected, rel=1e-5) == sizing.expected_cost


@pytest.mark.slow
def test_the_survey_of_the_newsvendor():
    """At a take of 70, scenario a pays for 50 that it does not need. The mean demand is 75, and 15 of it is lacking."""
    sizing = fmsg.size(newsvendor(6), out="out")
    document, table = json.loads(Path("out/sizing.json").read_text()), sizing.table
    assert table.loc["a", ["regret", "shortfall_paid", "own_size.gas"]].tolist() == pytest.approx([150, 150, 0.2], 1e-3)
    assert table.loc["e", ["regret", "lifted.spot"]].tolist() == pytest.approx([3 * 90, 90], 1e-3)
    assert document["with_no_contract"] == pytest.approx(6 * 75) and document["on_the_likeliest"]["scenario"] == "c"
    offer = document["offers"]["gas"]
    assert offer["break_even_price"] == pytest.approx(6, rel=2e-3)  # a take of up to 20 is always burned
    assert offer["near"] == pytest.approx([0.7 - 0.3 / 120, 0.7 + 0.3 / 120], abs=2e-4)
    for name, entry in document["scenarios"].items():
        checked = fmsg.check(newsvendor(6), f"out/scenarios/{name}")
        assert checked.passed and checked.total_cost == entry["total_cost"]
    assert str(sizing).splitlines()[1].strip().startswith("Sign gas at size 0.7, a take of 70 units")


@pytest.mark.parametrize("lifted", [30, 90, 150])
def test_no_size_is_chosen_whose_cap_is_under_what_has_been_lifted(lifted):
    """Spot fuel is cheaper, so the best size is the least whose cap of 100 a size covers the past."""
    keys = newsvendor(2)
    keys["periods"]["start"] = "2026-01-01T23:00"
    keys["contracts"]["gas"] |= {"settle": "day", "lifted_to_date": lifted}
    sizing = fmsg.size(keys)
    assert sizing.sizes["gas"] == pytest.approx(lifted / 100, abs=1e-4)
    assert sizing.objective == pytest.approx(2 * 75, rel=1e-4)


def test_cvar_is_the_mean_of_the_worst_outcomes():
    for seed in range(30):
        draw = random.Random(seed)
        costs, weights, count = (
            [draw.uniform(-5, 50) for _ in range(6)],
            draw.choices(range(5), k=5),
            draw.randint(1, 20),
        )
        weights.append(20 - sum(weights))
        outcomes = sorted(np.repeat(costs, weights))
        found = Risk(worst_share=count / 20).worst_cost(np.array(costs), np.array(weights) / 20)
        assert found == pytest.approx(np.mean(outcomes[-count:]))


def test_with_all_weight_on_the_worst_case_the_take_is_its_demand():
    sizing = fmsg.size(newsvendor(4, risk={"weight": 1, "worst_share": 0.1}))
    assert sizing.sizes["gas"] == pytest.approx(1.6, abs=1e-4) and sizing.worst_cost == pytest.approx(480, rel=1e-5)


@pytest.mark.slow
def test_one_scenario_in_ac_equals_solve_and_no_other_size_is_cheaper():
    keys = {"extends": "ieee14-windows", "contracts": {"gas": {"size": [0.2, 2]}}}
    sizing = fmsg.size(keys)
    best = sizing.sizes["gas"]
    assert sizing.objective == pytest.approx(fmsg.solve(keys, size=sizing.sizes).total_cost, rel=1e-9)
    others = fmsg.sweep(keys, "size", np.clip(best + np.array([-0.3, -0.05, 0.05, 0.3]), 0.2, 2)).table["total_cost"]
    assert others.min() >= sizing.objective * (1 - 2e-4)
    assert fmsg.size("two-unit").objective == pytest.approx(114_938.92, rel=1e-6)


def drawn(seed):
    """Four windows of two periods, two offers and three scenarios."""
    draw = random.Random(seed)
    table = {"load_mw": [draw.randint(40, 200) for _ in range(8)], "spot.price": [draw.uniform(3, 7) for _ in range(8)]}
    offer = {"settle": 2, "take": 1000, "size": [0, 3]}
    gas = offer | {"price": draw.uniform(3, 4), "max": 1300, "fee": draw.uniform(0, 400), "make_up": 1}
    lng = offer | {"price": draw.uniform(3.5, 4.5), "take": 400, "max_per_hour": 500, "fee": 100}
    units = {"coal": {"p_max_mw": 80, "cost": [0, 30]}}
    units["turbine"] = {"p_max_mw": 300, "contract": ["gas", "lng", "spot"], "fuel": [0, 8]}
    factors = [{"load": draw.uniform(0.7, 1.3), "spot.price": draw.uniform(0.6, 1.8)} for _ in range(3)]
    scenarios = {str(n): {"weight": draw.randint(1, 4), "periods": {"factors": own}} for n, own in enumerate(factors)}
    keys = {"periods": {"file": pd.DataFrame(table)}, "units": units, "contracts": {"gas": gas, "lng": lng, "spot": {}}}
    return keys | {"scenarios": scenarios, "risk": {"weight": draw.choice([0, 0.5]), "worst_share": 0.3}}


def by_one_milp(keys):
    h, far, table, risk = highspy.Highs(), 1e4, keys["periods"]["file"], keys["risk"]
    h.silent()
    h.setOptionValue("mip_rel_gap", 1e-8)
    gas, lng, weights = (
        keys["contracts"]["gas"],
        keys["contracts"]["lng"],
        [s["weight"] for s in keys["scenarios"].values()],
    )
    of_gas, of_lng, at_risk = h.addVariable(0, 3), h.addVariable(0, 3), h.addVariable(-1e9)
    objective = risk["weight"] * at_risk
    for scenario, share in zip(keys["scenarios"].values(), np.divide(weights, sum(weights)).tolist(), strict=True):
        factors, cost, shortfall = scenario["periods"]["factors"], 4 * (gas["fee"] * of_gas + lng["fee"] * of_lng), 0
        for rows in np.split(table.to_numpy(), 4):
            lifted = [0, 0]
            for load, price in rows.tolist():
                coal, piped, shipped, spot = h.addVariable(0, 80), h.addVariable(), h.addVariable(), h.addVariable()
                h.addConstrs([8 * coal + piped + shipped + spot == 8 * load * factors["load"], shipped <= 500 * of_lng])
                cost += 30 * coal + price * factors["spot.price"] * spot
                lifted = [lifted[0] + piped, lifted[1] + shipped]
            short, excess, made_up, paid, is_short = *(h.addVariable() for _ in range(4)), h.addBinary()
            h.addConstrs([lifted[0] + short - excess == 1000 * of_gas, lifted[0] <= 1300 * of_gas, made_up <= excess])
            h.addConstrs([short <= far * is_short, excess <= far - far * is_short, made_up - shortfall <= 0])
            h.addConstrs([paid >= lifted[1], paid >= 400 * of_lng])
            cost, shortfall = cost + gas["price"] * (lifted[0] + short - made_up) + lng["price"] * paid, short
        beyond = h.addVariable()
        h.addConstr(beyond >= cost - at_risk)
        objective += share * ((1 - risk["weight"]) * cost + risk["weight"] / risk["worst_share"] * beyond)
    h.minimize(objective)
    return h.getObjectiveValue()


@pytest.mark.parametrize("seed", slow_beyond([0, 1], 20))
def test_two_offers_against_one_milp_of_all_the_scenarios(seed):
    exact = by_one_milp(drawn(seed))
    assert exact * (1 - 1e-6) <= fmsg.size(drawn(seed)).objective <= exact * (1 + 2e-4)


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", ["utility-size", "utility-size-averse"])
def test_the_exact_objectives_of_a_utility(name):
    exact = json.loads((SHARED / "studies/expected.json").read_text())[name]["objective"]
    assert fmsg.size(SHARED / f"studies/{name}.toml").objective == pytest.approx(exact, rel=2e-4)


@pytest.mark.slow
def test_an_estimate_says_so_and_is_near_the_scenarios_solved_in_full():
    """The plan alone knows nothing of the starts."""
    scales = (0.75 + 0.15 * np.sin(np.arange(60) * np.pi / 2) + 0.1 * np.sin(np.arange(60) / 7)).round(3).tolist()
    keys = {"extends": "pjm5-commit", "periods": {"hours": 6, "load_scale": scales}, "network": {"model": "dc"}}
    keys |= {"contracts": {"gas": {"take": 300_000, "max": 900_000, "fee": 2e4, "size": [0.1, 2]}}}
    keys |= {"scenarios": {"usual": {}, "low": {"periods": {"factors": {"load": 0.9}}}}}
    sizing = fmsg.size(keys, estimate=True, out="out")
    assert json.loads(Path("out/sizing.json").read_text())["estimate"] and not Path("out/scenarios").exists()
    assert "As an estimate" in str(sizing) and "each of those days was off by" in str(sizing)
    for name, cost in sizing.table["total_cost"].items():
        assert cost == pytest.approx(fmsg.solve(keys, scenario=name, size=sizing.sizes).total_cost, rel=0.02)


def test_an_estimate_is_exact_where_the_study_is_linear():
    """At the best size gas and coal tie, so a day may burn any mix."""
    keys = {"periods": {"load_mw": (100 + 40 * np.sin(np.arange(72) / 4)).tolist(), "start": "2026-01-30"}}
    keys["units"] = TURBINE | {"coal": {"p_max_mw": 60, "cost": [0, 3.5]}}
    offer = {"price": 3, "settle": "day", "take": 1250, "max": 1750, "fee": 60, "size": [0, 2]}
    keys["contracts"] = {"gas": offer, "spot": {"price": 4.5}}
    keys["scenarios"] = {"usual": {}, "glut": {"periods": {"factors": {"load": 0.7, "spot.price": 0.6}}}}
    estimate = fmsg.size(keys, estimate=True, workers=1)
    assert estimate.objective == pytest.approx(fmsg.size(keys).objective, rel=1e-4)
    assert "Every figure is the linear model's" in str(estimate)


def test_sizes_are_given_by_contract():
    with pytest.raises(fmsg.InputError, match=r"as in size=\{'gas': 1.2\}"):
        fmsg.solve(newsvendor(6), size=1.2)


@pytest.mark.slow
def test_a_sweep_of_a_long_study_solves_few_points_and_marks_the_rest(monkeypatch):
    tune(monkeypatch, "decomposition", most_states_whole=50)
    tune(monkeypatch, "decomposition", most_periods=24)
    units = {"coal": {"on": "auto", "p_min_mw": 40, "p_max_mw": 150, "cost": [200, 25], "start_cost": 300}}
    units["turbine"] = {"p_max_mw": 300, "contract": "gas", "fuel": [0, 8]}
    keys = {"periods": {"load_mw": (150 + 60 * np.sin(np.arange(96) / 4)).tolist()}, "units": units}
    keys["contracts"] = {"gas": {"price": 4, "take": 1}}
    takes = [1e4, 4e4, 7e4, 1e5]
    table = fmsg.sweep(keys, "take", takes).table
    solved = table["status"].isin(["optimal", "feasible"])
    assert 1 <= solved.sum() <= 2 and set(table["status"][~solved]) == {"estimate"}
    exact = fmsg.sweep(keys, "take", takes, method="direct").table
    assert table["total_cost"].tolist() == pytest.approx(exact["total_cost"].tolist(), rel=0.01)


@pytest.mark.slow
def test_workers_and_resuming_do_not_change_the_answer():
    first, lines = fmsg.size(drawn(2), workers=1, out="out"), []
    min(Path("out/checkpoint").glob("*.npz")).unlink()
    again = fmsg.size(drawn(2), workers=2, out="out", resume=True, progress=lines.append)
    assert (
        again.sizes == first.sizes and again.objective == first.objective and any("Round 1" in each for each in lines)
    )


def test_a_run_that_is_stopped_at_once_has_no_answer_and_says_how_to_go_on():
    sizing = fmsg.size(drawn(2), time_limit=1e-3, out="out")
    assert sizing.status == "failed" and sizing.objective is None and "--resume goes on" in str(sizing)


@pytest.mark.slow
def test_a_scenario_with_no_schedule_is_reported_and_never_dropped():
    keys = newsvendor(6)
    keys["scenarios"]["blackout"] = {"weight": 0.01, "periods": {"load_mw": 5000}}
    sizing = fmsg.size(keys, out="out")
    assert sizing.status == "infeasible" and sizing.objective is None and sizing.expected_cost is None
    assert "4,000 MW above the units' capacity" in Path("out/report.html").read_text().replace("&#39;", "'")


def test_a_name_stays_text_and_inside_the_folder():
    names = ["../../up", "=1+1", "<script>x</script>", "con", "soğuk kış"]
    fmsg.size(newsvendor(6, scenarios={name: {} for name in names}), out="deep/out")
    assert len(list(Path("deep/out/scenarios").glob("*/result.json"))) == 5 and not Path("up").exists()
    assert Path("deep/out/scenarios/soğuk kış").is_dir() and "<script>" not in Path("deep/out/report.html").read_text()
    assert "'=1+1" in Path("deep/out/sizing.csv").read_text("utf-8")


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        ({"periods": {"factors": {"spat.price": 2}}}, "names 'spat.price', and the study has no such series. Did you"),
        ({"periods": {"factors": {"gas.resale_price": 2}}}, "names 'gas.resale_price'"),
        ({"periods": {"factors": {"load": -1}}}, "periods.factors.load is '-1'"),
        ({"weight": -1}, ".weight is '-1'"),
        ({"contracts": {"gas": {"size": [0, 5]}}}, "another range of sizes for gas"),
        ({"periods": {"load_mw": [70, 70]}}, "covers 2 h from 1, and the study 1 h"),
        ({"units": {"turbine": {"p_max": 3}}}, "p_max is not a known key"),
        ({"risk": {"weight": 1}}, ".risk is for the whole study"),
    ],
)
def test_bad_input_names_its_scenario(scenario, said):
    error = error_of(fmsg.load, newsvendor(6, scenarios={"usual": {}, "odd": scenario}))
    assert "scenarios.odd" in error and said in error and len(error.splitlines()) == 1


def test_factors_multiply_columns_and_keys_alike():
    table = pd.DataFrame({"load_mw": [100, 200], "w1.p_max_mw": [10, 20], "spot.price": [5, 6]})
    units = TURBINE | {name: {"p_max_mw": 40, "cost": [0], "group": "Wind"} for name in ("w1", "w2")}
    factors = {"load": 1.1, "wind.p_max_mw": 0.5, "spot": {"price": 2}, "gas.price": 3}
    keys = {"periods": {"file": table, "factors": factors}, "units": units, "reserves": {"spin": {"load_share": 0.1}}}
    study = fmsg.load(keys | {"contracts": {"gas": {"price": 3}, "spot": {}}})
    assert study.periods.load_mw.ravel() == pytest.approx([110, 220]) == 10 * study.periods.reserve_mw.ravel()
    assert study.periods.p_max_mw[:, 1:].tolist() == [[5, 20], [10, 20]]
    assert study.fuel_prices("spot").tolist() == [10, 12] and study.fuel_prices("gas").tolist() == [9, 9]


OFFER = """
[periods]
hours = 1
load_mw = [70, 70]
[units]
turbine = { p_max_mw = 1000, contract = ["gas", "spot"], fuel = [0, 1] }
[contracts]
gas = { price = 3, settle = 1, take = 100, max = 100, fee = 10, size = [0, 2] }
spot = { price = 6 }
[scenarios.cold]
periods.factors = { load = 2 }
"""


def test_the_commands():
    write("offer.toml", OFFER)
    code, _, error = cli("solve", "offer.toml")
    assert code == 2 and "`fmsg size`" in error and "--size gas=1" in error
    assert cli("check", "offer.toml")[0] == 0
    assert cli("solve", "offer.toml", "--scenario", "cold", "--size", "gas=1.2", "--out", "one")[0] == 0
    assert fmsg.load_result("one").total_cost == pytest.approx(2 * (12 + 3 * 120 + 6 * 20))
    assert cli("check", "offer.toml", "one")[0] == 0
    assert cli("sweep", "offer.toml", "--size", "0:2:3", "--out", "swept")[0] == 0
    assert pd.read_csv("swept/sweep.csv")["total_cost"].tolist() == pytest.approx([840, 620, 1240])
    assert cli("sweep", "offer.toml", "--size", "gas=0.5", "--price", "3,4")[0] == 0
    code, said, _ = cli("size", "offer.toml", "--out", "sized")
    assert code == 0 and "Sign gas at size 1.4" in said


@pytest.mark.slow
def test_a_contract_is_re_planned_at_the_size_that_was_signed():
    fmsg.solve(write("offer.toml", OFFER), size={"gas": 0.5}, out="one")
    assert cli("replan", "offer.toml", "one", "--from", 2, "--out", "rest.toml")[0] == 0
    assert fmsg.solve("rest.toml").total_cost == pytest.approx(5 + 3 * 50 + 6 * 20)
