"""The methods against optima from elsewhere."""

import numpy as np
import pyomo.environ as pyo
import pytest

import fmsg
from fmsg.solvers.methods import METHODS
from fmsg.solvers.names import DESCRIPTIONS
from helpers import (
    EXPECTED,
    SHARED,
    assert_meets,
    needs_shared,
    pypower_case,
    pypower_optimum,
    shared_expected,
    study,
    write,
)
from pglib import baseline


@pytest.mark.parametrize("method", ["fmsg", "direct"])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) if name.startswith("ieee118") else name for name in EXPECTED]
)
def test_expected_optima(name, method):
    assert_meets(fmsg.solve(name, method), EXPECTED[name])


@pytest.mark.parametrize("name", ["two-unit", "ieee14-day"])
@pytest.mark.parametrize("c", [None, pytest.param(10, marks=pytest.mark.slow)])
def test_the_papers_form_comes_close(name, c):
    result = fmsg.solve(name, "fmsg-paper", parameters=fmsg.Parameters(c=c))
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(EXPECTED[name][0], rel=1e-4)
    assert result.contracts.loc["gas", "marginal_price"] == pytest.approx(EXPECTED[name][1]["gas"], rel=2e-3)
    firsts = result.trace[result.trace["m"] == 1]
    assert (firsts["c"] == (c or firsts["c"].iloc[0])).all() and (firsts["u_norm"] == 0).all() and len(firsts) > 5


def pglib_cases():
    quick = {name for name, _, _ in baseline(60)}
    return [pytest.param(*row, id=row[0], marks=[pytest.mark.slow] * (row[0] not in quick)) for row in baseline(300)]


@pytest.mark.parametrize(("name", "published", "gap"), pglib_cases())
def test_pglib_costs_and_gaps(name, published, gap):
    assert fmsg.solve(f"pglib:{name}").total_cost == pytest.approx(published, rel=1e-4)
    result = fmsg.solve(f"pglib:{name}", "direct", bound=True)
    assert result.total_cost == pytest.approx(published, rel=1e-4)
    assert 100 * result.gap == pytest.approx(gap, abs=0.05)


@pytest.mark.parametrize("method", ["fmsg", "direct"])
@pytest.mark.parametrize("name", ["pglib:case5_pjm", "pglib:case30_ieee"])
def test_nodal_prices_match_pypower(name, method):
    theirs = pypower_optimum(pypower_case(name))["bus"][:, 13]
    assert np.ptp(theirs) > 10
    assert fmsg.solve(name, method).buses["price"].to_numpy() == pytest.approx(theirs, rel=1e-4)


ONE_BUS = """
[periods]
hours = [1, 3]
load_mw = [100, 100]
[units]
coal = {{ p_max_mw = 200, cost = [0, 0, 0.5] }}
gas = {{ p_max_mw = 200, contract = "gas", fuel = [0, 1] }}
[contracts.gas]
price = 60
{}
"""


@pytest.mark.parametrize("method", ["fmsg", "direct", "price"])
@pytest.mark.parametrize(
    ("terms", "gas_mw", "worth"),
    [
        ("take = 40", 40, 60),  # beyond the take, gas runs until coal's marginal cost is its price
        ("take = 0", 40, 60),
        ("take = 280", 70, 30),
        ("take = 1000", 100, 0),
        ('take = 40\nrule = "exact"', 10, 90),
        ('take = 280\nrule = "ignore"', 40, 60),
        ('take = 280\nrule = "ignore"\nmax = 100', 25, 75),
        ("take = 40\nmax = 120", 30, 70),
        ("take = 40\nmax_per_hour = 25", 25, 60),
    ],
)
def test_contract_rules_in_closed_form(terms, gas_mw, worth, method):
    problem = study(ONE_BUS.format(terms))
    result = fmsg.solve(problem, method)
    coal = 100 - gas_mw
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(
        4 * coal**2 / 2 + 60 * max(4 * gas_mw, problem.contracts["gas"].take), rel=1e-6
    )
    assert result.contracts.loc["gas", "marginal_price"] == pytest.approx(worth, abs=0.05)
    assert result.buses["price"].to_list() == pytest.approx([coal, coal], abs=0.05)
    assert result.periods["cost"].sum() == pytest.approx(result.total_cost)


@pytest.mark.parametrize("method", ["fmsg", "direct", "fmsg-paper"])
def test_a_users_constraint_is_honoured(method):
    model = fmsg.build_model(fmsg.load("two-unit"))
    model.mine = pyo.Constraint(expr=model.p_pu["turbine", 3] + model.p_pu["turbine", 2] <= 5.5)
    result = fmsg.solve(model, method)
    assert result.status == "optimal"
    assert result.units.loc["turbine", "p_mw"][[2, 3]].sum() == pytest.approx(550, abs=0.5)
    assert result.total_cost > EXPECTED["two-unit"][0] + 10


def test_a_users_impossible_constraint_is_named():
    model = fmsg.build_model(fmsg.load("two-unit"))
    model.mine = pyo.Constraint(expr=model.p_pu["turbine", 3] <= 1)
    result = fmsg.solve(model)
    assert result.status == "infeasible" and result.diagnosis["element"][0] == "mine"


def test_a_users_impossible_bound_is_named():
    model = fmsg.build_model(fmsg.load("ieee14-day"))
    model.q_pu["G3", 4].setub(-0.0)
    model.vm_pu[3, 4].setlb(1.059)
    result = fmsg.solve(model)
    assert result.status == "infeasible" and model.vm_pu[3, 4].lb == 1.059


def test_changed_params_are_audited_as_changed_and_dropped_limits_are_not():
    model = fmsg.build_model(fmsg.load("two-unit"))
    model.take["gas"] = 40000
    model.p_load_pu[1, 1] = 4.5
    result = fmsg.solve(model.clone())
    assert result.status == "optimal" and result.contracts["burned"].item() == pytest.approx(40000)
    assert result.periods["load_mw"][1] == 450
    model.contract_take.deactivate()
    model.p_balance[1, 2].deactivate()
    assert fmsg.solve(model).status == "failed"


def test_ramps_in_closed_form():
    text = """
        [periods]
        file = "p.csv"
        [units]
        slow = { p_max_mw = 500, cost = [0, 10], ramp_mw_per_h = 10, p_initial_mw = 50 }
        fast = { p_max_mw = 500, cost = [0, 30] }
    """
    write("p.csv", "hours,load_mw,slow.on\n1,300,1\n3,300,1\n1,300,0\n1,300,1\n")
    assert fmsg.solve(study(text)).units.loc["slow", "p_mw"].to_list() == pytest.approx([60, 80, 0, 300], abs=1e-4)


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), [("week", "direct"), ("week", "price"), ("month", "price")])
def test_long_studies(name, method):
    assert_meets(fmsg.solve(SHARED / f"studies/ieee118-{name}.toml", method), shared_expected(f"ieee118-{name}"))


def test_the_command_line_knows_every_method():
    assert list(DESCRIPTIONS) == list(METHODS)
