"""The one branch and bound, on knapsacks, and the one way to retry a solve, on a scripted solver."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from fmsg.solvers.backends.base import Outcome
from fmsg.solvers.backends.budget import Budget
from fmsg.solvers.backends.retry import Tries, solve_with_retries
from fmsg.solvers.core.branch_and_bound import BranchAndBound, Relaxation


@pytest.mark.parametrize("seed", range(5))
def test_a_knapsack_is_solved_to_its_enumerated_optimum_with_a_true_bound_throughout(seed):
    values, weights = np.random.default_rng(seed).uniform(1, 9, (2, 8))
    room, tree = weights.sum() / 2, BranchAndBound(0.0)
    optimum = min(-values @ x for x in product((0, 1), repeat=8) if weights @ x <= room)

    def relaxation(held):
        found = linprog(-values, [weights], [room], bounds=[(held.get(j, 0), held.get(j, 1)) for j in range(8)])
        if found.x is None:
            return None
        fractions = np.flatnonzero(np.abs(found.x - found.x.round()) > 1e-9)
        if not fractions.size:
            tree.best = min(tree.best, found.fun)
        return Relaxation(found.fun, [{**held, j: side} for j in fractions[:1] for side in (0, 1)])

    tree.start(relaxation({}))
    while held := tree.ask():
        tree.tell(relaxation(held))
        assert tree.bound <= optimum + 1e-9
    assert tree.is_proved and tree.best == pytest.approx(optimum)


GOOD, BROKEN, INFEASIBLE = Outcome("converged", "ok"), Outcome("failed", "broken"), Outcome("infeasible", "stalled")
SALVAGE = Outcome("feasible", "broken", is_salvage=True)


@pytest.mark.parametrize(
    ("tries", "endings", "final", "point"),
    [
        (Tries(), [GOOD], GOOD, 1),
        (Tries(), [INFEASIBLE], INFEASIBLE, 1),
        (Tries(insists=True), [INFEASIBLE, GOOD], GOOD, 2),
        (Tries(), [BROKEN, GOOD], GOOD, 2),
        (Tries(), [SALVAGE, BROKEN], SALVAGE, 1),
        (Tries(), [SALVAGE, GOOD], GOOD, 2),
        (Tries(warm={}), [INFEASIBLE, BROKEN, GOOD], GOOD, 3),
    ],
)
def test_which_try_has_the_last_word(tries, endings, final, point):
    model, left = pyo.ConcreteModel(), list(endings)
    model.x = pyo.Var(initialize=0)

    def solve(hints, warm):
        assert warm == (tries.warm is not None and left == endings)
        model.x.value = len(endings) - len(left) + 1
        return left.pop(0)

    assert solve_with_retries(solve, tries, model, Budget(), is_warm=True) == final
    assert (model.x.value, left) == (point, [])
