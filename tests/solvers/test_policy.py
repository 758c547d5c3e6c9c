"""Policies, against published optima and against one program of the whole tree."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from trees import STAGE, futures, optimum_of_the_tree, tree_study

import fmsg
from drawing import drawn_features, drawn_keys
from helpers import SHARED, error_of, needs_shared, quick_first, slow_beyond, tune

DEAR_WHEN_DRY = {
    "extends": "hydro-three-stages",
    "scenarios": {
        "dry": {"periods": {"factors": {"thermal.cost_per_mwh": 1.5}}},
        "wet": {"periods": {"factors": {"thermal.cost_per_mwh": 0.75}}},
    },
}


def in_a_climate():
    """It is rainy or arid, and lasts into the next stage three times in four."""
    weights = {"": {"dry": 1, "fair": 2, "wet": 3}, "arid-": {"dry": 3, "fair": 2, "wet": 1}}
    scenarios = {}
    for climate in weights:
        following = {c + name: each * (3 if c == climate else 1) for c in weights for name, each in weights[c].items()}
        for name, inflow, factor in (("dry", 0, 1.5), ("fair", 50, 1), ("wet", 100, 0.75)):
            own = {"storage": {"lake": {"inflow_mw": inflow}}, "periods": {"factors": {"thermal.cost_per_mwh": factor}}}
            scenarios[climate + name] = own | {"next": following}
    return {"extends": "hydro-three-stages", "uncertainty": {"now": weights[""]}, "scenarios": scenarios}


@pytest.mark.parametrize(
    ("study", "optimum"),
    [("hydro-three-stages", 25_000 / 3), (DEAR_WHEN_DRY, 10_625), (in_a_climate(), 8072.9167)],
    ids=["three stages", "random price", "Markov chain"],
)
def test_the_optima_that_sddp_jl_publishes(study, optimum):
    policy = fmsg.plan(study)
    assert (policy.status, policy.half_width, policy.estimate) == ("optimal", 0, False)
    assert policy.expected_cost == pytest.approx(optimum, rel=1e-6)
    assert optimum * (1 - 1e-6) < policy.lower_bound <= optimum and policy.with_foresight <= policy.expected_cost


def walked(keys, policy, **keywords):
    study = fmsg.load(keys)
    return {path: (p, fmsg.solve(study, policy=policy, scenario=path, **keywords)) for path, p, _ in futures(keys)}


@pytest.mark.parametrize("seed", slow_beyond([0, 1, 2], 60))
def test_walking_every_path_gives_the_optimum_of_the_tree(seed):
    keys = tree_study(seed)
    policy, exact = fmsg.plan(keys, out="policy"), optimum_of_the_tree(keys)
    assert policy.lower_bound <= exact and policy.objective == pytest.approx(exact, rel=1e-6)
    results, outputs = walked(keys, "policy"), {}
    assert sum(chance * result.total_cost for chance, result in results.values()) == pytest.approx(exact, rel=1e-6)
    for path, (_, result) in results.items():
        p_mw = result.units["p_mw"].unstack(0).to_numpy()
        for n in range(1, len(path)):
            assert np.array_equal(outputs.setdefault(path[:n], p_mw[: n * STAGE]), p_mw[: n * STAGE])
    assert fmsg.check(keys, result).passed and fmsg.check(keys, "policy/first-stage").passed
    least = sum(chance * fmsg.solve(study).total_cost for _, chance, study in futures(keys))
    assert policy.with_foresight == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("seed", slow_beyond([3], 20))
def test_a_risk_weighs_whole_futures(seed):
    keys = tree_study(seed) | {"risk": {"weight": [0.5, 1][seed % 2], "worst_share": 0.3}}
    policy, exact = fmsg.plan(keys), optimum_of_the_tree(keys)
    assert policy.lower_bound <= exact and policy.objective == pytest.approx(exact, rel=1e-5)


def offered(seed, size=(0, 2)):
    keys = tree_study(seed)
    gas = keys["contracts"]["gas"]
    gas |= {"max": 1.2 * gas["take"], "fee": 0.2 * gas["take"], "size": list(size) if np.ndim(size) else size}
    return keys


@pytest.mark.parametrize("seed", slow_beyond([4], 20))
def test_the_size_is_the_best_for_the_tree(seed):
    """The optimum is convex in the size, so one that is no dearer than its neighbours is the best."""
    sizing = fmsg.size(keys := offered(seed), out="sized")
    best = sizing.sizes["gas"]
    exact = [optimum_of_the_tree(offered(seed, float(np.clip(best + step, 0, 2)))) for step in (0, -0.02, 0.02)]
    assert sizing.objective == pytest.approx(exact[0], rel=1e-6) and exact[0] <= min(filter(None, exact)) * (1 + 1e-7)
    assert json.loads(open("sized/sizing.json", "rb").read())["sizes"] == fmsg.load_policy("sized").sizes  # noqa: SIM115
    cost = sum(chance * result.total_cost for chance, result in walked(keys, "sized").values())
    assert cost == pytest.approx(exact[0], rel=1e-6)


@pytest.mark.parametrize("seed", slow_beyond([5], 20))
def test_with_a_persistence_of_one_the_costs_are_those_of_the_scenarios(seed):
    """The contract's own price may then differ too, with the worth of its take."""
    keys = offered(seed)
    keys["uncertainty"]["persistence"] = 1
    keys["scenarios"]["low"]["periods"]["factors"] = {"gas.price": 0.9}
    without, today = fmsg.size(keys), fmsg.size({key: each for key, each in keys.items() if key != "uncertainty"})
    assert without.objective == pytest.approx(today.objective, rel=1e-6)
    for name in keys["scenarios"]:
        own = fmsg.solve(keys, scenario=name, size=without.sizes).total_cost
        assert fmsg.solve(keys, policy=without.policy, scenario=name).total_cost == pytest.approx(own, rel=1e-6)
    assert "had no chance" not in repr(without)


@pytest.mark.parametrize("seed", slow_beyond([6], 20))
def test_a_sample_of_paths_brackets_the_optimum(seed, monkeypatch):
    tune(monkeypatch, "policy", simulated=(12, 12), paths=(2, 8))
    keys = tree_study(seed, stages=4)
    policy, exact = fmsg.plan(keys), optimum_of_the_tree(keys)
    assert not policy.to_dict()["is_whole"] and exact * (1 - 2e-3) < policy.lower_bound <= exact
    assert policy.objective == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("seed", slow_beyond([1], 24))
def test_stages_that_f_msg_dispatches_cost_the_same(seed):
    """They are ordinary studies then, in which the future is a curve of prices."""
    keys = tree_study(seed)
    keys["units"]["coal"].pop("ramp_mw_per_h", None)
    policy = fmsg.plan(keys)
    results = walked(keys, policy, method="fmsg")
    assert all(result.ok and result.nlp_solves for _, result in results.values())
    cost = sum(chance * result.total_cost for chance, result in results.values())
    assert policy.lower_bound * (1 - 1e-6) <= cost <= policy.objective * 1.005


@pytest.mark.parametrize("seed", slow_beyond([2], 20))
def test_a_bank_that_expires_is_billed_by_the_true_ledger(seed):
    keys = tree_study(seed, stages=4)
    keys["scenarios"].pop("high", None)
    keys["contracts"]["gas"] = {"price": 3.5, "settle": STAGE, "take": 450 * STAGE, "make_up": 1}
    policy = fmsg.plan(keys)
    results = walked(keys, policy).values()
    assert sum(chance * result.total_cost for chance, result in results) == pytest.approx(
        policy.expected_cost, rel=1e-6
    )
    short = sum(chance * (result.contracts.loc["gas", "unused_take"] > 0.01) for chance, result in results)
    assert policy.contracts.loc["gas", "chance_of_shortfall"] == pytest.approx(short)


@pytest.mark.parametrize("seed", slow_beyond([3], 12))
def test_a_bank_that_expires_costs_what_it_does_with_foresight_if_the_first_stage_reveals_all(seed):
    keys = tree_study(seed, stages=5)
    keys["contracts"]["gas"] = {"price": 3.5, "settle": STAGE, "take": 450 * STAGE, "make_up": 1}
    keys["uncertainty"]["persistence"] = 1
    for each in keys["scenarios"].values():
        each["periods"]["file"]["spot.price"] = np.linspace(2, 6, 5 * STAGE)
    policy = fmsg.plan(keys, out="policy")
    for name in keys["scenarios"]:
        own = fmsg.solve(keys, scenario=name).total_cost
        assert fmsg.solve(keys, policy="policy", scenario=name).total_cost == pytest.approx(own, rel=1e-4)
    assert policy.expected_cost == pytest.approx(policy.with_foresight, rel=1e-4)


def with_a_hard_cap(cap):
    """Gas is cheap, and only it can serve a cold stage's last 50 MW, for which it needs 500."""
    units = {"ccgt": {"p_max_mw": 200, "contract": "gas", "heat_rate": 10}, "coal": {"p_max_mw": 100, "cost": [0, 50]}}
    cold = {"weight": 1e-3, "periods": {"factors": {"load": 1.5}}}
    keys = {"units": units, "contracts": {"gas": {"price": 1, "max": cap}}, "periods": {"load_mw": [100] * 14}}
    return keys | {"scenarios": {"usual": {}, "cold": cold}, "uncertainty": {"stage": 1, "persistence": 0}}


def test_it_keeps_enough_for_a_future_that_no_sample_has(monkeypatch):
    tune(monkeypatch, "policy", simulated=(20, 20))
    policy = fmsg.plan(keys := with_a_hard_cap(7500))
    assert fmsg.solve(keys, policy=policy, scenario="cold").ok
    assert fmsg.solve(keys, policy=policy, scenario="usual,usual,usual,cold").ok


def test_a_future_that_no_policy_can_serve_is_named():
    policy = fmsg.plan(with_a_hard_cap(6900))
    (found,) = policy.to_dict()["diagnosis"]
    assert (policy.status, found["stage"], found["scenario"], found["kind"]) == ("infeasible", 14, "cold", "cap")
    assert "the max of gas would have to give way by 100 units" in repr(policy)
    assert "holds no policy" in error_of(fmsg.solve, with_a_hard_cap(6900), policy=policy)


def test_a_lake_that_runs_dry_is_named():
    """The unit lacks 100 MW in each of three stages, and the lake holds 200 MWh."""
    policy = fmsg.plan({"extends": "hydro-three-stages", "units": {"thermal": {"p_max_mw": 50}}})
    assert "in the scenario dry, after dry for 2 stages: the active power balance" in repr(policy)
    assert "lacks 100 MWh in lake" in repr(policy)


def test_each_future_can_be_served_alone_and_yet_no_policy_serves_both():
    """A warm second stage leaves 1,500 of the take to the first, and a cold one only 500."""
    keys = with_a_hard_cap(None) | {"periods": {"load_mw": [200, 100]}}
    keys["contracts"]["gas"] |= {"take": 2000, "rule": "exact"}
    keys["scenarios"] = {"warm": {"periods": {"load_mw": [150, 50]}}, "cold": {"periods": {"load_mw": [150, 250]}}}
    keys["uncertainty"]["now"] = "warm"
    assert fmsg.solve(keys, scenario="warm").ok and fmsg.solve(keys, scenario="cold").ok
    assert "In stage 2, from period 2" in repr(policy := fmsg.plan(keys)) and policy.status == "infeasible"


def test_commitment_and_ac_follow_the_policy():
    loads = [0.7, 0.9, 1.0, 0.8, 0.7, 0.9]
    keys = {
        "extends": "pjm5-commit",
        "periods": {"hours": 4, "load_scale": loads},
        "contracts": {"gas": {"take": 30_000}},
    }
    keys |= {"scenarios": {"usual": {}, "mild": {"periods": {"factors": {"load": 0.9}}}}}
    policy = fmsg.plan(keys := keys | {"uncertainty": {"stage": 12, "persistence": 0.5}})
    result = fmsg.solve(keys, policy=policy, scenario="usual")
    assert policy.estimate and result.method == "fmsg" and fmsg.check(keys, result).passed
    assert result.periods["loss_mw"].min() > 0 and result.buses["price"].notna().all()
    assert 1 - 1e-6 <= result.total_cost / fmsg.solve(keys, scenario="usual").total_cost < 1.02
    assert policy.contracts.loc["gas", "nomination"] == pytest.approx(
        result.lifting.loc["gas", "lifted"].iloc[:3].sum()
    )


@pytest.mark.parametrize("seed", slow_beyond([26], 160))
def test_every_feature_follows_a_policy_in_any_measure(seed):
    """The scenarios are nearly alike, so foresight is worth little. The linear model has no zones and no starts."""
    features = drawn_features(seed)
    features = [each for each in features if each != "valleys" or "ramps" not in features]
    keys = drawn_keys(seed, features, *[(1, 1), (1e-6, 1e3), (1e5, 1e-3)][seed % 3])
    keys["network"]["model"] = ["ac", "ac", "dc", "none"][seed % (3 if "security" in keys else 4)]
    keys["scenarios"] = {"usual": {}, "mild": {"periods": {"factors": {"load": 0.99}}}}
    keys["uncertainty"] = {"stage": [2, 4][seed % 5 > 1], "persistence": 0.5}
    known, policy = fmsg.solve(keys, scenario="usual"), fmsg.plan(keys)
    if known.ok:
        result = fmsg.solve(keys, policy=policy, scenario="usual")
        assert result.ok and fmsg.check(keys, result).passed, result
        assert (
            (1 - 5e-3) * (known.status == "optimal")
            < result.total_cost / known.total_cost
            < 1.02 + 0.03 * ("commitment" in features)
        )


@pytest.mark.parametrize("workers", quick_first(2, 3))
def test_the_same_seed_gives_the_same_policy_on_any_number_of_workers(workers, monkeypatch):
    tune(monkeypatch, "policy", simulated=(12, 12), paths=(2, 8))
    keys = tree_study(7, stages=4)
    one, several = (fmsg.plan(keys, workers=n, seed=3).to_dict() | {"seconds": 0} for n in (1, workers))
    assert one == several and one["stages"] != fmsg.plan(keys, workers=1, seed=4).to_dict()["stages"]


@pytest.mark.slow
def test_dask_gives_the_same_policy():
    from distributed import Client

    with Client(n_workers=2, processes=False, dashboard_address=None) as client:
        there = fmsg.plan(keys := tree_study(7), scheduler=client).to_dict()
    assert there | {"seconds": 0} == fmsg.plan(keys).to_dict() | {"seconds": 0}


def test_training_that_runs_out_of_iterations_simulates_the_policy_that_it_has_measured(monkeypatch):
    tune(monkeypatch, "policy", simulated=(12, 12), paths=(2, 8), most_iterations=(3, 2, 2))
    policy = fmsg.plan(keys := tree_study(8))
    assert policy.status == "feasible" and policy.lower_bound < optimum_of_the_tree(keys) and policy.half_width > 0


def test_planning_on_the_mean_future_loses_what_it_does_by_hand():
    """On the mean, 50 MWh of the lake's 100 are kept for a dear hour, where all are worth keeping."""
    keys = {"periods": {"load_mw": [100, 50]}, "uncertainty": {"stage": 1, "persistence": 0}}
    keys["units"] = {"coal": {"p_max_mw": 200, "cost": [0, 10]}}
    keys["storage"] = {"lake": {"discharge_mw": 100, "max_mwh": 100, "initial_mwh": 100, "final_mwh": 0}}
    keys["scenarios"] = {
        name: {"periods": {"file": pd.DataFrame({"load_mw": [100, load], "coal.cost_per_mwh": [0, 90]})}}
        for name, load in (("idle", 0), ("busy", 100))
    }
    policy = fmsg.plan(keys)
    assert policy.expected_cost == pytest.approx(1000) and policy.with_foresight == pytest.approx(500)
    assert policy.to_dict()["on_the_mean_future"]["saving"] == pytest.approx(500 + 50 * 100 / 2 - 1000)


def test_a_stopped_run_keeps_its_policy_and_resumes():
    def stop(line):
        if "iteration 8" in line:
            raise KeyboardInterrupt

    keys = tree_study(8)
    stopped, whole = fmsg.plan(keys, out="policy", progress=stop), fmsg.plan(keys)
    assert stopped.status == "feasible" and "--resume" in stopped.notes[-1]
    assert stopped.lower_bound < whole.lower_bound <= whole.objective <= stopped.objective
    assert fmsg.solve(keys, policy="policy").ok
    resumed = fmsg.plan(keys, out="policy", resume=True, progress=(lines := []).append)
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-6)
    first = next(re.search(r"iteration 1: the lower bound is ([\d,]+),", each) for each in lines if "iteration" in each)
    assert float(first[1].replace(",", "")) >= round(stopped.lower_bound)


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", [f"utility-policy{each}" for each in ("", "-cavern", "-size", "-averse")])
def test_a_gas_year_without_foresight(name):
    """Two are from one MILP of the tree. The others are from dynamic programming on a grid, which is a little above."""
    expected, path = json.loads((SHARED / "studies/expected.json").read_text())[name], SHARED / f"studies/{name}.toml"
    policy = fmsg.size(path).policy if "sizes" in expected else fmsg.plan(path)
    value = expected.get("objective", expected.get("expected_cost"))
    assert value * (1 - 2e-4) < policy.lower_bound <= value and policy.objective == pytest.approx(value, rel=2e-4)
    assert policy.half_width < 2e-4 * value and policy.sizes == pytest.approx(expected.get("sizes", {}), abs=0.02)
    assert policy.with_foresight == pytest.approx(expected.get("with_foresight", policy.with_foresight), rel=1e-3)
