"""Methods and solvers side by side."""

from __future__ import annotations

from collections.abc import Sequence

from ...data.errors import InputError
from ...data.on_demand import pd
from ...data.readers.study.load import Source, as_study
from ...data.study import Study
from ..backends.base import Backend
from ..backends.budget import INTERRUPTED, Progress
from ..backends.registry import SOLVERS, Solver, get_backend, missing_solvers
from ..methods import METHODS, method_named
from .solve import solve


def compare(
    study: Study | Source,
    methods: Sequence[str] | None = None,
    solvers: Sequence[Solver] | None = None,
    time_limit: float | None = 120.0,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """One row for each method on each solver: by default all that are installed. `time_limit` is for each row.

    SCIP searches globally, which it cannot finish on an AC network, so by default it runs only without one.
    """
    study = as_study(study)
    for method in methods or ():
        method_named(method)
    backends = [get_backend(solver) for solver in solvers or _usable_solvers(study)]
    rows = []
    for method in methods or METHODS:
        for backend in backends[:1] if method == "genetic" else backends:
            rows.append(_row(study, method, backend, time_limit, progress))
            if INTERRUPTED in str(rows[-1]["remark"]):
                return _table(study, rows)
    return _table(study, rows)


def _usable_solvers(study: Study) -> list[str]:
    left_out = set(missing_solvers())
    if study.has_network:
        left_out.add("scip")
    return [name for name in SOLVERS if name not in left_out]


def _row(
    study: Study, method: str, backend: Backend, time_limit: float | None, progress: Progress | None
) -> dict[str, object]:
    uses_solver = method != "genetic"
    row: dict[str, object] = {"method": method, "solver": backend.name if uses_solver else "-"}
    label = f"{method} on {backend.name}" if uses_solver else method
    labelled = (lambda text: progress(f"{label}: {text}")) if progress else None
    try:
        result = solve(study, method, solver=backend, time_limit=time_limit, progress=labelled)
    except InputError as error:
        return row | {"status": "refused", "remark": error.problems[0]}
    row |= {key: getattr(result, key) for key in ("status", "total_cost", "max_violation", "nlp_solves", "seconds")}
    row |= {f"{name}.burned": terms.burned for name, terms in result.contracts.iterrows()}
    return row | {"remark": "" if result.status == "optimal" else result.message}


def _table(study: Study, rows: list[dict[str, object]]) -> pd.DataFrame:
    figures = ["total_cost", *(f"{name}.burned" for name in study.contracts), "max_violation", "nlp_solves", "seconds"]
    table = pd.DataFrame(rows, columns=["method", "solver", "status", *figures, "remark"])
    return table.astype(dict.fromkeys(figures, float) | {"nlp_solves": "Int64"})
