"""Section 3.1 of the paper, step by step, from one start of any Pyomo model.

What differs between the forms is in paper.py and minimising.py, and what is not the paper's in departures.py.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..backends.base import DIVERGED, Outcome, is_as_good_as_infinite, is_far_out
from ..core.settings import Parameters
from . import departures
from .form import Form, State
from .lagrangian import Lagrangian
from .point import Multipliers, Point
from .trace import TraceRow, name_of


@dataclass(frozen=True)
class CostBound:
    """Hn and Δn, with the counts of infeasible and feasible states so far."""

    H: float
    delta: float
    p: int = 0
    q: int = 0

    @property
    def n(self) -> int:
        return 1 + self.p + self.q

    def lowered(self, F: float) -> "CostBound":
        """The bound after a feasible state, as in step 5."""
        delta = self.delta if self.p == 0 else self.delta / 2
        return replace(self, H=min(F, self.H - delta), delta=delta, q=self.q + 1)

    def raised(self) -> "CostBound":
        """The bound after an infeasible state, as in step 6."""
        delta = departures.impatient_delta(self.delta, self.p) if self.q == 0 else self.delta / 2
        return replace(self, H=self.H + delta, delta=delta, p=self.p + 1)


@dataclass(frozen=True)
class Found:
    """What has come of one start."""

    feasible: Point | None
    nearest: Point  # with the least ‖h‖
    is_optimum: bool
    duals: np.ndarray | None  # by constraint
    bound: float  # on the cost, from a global solver's infeasible states
    failure: str | None = None  # why even a feasible point is no answer


class Loops:
    """The outer and the inner loop. Iterating runs them, and yields a row of the trace after each step 3."""

    def __init__(
        self, lagrangian: Lagrangian, form: Form, parameters: Parameters, start: Point, below: float | None = None
    ) -> None:
        """With `below`, it looks only for a cost under that."""
        self._lagrangian, self._form, self._parameters = lagrangian, form, parameters
        self._start, self._below, self._multipliers = start, below, form.first
        self._best, self._has_ended, self._proved = departures.BestPoints(start, form.eps1), False, -np.inf
        self._outcomes: list[Outcome] = []  # of the solves

    def __iter__(self) -> Iterator[TraceRow]:
        bound = self._step_1()
        stall = departures.Stall(bound.H, self._lagrangian.scales)
        while not self._is_tight(bound):
            chosen = self._multipliers = self._form.choose(self._multipliers)  # step 2
            state, point = yield from self._inner_loop(bound)  # steps 3 and 4
            if state is State.STUCK or stall.is_hopeless(bound.n, bound.H, self._best, self._multipliers is not chosen):
                return
            if state is State.FEASIBLE:
                bound = bound.lowered(point.F)  # step 5
            elif self._below is None or bound.q:
                bound = bound.raised()  # step 6
            else:
                return  # this start leads to nothing cheaper
        self._has_ended = True

    def _inner_loop(self, bound: CostBound) -> Generator[TraceRow, None, tuple[State, Point]]:
        for m in range(1, int(self._parameters.max_inner) + 1):
            point, state, row = self._step_3(bound, m)
            yield row
            self._lagrangian.budget.check()
            if state is not State.UNDECIDED:
                return state, point
            self._multipliers = self._step_4(point, bound.H, m)
        return State.STUCK, point

    def _step_1(self) -> CostBound:
        """The first bound, H1, which is the cost at the start."""
        F = self._start.F if self._below is None else self._below
        delta = self._parameters.delta or departures.first_delta(self._lagrangian.scales)
        return CostBound(F if np.isfinite(F) else 0.0, delta)

    def _step_3(self, bound: CostBound, m: int) -> tuple[Point, State, TraceRow]:
        """Equation 23: is there an x in K with L <= H? And if so, is h(x) = 0?"""
        multipliers, budget = self._multipliers, self._lagrangian.budget
        solves_before = budget.solves
        self._lagrangian.pose(multipliers, bound.H)
        point, outcome = self._form.search(multipliers, bound.H, self._best.feasible)
        self._best.add(point)
        if budget.solves > solves_before:
            self._outcomes.append(outcome)
        self._proved = max(self._proved, outcome.bound)
        meets_bound = self._form.meets(point.L(multipliers), bound.H)
        if point.norm <= self._form.eps1:
            state = State.FEASIBLE if meets_bound else State.INFEASIBLE
        else:
            state = self._form.state_with_residual(meets_bound, m)
        budget.stage(
            f"F-MSG loop {bound.n}, step {m}, {budget.solves} NLP solves: H {bound.H:,.7g}, ‖h‖ {point.norm:.1e}"
        )
        row = TraceRow(
            n=bound.n, m=m, H=bound.H, delta=bound.delta, c=multipliers.c, u_norm=multipliers.u_norm,
            h_norm=point.norm, F=point.F, L=point.L(multipliers), subproblem=outcome.message, state=name_of(state),
            solves=budget.solves - solves_before, start=1,
        )  # fmt: skip
        return point, state, row

    def _step_4(self, point: Point, H: float, m: int) -> Multipliers:
        """The next u and c, by equations 24 to 27."""
        u, c, alpha = self._multipliers.u, self._multipliers.c, self._parameters.alpha
        s = self._form.step_length(point, self._multipliers, H)
        s = departures.enlarged_step(s, point, self._multipliers, alpha, m)
        return Multipliers(u - alpha * s * point.h, c + (1 + alpha) * s * point.norm)

    def _is_tight(self, bound: CostBound) -> bool:
        """The stop of steps 5 and 6: Δ < ε2, once there has been a feasible state."""
        best = self._best.feasible
        if best is None or bound.q == 0:
            return False
        relative = departures.relative_eps2(self._form.eps2_share, best.F, self._lagrangian.scales)
        return bound.delta < (self._parameters.eps2 or relative)

    @property
    def found(self) -> Found:
        """What has been found so far. A minimum of L comes before a point that is cheaper only by its residuals."""
        best, minimum = self._best, self._form.minimum
        if minimum and minimum.point.norm <= self._form.eps1 and not is_far_out(minimum.point.x):
            return Found(minimum.point, best.nearest, self._has_ended, minimum.duals, self._proved)
        is_optimum = self._has_ended and not self._form.finds_minima
        return Found(best.feasible, best.nearest, is_optimum, None, self._proved, self._failure)

    @property
    def _failure(self) -> str | None:
        best, outcomes = self._best, self._outcomes
        if not outcomes:
            return None
        has_run_off = best.feasible and (is_far_out(best.feasible.x) or is_as_good_as_infinite(best.feasible.F))
        if outcomes[-1].diverged or has_run_off:
            return DIVERGED.message
        has_moved = not np.array_equal((best.feasible or best.nearest).x, self._start.x)
        return outcomes[-1].message if not has_moved and all(each.broke_down for each in outcomes) else None
