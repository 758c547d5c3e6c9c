"""What policy.json holds."""

from collections.abc import Collection
from dataclasses import asdict, replace

import numpy as np

from ...data.futures import Futures
from ...data.study import Study
from ...results.document import Document
from ...results.policy import FORMAT
from ..plan.model import GAP
from .figures import figures_of
from .saved import marks_of, stages_as_data
from .simulation import Found
from .tuning import TUNING


def head_of(study: Study, futures: Futures, offers: Collection[str]) -> Document:
    """That of a run which has found nothing yet."""
    first = futures.studies[0]
    return {
        "format": FORMAT,
        "status": "failed",
        "name": study.name,
        "currency": study.currency,
        "network_model": first.network_model if first.has_network else "none",
        **dict.fromkeys(("lower_bound", "objective", "expected_cost", "half_width", "with_foresight")),
        "estimate": False,
        "sizes": {name: size for name, size in first.sizes.items() if name not in offers},
        "offers": {},
        "risk": study.risk.model_dump(),
        "stage": futures.uncertainty.stage,
        "starts": futures.starts,
        "hours": np.bincount(futures.stage_of, first.periods.hours),
        "now": dict(zip(futures.scenarios, futures.uncertainty.now.tolist(), strict=True)),
        "notes": list(study.notes),
        "overhauls": [],
        "marks": marks_of(study),
    }


def body_of(found: Found, bound: float, asked_gap: float | None) -> Document:
    """A policy with its figures. No policy costs less than the `bound`."""
    graph, trained, bound = found.passes.graph, found.trained, bound - GAP * abs(bound)
    start = trained.walk.states[0][0] * graph.states[0].amounts
    estimate = replace(found.estimate, objective=max(found.estimate.objective, bound))
    gap = (estimate.objective - bound) / max(abs(estimate.objective), graph.money)
    is_close = trained.is_converged and gap <= (asked_gap or TUNING.gap) + 10 * GAP
    chosen = graph.offers.sizes(np.array(list(graph.factors(trained.walk.states[0][0]).values())))
    return {
        "status": "optimal" if is_close else "feasible",
        "lower_bound": bound,
        "gap": gap,
        **asdict(estimate),
        **figures_of(found.passes, found.true),
        "sizes": {**graph.futures.studies[0].sizes, **chosen},
        "offers": {name: {} for name in chosen},
        "iterations": trained.iterations,
        "start": start,
        "shut": graph.shut,
        "stages": stages_as_data(graph, trained.cuts),
    }
