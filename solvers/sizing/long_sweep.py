"""A sweep of a long study: two of its points are solved in full, and the rest come from its cost model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...audit.proofs import impossibilities
from ...data.study import Study
from ...results.operation_words import unserved_in
from ..core.job import Job
from .cost_model import CostModel, Responses
from .runs import Run, correct, run_all
from .tuning import TUNING

Row = dict[str, object]

FIGURES = ["total_cost", "burned", "bill", "marginal_price", "unserved_mwh"]
_AS_STATED = np.zeros(0)  # the factors of a model with no offers


def rows_of_a_long_study(job: Job, studies: list[Study], contract: str) -> list[Row]:
    """The sweep's rows. The best point on the merit order is solved, and then the best on the corrected one."""
    rows: list[Row] = [{"status": "failed", "reason": "The run was stopped before this point."} for _ in studies]
    with job.budget.until_stopped():
        responses, runs = Responses(job.study), dict[int, Run]()
        models = {}
        for n, study in enumerate(studies):
            if proofs := impossibilities(study).proofs:
                rows[n] = {"status": "infeasible", "reason": proofs[0].text}
            else:
                models[n] = CostModel(study, [], responses, job.budget)
        costs = {n: model.cost(_AS_STATED).value for n, model in models.items()}
        while costs and len(runs) < TUNING.points_solved and (best := min(costs, key=costs.__getitem__)) not in runs:
            runs[best] = run = run_all(job, [replace(job, study=studies[best])], f"Point {best + 1}", ())[0]
            rows[best] = _solved(run, contract)
            correct(models[best], run, _AS_STATED)
            for n in (n for n in models if n not in runs):
                models[n].correct(responses.errors)
                models[n].offset = models[best].offset
                costs[n], rows[n] = _estimated(models[n], contract)
            costs[best] = run.objective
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


def _estimated(model: CostModel, contract: str) -> tuple[float, Row]:
    cost = model.cost(_AS_STATED)
    if cost.violation:
        return np.inf, {"status": "infeasible", "reason": "By the merit order, the contracts' limits cannot be met."}
    figures = dict(zip(FIGURES, (cost.value, *model.ledger(contract), model.unserved_mwh(_AS_STATED)), strict=True))
    return cost.value, {"status": "estimate", **figures, "reason": ""}
