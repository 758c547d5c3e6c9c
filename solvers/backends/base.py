"""The interface between the methods and an NLP solver."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from ...models.components import Block, Row
from .budget import Budget

Ending = Literal["converged", "feasible", "infeasible", "limit", "failed"]
Options = Mapping[str, Any]
Duals = Callable[[Sequence[Row]], np.ndarray | None]

FIRST_TRY = {"patience": 30}  # not Ipopt's own: give up after this many iterations without getting more feasible
SECOND_TRY = {  # hints for a solve that has failed once: slower, and more careful
    "mu_strategy": "adaptive",
    "mumps_scaling": 77,
    "mumps_permuting_scaling": 7,
    "fast_step_computation": "no",
    "min_refinement_steps": 1,
}


def restarting_at(distance: float) -> Options:
    """Hints for a warm start this far inside the bounds. The more the problem has changed, the further it should be."""
    kinds = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
    return {"mu_init": distance, **{f"warm_start_{kind}": distance for kind in kinds}}


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. `feasible` stopped short of an optimum; `infeasible` is a local verdict and proves nothing."""

    status: Ending
    message: str
    bound: float = -np.inf  # on the minimum, if a global solver has proved one; inf if there is no point at all

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def diverged(self) -> bool:
        return self.message == DIVERGED.message

    @property
    def deserves_second_try(self) -> bool:
        """A verdict of infeasible does not: the diagnosis that follows tests it."""
        return self.status in ("failed", "limit") and self.message != "stopped"


DIVERGED = Outcome("failed", "diverging: the cost may be unbounded")


class Session(Protocol):
    """A solver bound to one model, whose Params, bounds and values may change between solves."""

    state: np.ndarray | None  # the last solution with its multipliers, if the solver can start from one

    def solve(self, budget: Budget, hints: Options | None = None, warm: bool = False) -> Outcome:
        """Solve from the model's values, or from `state` if `warm`, and leave the last point in the model.

        `hints` are Ipopt options. Other solvers take what they can of them, and the user's own options override them.
        With the hint `enough`, a function, the solve may stop at a nearly feasible point at which the objective is at
        most the hint `target`, or 0, and that function, which sees the point in the model, says so.
        """

    def duals(self, rows: Sequence[Row]) -> np.ndarray | None:
        """The change of the optimum per unit of each row's bound; None if the solver gives none."""


class Backend(Protocol):
    @property
    def name(self) -> str: ...

    def attach(self, model: Block) -> Session: ...
