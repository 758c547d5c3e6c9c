"""F-MSG by itself, on models that have nothing to do with power."""

from math import sqrt

import numpy as np
import pyomo.environ as pyo
import pytest

import fmsg
from fmsg.solvers.backends.base import Outcome
from fmsg.solvers.fmsg import departures
from fmsg.solvers.fmsg.point import Point
from helpers import ROOT, error_of
from problems import HOCK_SCHITTKOWSKI, METHODS, SCALINGS


def five_variables():
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(1, 6), bounds=(-5, 5), initialize=1)
    m.f = pyo.Objective(
        expr=(x[1] - 1) ** 2 + (x[1] - x[2]) ** 2 + (x[2] - x[3]) ** 3 + (x[3] - x[4]) ** 4 + (x[4] - x[5]) ** 4
    )
    m.a = pyo.Constraint(expr=x[1] + x[2] ** 2 + x[3] ** 3 == 3 * sqrt(2) + 2)
    m.b = pyo.Constraint(expr=x[2] - x[3] ** 2 + x[4] == 2 * sqrt(2) - 2)
    m.c = pyo.Constraint(expr=x[1] * x[5] == 2)
    return m


def plane(start=100.0):
    """Minimise x subject to y = 0 and z = 0."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(initialize=start, bounds=(0, 200)), pyo.Var(initialize=0), pyo.Var(initialize=0)
    m.f, m.first, m.second = pyo.Objective(expr=m.x), pyo.Constraint(expr=m.y == 0), pyo.Constraint(expr=m.z == 0)
    return m


@pytest.mark.parametrize(("method", "within"), [("fmsg", 1e-7), ("fmsg-paper", 3e-5)])
def test_a_model_from_the_literature(method, within):
    model = five_variables()
    run = fmsg.FMSG(model, method).run()
    assert run.status == "optimal"
    assert run.objective == pytest.approx(0.0293108, abs=within) == pyo.value(model.f)


def test_solve_takes_any_model():
    result = fmsg.solve(five_variables())
    assert result.status == "optimal" and result.total_cost == pytest.approx(0.0293108, abs=1e-7)
    assert "0.0293108" in repr(result)


def scripted(answers, **parameters):
    """The paper's form, with step 3's answers (F, h) given in place of a solver's."""
    run = fmsg.FMSG(plane(), "fmsg-paper", parameters=fmsg.Parameters(**{"c": 10} | parameters), starts=1)
    points = (Point(np.array([F, *h]), F, np.array(h, dtype=float)) for F, h in answers)
    run._form.search = lambda multipliers, H, best: (next(points), Outcome("converged", "scripted"))
    return run


def test_step_4_by_hand():
    # L = 0 + 10 * 5 = 50; s = 1 * 1 * (100 - 50) / ((1 + 4) * 25) = 0.4; u = -0.4 * (3, 4); c = 10 + 2 * 0.4 * 5 = 14.
    # The least growth of c is a half, so s = 0.5 instead. With c = 2: L = 10, s = 0.72, u = -(2.16, 2.88), c = 9.2.
    for first, u_norm, c in ((10, 2.5, 15), (2, 3.6, 9.2)):
        run = scripted([(0, (3, 4))] * 2, alpha=1, c=first)
        one, two = run.step(), run.step()
        assert (one["L"], two["m"]) == (5 * first, 2)
        assert (two["u_norm"], two["c"], two["L"]) == pytest.approx((u_norm, c, 5 * c + 5 * u_norm))


def test_step_4_meets_condition_27_when_equation_26_gives_nothing():
    run = scripted([(99.5, (3, 4))] * 2, alpha=1, c=0.1)  # L = H, and s * 5 + 0.1 - 0 > 1 needs s > 0.18
    run.step()
    assert run.step()["u_norm"] / 5 > 0.18


FEASIBLE, NONE = (0, 0), (1e9, (1, 1))


def test_steps_5_and_6_by_hand():
    answers = [(99, FEASIBLE), (70, FEASIBLE), NONE, (70, FEASIBLE), NONE, NONE]
    run = scripted(answers, delta=8, eps2=0.9).run()
    assert run.trace["H"].to_list() == [100, 92, 70, 74, 70, 71]  # min(F, H - Δ) going down, H + Δ going up
    assert run.trace["delta"].to_list() == [8, 8, 8, 4, 2, 1]  # halved only once both kinds of state have been seen
    assert (run.status, run.objective) == ("optimal", 70)


def test_step_6_keeps_delta_until_a_feasible_state():
    run = scripted([NONE, NONE, (115, FEASIBLE), NONE], delta=8, eps2=3).run()
    assert run.trace["H"].to_list() == [100, 108, 116, 112]
    assert run.objective == 115


def test_the_inner_loop_ends_at_m():
    run = scripted([(0, (1e-3, 0))] * 3, max_inner=1)
    assert run.step()["state"] == "infeasible" and run.step()["n"] == 2


@pytest.mark.parametrize("method", ["fmsg", "fmsg-paper"])
def test_an_impossible_model_ends_at_its_least_residual(method):
    model = plane()
    model.third = pyo.Constraint(expr=model.y >= 2)
    assert fmsg.FMSG(model, method, starts=2).run().status == "infeasible"
    assert model.y.value == pytest.approx(1, abs=0.05)


def test_a_small_first_c_is_made_up_by_dual_steps():
    result = fmsg.solve("ieee14-day", parameters=fmsg.Parameters(c=1))
    assert result.total_cost == pytest.approx(61984.18, rel=2e-6)
    assert result.nlp_solves > 1 and result.trace["u_norm"].max() > 1000


def test_maximising_under_ranged_rows():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], initialize=0.5)
    m.f, m.ring = (
        pyo.Objective(expr=3 * m.x[1] + 4 * m.x[2], sense=pyo.maximize),
        pyo.Constraint(expr=(1, m.x[1] ** 2 + m.x[2] ** 2, 4)),
    )
    assert fmsg.FMSG(m, parameters=fmsg.Parameters(c=0.01)).run().objective == pytest.approx(10, abs=1e-5)


def test_the_subproblem_is_the_sharp_lagrangian():
    model = plane(7)
    sub = fmsg.FMSG(model, "fmsg-paper").subproblem
    sub.r["first"], sub.r["second"], sub.t, sub.c, sub.u["first"] = 3, 4, 5, 10, 2
    assert pyo.value(sub.L) == pytest.approx(7 + 10 * 5 - 2 * 3)
    assert pyo.value(sub.objective) == 0 and "H" in str(sub.level.expr)


def test_parameters_are_checked():
    assert "lam" in error_of(fmsg.Parameters, lam=2)
    assert "alpha" in error_of(fmsg.Parameters, alpha=float("nan"))


def test_each_named_departure_is_in_the_manual():
    manual = (ROOT / "docs/algorithm.md").read_text("utf-8")
    own = [name for name, each in vars(departures).items() if getattr(each, "__module__", "") == departures.__name__]
    assert len(own) > 5 and not [name for name in own if name[0] != "_" and f"`{name}`" not in manual]


def one_variable(cost, row=None, bounds=(None, None)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0, bounds=bounds)
    m.cost = pyo.Objective(expr=cost(m.x))
    if row:
        m.row = pyo.Constraint(expr=row(m.x))
    return m


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        ((lambda x: 20 * x, lambda x: x >= 10), 200),
        ((lambda x: 1e6 * x**2, lambda x: x >= 1), 1e6),
        ((lambda x: x**4, lambda x: x >= 100), 1e8),
        ((lambda x: x * pyo.log(x), None, (0, None)), -1 / np.e),
        ((lambda x: x * pyo.log(x), lambda x: x >= 0.1), -1 / np.e),
        ((lambda x: 1 / x + x, None, (0, 9)), 2),
    ],
)
def test_a_start_with_no_cost_no_slope_or_no_value(method, problem, optimum):
    result = fmsg.solve(one_variable(*problem), method)
    assert result.status == "optimal" and result.total_cost == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cost", [lambda x: -x, lambda x: -(x**2) - x], ids=["straight", "curved"])
def test_an_unbounded_problem_has_no_optimum(method, cost):
    assert fmsg.solve(one_variable(cost, lambda x: x >= 0), method).status != "optimal"


@pytest.mark.parametrize("method", ["fmsg", "fmsg-paper"])
def test_hock_and_schittkowski(method):
    assert all(HOCK_SCHITTKOWSKI[n].is_solved(method, *scaling) for n in (71, 74) for scaling in SCALINGS[:5])


@pytest.mark.parametrize(("number", "scaling"), [(7, (1e6, 1)), (27, (1e-6, 1e-6)), (36, (1, 1)), (74, (1e6, 1e6))])
def test_the_curvature_of_l_does_not_throw_the_papers_form_off(number, scaling):
    assert HOCK_SCHITTKOWSKI[number].is_solved("fmsg-paper", *scaling)


@pytest.mark.parametrize(("number", "scaling"), [(10, (1, 1e-6)), (39, (1e4, 1e-2))])
def test_the_papers_form_raises_a_c_that_is_only_a_little_too_small(number, scaling):
    problem = HOCK_SCHITTKOWSKI[number]
    result = fmsg.solve(problem.model(*scaling), "fmsg-paper")
    assert result.total_cost / scaling[0] == pytest.approx(problem.optimum, rel=1e-5)
    assert result.trace["c"].nunique() == 2


@pytest.mark.slow
@pytest.mark.parametrize("scaling", SCALINGS)
def test_both_forms_solve_as_many_as_direct(scaling):
    counts = [sum(each.is_solved(method, *scaling) for each in HOCK_SCHITTKOWSKI.values()) for method in METHODS]
    assert min(counts[1:]) >= max(counts[0], 29)


def test_every_step_3_of_the_papers_form_is_a_solve_with_the_bound_in_it():
    run = fmsg.FMSG(fmsg.build_model(fmsg.load("paper15-case2")), "fmsg-paper")
    for row in run:
        assert row["solves"] >= 1 and run.subproblem.level.active and run.subproblem.H.value == row["H"]
    assert run.objective == pytest.approx(fmsg.solve("paper15-case2", "direct").total_cost, rel=1e-6)


def test_the_compiled_subproblem_is_the_pyomo_one():
    runs = [fmsg.FMSG(fmsg.build_model(fmsg.load("ieee14-day")), parameters=fmsg.Parameters(c=1)) for _ in range(2)]
    assert runs[0].subproblem.c.value == 1  # once it is seen, it is the one that is solved
    seen, compiled = (run.run().trace.query("solves > 0") for run in runs)
    assert len(seen) > 2 and compiled["F"].to_list() == pytest.approx(seen["F"].to_list(), rel=1e-6)
    assert compiled["u_norm"].to_list() == pytest.approx(seen["u_norm"].to_list(), rel=1e-3)


@pytest.mark.parametrize(("name", "published"), [("case300_ieee", 5.6522e5), ("case30_ieee", 8.2085e3)])
def test_the_papers_form_on_published_networks(name, published):
    result, direct = (fmsg.solve(f"pglib:{name}", method) for method in ("fmsg-paper", "direct"))
    assert result.status == "optimal" and result.total_cost == pytest.approx(published, rel=1e-5)
    assert (result.trace["solves"] >= 1).all()
    assert result.buses["price"].to_numpy() == pytest.approx(direct.buses["price"].to_numpy(), rel=1e-2, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "optimum"), [("ieee118-day", 1970537.94), ("pglib:case3022_goc__sad", 6.0143e5)])
def test_the_papers_form_sends_the_row_at_full_size(name, optimum):
    result = fmsg.solve(name, "fmsg-paper")
    assert result.status == "optimal" and result.total_cost == pytest.approx(optimum, rel=1e-5)
    assert (result.trace["solves"] == 1).all()


def test_the_papers_form_stops_the_solver_at_the_first_point_that_meets_the_bound():
    trace = fmsg.solve("paper15-case2", "fmsg-paper").trace
    early = trace[trace["subproblem"] == "met the bound"]
    assert len(early) and (early["L"] <= (1 + 1e-6) * early["H"]).all() and early["L"].max() > trace["L"].min() + 1


def test_a_subproblem_whose_row_a_user_has_switched_off_claims_no_optimum():
    run = fmsg.FMSG(HOCK_SCHITTKOWSKI[71].model(), "fmsg-paper", starts=1)
    run.subproblem.level.deactivate()
    assert run.run().status != "optimal"
