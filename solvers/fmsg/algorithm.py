"""Section 3.1 of the paper, step by step, over any Pyomo model.

What differs between the two forms is in paper.py and minimising.py, and what is not the paper's in departures.py.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from ...data.errors import InputError, suggest
from ...models.components import Block
from ..backends.base import Duals, Options
from ..backends.budget import Budget, Stopped
from ..backends.registry import Solver, get_backend
from ..common.settings import Parameters
from . import departures
from .form import Form, State
from .lagrangian import Lagrangian, Multipliers, Point
from .minimising import MinimisingForm
from .paper import PaperForm
from .trace import TraceRow, trace_row

if TYPE_CHECKING:
    import pandas as pd

FORMS: dict[str, type[Form]] = {"fmsg": MinimisingForm, "fmsg-paper": PaperForm}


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
        """Step 5."""
        delta = self.delta if self.p == 0 else self.delta / 2
        return replace(self, H=min(F, self.H - delta), delta=delta, q=self.q + 1)

    def raised(self) -> "CostBound":
        """Step 6."""
        delta = departures.impatient_delta(self.delta, self.p) if self.q == 0 else self.delta / 2
        return replace(self, H=self.H + delta, delta=delta, p=self.p + 1)


class FMSG:
    """One run of F-MSG, from the model's present values. `run` it, or take one `step` at a time.

    At the end the model holds the best feasible point or, if there is none, the least infeasible one.
    """

    def __init__(
        self,
        model: Block,
        method: str = "fmsg",
        *,
        solver: Solver = "ipopt",
        solver_options: Options | None = None,
        parameters: Parameters | None = None,
        _budget: Budget | None = None,
        _hints: Options | None = None,
    ) -> None:
        if method not in FORMS:
            raise InputError(f"'{method}' is no form of F-MSG. {suggest(method, FORMS)}")
        self._parameters = parameters or Parameters()
        self._budget = _budget or Budget()
        self._alone = _budget is None  # then only Ctrl-C can stop it
        self._lagrangian = Lagrangian(model, get_backend(solver, solver_options), self._budget)
        self._form = FORMS[method](self._lagrangian, self._parameters, _hints or {})
        self._multipliers = self._form.first
        self._seen = departures.BestPoints(self._lagrangian.start, self._form.eps1)
        self._rows: list[TraceRow] = []
        self._steps = self._outer_loop()
        self._lagrangian.pose(self._multipliers, self._lagrangian.start.F)
        self.status: Literal["running", "optimal", "feasible", "infeasible", "failed"] = "running"

    # The algorithm. Its loops yield a row of the trace after each step 3.

    def _outer_loop(self) -> Iterator[TraceRow]:
        bound = self._step_1()
        stall = departures.Stall(bound.H)
        while not self._is_tight(bound):
            self._multipliers = self._form.choose(self._multipliers)  # step 2
            state, point = yield from self._inner_loop(bound)  # steps 3 and 4
            if state is State.STUCK or stall.is_hopeless(bound.n, bound.H, self._seen):
                self._finish(converged=False)
                return
            if state is State.FEASIBLE:
                bound = bound.lowered(point.F)  # step 5
            else:
                bound = bound.raised()  # step 6
        self._finish(self._form.converged)

    def _inner_loop(self, bound: CostBound) -> Generator[TraceRow, None, tuple[State, Point]]:
        for m in range(1, int(self._parameters.max_inner) + 1):
            point, state, row = self._step_3(bound, m)
            yield row
            self._budget.check()
            if state is not State.UNDECIDED:
                return state, point
            self._multipliers = self._step_4(point, bound.H, m)
        return State.STUCK, point

    def _step_1(self) -> CostBound:
        """H1 is the cost at the start."""
        F = self._lagrangian.start.F
        H = F if np.isfinite(F) else 0.0
        return CostBound(H, self._parameters.delta or departures.first_delta(H))

    def _step_3(self, bound: CostBound, m: int) -> tuple[Point, State, TraceRow]:
        """Equation 23: is there an x in K with L <= H? And if so, is h(x) = 0?"""
        self._lagrangian.pose(self._multipliers, bound.H)
        point, ended = self._form.search(self._multipliers, self._seen.feasible)
        self._seen.add(point, self._form.prefers_latest)
        meets_bound = self._form.meets(point.L(self._multipliers), bound.H)
        if point.norm <= self._form.eps1:
            state = State.FEASIBLE if meets_bound else State.INFEASIBLE
        else:
            state = self._form.state_with_residual(meets_bound, m)
        self._rows.append(trace_row(bound.n, m, bound.H, bound.delta, self._multipliers, point, ended, state))
        self._budget.stage(f"F-MSG loop {bound.n}, step {m}: H {bound.H:,.7g}, ‖h‖ {point.norm:.1e}")
        return point, state, self._rows[-1]

    def _step_4(self, point: Point, H: float, m: int) -> Multipliers:
        """Equations 24 to 27."""
        u, c, alpha = self._multipliers.u, self._multipliers.c, self._parameters.alpha
        s = self._form.step_length(point, self._multipliers, H)
        s = departures.enlarged_step(s, point, self._multipliers, alpha, m)
        return Multipliers(u - alpha * s * point.h, c + (1 + alpha) * s * point.norm)

    def _is_tight(self, bound: CostBound) -> bool:
        """The stop of steps 5 and 6: Δ < ε2, once there has been a feasible state."""
        best = self._seen.feasible
        if best is None or bound.q == 0:
            return False
        relative = departures.relative_eps2(self._form.eps2_share, best.F, self._rows[0]["H"])
        return bound.delta < (self._parameters.eps2 or relative)

    def _finish(self, converged: bool) -> None:
        self._lagrangian.nlp.write((self._seen.feasible or self._seen.nearest).x)
        if self._seen.feasible:
            self.status = "optimal" if converged else "feasible"
        elif self._budget.remaining and any(row["h_norm"] < np.inf for row in self._rows):
            self.status = "infeasible"
        else:
            self.status = "failed"

    # What a user sees.

    def step(self) -> TraceRow | None:
        """Pose step 3 once and return its row of the trace; None when the run is over."""
        try:
            return next(self._steps, None)
        except Stopped:
            self._finish(converged=False)
            if self._alone:
                raise KeyboardInterrupt from None
            raise

    def __iter__(self) -> Iterator[TraceRow]:
        return iter(self.step, None)

    def run(self) -> "FMSG":
        for _ in self:
            pass
        return self

    @property
    def subproblem(self) -> Block:
        """The Pyomo model of step 3, with the u, c and H of the last step."""
        return self._lagrangian.model

    @property
    def trace(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._rows)

    @property
    def objective(self) -> float | None:
        """At the best feasible point so far."""
        best = self._seen.feasible
        return None if best is None else self._lagrangian.nlp.sense * best.F

    def __repr__(self) -> str:
        return f"F-MSG, {self.status}, after {len(self._rows)} steps; best objective {self.objective}"


def duals_of(run: FMSG) -> Duals:
    """The duals of the model's constraints, after a run of the minimising form."""
    return run._lagrangian.duals()
