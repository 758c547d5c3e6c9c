"""Other starts, and what a global solver proves."""

import math

import pyomo.environ as pyo
import pytest

import fmsg
from helpers import SHARED, bus, case, cli, cost, error_of, gen, line, needs_shared
from problems import METHODS, with_several_optima

FIVE_BUS = SHARED / "inputs/no-schedule-from-first-start"  # Bukhsh, Grothey, McKinnon and Trodden (2013)


def two_wells():
    """It starts in the shallow one. The deep one is at x = -2, where the cost is -2."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 2), initialize=1.9), pyo.Var(bounds=(0, 4), initialize=3.6)
    m.cost, m.row = pyo.Objective(expr=4 + m.x - m.y), pyo.Constraint(expr=m.y == m.x**2)
    return m


@pytest.mark.parametrize("method", METHODS)
def test_other_starts_find_the_deeper_well(method):
    model = two_wells()
    assert fmsg.solve(two_wells(), method).total_cost == pytest.approx(2, abs=1e-4)
    result = fmsg.solve(model, method, starts=4)
    assert result.status == "optimal" and (result.total_cost, model.x.value) == pytest.approx((-2, -2), abs=1e-4)
    if method != "direct":
        asked = result.trace.groupby("start")["H"].first()
        assert len(asked) == 4 and (asked[1:] < 2).all() and result.trace["solves"].sum() == result.nlp_solves


@pytest.mark.parametrize("method", METHODS)
def test_other_starts_are_tried_before_a_model_is_called_infeasible(method):
    def model():
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(-3, 3), initialize=1.1)
        m.cost, m.row = pyo.Objective(expr=m.x**2), pyo.Constraint(expr=m.x**3 - 3 * m.x + 8.125 == 0)
        return m

    assert method == "fmsg-paper" or fmsg.solve(model(), method, starts=1).status == "infeasible"
    assert fmsg.solve(model(), method).total_cost == pytest.approx(6.25, rel=1e-5)


def test_forked_workers_give_the_same_answer(monkeypatch):
    monkeypatch.setattr("fmsg.solvers.parallel.pool.can_fork", lambda: False)
    here = fmsg.solve(two_wells(), starts=6)
    monkeypatch.setattr("fmsg.solvers.parallel.pool.can_fork", lambda: True)
    monkeypatch.setattr("fmsg.solvers.parallel.forks._WORTH_FORKING_S", 0)
    there = fmsg.solve(two_wells(), starts=6)
    assert there.trace.equals(here.trace) and there.nlp_solves == here.nlp_solves


@needs_shared
@pytest.mark.parametrize("method", ["price", *METHODS])
def test_a_schedule_that_the_first_start_misses(method):
    result = fmsg.solve(FIVE_BUS / "study.toml", method)
    assert result.status == "optimal" and result.total_cost == pytest.approx(1117.21, abs=0.01)


@needs_shared
@pytest.mark.parametrize("method", METHODS)
def test_from_the_five_bus_cases_local_optimum_to_its_global_one(method):
    model = fmsg.build_model(fmsg.load(FIVE_BUS / "wb5.m"))
    model.p_pu["G1", 1].setlb(2.3)
    assert fmsg.solve(model, method).total_cost == pytest.approx(1082.33, abs=0.02)
    model.p_pu["G1", 1].setlb(0)
    result = fmsg.solve(model, method, keep_start=True, starts=20)
    assert result.total_cost == pytest.approx(946.58, abs=0.01) and result.buses["price"].min() == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.slow
def test_twenty_problems_with_several_optima():
    problems = with_several_optima(20)
    counts = [sum(each.is_solved(method, starts=20) for each in problems) for method in ("fmsg", "fmsg-paper")]
    assert len(problems) == 20 and min(counts) >= 18


@pytest.mark.parametrize(("method", "c"), [("fmsg", None), ("fmsg-paper", None), ("fmsg-paper", 10)])
def test_with_a_global_solver_an_infeasible_state_is_a_lower_bound(method, c):
    parameters = fmsg.Parameters(c=c, delta=1, eps2=0.01)
    result = fmsg.solve(two_wells(), method, solver="scip", parameters=parameters)
    assert -2.03 < result.lower_bound <= -2 + 1e-6 and result.total_cost == pytest.approx(-2, abs=0.03)
    assert fmsg.solve(two_wells(), method, parameters=parameters).lower_bound is None


def test_a_global_solvers_bound_on_a_study():
    result = fmsg.solve("two-unit", solver="scip")
    assert 0 <= result.gap < 1e-5 and result.lower_bound <= 114938.93


@pytest.mark.slow
def test_starts_on_the_command_line():
    assert cli("solve", "ieee14-day", "--starts", 3, "--out", "out")[0] == 0
    assert set(fmsg.load_result("out").trace["start"]) == {1, 2, 3}
    assert "whole number" in error_of(fmsg.solve, "two-unit", starts=0)
    assert "takes no --starts" in error_of(fmsg.solve, "two-unit", "price", starts=2)


def test_a_limit_that_only_stands_for_none_does_not_spoil_the_start():
    """Some published cases write -9999 and 9999. The merit order would send that much from one unit to the other."""
    units = [gen(1, 9999, -9999), gen(2, 9999, -9999), gen(1)]
    network = case(branch=[line(1, 2, limit=150)], gen=units, gencost=[cost(0, 10), cost(0, 30), cost(0, 20)])
    model = fmsg.build_model(fmsg.load(network))
    assert max(abs(output.value) for output in model.p_pu.values()) < 1.5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [0, 20])
def test_where_no_power_flow_converges_the_start_loads_no_branch(method, shift):
    """The line can carry 1.1² per unit. The merit order asks 6 of it, and even shares ask 4.5."""
    network = case(
        bus=[bus(1, 3), bus(2, 2, p=600)],
        gen=[gen(1, 2000), gen(2, 700)],
        branch=[line(1, 2, x=1, shift=shift, angles=(-30, 30))],
    )
    model = fmsg.build_model(fmsg.load(network))
    first, second = (angle.value for angle in model.va_rad.values())
    assert math.degrees(first - second) == pytest.approx(shift, abs=1e-6)
    carried = 100 * 1.1**2 * math.sin(math.radians(30 - shift))
    assert fmsg.solve(network, method).total_cost == pytest.approx(10 * carried + 30 * (600 - carried), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "published"), [("case4917_goc__sad", 1.3890e6), ("case13659_pegase", 8.9480e6)])
def test_large_networks_with_no_starting_power_flow_take_one_solve(name, published):
    result = fmsg.solve(f"pglib:{name}")
    assert (result.status, result.nlp_solves) == ("optimal", 1)
    assert result.total_cost == pytest.approx(published, rel=1e-4)
