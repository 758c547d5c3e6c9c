"""The result of a solve: what result.json holds, with pandas tables on top."""

from __future__ import annotations

import json
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..data.errors import InputError
from ..data.on_demand import pd
from ..data.readers.text import read_text
from ..data.study import Study
from . import export, summary
from .decisions import schedule_of
from .document import Document, study_of
from .files import write_together
from .folders import write_outputs
from .matpower import solved_case
from .reading import document_in
from .tables import table_of
from .verdict import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _entry(key: str, doc: str, default: object = None) -> Any:
    return property(lambda self: self._document.get(key, default), doc=doc)


def _table(name: str, doc: str) -> Any:
    def make(self: Result) -> pd.DataFrame:
        return table_of(self._document, name)

    make.__doc__ = doc
    return cached_property(make)


class Result:
    """What `fmsg.solve` and `fmsg.load_result` return. Only a schedule that has passed the audit is in it."""

    def __init__(self, document: Document, study: Study | None = None) -> None:
        self._document, self._study = document, study

    status: Status = _entry("status", "optimal, feasible, infeasible or failed")
    message: str = _entry("message", "The status in a sentence", "")
    method: str = _entry("method", "The method's name")
    solver: str = _entry("solver", "The solver's name")
    total_cost: float | None = _entry("total_cost", "From the audit; None without a schedule")
    max_violation: float | None = _entry("max_violation", "In per unit, radians, or shares of take")
    seconds: float = _entry("seconds", "Wall time, without writing the outputs")
    nlp_solves: int = _entry("nlp_solves", "How often the solver was called", 0)
    timings: dict[str, float] = _entry("timings", "Seconds by stage, in this process", {})
    lower_bound: float | None = _entry("lower_bound", "No schedule costs less; only with bound=True")
    gap: float | None = _entry("gap", "How much cheaper a schedule might be; proved if there is a lower_bound")
    notes: list[str] = _entry("notes", "How the input was understood, and what the result lacks", [])
    security: Document | None = _entry("security", "The outages: enforced, binding, skipped, unsurvivable, cost")

    periods: pd.DataFrame = _table("periods", "By period")
    units: pd.DataFrame = _table("units", "By unit and period")
    buses: pd.DataFrame = _table("buses", "By bus and period")
    branches: pd.DataFrame = _table("branches", "By branch and period")
    contracts: pd.DataFrame = _table("contracts", "By contract")
    windows: pd.DataFrame = _table("windows", "The ledger, by contract and window")
    lifting: pd.DataFrame = _table("lifting", "What is burned, lifted and resold, by contract and period")
    tanks: pd.DataFrame = _table("tanks", "By tank and period")
    emissions: pd.DataFrame = _table("emissions", "By emission and period")
    reserves: pd.DataFrame = _table("reserves", "By reserve and period")
    storage: pd.DataFrame = _table("storage", "By store and period")
    budget: pd.DataFrame = _table("budget", "Energy, fuel lifted and each line of cost, by month")
    calendar: pd.DataFrame = _table("calendar", "The cargoes and the overhauls")
    binding: pd.DataFrame = _table("binding", "The limits that the schedule meets")
    diagnosis: pd.DataFrame = _table("diagnosis", "The limits that stand in the way, the worst first")
    trace: pd.DataFrame = _table("trace", "The method's steps")

    @property
    def objective(self) -> float | None:
        """The value of the model's objective, which is the total cost unless a user has changed it."""
        return self._document.get("objective", self.total_cost)

    @property
    def ok(self) -> bool:
        """Whether there is an audited schedule."""
        return self.status in ("optimal", "feasible")

    def to_dict(self) -> Document:
        """The content of result.json."""
        return json.loads(export.to_json(self._document))

    def save(self, folder: str | os.PathLike[str], parquet: bool = False) -> None:
        """Write result.json, report.html, and the tables as CSV or as Parquet."""
        from .report import render  # here, as matplotlib is slow to import

        writers = export.table_writers(self._document, parquet)
        writers["report.html"] = lambda path: path.write_text(render(self._document), "utf-8")
        writers["result.json"] = lambda path: export.write_json(self._document, path)
        write_outputs(Path(folder), writers, self.ok, [*export.file_names(False), *export.file_names(True)])

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        write_together({Path(path): lambda draft: export.write_workbook(self._document, draft)})

    def to_matpower(
        self, path: str | os.PathLike[str], period: int = 1, outage: str | None = None, study: Study | None = None
    ) -> None:
        """Write one period, counted from 1, as a solved case. A result that was loaded from a file needs its study."""
        study = study or self._study
        if study is None or not self.ok:
            raise InputError(
                "A solved case needs a result with a schedule and, if it was loaded from a file, study=..."
            )
        study = study_of(self._document, study)
        states = [s for s in (self.security or {}).get("states", []) if (s["outage"], s["period"]) == (outage, period)]
        schedule = schedule_of(study, self._document | {"security": {"states": states}}, "The result")
        prices = {int(name): bus["price"] for name, bus in self._document["buses"].items() if "price" in bus}
        text = solved_case(study, schedule, prices, period, outage, Path(path).name.strip(".").partition(".")[0])
        write_together({Path(path): lambda draft: draft.write_text(text, "utf-8")})

    def plot(self, name: str = "generation", path: str | os.PathLike[str] | None = None) -> Figure:
        """One of `plots`, as a matplotlib Figure. With `path` it is also saved, as PNG, SVG or PDF."""
        from .chart import save_figure
        from .plots import draw

        figure = draw(self._document, name)
        if path is not None:
            save_figure(figure, Path(path))
        return figure

    @property
    def plots(self) -> list[str]:
        """The names of the plots that this result has."""
        from .plots import available

        return available(self._document)

    def __repr__(self) -> str:
        return summary.as_text(self._document)

    def _repr_html_(self) -> str:
        from .report import render

        return render(self._document, for_notebook=True)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read result.json, given it or its folder."""
    path = Path(path) / "result.json" if os.path.isdir(path) else Path(path)
    return Result(document_in(read_text(path, []), path))
