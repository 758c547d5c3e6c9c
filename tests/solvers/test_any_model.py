"""What is said of a Pyomo model that is no dispatch."""

from pathlib import Path

import pyomo.environ as pyo
import pytest

import fmsg
from helpers import case, error_of

FORMS = {
    "direct": {"method": "direct"},
    "fmsg": {"method": "fmsg"},
    "fmsg-paper": {"method": "fmsg-paper"},
    "the paper's c": {"method": "fmsg-paper", "parameters": fmsg.Parameters(c=10)},
}
in_every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def model_of(cost, *rows, **variable):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(**{"initialize": 0.0} | variable), pyo.Var(initialize=0.0)
    m.cost, m.rows = pyo.Objective(expr=cost(m)), pyo.ConstraintList()
    for row in rows:
        m.rows.add(row(m))
    return m


def half_way():
    return model_of(lambda m: m.x, lambda m: 2 * m.x == 5, domain=pyo.Integers)


@in_every_form
def test_ipopt_refuses_integers(form):
    assert "integers: x" in error_of(fmsg.solve, half_way(), **form)


@pytest.mark.parametrize("method", ["direct", "fmsg"])
def test_a_solver_that_relaxes_integers_is_found_out(method):
    result = fmsg.solve(half_way(), method, solver="pounce")
    assert not result.ok and "x is 2.5, and must be a whole number" in result.diagnosis["text"][0]


@in_every_form
def test_bounds_that_nothing_meets(form):
    result = fmsg.solve(model_of(lambda m: m.x**2, bounds=(3, 1), initialize=None), **form)
    assert result.status == "infeasible" and result.total_cost is None and result.diagnosis["element"][0] == "x"


@in_every_form
@pytest.mark.parametrize("rows", [(), (lambda m: m.x == 2 * m.y,)], ids=["free", "with a row"])
def test_an_unbounded_model(form, rows):
    result = fmsg.solve(model_of(lambda m: -m.x, *rows), **form)
    assert result.status == "failed" and result.total_cost is None and "unbounded" in result.message


@in_every_form
def test_the_start_is_no_answer_when_the_solver_breaks_down(form):
    class Unlicensed:
        def solve(self, model, **keywords):
            raise RuntimeError("the licence has expired")

    result = fmsg.solve(model_of(lambda m: m.x**2, initialize=2.0), solver=Unlicensed(), **form)
    assert result.status == "failed" and result.total_cost is None and "licence has expired" in result.message


@in_every_form
def test_a_cost_with_no_value(form):
    assert fmsg.solve(model_of(lambda m: pyo.sqrt(-1 - m.x**2)), **form).status == "failed"


@in_every_form
def test_a_fixed_variable_is_a_constant(form):
    m = model_of(
        lambda m: (m.x - 1) ** 2 + abs(m.y) + pyo.sqrt(m.x * m.y),
        lambda m: m.x + pyo.sqrt(m.y**2 + m.y**4) <= 0.5,
        bounds=(0, 4),
    )
    m.y.fix(0)
    result = fmsg.solve(m, **form)
    assert result.status == "optimal" and result.total_cost == pytest.approx(0.25, abs=2e-4)
    m.y.unfix()
    assert "abs()" in error_of(fmsg.solve, m, **form)


@pytest.mark.parametrize("method", ["direct", "fmsg"])
def test_a_rating_on_a_unit_that_is_fixed_at_zero(method):
    model = fmsg.build_model(fmsg.load(case()))
    p, q = model.p_pu["G2", 1], model.q_pu["G2", 1]
    p.fix(0)
    q.fix(0)
    model.rating = pyo.Constraint(expr=pyo.sqrt(p**2 + q**2) + model.p_pu["G1", 1] <= 9)
    result = fmsg.solve(model, method)
    assert result.status == "optimal" and result.total_cost == pytest.approx(1000, rel=1e-6)


def test_out_is_honoured_and_what_is_not_gets_a_note():
    result = fmsg.solve(model_of(lambda m: (m.x - 1) ** 2 + 3), out="out", bound=True)
    assert fmsg.load_result("out").total_cost == pytest.approx(3) and Path("out/trace.csv").exists()
    assert result.notes == ["bound serves only studies, and was not used."]
