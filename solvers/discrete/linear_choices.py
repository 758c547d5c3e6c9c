"""The either-or choices of a dispatch that is a linear program, as the binary variables of one MILP."""

from collections.abc import Sequence

from ...data.features import is_linear
from ...models.changes import is_as_built
from ...models.components import Block
from ...models.either_or import EitherOr, Keep, Sides, switched
from ..backends.linear import LinearModel
from ..backends.mip import LEAN_SEARCH, Limits, Solution
from ..core.job import Job
from .tuning import TUNING


def suits_a_milp(job: Job, model: Block) -> bool:
    """Whether the model is surely linear. What a user has added to it need not be."""
    return is_as_built(model) and is_linear(job.study)


def best_sides(job: Job, model: Block, choices: Sequence[EitherOr], gap: float) -> tuple[Sides | None, Solution]:
    """The cheapest sides of the choices, and the MILP's answer, which is also left in the model."""
    with switched(model, choices) as switches:
        linear = LinearModel(model, job.budget.check)
        found = job.mip.solve(linear.program(), Limits(gap, TUNING.most_choice_nodes, None, LEAN_SEARCH), job.budget)
        if found.x is None:
            return None, found
        linear.write(found.x)
        sides = {choice: Keep(round(switch.value)) for choice, switch in zip(choices, switches, strict=True)}
    return sides, found
