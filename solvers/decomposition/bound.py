"""A lower bound on a long study, by Lagrangian relaxation of its resources and of the boundaries in time.

A *span* is one block or two. Its bound at some prices is a plane under its cost as a function of its uses. The least
that all the planes and the resources can cost together is a bound, whatever the prices were.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.sparse import bmat, csr_matrix, eye

from ...audit.costs import use_prices_of
from ...audit.schedule import Schedule
from ...data.groups import Groups
from ...data.resources import shared_pipelines, with_bottlenecks
from ...data.study import Study
from ...models.relaxation import on_real_bills
from ..backends.budget import Budget
from ..backends.ipopt import EmbeddedIpopt
from ..backends.mip import Highs, Limits, Program
from ..bounds import UNSOLVED, lower_bound
from ..commitment.bound import bound_over_commitments
from ..core.cut_pool import NetworkCut, latest_cuts
from ..core.job import Job
from ..core.memory import drop_old_models
from ..dispatch.resources import Resources
from ..parallel.progress import Progress
from ..parallel.runner import runner_for
from ..parallel.tasks import Arrays
from .cells import cells_of
from .cutting import in_time
from .identical_units import IdenticalUnits
from .prices import Measures, rate_ranges, without_resources
from .relaxed_boundaries import RelaxedBoundaries
from .tuning import TUNING

_OF_THE_MASTER = Limits(1e-8, 2000)


@dataclass(frozen=True)
class _Span:
    study: Study
    schedule: Schedule
    surcharges: np.ndarray  # by choice, period and use


@dataclass(frozen=True)
class _BoundTask:
    """Bounds some spans. Its answer is by span and choice of prices; or else says why there is none."""

    spans: tuple[_Span, ...]
    violation: float

    @property
    def size(self) -> int:
        return sum(len(span.study.periods) for span in self.spans)

    def run(self, budget: Budget) -> np.ndarray | str:
        bounds = []
        cuts: Sequence[NetworkCut] = ()
        for span in self.spans:
            job = Job(span.study, "direct", EmbeddedIpopt(), budget, effort=TUNING.effort_of_a_span, known_cuts=cuts)
            job = replace(job, likely_units=np.asarray(span.schedule.on.any(axis=0)))
            drop_old_models()
            if job.study.has_auto_units:
                own = bound_over_commitments(job, span.schedule, list(span.surcharges))
                found = [own.own, *own.with_surcharges] if own.own > -np.inf else UNSOLVED
                cuts = latest_cuts([*cuts, *own.cuts])
            else:
                only = lower_bound(job, self.violation, span.schedule)
                found = only if isinstance(only, str) else [only]
            if isinstance(found, str):
                return found
            bounds.append(found + [-np.inf] * (1 + len(span.surcharges) - len(found)))
        return np.array(bounds)

    def saved(self, answer: np.ndarray | str) -> Arrays | None:
        return None if isinstance(answer, str) else {"bounds": answer}

    def restored(self, saved: Arrays) -> np.ndarray:
        return saved["bounds"]


def bound_by_blocks(job: Job, violation: float, schedule: Schedule) -> float | str:
    study = with_bottlenecks(on_real_bills(job.study))
    span_of_period = in_time(study).block_of_period // (TUNING.blocks_in_a_span if study.has_auto_units else 1)
    ends = list(pairwise([*np.unique(span_of_period, return_index=True)[1].tolist(), len(span_of_period)]))
    cells = cells_of(study)
    pieces, unbound = Groups.by(study, span_of_period, cells.of_period), without_resources(study)
    prices = _choices_of_prices(study, schedule, pieces)
    by_period = prices[:, pieces.of_period]
    if unbound.periods.unit_auto[slice(*ends[0])].sum() > TUNING.most_states_apart:
        identical = IdenticalUnits(unbound)
        unbound, schedule = identical.study, identical.schedule(schedule)
    opened = RelaxedBoundaries(unbound, schedule, by_period)
    spans = [_Span(*opened.part(each), (by_period[1:] - by_period[0])[:, slice(*each)]) for each in ends]
    levels = _bounds_of(job, spans, violation)
    if isinstance(levels, str):
        return levels
    master = _master(study, cells, pieces, span_of_period[pieces.firsts], prices, levels)
    total = Highs().solve(master, _OF_THE_MASTER, job.budget).bound
    return total + opened.allowance if np.isfinite(total) else "the contracts' part of it was not solved"


def _choices_of_prices(study: Study, schedule: Schedule, pieces: Groups) -> np.ndarray:
    """The prices at which to bound, by choice, piece and use.

    They are the schedule's own, and some more if units are committed.
    """
    own = pieces.mean(use_prices_of(study, schedule) if schedule.use_prices is None else schedule.use_prices)
    if not study.has_auto_units or not study.uses:
        return own[None]
    for_rises, may_move = np.maximum(own, Measures.of(study, study.uses).prices), own >= 0
    steps = [share * (for_rises if share > 0 else own) for share in (0.0, *TUNING.other_prices)]
    return own + np.array(steps) * may_move  # no price may change its sign, on which a span's model depends


def _bounds_of(job: Job, spans: list[_Span], violation: float) -> np.ndarray | str:
    size = int(np.clip(len(spans) // 2, 1, TUNING.spans_in_a_task))
    tasks = [_BoundTask(tuple(spans[n : n + size]), violation) for n in range(0, len(spans), size)]
    with runner_for(job, with_checkpoints=job.method == "price") as runner:
        answers = runner.answers(tasks, Progress(job.budget, "Proving a lower bound", len(job.study.periods)))
    return next((each for each in answers if isinstance(each, str)), None) or np.vstack(answers)


def _master(
    study: Study, cells: Groups, pieces: Groups, span_of_piece: np.ndarray, prices: np.ndarray, levels: np.ndarray
) -> Program:
    """The program whose optimum is the bound.

    Its columns are the resources', each piece's uses as shares of their sizes, and each span's cost without them.
    """
    resources, sizes = Resources(study, cells, shared_pipelines(study)), np.array([use.size for use in study.uses])
    own, spans, count = resources.program(), len(levels), len(pieces) * len(sizes)
    piece, use = np.divmod(np.arange(count), len(sizes) or 1)
    cell, links, money = cells.of_period[pieces.firsts], resources.uses.size, np.abs(levels[:, 0]).mean() or 1.0
    shares = (pieces.hours / cells.hours[cell])[piece]
    used = csr_matrix((shares, (cell[piece] * len(sizes) + use, np.arange(count))), (links, count))
    slopes = (each * np.outer(pieces.hours, sizes) / money for each in prices)
    planes = [csr_matrix((each.ravel(), (span_of_piece[piece], np.arange(count))), (spans, count)) for each in slopes]
    least, most = ((pieces.mean(each) / sizes).ravel() for each in rate_ranges(study))
    return replace(
        own,
        cost=np.r_[own.cost, np.zeros(count), np.full(spans, money)],
        rows=bmat(
            [[own.rows, None, None], [resources.accounted, -used, None], *([None, p, eye(spans)] for p in planes)],
            "csr",
        ),
        row_low=np.r_[own.row_low, np.zeros(links), levels.T.ravel() / money],
        row_high=np.r_[own.row_high, np.zeros(links), np.full(levels.size, np.inf)],
        low=np.r_[own.low, least, np.full(spans, -np.inf)],
        high=np.r_[own.high, most, np.full(spans, np.inf)],
        integer=np.r_[own.integer, np.zeros(count + spans, dtype=bool)],
        scale=1 / money,
    )
