"""A policy: what policy.json holds, with its tables, plots and report."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..data.errors import InputError
from ..data.on_demand import pd
from ..data.readers.text import parse_json, read_text
from . import policy_words
from .document import Document
from .export import file_names, to_json, write_csv
from .files import Writer
from .folders import destination, refuse_clashes, write_outputs
from .result import Result, load_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
FIRST_STAGE = "first-stage"
_FILES = ("policy.json", "prices.csv", "report.html")
_IN_THE_TABLE = ("unit", "nomination", "marginal_price", "chance_of_shortfall", "expected_shortfall_paid")
_NEEDED = {"status": str, "name": str, "sizes": dict, "offers": dict, "marks": dict, "network_model": str, "now": dict}
_NEEDED |= {"overhauls": list}


def _entry(key: str, doc: str) -> Any:
    return property(lambda self: self._document.get(key), doc=doc)


class Policy:
    """What `fmsg.plan` and `fmsg.load_policy` return. `first_stage` is the audited result of its first stage."""

    def __init__(self, document: Document, first_stage: Result | None, file: str = "The policy") -> None:
        self._document, self.first_stage, self._file = document, first_stage, file

    status: str = _entry("status", "optimal, feasible, infeasible or failed")
    lower_bound: float | None = _entry("lower_bound", "No policy's objective is less, on the linear model")
    objective: float | None = _entry("objective", "This policy's: its expected cost, weighed with [risk]")
    expected_cost: float | None = _entry("expected_cost", "Of the whole system")
    half_width: float | None = _entry("half_width", "Of the expected cost, at 95%; 0 if every path was walked")
    estimate: bool = _entry("estimate", "Whether the study is not linear, so that the figures are its linear model's")
    with_foresight: float | None = _entry("with_foresight", "The expected cost if each future were known at the start")
    quantiles: dict[str, float] | None = _entry("quantiles", "p10, p50 and p90 of the total cost")
    sizes: dict[str, float] = _entry("sizes", "Of the contracts that have one")
    notes: list[str] = _entry("notes", "How the input was understood, and what the figures lack")

    @property
    def ok(self) -> bool:
        """Whether there is a policy."""
        return self.status in ("optimal", "feasible")

    @property
    def contracts(self) -> pd.DataFrame:
        """By contract: what to lift now, at what price to dispatch it, and the chance and the cost of a shortfall."""
        contracts = self._document.get("contracts", {})
        rows = [[each[key] for key in _IN_THE_TABLE] for each in contracts.values()]
        return pd.DataFrame(rows, pd.Index(list(contracts), name="contract"), list(_IN_THE_TABLE))

    @property
    def prices(self) -> pd.DataFrame:
        """The dispatch price, by contract, stage, scenario and the amount that was lifted before the stage."""
        rows = [
            (name, curve["stage"], self._document["starts"][curve["stage"] - 1], scenario, lifted, price)
            for name, contract in self._document.get("contracts", {}).items()
            for curve in contract.get("curves", ())
            for scenario, prices in curve["prices"].items()
            for lifted, price in zip(curve["lifted"], prices, strict=True)
            if price is not None
        ]
        return pd.DataFrame(rows, columns=["contract", "stage", "start", "scenario", "lifted_so_far", "price"])

    @property
    def plots(self) -> list[str]:
        """The names of the plots that this policy has."""
        from .policy_report import available

        return available(self._document)

    def plot(self, name: str = "prices", path: str | os.PathLike[str] | None = None) -> Figure:
        """One of `plots`, as a matplotlib Figure. With `path` it is also saved."""
        from .chart import save_figure  # here, as matplotlib is slow to import
        from .policy_report import draw

        figure = draw(self._document, name)
        if path is not None:
            save_figure(figure, Path(path))
        return figure

    def to_dict(self) -> Document:
        """The content of policy.json."""
        return deepcopy(self._document)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write policy.json, prices.csv, report.html, and the first stage's result under first-stage/."""
        self._save_with(Path(folder), {})

    def _save_with(self, folder: Path, others: Mapping[str, Writer]) -> None:
        from .policy_report import render

        folder = destination(folder, self.ok)
        refuse_policy_clashes(folder, ())
        if self.first_stage:
            self.first_stage.save(folder / FIRST_STAGE)
        else:
            _remove_an_earlier_first_stage(folder / FIRST_STAGE)
        writers: dict[str, Writer] = {
            "prices.csv": lambda path: write_csv(self.prices, path),
            "report.html": lambda path: path.write_text(render(self._document, bool(self.first_stage)), "utf-8"),
            "policy.json": lambda path: path.write_bytes(to_json(self._document)),
        }
        write_outputs(folder, {**others, **writers}, self.ok)

    def __repr__(self) -> str:
        return policy_words.as_text(self._document)

    def _repr_html_(self) -> str:
        from .policy_report import render

        return render(self._document, False, for_notebook=True)


def _remove_an_earlier_first_stage(folder: Path) -> None:
    """It would pass for that of the new policy."""
    if (folder / "result.json").exists():
        write_outputs(folder, {}, True, file_names(parquet=False))


def refuse_policy_clashes(folder: Path, inputs: Sequence[Path]) -> None:
    refuse_clashes(folder, _FILES, inputs)
    refuse_clashes(folder / FIRST_STAGE, file_names(parquet=False), inputs)


def load_policy(path: str | os.PathLike[str]) -> Policy:
    """Read policy.json, given it or its folder."""
    path = Path(path) / "policy.json" if os.path.isdir(path) else Path(path)
    try:
        document = parse_json(read_text(path, []))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}). Plan again.") from None
    if isinstance(document, dict) and "marks" in document and document.get("format") != FORMAT:
        raise InputError(
            f"{path}: its format is {document.get('format')!r}, and this fmsg reads {FORMAT}. Upgrade fmsg."
        )
    if not isinstance(document, dict) or not all(isinstance(document.get(key), kind) for key, kind in _NEEDED.items()):
        raise InputError(f"{path}: this is not a policy of fmsg. Name the policy.json that `fmsg plan --out` wrote.")
    first_stage = path.parent / FIRST_STAGE / "result.json"
    return Policy(document, load_result(first_stage) if first_stage.is_file() else None, str(path))
