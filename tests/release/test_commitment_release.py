"""What the release at commit cc523f6 added: commitment, storage, windows and studies as dicts. Never take away."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import fmsg
from helpers import SHARED, cli, needs_shared

SAVED = Path(__file__).parent / "saved"
STUDY = SAVED / "commitment.toml"
COST = pytest.approx(132246.97, rel=1e-6)
# What that release found for the studies in ../shared, and by what share a later one may be dearer
EXACT, SEARCHED = 1e-6, 2e-3
RELEASED_COSTS = {
    "studies/commit10.toml": (563937.69, EXACT),
    "inputs/exact-rule-slow/study.toml": (304236.73, EXACT),
    "inputs/two-weeks-no-schedule/study.toml": (3910296.05, SEARCHED),
    "studies/rts-day.toml": (2262701.33, SEARCHED),
    "studies/commit-500.toml": (8252813.32, SEARCHED),
    "studies/town-month.toml": (15940193.17, SEARCHED),
    "studies/rts-week.toml": (13811934.58, SEARCHED),
}


def saved(name):
    return json.loads((SAVED / f"{name}.json").read_text("utf-8"))


def keys_in(value, path=()):
    if isinstance(value, dict):
        return {each for key, inner in value.items() for each in {(*path, key)} | keys_in(inner, (*path, key))}
    return keys_in(value[0], path) if isinstance(value, list) and value else set()


@pytest.mark.parametrize("name", ["commitment", "commitment-by-price"])
def test_a_saved_result_opens_whole_and_passes_the_audit(name):
    result = fmsg.load_result(SAVED / f"{name}.json")
    assert result.to_dict() == saved(name) and "2 units decided" in repr(result)
    assert len(result.storage) == len(result.reserves) == 8 and len(result.windows.loc["gas"]) == 2
    assert fmsg.check(STUDY, result).passed


def test_a_saved_result_is_saved_again_as_it_was():
    fmsg.load_result(SAVED / "commitment.json").save("out")
    assert json.loads(Path("out/result.json").read_text("utf-8")) == saved("commitment")
    assert len(pd.read_csv("out/storage.csv")) == 8


def test_the_saved_study_costs_what_it_did_and_has_every_key():
    result = fmsg.solve(STUDY, bound=True, gap=1e-6, mip_solver="highs")
    assert (result.status, result.method, result.solver, result.total_cost) == ("optimal", "fmsg", "ipopt", COST)
    assert result.units.loc["G2", "on"].to_list() == saved("commitment")["units"]["G2"]["on"]
    assert keys_in(saved("commitment")) - keys_in(result.to_dict()) == set()
    assert 0 <= result.gap < 1e-3


def test_the_flags_of_the_search():
    code, out, _ = cli("solve", STUDY, "--method", "direct", "--gap", "0.000001", "--mip-solver", "highs")
    assert code == 0 and "132,246.9" in out


def test_a_study_as_a_dict_with_tables_as_dataframes():
    keys = tomllib.loads(STUDY.read_text("utf-8")) | {"network": {"file": str(SAVED / "grid.m")}}
    stamps = pd.date_range("2027-01-04", periods=8, freq="6h")
    keys["periods"] = {"file": pd.DataFrame({"load_scale": keys["periods"]["load_scale"]}, stamps)}
    keys["unit_table"] = pd.DataFrame([{"unit": "peak", **keys["units"].pop("peak")}])
    assert fmsg.solve(keys, "price").total_cost == COST


def test_the_commitment_problem_is_a_pyomo_milp():
    model = fmsg.build_commitment(study=fmsg.load(STUDY))
    assert model.on["G2", 2].is_binary() and model.on["G1", 2].fixed
    assert all(model.component(name)["G2", 2].is_variable_type() for name in ("start", "stop", "p_pu"))
    assert all(model.component(name) for name in ("min_up", "min_down", "energy_balance", "contract_take"))
    pyo.SolverFactory("highs").solve(model)
    free = pyo.value(model.total_cost)
    assert 0.97 * 132246.97 < free < 132246.97  # it has no losses

    model.on["peak", 3].fix(1)
    model.mine = pyo.Constraint(expr=model.p_pu["peak", 3] >= 0.3)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.total_cost) > free and model.start["peak", 3].value == pytest.approx(1)


def test_a_constraint_on_the_states_of_the_dispatch_model():
    model = fmsg.build_model(fmsg.load(STUDY))
    model.mine = pyo.Constraint(expr=model.on["peak", 3] >= model.on["G2", 3])
    result = fmsg.solve(model)
    assert result.units.loc[("peak", 3), "on"] == model.on["peak", 3].value == 1
    assert 100 * model.p_pu["peak", 3].value == pytest.approx(result.units.loc[("peak", 3), "p_mw"])
    assert 100 * model.energy_puh["cell", 8].value == pytest.approx(result.storage.loc[("cell", 8), "energy_mwh"])


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("file", RELEASED_COSTS)
def test_a_study_is_no_dearer_than_it_was(file):
    cost, share = RELEASED_COSTS[file]
    assert fmsg.solve(SHARED / file).total_cost <= cost * (1 + share)
