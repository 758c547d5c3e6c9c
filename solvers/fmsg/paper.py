"""`fmsg-paper`: steps 2, 3 and 4 as the paper takes them."""

import numpy as np

from ...models.sharp import ask_for_any_point
from ..backends.base import Options
from ..common.settings import Parameters
from . import departures
from .form import Form, State
from .lagrangian import Lagrangian, Multipliers, Point


class PaperForm(Form):
    eps2_share = 1e-5
    converged = True  # a solver that finds no point has answered step 3 too
    prefers_latest = False

    def __init__(self, lagrangian: Lagrangian, parameters: Parameters, hints: Options) -> None:
        super().__init__(lagrangian, parameters, hints)
        ask_for_any_point(lagrangian.model)
        self.eps1 = parameters.eps1 or 1e-4
        self.first = Multipliers(np.zeros(len(lagrangian.start.h)), parameters.c or 10.0)

    def choose(self, last: Multipliers) -> Multipliers:
        return self.first

    def search(self, multipliers: Multipliers, best: Point | None) -> tuple[Point, str]:
        """Equation 28."""
        point, outcome = self._lagrangian.satisfy(departures.safe_start(best, self._lagrangian.start))
        return point, outcome.message

    def meets(self, L: float, H: float) -> bool:
        return departures.loose_bound(H) >= L

    def state_with_residual(self, meets_bound: bool, m: int) -> State:
        if meets_bound and m < self._parameters.max_inner:
            return State.UNDECIDED
        return State.INFEASIBLE

    def step_length(self, point: Point, multipliers: Multipliers, H: float) -> float:
        """Equation 26."""
        alpha, lam = self._parameters.alpha, self._parameters.lam
        return lam * alpha * (H - point.L(multipliers)) / ((alpha**2 + (1 + alpha) ** 2) * point.norm**2)
