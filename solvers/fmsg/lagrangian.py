"""The sharp Lagrangian of a model: its subproblem on a solver, and the exact F, h and L at what comes back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.components import Block, no_garbage_collection
from ...models.sharp import Residuals, build_subproblem
from ..backends.base import Backend, Duals, Options, Outcome, Session
from ..backends.budget import Budget
from ..backends.nlp import Nlp, objective_of

_EXACT_BOUNDS = {"bound_relax_factor": 0.0}


@dataclass(frozen=True, eq=False)
class Multipliers:
    u: np.ndarray
    c: float

    @property
    def u_norm(self) -> float:
        return float(np.linalg.norm(self.u))


@dataclass(frozen=True, eq=False)
class Point:
    x: np.ndarray
    F: float
    h: np.ndarray

    @cached_property
    def norm(self) -> float:
        return float(np.linalg.norm(self.h))

    def L(self, multipliers: Multipliers) -> float:
        """Equation 20."""
        return self.F + multipliers.c * self.norm - float(multipliers.u @ self.h)


class Lagrangian:
    def __init__(self, model: Block, backend: Backend, budget: Budget) -> None:
        self._original, self._backend, self.budget = model, backend, budget
        with budget.timing("compile"):
            self.nlp = nlp = Nlp(model, budget.check)
        budget.check()
        with budget.timing("build"), no_garbage_collection():
            self.residuals = Residuals.of(model, nlp.constraints, nlp.row_low, nlp.row_high)
            objective = objective_of(model).expr
            to_minimise = objective if nlp.sense > 0 else -objective
            self.model = build_subproblem(to_minimise, nlp.variables, nlp.constraints, self.residuals)
        self._r, self._u = list(self.model.r.values()), list(self.model.u.values())
        self._posed_u = np.zeros(len(self._u))
        self.start = self._point()

    @cached_property
    def _session(self) -> Session:
        return self._backend.attach(self.model)

    def _point(self) -> Point:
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

    def pose(self, multipliers: Multipliers, H: float) -> None:
        """Set the Params. The bound r >= 0 of an inequality only matters once its u is not zero, so it comes then."""
        u, row = multipliers.u, self.residuals.row
        self.model.c, self.model.H = multipliers.c, H
        for j in np.flatnonzero(u != self._posed_u):
            self._u[j].set_value(float(u[j]))
        signed = np.isin(row, row[u != 0])
        was_signed = np.isin(row, row[self._posed_u != 0])
        for j in np.flatnonzero((signed != was_signed) & (self.residuals.side != 0)):
            self._r[j].lower = 0 if signed[j] else None
        self._posed_u = u

    def satisfy(self, start: Point) -> tuple[Point, Outcome]:
        """Equation 28: look for any point with L <= H."""
        self._start_at(start, start.h)
        roomy = 1e-3 * max(abs(start.F), 1.0) / self.model.c.value  # near t = 0 the solver can only creep
        self.model.t.set_value(max(start.norm, roomy))
        outcome = self._session.solve(self.budget, {**_EXACT_BOUNDS, "max_iter": 200})
        return self._point(), outcome

    def minimise(self, t: float, hints: Options, start: Point | None = None) -> tuple[Point, Outcome]:
        """From `start`, or warm from the last minimum. Holding t keeps the Hessian as sparse as the model's."""
        if start:
            self._start_at(start, np.zeros(len(self._r)))
        self.model.t.fix(t)
        self.model.eta = 0.0
        if self._backend.name == "scip":  # branch and bound needs a box, and beyond t this form is not L
            for r in self._r:
                r.bounds = 0 if r.lb == 0 else -t, t
        outcome = self._session.solve(self.budget, {**_EXACT_BOUNDS, **hints}, warm=start is None)
        return self._point(), outcome

    def duals(self) -> Duals:
        """After `minimise`: those of the model's own constraints."""
        duals = self._session.duals(list(self.model.residual.values()))
        if duals is None:
            return lambda rows: None
        known = dict(zip(map(id, self.nlp.constraints), self.nlp.sense * duals * self.residuals.scale, strict=True))
        return lambda rows: np.array([known.get(id(row), 0.0) for row in rows])

    def _start_at(self, start: Point, r: np.ndarray) -> None:
        self.nlp.write(start.x)
        for variable, value in zip(self._r, r.tolist(), strict=True):
            variable.set_value(value, True)
