"""SCIP, a global solver, through an .nl file.

Pyomo's own interface can deadlock: it captures the output in a pipe that nothing drains while SCIP runs.
"""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.nl_writer import NLWriter

from ...data.errors import InputError
from ...models.components import Block, Row
from .base import DIVERGED, Ending, Options, Outcome
from .budget import Budget
from .nlp import scaled_objective

_DEFAULTS = {"numerics/feastol": 1e-8, "limits/gap": 2e-7}
_NODES_PER_ITERATION = 20  # where a method limits a local solver, SCIP gets a limit too
_STATUS: dict[str, Ending] = {"optimal": "converged", "gaplimit": "converged", "infeasible": "infeasible"}


@dataclass(frozen=True)
class Scip:
    options: Options = field(default_factory=dict)
    name = "scip"

    def attach(self, model: Block) -> "ScipSession":
        return ScipSession(model, self.options)


class ScipSession:
    state: np.ndarray | None = None

    def __init__(self, model: Block, options: Options) -> None:
        self._model, self._options = model, options

    def solve(self, budget: Budget, hints: Options | None = None, warm: bool = False) -> Outcome:
        import pyscipopt

        budget.check()
        scip = pyscipopt.Model()
        scip.hideOutput()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            try:
                with path.open("w") as file, scaled_objective(self._model) as scale:
                    variables = NLWriter().write(self._model, file, linear_presolve=False, scale_model=False).variables
            except InfeasibleConstraintException:
                return Outcome("infeasible", "infeasible", np.inf)
            if not variables:
                return Outcome("converged", "optimal")
            path.with_suffix(".col").write_text("".join(f"v{j}\n" for j in range(len(variables))))
            scip.readProblem(str(path))
        nodes = _NODES_PER_ITERATION * hints["max_iter"] if hints and "max_iter" in hints else -1
        limits = {"limits/time": min(budget.remaining, 1e20), "limits/nodes": nodes}
        for key, value in {**_DEFAULTS, **limits, **self._options}.items():
            try:
                scip.setParam(key, value)
            except (KeyError, ValueError, TypeError):
                raise InputError(
                    f"SCIP does not accept the option {key}={value!r}. Check it in SCIP's manual."
                ) from None
        budget.solves += 1
        with budget.timing("solver"):
            try:
                scip.optimize()
            except Exception as error:  # SCIP's numerical failures are plain Exceptions
                return Outcome("failed", str(error))
        ending = scip.getStatus()
        budget.interrupted |= ending == "userinterrupt"
        if ending == "unbounded":
            return DIVERGED
        bound = np.inf if ending == "infeasible" else scip.getDualbound() / scale if scip.getNNodes() else -np.inf
        if scip.getNSols():
            values = {each.name: scip.getVal(each) for each in scip.getVars()}
            for j, variable in enumerate(variables):
                variable.set_value(values[f"v{j}"], True)
        return Outcome(_STATUS.get(ending, "limit"), "optimal" if ending == "gaplimit" else ending, bound)

    def duals(self, rows: Sequence[Row]) -> np.ndarray | None:
        return None
