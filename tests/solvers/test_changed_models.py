"""A dispatch model that its user has changed, against the study that says the same."""

import pickle

import pyomo.environ as pyo
import pytest

import fmsg
from drawing import EVERY_FEATURE, drawn_study
from helpers import case, error_of, line

TERMS = {"take": "take", "cap": "max", "fuel_price": "price", "shortfall_price": "shortfall_price"}


def two_units(**gas):
    units = {"oil": {"p_max_mw": 300, "cost": [0, 40]}, "gas": {"p_max_mw": 150, "contract": "c", "fuel": [0, 10]}}
    return fmsg.load({"periods": {"load_mw": [100, 200]}, "units": units, "contracts": {"c": {"price": 3} | gas}})


@pytest.mark.parametrize("method", ["direct", "fmsg"])
@pytest.mark.parametrize(
    ("stated", "param", "value", "cost"),
    [
        ({}, "cap", 1000, 100 * 30 + 200 * 40),
        ({"max": 2000}, "cap", 1000, 100 * 30 + 200 * 40),
        ({"price": 5}, "take", 1000, 100 * 50 + 200 * 40),
        ({}, "fuel_price", 5, 300 * 40),
        ({"price": 5, "take": 1000}, "shortfall_price", 0.5, 300 * 40 + 1000 * 0.5),
    ],
)
def test_each_term_acts_whether_the_study_has_it_or_not(method, stated, param, value, cost):
    model = fmsg.build_model(two_units(**stated))
    model.component(param)["c"] = value
    result = fmsg.solve(model, method)
    assert result.status == "optimal" and result.total_cost == pytest.approx(cost, rel=1e-6)
    assert fmsg.check(two_units(**stated | {TERMS[param]: value}), result).passed


def test_a_new_cap_acts_in_fmsg_by_itself_and_can_be_changed_again():
    model = fmsg.build_model(two_units())
    for cap in (1000, 2000):
        model.cap["c"] = cap
        assert fmsg.FMSG(model).run().objective == pytest.approx(300 * 40 - cap, rel=1e-6)


def test_what_cannot_act_is_refused():
    model = fmsg.build_model(two_units(settle=1, take=[500, 500]))
    model.take["c"] = 700
    assert "take[c, w]" in error_of(fmsg.solve, model)
    model = fmsg.build_model(two_units())
    model.on["gas", 2] = 0
    assert "on[gas,2] cannot be set" in error_of(fmsg.solve, model)


def test_crossed_bounds_are_a_proof():
    model = fmsg.build_model(two_units())
    model.p_pu["gas", 1].lower = 2
    result = fmsg.solve(model)
    assert result.status == "infeasible" and result.diagnosis["element"][0] == "p_pu[gas,1]"


@pytest.mark.parametrize("method", ["direct", "fmsg"])
@pytest.mark.parametrize(("factor", "sense"), [(-1, pyo.maximize), (1e-6, pyo.minimize), (-1e-3, pyo.maximize)])
def test_prices_are_money_whatever_the_sign_and_size_of_the_cost(method, factor, sense):
    problem = drawn_study(0, ["storage", "reserves"])
    model, plain = fmsg.build_model(problem), fmsg.solve(problem, "direct")
    model.total_cost.deactivate()
    model.profit = pyo.Objective(expr=factor * model.total_cost.expr + 5, sense=sense)
    result = fmsg.solve(model, method)
    assert result.total_cost == pytest.approx(plain.total_cost, rel=1e-6)
    assert result.buses["price"].to_numpy() == pytest.approx(plain.buses["price"].to_numpy(), rel=1e-4)
    assert result.contracts["marginal_price"]["gas"] == pytest.approx(
        plain.contracts["marginal_price"]["gas"], rel=1e-4
    )
    assert model.profit.sense == sense and model.profit() == pytest.approx(factor * plain.total_cost + 5, rel=1e-5)


def test_a_tax_added_to_the_cost_is_in_the_prices():
    model = fmsg.build_model(two_units())
    model.total_cost.expr += sum(7 * 100 * model.p_pu["oil", t] for t in model.periods)
    assert fmsg.solve(model).buses["price"].to_list() == pytest.approx([30, 47], rel=1e-5)


def test_least_losses_have_no_prices():
    model = fmsg.build_model(drawn_study(0, []))
    model.total_cost.deactivate()
    model.losses = pyo.Objective(expr=sum(model.loss_pu.values()))
    result = fmsg.solve(model)
    assert result.status == "optimal" and "price" not in result.buses and "not money" in result.notes[-1]
    assert result.to_dict()["contracts"]["gas"].get("marginal_price") is None


@pytest.mark.parametrize("build", [fmsg.build_model, fmsg.build_commitment])
def test_a_model_can_be_pickled(build):
    model = build(drawn_study(0, EVERY_FEATURE))
    copy = pickle.loads(pickle.dumps(model))
    assert copy.nconstraints() == model.nconstraints() and str(copy.total_cost.expr) == str(model.total_cost.expr)


def test_a_solved_model_can_be_pickled_and_solved_again():
    keys = {"network": {"file": case(branch=[line(1, 2, limit=60)] * 2)}}
    model = fmsg.build_model(fmsg.load(keys | {"security": {"outages": "all", "hold_set_points": True}}))
    first = fmsg.solve(model)
    assert model.component("after_outage") is not None
    assert fmsg.solve(pickle.loads(pickle.dumps(model))).total_cost == pytest.approx(first.total_cost, rel=1e-6)
