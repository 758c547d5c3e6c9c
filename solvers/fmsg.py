"""The modified subgradient algorithm based on feasible values: section 3.1 of the paper, over any Pyomo model."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.errors import InputError, suggest
from .backends.base import FIRST_TRY, Duals, Options
from .backends.registry import get_backend
from .budget import Budget, Stopped
from .lagrangian import Lagrangian, Point

if TYPE_CHECKING:
    import pandas as pd

FORMS = ("fmsg", "fmsg-paper")
_PATIENCE = 4  # raises of H by the same Δ, before Δ starts to double
_LEAST_GROWTH = 0.5  # of c in one step; equation 26 gives none when the solver returns L = H
_SOFT_T = 0.1
_MAX_OUTER_LOOPS = 500

Row = dict[str, Any]


@dataclass(frozen=True)
class Parameters:
    """The paper's parameters. One left as None is chosen for the form and the problem; see docs/algorithm.md."""

    alpha: float = 100.0  # α
    lam: float = 1.0  # λ
    eps1: float | None = None  # ε1, the tolerance on ‖h‖
    eps2: float | None = None  # ε2, the tolerance on Δ, in the objective's units
    delta: float | None = None  # Δ1
    c: float | None = None  # the first c
    max_inner: int = 5000  # M, with ℓ(m) = m

    def __post_init__(self) -> None:
        for field in fields(self):
            value, top = getattr(self, field.name), 2 if field.name == "lam" else np.inf
            if value is None and field.default is None:
                continue
            if not isinstance(value, int | float) or not 0 < value < top:
                raise InputError(f"The F-MSG parameter {field.name} is {value!r}. Give a number between 0 and {top}.")


class FMSG:
    """One run of F-MSG, from the model's present values. `run` it, or take one `step` at a time.

    At the end the model holds the best feasible point or, if there is none, the least infeasible one.
    """

    def __init__(
        self,
        model: Any,
        method: str = "fmsg",
        *,
        solver: Any = "ipopt",
        solver_options: Options | None = None,
        parameters: Parameters | None = None,
        _budget: Budget | None = None,
        _hints: Options | None = None,
    ) -> None:
        if method not in FORMS:
            raise InputError(f"'{method}' is no form of F-MSG. {suggest(method, FORMS)}")
        self._paper, self._given = method == "fmsg-paper", parameters or Parameters()
        self._budget, self._hints = _budget or Budget(), dict(_hints or {})
        self._alone = _budget is None  # then only Ctrl-C can stop it
        self._lagrangian = Lagrangian(model, get_backend(solver, solver_options), self._budget, self._paper)
        self._eps1 = self._given.eps1 or (1e-4 if self._paper else 5e-7)
        self._point = self._first = self._nearest = self._lagrangian.point()
        self._best: Point | None = None
        self._rows: list[Row] = []
        self._steps = self._outer_loop()
        self._answered = False  # the last minimum of L still holds, as u and c have not changed
        self._converged = self._paper
        # The penalty is exact once c exceeds the multipliers' norm, which is some multiple of ‖∇F‖.
        self._first_c = self._given.c or (10.0 if self._paper else 10 * max(self._lagrangian.gradient_norm(), 1.0))
        self._u, self._c = np.zeros(len(self._point.h)), self._first_c
        # The minimiser has ‖h‖ <= t and is at most c t too cheap, once c is large enough.
        self._t = self._tight_t = min(self._eps1, max(1e-6 * max(abs(self._point.F), 1.0) / self._c, 1e-9))
        self._lagrangian.pose(self._u, self._c, self._point.F)
        self.status = "running"  # then optimal, feasible, infeasible or failed

    @property
    def subproblem(self) -> Any:
        """The Pyomo model of step 3, with the u, c and H of the last step."""
        return self._lagrangian.model

    @property
    def trace(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._rows)

    @property
    def objective(self) -> float | None:
        """At the best feasible point so far."""
        return None if self._best is None else self._lagrangian.nlp.sense * self._best.F

    def step(self) -> Row | None:
        """Pose step 3 once and return its row of the trace; None when the run is over."""
        try:
            return next(self._steps, None)
        except Stopped:
            self._finish("feasible")
            if self._alone:
                raise KeyboardInterrupt from None
            raise

    def __iter__(self) -> Iterator[Row]:
        return iter(self.step, None)

    def run(self) -> "FMSG":
        for _ in self:
            pass
        return self

    def __repr__(self) -> str:
        return f"F-MSG, {self.status}, after {len(self._rows)} steps; best objective {self.objective}"

    def _outer_loop(self) -> Iterator[Row]:
        H = first_H = self._point.F if np.isfinite(self._point.F) else 0.0  # step 1
        scale = max(abs(H), 1.0)
        delta = self._given.delta or float(f"{0.008 * scale:.0e}")
        p = q = 0  # infeasible and feasible states so far
        norms: list[float] = []
        for n in range(1, _MAX_OUTER_LOOPS + 1):
            if self._paper:  # step 2
                self._u, self._c = np.zeros_like(self._u), self._first_c
            state = yield from self._inner_loop(n, H, delta)
            norms.append(self._nearest.norm)
            stalled = len(norms) > _PATIENCE and norms[-1] > 0.9 * norms[-_PATIENCE] and H - first_H > scale
            if state == "stuck" or (stalled and not self._best):
                break
            if state == "feasible":  # step 5
                delta = delta / 2 if p else delta
                H, q = min(self._point.F, H - delta), q + 1
            else:  # step 6
                delta = delta / 2 if q else 2 * delta if p >= _PATIENCE else delta
                H, p = H + delta, p + 1
            if self._best and q and delta < self._eps2(self._best.F, scale):
                self._finish("optimal" if self._converged else "feasible")
                return
        self._finish("feasible")

    def _finish(self, status_with_a_point: str) -> None:
        self._lagrangian.nlp.write((self._best or self._nearest).x)
        searched = any(row["h_norm"] < np.inf for row in self._rows) and self._budget.remaining > 0
        self.status = status_with_a_point if self._best else "infeasible" if searched else "failed"

    def _inner_loop(self, n: int, H: float, delta: float) -> Any:
        """Steps 3 and 4. Returns "feasible", "infeasible", or "stuck" if no H could be feasible."""
        for m in range(1, int(self._given.max_inner) + 1):
            before, updated = self._point, not self._answered and bool(self._rows)
            point, ended = self._step_3(H)
            L = point.L(self._u, self._c)
            feasible, below = (
                point.norm <= self._eps1,
                H + self._paper * 1e-6 * abs(H) >= L,
            )  # a solver may stop just above H
            if point.norm < self._nearest.norm or np.isnan(self._nearest.norm):
                self._nearest = point
            if feasible and (not self._best or point.F < self._best.F or (self._converged and not self._paper)):
                self._best = point
            if below or not self._paper:
                self._point = point
            state = "feasible" if below and feasible else "" if below and m < self._given.max_inner else "infeasible"
            if not self._paper and not feasible:  # whatever H is, c is too small
                state = "stuck" if not self._converged or (updated and point.norm > 0.7 * before.norm) else ""
            row = {
                "n": n, "m": m, "H": H, "delta": delta, "c": self._c, "u_norm": float(np.linalg.norm(self._u)),
                "h_norm": point.norm, "F": point.F, "L": L, "subproblem": ended,
                "state": state.replace("stuck", "infeasible"),
            }  # fmt: skip
            self._rows.append(row)
            self._budget.stage(f"F-MSG loop {n}, step {m}: H {H:,.7g}, ‖h‖ {point.norm:.1e}")
            yield row
            self._budget.check()
            if state:
                return state
            self._step_4(point, H - L, m)
        return "stuck"

    def _step_3(self, H: float) -> tuple[Point, str]:
        """Is there an x in K with L <= H? The minimum of L answers that for every H, until u or c changes."""
        lagrangian = self._lagrangian
        lagrangian.pose(self._u, self._c, H)
        if self._paper:
            point, outcome = lagrangian.satisfy(self._best or self._first)
            return point, outcome.message
        if self._answered:
            return self._point, "reused"
        if self._rows:
            self._t = self._tight_t if self._point.norm <= self._t else self._t
            point, outcome = lagrangian.minimise(self._point, self._t, True, {"max_iter": 300})
        else:
            point, outcome = lagrangian.minimise(self._point, self._t, False, {**FIRST_TRY, **self._hints})
            if (
                not outcome.converged and point.norm > self._eps1 and self._budget.remaining
            ):  # a softer penalty, which the next steps harden
                self._t = max(_SOFT_T, self._eps1)
                point, outcome = lagrangian.minimise(self._point, self._t, False, {"max_iter": 500})
        self._answered, self._converged = True, outcome.converged
        return point, outcome.message

    def _step_4(self, point: Point, room: float, m: int) -> None:
        """Equations 24 to 27."""
        alpha, norm = self._given.alpha, point.norm
        if self._paper:
            step = self._given.lam * alpha * room / ((alpha**2 + (1 + alpha) ** 2) * norm**2)
        else:  # the step that takes u to the subproblem's own multipliers, but c at most thirtyfold
            step = self._given.lam * self._c / (alpha * max(self._t, norm / 30))
        least = (m - self._c + float(np.linalg.norm(self._u))) / norm  # by equation 27, with ℓ(m) = m
        step = max(step, 1.01 * least, _LEAST_GROWTH * self._c / ((1 + alpha) * norm))
        self._u, self._c = self._u - alpha * step * point.h, self._c + (1 + alpha) * step * norm
        self._answered = False

    def _eps2(self, cost: float, scale: float) -> float:
        return self._given.eps2 or (1e-5 if self._paper else 1e-6) * max(abs(cost), 1e-3 * scale)


def duals_of(run: FMSG) -> Duals:
    """The duals of the model's constraints, after a run of the minimising form."""
    known = run._lagrangian.multipliers()
    return lambda rows: None if known is None else np.array([known.get(id(row), 0.0) for row in rows])
