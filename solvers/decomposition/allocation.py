"""Shares a schedule's fuel among its sources period by period, where the master has planned only the means."""

import numpy as np
from scipy.sparse import bmat, eye

from ...audit.schedule import Schedule
from ...data.groups import Groups
from ...data.study import Study
from ..backends.budget import Budget
from ..backends.mip import Program, loaded, run_lp
from ..dispatch.resources import ROW_SIZE, Resources
from .prices import Measures

_USUAL_COST = 1e3  # of a period, as the solver has it


class Allocation:
    """The resources' own linear program, with each use held. It stays loaded, as later schedules differ little."""

    def __init__(self, study: Study) -> None:
        self._resources = resources = Resources(study, Groups.of_one(study), study.contracts)
        measures, own, count = Measures.of(study, study.uses), resources.program(), resources.uses.size
        self._sizes, self._switches = measures.sizes, np.flatnonzero(own.integer).astype(np.int32)
        amounts = np.outer(study.periods.hours, measures.sizes)
        penalties = np.tile((measures.penalty * measures.prices * amounts).ravel(), 2)  # on a use that cannot be had
        links = [ROW_SIZE * each for each in (resources.accounted, eye(count), -eye(count))]
        program = Program(
            cost=np.r_[own.cost, penalties],
            rows=bmat([[own.rows, None, None], links], "csr"),
            row_low=np.r_[own.row_low, np.zeros(count)],
            row_high=np.r_[own.row_high, np.zeros(count)],
            low=np.r_[own.low, np.zeros(2 * count)],
            high=np.r_[own.high, np.full(2 * count, np.inf)],
            integer=np.zeros(len(own.cost) + 2 * count, dtype=bool),
            scale=_USUAL_COST / (measures.cost * study.periods.hours.mean()),
        )
        self._highs, self._first_link = loaded(program), own.rows.shape[0]

    def of(self, schedule: Schedule, rates: np.ndarray, sides: np.ndarray | None) -> Schedule:
        """`rates` are its uses by period, and `sides` those of the windows, if the master had to choose."""
        h, count = self._highs, len(self._switches)
        for row, share in enumerate(
            (ROW_SIZE * rates[:, : len(self._sizes)] / self._sizes).ravel().tolist(), self._first_link
        ):
            h.changeRowBounds(row, share, share)
        h.changeColsBounds(
            count, self._switches, *((np.zeros(count), np.ones(count)) if sides is None else (sides, sides))
        )
        x = run_lp(h, Budget()).x
        return schedule if x is None else self._resources.with_draws(schedule, x)
