"""Any solver that Pyomo can call."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept

from ...models.components import Block, Row
from .base import DIVERGED, Ending, Options, Outcome
from .budget import TIME_TO_ANSWER_S, Budget
from .interfaces import Reply, call
from .nlp import scaled_objective
from .option_names import limit_options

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
    "converged": ("optimal", "locallyOptimal", "globallyOptimal", "convergenceCriteriaSatisfied"),
    "infeasible": ("infeasible", "provenInfeasible", "locallyInfeasible", "intermediateNonInteger"),
    "limit": (
        "maxIterations", "iterationLimit", "maxTimeLimit", "maxEvaluations", "userInterrupt", "interrupted", "feasible",
    ),
}  # fmt: skip


@dataclass(frozen=True)
class PyomoSolver:
    """A back end on `solver`, which is a name for Pyomo's SolverFactory, or a solver object."""

    name: str
    solver: Any
    options: Options = field(default_factory=dict)
    executable: str | None = None
    speaks_ipopt: bool = False  # it takes Ipopt's options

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
        options |= limit_options(backend.name, budget.remaining)
        budget.solves += 1
        self._duals = {}
        with budget.timing("solver"), LoggingIntercept(level=logging.WARNING), scaled_objective(self._model) as scale:
            try:
                with budget.enforced(TIME_TO_ANSWER_S):
                    reply = self._call({**options, **backend.options}, budget)
            except InfeasibleConstraintException:
                return Outcome("infeasible", "infeasible")
            except Exception as error:  # each of Pyomo's interfaces has errors of its own
                budget.check()
                return Outcome("failed", f"{type(error).__name__}: {' '.join(str(error).split())[:300]}")
        self._duals = {key: dual / scale for key, dual in reply.duals.items()}
        if reply.ending == "unbounded":
            return DIVERGED
        status: Ending = next((each for each, names in _CONDITIONS.items() if reply.ending in names), "failed")
        if status == "converged" and not reply.has_point:
            return Outcome("failed", "the solver gave no point")
        return Outcome(status, "optimal" if status == "converged" else reply.ending, self._bound(reply) / scale)

    def _call(self, options: Options, budget: Budget) -> Reply:
        """Calls the solver.

        An interface that has no duals fails when it is asked for them, so it is asked again without.
        """
        if self._wants_duals:
            with suppress(Exception):
                return call(self._solver, self._model, options, wants_duals=True)
            budget.check()
        reply = call(self._solver, self._model, options, wants_duals=False)
        self._wants_duals = False
        return reply

    def _bound(self, reply: Reply) -> float:
        if not any(name in self._backend.name.lower() for name in _GLOBAL):
            return -np.inf
        bound = np.inf if reply.ending in ("infeasible", "provenInfeasible") else reply.bound
        return float(bound) if isinstance(bound, int | float) and not np.isnan(bound) else -np.inf

    def duals(self, rows: Sequence[Row]) -> np.ndarray | None:
        return np.array([self._duals.get(id(row), 0.0) for row in rows]) if self._duals else None
