"""SCIP, a global solver, through an .nl file.

Pyomo's own interface can deadlock: it captures the output in a pipe that nothing drains while SCIP runs.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.nl_writer import NLWriter

from ...data.errors import InputError
from ...models.components import Block, Row
from . import scip_run
from .base import DIVERGED, Ending, Options, Outcome
from .budget import TIME_TO_ANSWER_S, Budget
from .nlp import scaled_objective

_DEFAULTS = {"numerics/feastol": 1e-8, "limits/gap": 2e-7}
_NODES_PER_ITERATION = 20  # where a method limits a local solver, SCIP gets a limit too
_QUICK_VARIABLES = 500  # a larger model runs in a process that can be stopped at the time limit
_STATUS: dict[str, Ending] = {"optimal": "converged", "gaplimit": "converged", "infeasible": "infeasible"}


@dataclass(frozen=True)
class Scip:
    options: Options = field(default_factory=dict)
    name = "scip"

    def __post_init__(self) -> None:
        import pyscipopt

        probe = pyscipopt.Model()
        probe.hideOutput()
        for key, value in self.options.items():
            try:
                probe.setParam(key, value)
            except (KeyError, ValueError, TypeError):
                raise InputError(f"SCIP does not accept the option {key}={value!r}. Check its manual.") from None

    def attach(self, model: Block) -> "ScipSession":
        return ScipSession(model, self.options)


class ScipSession:
    state: np.ndarray | None = None

    def __init__(self, model: Block, options: Options) -> None:
        self._model, self._options = model, options

    def solve(self, budget: Budget, hints: Options | None = None, warm: bool = False) -> Outcome:
        budget.check()
        nodes = _NODES_PER_ITERATION * hints["max_iter"] if hints and "max_iter" in hints else -1
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            try:
                with path.open("w") as file, scaled_objective(self._model) as scale, budget.preparing("compile"):
                    variables = NLWriter().write(self._model, file, linear_presolve=False, scale_model=False).variables
            except InfeasibleConstraintException:
                return Outcome("infeasible", "infeasible", np.inf)
            if not variables:
                return Outcome("converged", "optimal")
            path.with_suffix(".col").write_text("".join(f"v{j}\n" for j in range(len(variables))))
            options = {**_DEFAULTS, "limits/time": min(budget.remaining, 1e20), "limits/nodes": nodes, **self._options}
            budget.solves += 1
            with budget.timing("solver"):
                needs_watching = budget.remaining < np.inf and len(variables) > _QUICK_VARIABLES
                answer = _as_a_program(path, options, budget) if needs_watching else scip_run.run(str(path), options)
        for j, variable in enumerate(variables if answer["values"] else ()):
            variable.set_value(answer["values"][f"v{j}"], True)
        budget.interrupted |= answer["ending"] == "userinterrupt"
        return _outcome(answer, scale)

    def duals(self, rows: Sequence[Row]) -> np.ndarray | None:
        return None


def _as_a_program(path: Path, options: Options, budget: Budget) -> scip_run.Answer:
    """Runs SCIP as a program that can be killed, as it ignores the clock while it reads, presolves or frees a model."""
    command = [sys.executable, "-P", scip_run.__file__, str(path), json.dumps(options)]
    with suppress(subprocess.TimeoutExpired):
        subprocess.run(command, timeout=min(budget.remaining + TIME_TO_ANSWER_S, 1e6), capture_output=True)
    with suppress(OSError, ValueError):
        return json.loads(path.with_suffix(".json").read_text())
    budget.check()
    return scip_run.Answer(ending="error: SCIP ended without an answer", bound=None, values={})


def _outcome(answer: scip_run.Answer, scale: float) -> Outcome:
    ending, bound = answer["ending"], -np.inf if answer["bound"] is None else answer["bound"] / scale
    if ending == "unbounded":
        return DIVERGED
    if ending.startswith("error"):
        return Outcome("failed", ending)
    status = _STATUS.get(ending, "limit")
    return Outcome(status, "optimal" if status == "converged" else ending, np.inf if status == "infeasible" else bound)
