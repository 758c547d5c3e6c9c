"""Step 3 of F-MSG: the subproblem on a solver, and the exact F, h and L at the point that comes back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models.dispatch import no_garbage_collection
from ..models.sharp import Residuals, build_subproblem
from .backends.base import Backend, Outcome
from .backends.nlp import Nlp, objective_of
from .budget import Budget

_EXACT_BOUNDS = {"bound_relax_factor": 0.0}


@dataclass(frozen=True)
class Point:
    x: np.ndarray
    F: float
    h: np.ndarray

    @property
    def norm(self) -> float:
        return float(np.linalg.norm(self.h))

    def L(self, u: np.ndarray, c: float) -> float:
        """Equation 20."""
        return self.F + c * self.norm - float(u @ self.h)


class Lagrangian:
    def __init__(self, model: Any, backend: Backend, budget: Budget, as_in_paper: bool) -> None:
        self._original, self._budget, self._is_global = model, budget, backend.name == "scip"
        with budget.timing("compile"):
            self.nlp = nlp = Nlp(model, budget.check)
        budget.check()
        with budget.timing("build"), no_garbage_collection():
            self.residuals = Residuals.of(model, nlp.constraints, nlp.row_low, nlp.row_high)
            objective = objective_of(model).expr
            objective = objective if nlp.sense > 0 else -objective
            self.model = build_subproblem(objective, nlp.variables, nlp.constraints, self.residuals, as_in_paper)
        self._session = backend.attach(self.model)
        self._r, self._u = list(self.model.r.values()), list(self.model.u.values())
        self._posed_u = np.zeros(len(self._u))

    def point(self) -> Point:
        """The model's present values, brought into K."""
        nlp = self.nlp
        x = np.clip(nlp.read(), *nlp.variable_bounds())
        nlp.move(x)
        values = nlp.values()
        return Point(x, float(values[0]), self.residuals.at(values[1:], nlp.row_low, nlp.row_high))

    def gradient_norm(self) -> float:
        """‖∇F‖ at the model's present values, over the variables that are free to move."""
        cost = Nlp(self._original, objective_only=True)
        low, high = cost.variable_bounds()
        cost.move(np.clip(cost.read(), low, high))
        return float(np.linalg.norm(np.nan_to_num(cost.gradient(), posinf=0, neginf=0)[low < high]))

    def pose(self, u: np.ndarray, c: float, H: float) -> None:
        """Set the Params. The bound r >= 0 of an inequality only matters once its u is not zero, so it comes then."""
        self.model.c, self.model.H = c, H
        changed = u != self._posed_u
        for j in np.flatnonzero(changed):
            self._u[j].set_value(float(u[j]))
        signed = np.isin(self.residuals.row, self.residuals.row[u != 0])
        was_signed = np.isin(self.residuals.row, self.residuals.row[self._posed_u != 0])
        for j in np.flatnonzero((signed != was_signed) & (self.residuals.side != 0)):
            self._r[j].lower = 0 if signed[j] else None
        self._posed_u = u.copy()

    def satisfy(self, start: Point) -> tuple[Point, Outcome]:
        """Equation 28: look for any point with L <= H."""
        self._start_at(start, start.h)
        roomy = 1e-3 * max(abs(start.F), 1.0) / self.model.c.value  # near t = 0 the solver can only creep
        self.model.t.set_value(max(start.norm, roomy))
        outcome = self._session.solve(self._budget, {**_EXACT_BOUNDS, "max_iter": 200})
        return self.point(), outcome

    def minimise(self, start: Point, t: float, warm: bool, hints: dict[str, Any]) -> tuple[Point, Outcome]:
        """Minimise L with t held, which keeps the Hessian sparse and the problem as well behaved as the model."""
        if not warm:
            self._start_at(start, np.zeros(len(self._r)))
        self.model.t.fix(t)
        self.model.eta = 0.0
        for r in self._r if self._is_global else ():  # branch and bound needs a box, and beyond t this form is not L
            r.bounds = 0 if r.lb == 0 else -t, t
        outcome = self._session.solve(self._budget, {**_EXACT_BOUNDS, **hints}, warm)
        return self.point(), outcome

    def multipliers(self) -> dict[int, float] | None:
        """After `minimise`: the dual of each of the model's constraints, by its id."""
        duals = self._session.duals(list(self.model.residual.values()))
        if duals is None:
            return None
        return dict(zip(map(id, self.nlp.constraints), self.nlp.sense * duals * self.residuals.scale, strict=True))

    def _start_at(self, start: Point, r: np.ndarray) -> None:
        self.nlp.write(start.x)
        for variable, value in zip(self._r, r.tolist(), strict=True):
            variable.set_value(value, True)
