"""The way from Pyomo to the solvers."""

import os
import random
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from scipy.sparse import csr_matrix

import fmsg
from fmsg.solvers.backends import registry
from fmsg.solvers.backends.budget import Budget
from fmsg.solvers.backends.loaded_lp import LoadedLp
from fmsg.solvers.backends.mip import Highs, Limits, Program
from fmsg.solvers.backends.nlp import Nlp
from fmsg.solvers.commitment.dive import Dive
from helpers import EXPECTED, assert_meets, error_of


def random_expression(shape, leaves, m, depth):
    """`shape` draws the tree and `leaves` fills it, so one seed for `shape` gives many terms of one shape."""
    if depth == 0:
        kind = shape.random()
        return (
            leaves.choice(list(m.x.values()))
            if kind < 0.7
            else m.p[leaves.randrange(2)]
            if kind < 0.85
            else leaves.uniform(1, 2)
        )
    a, b = (random_expression(shape, leaves, m, shape.randrange(depth)) for _ in range(2))
    return shape.choice(
        [
            lambda: a + b,
            lambda: a - b,
            lambda: a * b,
            lambda: a / (1 + b**2),
            lambda: -a,
            lambda: a**2 + b**2,
            lambda: (1 + a**2) ** 1.5,
            lambda: (2 + pyo.sin(a)) ** pyo.cos(b),
            lambda: pyo.exp(pyo.sin(a)) * b,
            lambda: pyo.log(1 + a**2),
            lambda: pyo.sqrt(1 + b**2) * a,
            lambda: pyo.atan(a * b),
            lambda: 3 * (a + m.named),
            lambda: a * sum(k * m.x[k % 5] for k in range(1, 12)) / 30,
            lambda: sum(m.x[k % 5] ** 2 for k in range(11)) / (4 + b**2),
        ]
    )()


@pytest.mark.parametrize("seed", range(12))
def test_values_and_derivatives_match_pyomos(seed):
    leaves, m = random.Random(seed), pyo.ConcreteModel()
    m.x, m.p = pyo.Var(range(5), initialize=1), pyo.Param(range(2), initialize=1, mutable=True)
    m.named, m.rows = pyo.Expression(expr=m.x[0] * m.x[1] + m.p[0]), pyo.ConstraintList()
    for k in range(65):  # 60 of one shape take the whole-array path
        m.rows.add(random_expression(random.Random(100 * seed + max(k, 59)), leaves, m, 3) + m.x[k % 5] <= 1)
    m.f = pyo.Objective(expr=random_expression(leaves, leaves, m, 4) + m.x[0])
    nlp = Nlp(m)
    for each in (*m.x.values(), *m.p.values()):
        each.set_value(leaves.uniform(-1.5, 1.5))
    nlp.refresh()
    nlp.move(nlp.read())

    rows, x, d = [m.f.expr, *(row.body for row in m.rows.values())], nlp.variables, nlp.derivatives
    assert nlp.values() == pytest.approx([pyo.value(row) for row in rows], rel=1e-11, abs=1e-11)
    jacobian, hessian = np.zeros((len(rows), len(x))), np.zeros((len(x), len(x)))
    jacobian[d.rows, d.columns] = nlp.jacobian()
    assert jacobian == pytest.approx(np.array([differentiate(row, wrt_list=x) for row in rows]), rel=1e-9, abs=1e-9)
    weights = np.random.default_rng(seed).normal(size=len(rows))
    hessian[d.lower, d.upper] = nlp.hessian(weights)
    slopes = differentiate(
        sum(w * row for w, row in zip(weights.tolist(), rows, strict=True)), wrt_list=x, mode=Modes.reverse_symbolic
    )
    assert hessian == pytest.approx(np.tril([differentiate(slope, wrt_list=x) for slope in slopes]), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("method", ["fmsg", "direct"])
@pytest.mark.parametrize(
    ("add", "word"),
    [
        (lambda m: m.p_pu["steam", 1] <= 5 * m.whole, "integers"),
        (lambda m: abs(m.p_pu["steam", 1]) <= 5, "abs"),
        (lambda m: pyo.Expr_if(m.p_pu["steam", 1] >= 1, 1, m.p_pu["steam", 2]) <= 5, "Expr_if"),
    ],
)
def test_what_ipopt_cannot_do_is_refused(add, word, method):
    model = fmsg.build_model(fmsg.load("two-unit"))
    model.whole = pyo.Var(within=pyo.Binary)
    model.mine = pyo.Constraint(rule=add)
    assert word in error_of(fmsg.solve, model, method)


@pytest.mark.parametrize("method", ["fmsg", "direct"])
def test_pounce(method):
    assert_meets(fmsg.solve("ieee14-day", method, solver="pounce"), EXPECTED["ieee14-day"])


@pytest.mark.parametrize("method", ["direct", "fmsg", pytest.param("price", marks=pytest.mark.slow)])
def test_scip_gives_no_prices_and_says_so(method):
    result = fmsg.solve("two-unit", method, solver="scip", time_limit=60)
    assert_meets(result, (EXPECTED["two-unit"][0], {}))
    assert "price" not in result.buses and "gives no duals" in result.notes[0]


@pytest.fixture
def pounce_as_ipopt(tmp_path):
    """POUNCE's executable speaks Ipopt's protocol."""
    (tmp_path / "bin").mkdir()
    return shutil.copy(registry._pounce_executable(), tmp_path / "bin" / ("ipopt.exe" if os.name == "nt" else "ipopt"))


@pytest.mark.parametrize(("variable", "folder"), [("PATH", "bin"), ("IDAES_DATA", "")])
@pytest.mark.parametrize("method", ["direct", "fmsg", pytest.param("price", marks=pytest.mark.slow)])
def test_an_ipopt_executable(pounce_as_ipopt, monkeypatch, variable, folder, method):
    monkeypatch.setenv(variable, str(Path(folder).resolve()))
    assert_meets(fmsg.solve("two-unit", method, solver="ipopt-exe"), EXPECTED["two-unit"])


@pytest.mark.parametrize("method", ["fmsg", "direct", "price"])
def test_a_solver_object(pounce_as_ipopt, method):
    solver = pyo.SolverFactory("ipopt", executable=str(pounce_as_ipopt))
    assert_meets(fmsg.solve("two-unit", method, solver=solver), EXPECTED["two-unit"])


def test_missing_solvers_say_how_to_install(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(Path, "home", Path.cwd)
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    assert "conda install" in error_of(fmsg.solve, "two-unit", solver="ipopt-exe")
    assert 'pip install "fmsg-dispatch[scip]"' in error_of(fmsg.solve, "two-unit", solver="scip")
    assert "PATH" in error_of(fmsg.solve, "two-unit", solver="knitro")


@pytest.mark.parametrize("method", ["fmsg", "direct"])
def test_a_solve_that_never_converges_keeps_its_best_feasible_point(method):
    result = fmsg.solve("ieee14-day", method, solver_options={"tol": 1e-30, "acceptable_tol": 1e-30, "max_iter": 60})
    assert result.status == "feasible" and result.total_cost == pytest.approx(EXPECTED["ieee14-day"][0], rel=1e-6)


def test_options_reach_the_solver():
    assert not fmsg.solve("ieee14-day", "direct", solver_options={"max_iter": 2}).ok
    assert fmsg.solve(
        "two-unit", solver_options={"max_iter": 200.0, "max_cpu_time": 60, "obj_scaling_factor": 1, "s_max": 100}
    ).ok
    assert "max_itr" in error_of(fmsg.solve, "two-unit", solver_options={"max_itr": 2})


def test_a_dive_ends_though_the_solver_shows_a_held_variable_off_its_bound():
    one = np.ones(1)
    lp = LoadedLp(Program(one, csr_matrix([[1.0]]), one / 2, one, 0 * one, one, one > 0))

    def solve(_):
        found = lp.solve(Budget(5))
        return found if found.x is None else replace(found, x=found.x - 1e-5)

    assert Dive(lp, solve, np.zeros(1, dtype=int), one, one).run(0 * one, 1).value == 1


def test_a_milp_that_stops_with_no_incumbent_proves_nothing():
    weights = np.random.default_rng(0).integers(1, 100, (4, 30)).astype(float)  # a market split problem
    half, ones = weights.sum(axis=1) // 2, np.ones(30)
    found = Highs().solve(
        Program(ones, csr_matrix(weights), half, half, 0 * ones, ones, ones > 0), Limits(0, 1), Budget()
    )
    assert found.x is None and found.bound < 30
