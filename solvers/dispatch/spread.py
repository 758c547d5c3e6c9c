"""Further starts for a local solver, spread out by a seeded Latin hypercube."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.components import Block
from ..backends.base import Options
from ..backends.nlp import Nlp
from ..core.job import Job
from .outputs import output_ranges
from .start import starting_point
from .transfer import write_schedule

Start = Callable[[], None]  # puts a start into the model

_RESCUE_WORK, _MOST_RESCUES = 4000, 24  # starts times variables
_MOST_TURN_DEG = 10  # of a start's angles, which is about what a loaded line has across it


def rescues(variables: int) -> int:
    """How many other starts are cheap enough to try before giving up."""
    return min(_MOST_RESCUES, _RESCUE_WORK // max(variables, 1))


def further_starts(asked: int | None, variables: int, is_lost: bool) -> int:
    """How many starts follow the first: as many as the user has asked for, or else enough to rescue a failed search."""
    return asked - 1 if asked else rescues(variables) * is_lost


def _latin_hypercube(count: int, size: int, seed: int) -> np.ndarray:
    """Random shares, of which each column has one in each of `count` equal parts of 0 to 1."""
    draw = np.random.default_rng(seed)
    return (draw.random((count, size)).argsort(axis=0) + draw.random((count, size))) / max(count, 1)


def points_around(nlp: Nlp, x: np.ndarray, count: int, seed: int, reach: float = np.inf) -> list[np.ndarray]:
    """Points within the bounds and within `reach`, in multiples of x. Where a bound is missing, the reach is 3."""
    (low, high), size = nlp.variable_bounds(), np.maximum(np.abs(x), 1)
    low = np.maximum(low, x - size * np.where(np.isfinite(low), reach, min(reach, 3)))
    high = np.minimum(high, x + size * np.where(np.isfinite(high), reach, min(reach, 3)))
    return list(low + _latin_hypercube(count, len(x), seed) * (high - low))


def defined_start(nlp: Nlp) -> np.ndarray:
    """The model's values, within the bounds; or a point near them, if a function has no value or no slope there."""
    x = np.clip(nlp.read(), *nlp.variable_bounds())
    for reach in (0, 0.01, 1, np.inf):
        for near in points_around(nlp, x, 8, 0, reach) if reach else [x]:
            nlp.move(near)
            if np.isfinite(nlp.values()).all() and np.isfinite(nlp.jacobian()).all():
                return near
    return x


def starts_in(nlp: Nlp, x: np.ndarray, count: int, seed: int) -> list[Start]:
    """Starts for any model, spread within its bounds."""
    return [partial(nlp.write, each) for each in points_around(nlp, x, count, seed)]


def dispatch_starts(model: Block, study: Study, count: int, seed: int) -> list[Start]:
    """Power flows at other outputs. In every second start the voltages are then scattered too."""
    units, buses = study.periods.unit_on.shape[1], len(study.network.buses)

    def write(n: int, shares: np.ndarray) -> None:
        start = starting_point(study, _outputs(study, shares[:units]))
        write_schedule(model, study, _scattered(study, start, shares[units:]) if n % 2 else start)

    return [partial(write, n, shares) for n, shares in enumerate(_latin_hypercube(count, units + 2 * buses, seed))]


def other_starts(job: Job, model: Block, hints: Options | None) -> list[Start]:
    """The further starts that the user has asked for; none if this descent is only a step of a search."""
    count = 0 if hints is not None or job.is_trial else (job.settings.starts or 1) - 1
    return dispatch_starts(model, job.study, count, job.settings.seed)


def _outputs(study: Study, shares: np.ndarray) -> np.ndarray:
    """Outputs that meet the load, with each unit's part of it set by its share."""
    low, high = output_ranges(study)
    needed = np.maximum(1.03 * study.periods.load_mw.sum(axis=1) - low.sum(axis=1), 0)[:, None]
    weights = np.minimum(high - low, needed) * shares**3
    return np.minimum(low + needed * weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12), high)


def _scattered(study: Study, start: Schedule, shares: np.ndarray) -> Schedule:
    buses, (of_vm, of_va) = study.network.buses, shares.reshape(2, -1)
    low, high = np.maximum(buses.vm_min_pu, 0.8), np.minimum(buses.vm_max_pu, 1.2)
    turn = _MOST_TURN_DEG * (2 * of_va - 1) * ~study.topology.reference
    return replace(start, vm_pu=(low + of_vm * (high - low)) * study.topology.bus_on, va_deg=start.va_deg + turn)
