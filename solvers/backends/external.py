"""Any solver that Pyomo can call."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from ...models.components import Block, Row
from .base import Ending, Options, Outcome
from .budget import Budget

_PORTABLE_HINTS = (
    "bound_relax_factor",
    "max_iter",
    "mu_init",
    "mu_strategy",
    "bound_push",
    "bound_frac",
    "tol",
    "obj_scaling_factor",
)
_GLOBAL = ("baron", "couenne", "antigone", "lindoglobal", "maingo", "scip")
_CONDITIONS: dict[Ending, tuple[str, ...]] = {
    "converged": ("optimal", "locallyOptimal", "globallyOptimal"),
    "infeasible": ("infeasible", "infeasibleOrUnbounded", "intermediateNonInteger"),
    "limit": ("maxIterations", "maxTimeLimit", "maxEvaluations", "userInterrupt", "feasible"),
}


@dataclass(frozen=True)
class PyomoSolver:
    """`solver` is a name for Pyomo's SolverFactory, or a solver object."""

    name: str
    solver: Any
    options: Options = field(default_factory=dict)
    executable: str | None = None
    speaks_ipopt: bool = False  # it takes Ipopt's options
    time_option: str | None = None

    def make(self) -> Any:
        if not isinstance(self.solver, str):
            return self.solver
        with LoggingIntercept(level=logging.WARNING):
            return pyo.SolverFactory(self.solver, **({"executable": self.executable} if self.executable else {}))

    def attach(self, model: Block) -> "PyomoSession":
        return PyomoSession(self, model)


class PyomoSession:
    state: np.ndarray | None = None

    def __init__(self, backend: PyomoSolver, model: Block) -> None:
        self._backend, self._solver, self._model = backend, backend.make(), model
        self._duals: dict[int, float] = {}
        self._wants_duals = True

    def solve(self, budget: Budget, hints: Options | None = None, warm: bool = False) -> Outcome:
        backend = self._backend
        shared = {key: value for key, value in (hints or {}).items() if key in _PORTABLE_HINTS}
        options = {"constr_viol_tol": 2e-7, **shared} if backend.speaks_ipopt else {}
        if warm:
            options.pop("mu_init", None)  # a small barrier needs the multipliers, which are not passed on
        budget.check()
        if backend.time_option and budget.remaining < 1e9:
            options[backend.time_option] = budget.remaining
        budget.solves += 1
        with budget.timing("solver"), LoggingIntercept(level=logging.WARNING):
            try:
                return self._call({**options, **backend.options})
            except Exception as error:  # each of Pyomo's interfaces has errors of its own
                return Outcome("failed", f"{type(error).__name__}: {' '.join(str(error).split())[:300]}")

    def _call(self, options: Options) -> Outcome:
        model, self._duals = self._model, {}
        borrowed = self._wants_duals and model.component("dual") is None
        if borrowed:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        try:
            results = self._solver.solve(model, load_solutions=False, **({"options": options} if options else {}))
            ending = str(results.solver.termination_condition)
            status: Ending = next((each for each, names in _CONDITIONS.items() if ending in names), "failed")
            if status != "failed" and len(results.solution):
                model.solutions.load_from(results)
                self._duals = {id(row): dual for row, dual in (model.component("dual") or {}).items()}
            return Outcome(status, ending, self._bound(results, ending))
        except NotImplementedError:
            if not borrowed:
                raise
            self._wants_duals = False  # the interface has none to give
        finally:
            if borrowed:
                model.del_component("dual")
        return self._call(options)

    def _bound(self, results: Any, ending: str) -> float:
        if not any(name in self._backend.name.lower() for name in _GLOBAL):
            return -np.inf
        bound = np.inf if ending == "infeasible" else results.problem.lower_bound
        return float(bound) if isinstance(bound, int | float) else -np.inf

    def duals(self, rows: Sequence[Row]) -> np.ndarray | None:
        return np.array([self._duals.get(id(row), 0.0) for row in rows]) if self._duals else None
