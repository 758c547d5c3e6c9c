"""Methods and solvers side by side."""

import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..data.errors import InputError
from ..data.reader import load
from ..data.study import Study
from .backends.registry import SOLVERS, get_backend, missing_solvers
from .budget import INTERRUPTED, Progress
from .names import METHODS, check_method
from .solve import solve


def compare(
    study: Study | str | os.PathLike[str],
    methods: Sequence[str] | None = None,
    solvers: Sequence[Any] | None = None,
    *,
    time_limit: float | None = 120.0,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """One row for each method on each solver: by default all that are installed. `time_limit` is for each row.

    SCIP searches globally, which it cannot finish on an AC network, so by default it runs only without one.
    """
    study = study if isinstance(study, Study) else load(study)
    for method in methods or ():
        check_method(method)
    if not solvers:
        left_out = {*missing_solvers(), *["scip"] * study.has_network}
        solvers = [name for name in SOLVERS if name not in left_out]
    backends, rows = [get_backend(solver) for solver in solvers], []
    for method in methods or METHODS:
        for backend in backends[:1] if method == "genetic" else backends:
            row: dict[str, Any] = {"method": method, "solver": "-" if method == "genetic" else backend.name}
            label = " on ".join(row.values()).removesuffix(" on -")
            try:
                result = solve(
                    study, method, solver=backend, time_limit=time_limit, progress=_prefixed(label, progress)
                )
            except InputError as error:
                rows.append(row | {"status": "refused", "remark": error.problems[0]})
                continue
            row |= {"status": result.status, "total_cost": result.total_cost}
            row |= {f"{name}.burned": terms.burned for name, terms in result.contracts.iterrows()}
            row |= {"max_violation": result.max_violation, "nlp_solves": result.nlp_solves, "seconds": result.seconds}
            rows.append(row | {"remark": "" if result.status == "optimal" else result.message})
            if INTERRUPTED in result.message:
                return _table(study, rows)
    return _table(study, rows)


def _prefixed(label: str, progress: Progress | None) -> Progress | None:
    return (lambda text: progress(f"{label}: {text}")) if progress else None


def _table(study: Study, rows: list[dict[str, Any]]) -> pd.DataFrame:
    figures = ["total_cost", *(f"{name}.burned" for name in study.contracts), "max_violation", "nlp_solves", "seconds"]
    table = pd.DataFrame(rows, columns=["method", "solver", "status", *figures, "remark"])
    return table.astype(dict.fromkeys(figures, float) | {"nlp_solves": "Int64"})
