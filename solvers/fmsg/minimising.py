"""`fmsg`: step 3 minimises L. That answers it for every H, so the solver runs again only when u or c changes."""

import numpy as np

from ...models.sharp import ask_for_minimum
from ..backends.base import FIRST_TRY, Options, Outcome
from ..common.settings import Parameters
from .form import Form, State
from .lagrangian import Lagrangian, Multipliers, Point

_SOFT_T = 0.1
_MOST_GROWTH = 30  # of c in one step


class MinimisingForm(Form):
    eps2_share = 1e-6

    def __init__(self, lagrangian: Lagrangian, parameters: Parameters, hints: Options) -> None:
        super().__init__(lagrangian, parameters, hints)
        ask_for_minimum(lagrangian.model)
        self.eps1 = parameters.eps1 or 5e-7
        self.converged = self.prefers_latest = False
        self._point = lagrangian.start
        self._minimised_for: Multipliers | None = None
        self._gained = True  # the last update of u and c brought ‖h‖ down

        # The penalty is exact once c exceeds the multipliers' norm, which is some multiple of ‖∇F‖.
        c = parameters.c or 10 * max(lagrangian.gradient_norm(), 1.0)
        self.first = Multipliers(np.zeros(len(self._point.h)), c)
        # The minimiser has ‖h‖ <= t and is at most c t too cheap, once c is large enough.
        harmless_t = 1e-6 * max(abs(self._point.F), 1.0) / c
        self._t = self._tight_t = min(self.eps1, max(harmless_t, 1e-9))

    def choose(self, last: Multipliers) -> Multipliers:
        return last

    def search(self, multipliers: Multipliers, best: Point | None) -> tuple[Point, str]:
        if multipliers is self._minimised_for:
            return self._point, "reused"
        if self._minimised_for is None:
            point, outcome = self._first_minimum()
        else:
            point, outcome = self._next_minimum()
            self._gained = point.norm <= 0.7 * self._point.norm
        self._point, self._minimised_for = point, multipliers
        self.converged = self.prefers_latest = outcome.converged  # the solver's duals belong to this point
        return point, outcome.message

    def _first_minimum(self) -> tuple[Point, Outcome]:
        lagrangian = self._lagrangian
        point, outcome = lagrangian.minimise(self._t, {**FIRST_TRY, **self._hints}, start=self._point)
        stalled = not outcome.converged and point.norm > self.eps1
        if stalled and lagrangian.budget.remaining:
            self._t = max(_SOFT_T, self.eps1)  # a softer penalty, which the next steps harden
            return lagrangian.minimise(self._t, {"max_iter": 500}, start=self._point)
        return point, outcome

    def _next_minimum(self) -> tuple[Point, Outcome]:
        if self._point.norm <= self._t:
            self._t = self._tight_t
        return self._lagrangian.minimise(self._t, {"max_iter": 300})

    def meets(self, L: float, H: float) -> bool:
        return L <= H

    def state_with_residual(self, meets_bound: bool, m: int) -> State:
        """Whatever H is, c is too small."""
        return State.UNDECIDED if self.converged and self._gained else State.STUCK

    def step_length(self, point: Point, multipliers: Multipliers, H: float) -> float:
        """The step that takes u to the subproblem's own multipliers."""
        alpha, lam = self._parameters.alpha, self._parameters.lam
        return lam * multipliers.c / (alpha * max(self._t, point.norm / _MOST_GROWTH))
