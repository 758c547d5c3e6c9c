"""A lower bound on a long study, by Lagrangian relaxation (Geoffrion, 1974) of its resources and of its cuts in time.

Each block pays prices for its uses and for the energy that it stores, and the resources earn them. The sum of the least
that each side can cost is a bound, whatever the prices are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...audit.costs import use_prices_of
from ...audit.schedule import Schedule
from ...data.boundaries import Boundaries
from ...data.study import Study
from ...models.relaxation import on_real_bills
from ..backends.budget import Budget
from ..backends.ipopt import EmbeddedIpopt
from ..bounds import UNSOLVED, lower_bound
from ..commitment.bound import bound_over_commitments
from ..core.cut_pool import NetworkCut, latest_cuts
from ..core.job import Job
from ..core.memory import drop_old_models
from ..parallel.progress import Progress
from ..parallel.runner import runner_for
from ..parallel.tasks import Arrays
from ..plan.model import GAP
from ..plan.resources import Resources
from .cutting import block_length
from .parts import at_prices, span_of, without_resources
from .prices import Prices

_BLOCKS_IN_A_TASK = 12  # they share their cuts, so that only the first has to learn the network
_EFFORT = 0.05  # the share of one search's work that each block gets, as there are many


@dataclass(frozen=True)
class _BoundTask:
    """Bounds some blocks. Its answer is the sum of their bounds, or else says why there is none."""

    blocks: tuple[tuple[Study, Schedule], ...]
    violation: float

    @property
    def size(self) -> int:
        return sum(len(study.periods) for study, _ in self.blocks)

    def run(self, budget: Budget) -> float | str:
        total = 0.0
        cuts: Sequence[NetworkCut] = ()
        for study, schedule in self.blocks:
            job = Job(study, "direct", EmbeddedIpopt(), budget, effort=_EFFORT, known_cuts=cuts)
            drop_old_models()
            found, more = (
                bound_over_commitments(job, schedule)
                if study.has_auto_units
                else (lower_bound(job, self.violation, schedule), ())
            )
            if isinstance(found, str) or found == -np.inf:
                return found if isinstance(found, str) else UNSOLVED
            total, cuts = total + found, latest_cuts([*cuts, *more])
        return total

    def saved(self, answer: float | str) -> Arrays | None:
        return None if isinstance(answer, str) else {"bound": np.array(answer)}

    def restored(self, saved: Arrays) -> float:
        return float(saved["bound"])


def bound_by_blocks(job: Job, violation: float, schedule: Schedule) -> float | str:
    study, count = on_real_bills(job.study), len(job.study.periods)
    # A schedule's own prices are those of its states held, and the relaxed plan's suit a relaxation better.
    prices = Prices(replace(job, study=study), by_period=False).now if study.has_auto_units else schedule.use_prices
    prices = use_prices_of(study, schedule) if prices is None else prices
    edges = np.linspace(0, count, max(count // (block_length(study) * (1 + study.has_auto_units)), 1) + 1).astype(int)
    priced, own = at_prices(without_resources(study), prices), study.periods
    priced = replace(priced, periods=replace(priced.periods, discount=own.discount, interest=own.interest))
    blocks = [
        (_with_open_ends(priced, *span, schedule), schedule.select(np.arange(*span)))
        for span in pairwise(edges.tolist())
    ]
    size = int(np.clip(len(blocks) // 2, 1, _BLOCKS_IN_A_TASK))
    tasks = [_BoundTask(tuple(blocks[n : n + size]), violation) for n in range(0, len(blocks), size)]
    with runner_for(job, with_checkpoints=job.method == "price") as runner:
        answers = runner.answers(tasks, Progress(job.budget, "Proving a lower bound", count))
    if why := next((each for each in answers if isinstance(each, str)), None):
        return why
    of_resources = Resources(study).least_at(prices, job.budget, GAP)
    if not np.isfinite(of_resources):
        return "the contracts' part of it was not solved"
    return of_resources + sum(map(float, answers)) + _earned_by_starts(priced, edges[1:-1])


def _with_open_ends(study: Study, first: int, after: int, schedule: Schedule) -> Study:
    """A block with no past, so that each start is on its cheapest step. Stored energy has a price at each end."""
    block, count = span_of(study, first, after, None, 0 * schedule.energy_mwh), len(study.periods)
    values, units = (
        np.nan_to_num(0 * schedule.energy_mwh if schedule.energy_value is None else schedule.energy_value),
        [],
    )
    for unit in block.network.units:
        earns = any(block.fuel_prices(name).min() < 0 for name in unit.contracts)
        costs, fuels = ([amount for _, amount in steps] for steps in (unit.cycling.start_cost, unit.cycling.start_fuel))
        cheapest = {
            "start_cost": ((0.0, min(costs)),) if costs else (),
            "start_fuel": ((0.0, (max if earns else min)(fuels)),) if fuels else (),
        }
        units.append(replace(unit, cycling=replace(unit.cycling, **cheapest)) if first else unit)  # type: ignore[arg-type]
    values = values * study.periods.discount[:, None]
    at_ends = [values[t - 1 : t + 1].mean(axis=0) if 0 < t < count else np.nan * values[0] for t in (first, after)]
    return replace(
        block,
        network=replace(block.network, units=tuple(units)),
        boundaries=Boundaries(energy_prices=np.array(at_ends)),
    )


def _earned_by_starts(study: Study, cuts: np.ndarray) -> float:
    """The most that starts at the cuts, which no block sees, could earn where fuel has a negative price."""
    return sum(
        max(amount for _, amount in unit.cycling.start_fuel)
        * float(study.fuel_prices(unit.contracts[0])[cuts].clip(None, 0).sum())
        for unit in study.network.units
        if unit.in_service and unit.contracts and unit.cycling.start_fuel
    )
