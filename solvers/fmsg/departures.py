"""Where F-MSG departs from the paper, or fills in what it leaves open. docs/algorithm.md lists each by its name."""

import numpy as np

from ...models.sharp import Residuals
from .point import Multipliers, Point
from .scales import Scales
from .tuning import TUNING


def first_c(scales: Scales) -> float:
    """c1, from the problem's scale.

    The penalty is exact once c exceeds the multipliers' norm, which differs by system.
    """
    return TUNING.margin_on_c * scales.multipliers


def exact_c(c: float, minimum: Point, t: float) -> float:
    """A c that makes the penalty exact, after a minimum with t < ‖h‖ <= ε1, which passes for feasible and is too cheap.

    The multipliers of such a minimum have the norm c ‖h‖ / t.
    """
    return TUNING.margin_on_c * c * minimum.norm / t


def first_delta(scales: Scales) -> float:
    """Δ1 is a share of the first cost, to one digit."""
    return float(f"{TUNING.first_delta_share * scales.cost:.0e}")


def relative_eps2(share: float, cost: float, scales: Scales) -> float:
    """ε2 as a share of the cost, since the paper gives none."""
    return share * max(abs(cost), 1e-3 * scales.cost)


def worth_another_start(F: float, share: float, scales: Scales) -> float:
    """F - Δ, the bound that other starts must meet. The paper has only one start."""
    return F - TUNING.gain_of_another_start * relative_eps2(share, F, scales)


def impatient_delta(delta: float, raises: int) -> float:
    """Δ after a raise of H with no feasible state yet.

    The paper keeps it, but the first cost can be far below the optimum.
    """
    return delta if raises < TUNING.patience else 2 * delta


def enlarged_step(s: float, point: Point, multipliers: Multipliers, alpha: float, m: int) -> float:
    """A step s that is long enough to gain.

    Equation 26 gives 0 when L = H, and a solver returns points close to that.
    """
    by_condition_27 = (m - multipliers.c + multipliers.u_norm) / point.norm  # with ℓ(m) = m
    for_growth = TUNING.least_growth * multipliers.c / ((1 + alpha) * point.norm)
    return max(s, 1.01 * by_condition_27, for_growth)


def loose_bound(H: float) -> float:
    """H with a little room, as some solvers stop just above it, within their own tolerance."""
    return H + 1e-6 * abs(H)


def kept_in_k(residuals: Residuals, start: Point) -> np.ndarray:
    """The inequalities that join K: those that the start meets, so that K still has a point. The paper's K is a box."""
    return (residuals.side != 0) & (start.h == 0)


def safe_start(best: Point | None, first: Point) -> Point:
    """The start of step 3.

    It is not the last point, as with a small c that may lie where a local solver cannot return from.
    """
    return best or first


class BestPoints:
    """The best points so far.

    The paper returns the last feasible one, but a later state can be dearer than an earlier one.
    """

    def __init__(self, start: Point, eps1: float) -> None:
        self._eps1 = eps1
        self.nearest = start  # with the least ‖h‖
        self.feasible: Point | None = None

    def add(self, point: Point) -> None:
        if point.norm < self.nearest.norm or np.isnan(self.nearest.norm):
            self.nearest = point
        is_better = self.feasible is None or point.F < self.feasible.F
        if point.norm <= self._eps1 and is_better:
            self.feasible = point


class Stall:
    """Ends a run on an infeasible problem, where step 6 would raise H for ever."""

    def __init__(self, first_H: float, scales: Scales) -> None:
        self._far_H = first_H + scales.cost
        self._norms: list[float] = []

    def is_hopeless(self, n: int, H: float, best: BestPoints, raised_c: bool) -> bool:
        """Whether to give up, asked once after each outer loop. A loop that never came to step 4 shows nothing."""
        if raised_c:
            self._norms.append(best.nearest.norm)
        if n >= TUNING.most_outer_loops:
            return True
        if best.feasible or len(self._norms) <= TUNING.patience:
            return False
        no_longer_falls = self._norms[-1] > TUNING.stalled_fall * self._norms[-TUNING.patience]
        return no_longer_falls and self._far_H < H
