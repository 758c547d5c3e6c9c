"""What a policy charges a stage for lifting more or less than it has planned, as a convex curve for each account."""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from ...models.linear.operation import USE_SIZE
from ..backends.budget import Budget
from ..backends.lp import Lp
from ..backends.mip import Solution
from .node import Node

_MOST_CORNERS = 14  # each becomes a limit of the stage's study, and more would hardly change its answer
_REACH = 10 * USE_SIZE  # of a rate: more than a stage could lift
_DEAR = 1e3  # times the usual cost of a usual rate: what would cost more than this counts as not allowed


@dataclass(frozen=True)
class Curve:
    """The cost at each of some rates beyond the plan's. None beyond the first or the last is allowed."""

    rates: np.ndarray
    costs: np.ndarray
    is_capped: bool  # or else the last is only far away


def curve_of(node: Node, lp: Lp, found: Solution, k: int, rate: float, usual_cost: float, budget: Budget) -> Curve:
    """Account k's curve round a solution that has this mean `rate`, with all else held.

    Each solve at the slope between two corners finds one more (Eisner and Severance, 1976).
    """
    assert found.x is not None
    program, column, own = lp.program, node.more.start + k, slice(node.ledger.start)
    low, high = program.low.copy(), program.high.copy()
    for held in (own, node.given):
        low[held] = high[held] = found.x[held]
    low[column], high[column] = -max(rate, 0.0), rate + _REACH

    def corner_at(slope: float) -> tuple[float, float]:
        lp.update(replace(program, cost=program.cost - slope * (np.arange(len(low)) == column), low=low, high=high))
        x = (least := lp.solve(budget)).x
        return (0.0, 0.0) if x is None else (x[column], least.value + slope * x[column] - found.value)

    dear, near = _DEAR * usual_cost / USE_SIZE, 1e-7 * USE_SIZE
    corners = [corner_at(-dear), (0.0, 0.0), corner_at(dear)]
    waiting = [(-np.inf, corners[0], corners[1]), (-np.inf, corners[1], corners[2])]
    while waiting and len(corners) < _MOST_CORNERS:
        _, left, right = heapq.heappop(waiting)
        if right[0] - left[0] > near:
            new = corner_at(slope := (right[1] - left[1]) / (right[0] - left[0]))
            gain = left[1] + slope * (new[0] - left[0]) - new[1]
            if left[0] + near < new[0] < right[0] - near and gain > 1e-9 * usual_cost:
                corners.append(new)
                for ends in ((left, new), (new, right)):  # the curve matters most near the plan
                    distance = min(abs(ends[0][0]), abs(ends[1][0])) + rate / 10 + near
                    heapq.heappush(waiting, (-gain / distance**2, *ends))
    lp.update(program)
    rates, costs = np.array(sorted(corners)).T
    is_new = np.diff(rates, prepend=-np.inf) > near
    return Curve(rates[is_new], costs[is_new], rates[-1] < high[column] - near)
