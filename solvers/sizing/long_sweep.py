"""A sweep of a long study: two of its points are solved in full, and the rest come from their plans."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...audit.proofs import impossibilities
from ...data.study import Study
from ...results.operation_words import unserved_in
from ..backends.budget import Budget
from ..core.job import Job
from .cost_model import CostModel
from .runs import Run, run_all
from .tuning import TUNING

Row = dict[str, object]

FIGURES = ["total_cost", "burned", "bill", "marginal_price", "unserved_mwh"]


def rows_of_a_long_study(job: Job, studies: list[Study], contract: str) -> list[Row]:
    """The sweep's rows. The best point on the plans is solved, and then the best once they have been corrected."""
    rows: list[Row] = [{"status": "failed", "reason": "The run was stopped before this point."} for _ in studies]
    with job.budget.until_stopped():
        planned, solved = dict[int, float](), set[int]()
        for n, study in enumerate(studies):
            job.budget.stage(f"Planning point {n + 1} of {len(studies)}")
            planned[n], rows[n] = _estimated(study, contract, job.budget)
        costs = planned.copy()
        while (
            len(solved) < TUNING.points_solved
            and (best := min(costs, key=costs.__getitem__)) not in solved
            and costs[best] < np.inf
        ):
            run = run_all(job, [replace(job, study=studies[best])], f"Point {best + 1}", ())[0]
            rows[best], costs[best], solved = _solved(run, contract), run.objective, solved | {best}
            for n in (n for n in costs if n not in solved and np.isfinite(planned[n] + run.objective)):
                rows[n]["total_cost"] = costs[n] = planned[n] + run.objective - planned[best]
    return rows


def solved_row(status: str, total_cost: float, contract: Mapping[str, object], unserved_mwh: float) -> Row:
    """The row of a point that was solved. `contract` is its entry in a result."""
    figures = total_cost, *(contract[key] for key in FIGURES[1:-1]), unserved_mwh
    return {"status": status, **dict(zip(FIGURES, figures, strict=True)), "reason": ""}


def _solved(run: Run, contract: str) -> Row:
    document = run.document
    if document["total_cost"] is None:
        reason = document["diagnosis"][0]["text"] if document["diagnosis"] else document["message"]
        return {"status": document["status"], "reason": reason}
    return solved_row(
        document["status"], document["total_cost"], document["contracts"][contract], unserved_in(document)
    )


def _estimated(study: Study, contract: str, budget: Budget) -> tuple[float, Row]:
    if proofs := impossibilities(study).proofs:
        return np.inf, {"status": "infeasible", "reason": proofs[0].text}
    model = CostModel(study, [], budget)
    if not (cost := model.cost(np.zeros(0))).is_possible:
        return np.inf, {"status": "infeasible", "reason": "On the linear model, the contracts' limits cannot be met."}
    figures = cost.value, *model.plan.accounts.account_of(contract, model.latest), model.unserved_mwh()
    return cost.value, {"status": "estimate", **dict(zip(FIGURES, figures, strict=True)), "reason": ""}
