"""A loaded LP with resting groups of columns must have the optimum of the whole, which SciPy's solver gives."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_matrix

from fmsg.solvers.backends.budget import Budget
from fmsg.solvers.backends.loaded_lp import LoadedLp
from fmsg.solvers.backends.mip import Program
from fmsg.solvers.backends.sifting import Groups

COUNT = 12
UNITS = np.tile(np.arange(COUNT), 2)
NONE = np.zeros(COUNT, dtype=bool)


def covering(seed):
    """Units with fixed costs cover three loads. The columns are their states and outputs. One is on, and one off."""
    draw = np.random.default_rng(seed)
    rows = np.r_[np.c_[np.eye(COUNT), -np.eye(COUNT)], np.c_[np.zeros((3, COUNT)), draw.uniform(1, 9, (3, COUNT))]]
    program = Program(
        cost=draw.uniform(100, 900, 2 * COUNT),
        rows=csr_matrix(rows),
        row_low=np.r_[np.zeros(COUNT), 15, 12, 17],
        row_high=np.full(COUNT + 3, np.inf),
        low=np.zeros(2 * COUNT),
        high=np.ones(2 * COUNT),
        integer=np.zeros(2 * COUNT, dtype=bool),
        constant=50.0,
        scale=0.01,
    )
    return program.holding(np.array([0, 1]), np.array([1.0, 0.0]))


def optimum(program, *more):
    rows = LinearConstraint(program.rows, program.row_low, program.row_high)
    return milp(program.cost, constraints=[rows, *more], bounds=(program.low, program.high)).fun + program.constant


def sifted(lp):
    while not (solution := lp.sifted(lp.solve(Budget()), 1, Budget())):
        pass
    return solution


@pytest.mark.parametrize("seed", range(8))
def test_from_no_unit_at_all_it_ends_at_the_optimum_with_duals_that_prove_it(seed):
    program = covering(seed)
    lp = LoadedLp(program, UNITS, NONE)
    assert lp.solve(Budget()).x is None
    found = sifted(lp)
    assert [found.value, found.bound, program.constant + program.cost @ found.x] == pytest.approx(
        [optimum(program)] * 3
    )
    reduced = program.cost - program.rows.T @ found.duals
    proved = found.duals @ program.row_low + np.minimum(reduced * program.low, reduced * program.high).sum()
    assert proved + program.constant == pytest.approx(found.value) and found.duals.min() > -1e-9


def test_a_unit_that_would_not_pay_is_never_let_in():
    program = covering(0)
    program.cost[5] = 1e6
    runs = sifted(LoadedLp(program)).x[:COUNT] > 0
    lp = LoadedLp(program, UNITS, runs)
    assert lp.sifted(lp.solve(Budget()), 1, Budget()).value == pytest.approx(optimum(program))


@pytest.mark.parametrize("seed", range(4))
def test_rows_bounds_and_costs_reach_the_units_that_rest(seed):
    program, row = covering(seed), np.r_[np.ones(COUNT), np.zeros(COUNT)]
    lp = LoadedLp(program, UNITS, NONE)
    idle = np.flatnonzero(sifted(lp).x[2:COUNT] == 0)[-1:] + 2
    with lp.kept(idle):
        lp.set_bounds(idle, 1.0, 1.0)
        assert sifted(lp).value == pytest.approx(optimum(program.holding(idle, np.ones(1))))
    with lp.with_cost(program.cost[::-1]):
        assert sifted(lp).value == pytest.approx(optimum(replace(program, cost=program.cost[::-1])))
    lp.add_rows(csr_matrix(row), np.array([6.0]))
    assert sifted(lp).value == pytest.approx(optimum(program, LinearConstraint(row, 6)))
    lp.set_levels(np.array([0]), np.array([9.5]))
    assert sifted(lp).value == pytest.approx(optimum(program, LinearConstraint(row, 9.5)))
    lp.set_levels(np.array([0]), np.array([11.5]))
    assert sifted(lp).bound == np.inf


def test_a_group_that_cannot_be_at_zero_does_not_rest():
    program = covering(0)
    program.row_low[4] = 0.5
    assert np.setdiff1d(np.arange(COUNT), Groups(program, UNITS, NONE).resting).tolist() == [0, 4]
