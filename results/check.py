"""Audits a finished result against a study: its schedule, and the figures that it states."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..audit.audit import audit, tolerance_of
from ..audit.findings import Finding, Kind, amount
from ..data.errors import InputError
from ..data.outages import Outage, outages_of
from ..data.readers.study.load import Source, as_study
from ..data.scales import fuel_scale, money_scale
from ..data.study import Study
from .decisions import schedule_of
from .document import Document, figures_of, finding_entry, study_of
from .ledger import CHECKED_BY_WINDOW
from .result import Result, load_result
from .summary import NOT_AC

_DERIVED = {
    "periods": ("hours", "load_mw", "loss_mw", "cost", "unserved_mw", "curtailed_mw"),
    "units": ("start", "switching_cost"),
    "reserves": ("required_mw",),
    "branches": ("p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"),
    "contracts": ("burned", "bill", "unused_take", "burned_by_period", "lifted", "lifted_by_period", "resold"),
    "tanks": ("level", "drawn", "delivered", "cost"),
    "emissions": ("emitted", "total", "cost"),
}


@dataclass(frozen=True)
class Checked:
    """What `fmsg.check` returns."""

    total_cost: float
    max_violation: float
    tolerance: float
    violations: list[Document]  # the worst first, each like an entry of a result's diagnosis
    _network_model: str = "ac"

    @property
    def passed(self) -> bool:
        return self.max_violation <= self.tolerance

    def __repr__(self) -> str:
        verdict = "passed" if self.passed else "FAILED"
        figures = f"cost {amount(self.total_cost)}, worst violation {self.max_violation:.1e}"
        texts = [each["text"] for each in self.violations[:10]]
        if self._network_model != "ac":
            texts.insert(0, f"The network's model was {NOT_AC[self._network_model]}.")
        return "\n  ".join([f"Audit {verdict}: {figures} (tolerance {self.tolerance:g})", *texts])


def check(study: Study | Source, result: Result | str | os.PathLike[str]) -> Checked:
    """Returns an audit with `passed`, `total_cost`, `max_violation` and `violations`."""
    study = as_study(study)
    file = "The result" if isinstance(result, Result) else os.fspath(result)
    document = (result if isinstance(result, Result) else load_result(result))._document
    if not document.get("units"):
        raise InputError(f"{file}: its status is {document['status']}, and it holds no schedule to audit.")
    has_network, study = study.has_network, study_of(document, study)
    try:
        schedule = schedule_of(study, document, file)
        found = audit(study, schedule, tolerance_of(document.get("method", "")), _enforced(study, document))
        violations = found.violations
        if found.passed:
            truth = figures_of(study, schedule) | {"total_cost": found.total_cost}
            violations = list(_misstatements(document, truth, study, found.tolerance))
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{file}: it does not have the layout of a result. Solve the study again.") from None
    worst = max([found.max_violation, *(each.size for each in violations)])
    model = study.network_model if has_network else "ac"
    return Checked(found.total_cost, worst, found.tolerance, [finding_entry(each) for each in violations], model)


def _enforced(study: Study, document: Document) -> list[Outage]:
    outages, _ = outages_of(study)
    if not (study.security and study.security.allow_unsurvivable):
        return outages
    lost = (document.get("security") or {}).get("unsurvivable", {})
    return [(k, t) for k, t in outages if t + 1 not in lost.get(study.network.branches.names[k], ())]


def _stated_figures(stated: Document, truth: Document) -> Iterator[tuple[str, ArrayLike | None, ArrayLike]]:
    """The name of each figure, what the result says, and what the schedule gives."""
    yield "total_cost", stated.get("total_cost"), truth["total_cost"]
    for key in (key for key in _DERIVED["periods"] if key in truth["periods"]):
        yield f"periods.{key}", stated.get("periods", {}).get(key), truth["periods"][key]
    for family in ("units", "reserves", "branches", "contracts", "tanks", "emissions"):
        for name, true in truth.get(family, {}).items():
            said = stated.get(family, {}).get(name, {})
            for key in (key for key in _DERIVED[family] if key in true):
                yield f"{family}.{name}.{key}", said.get(key), true[key]
    if "undiscounted_cost" in truth:
        yield "undiscounted_cost", stated.get("undiscounted_cost"), truth["undiscounted_cost"]
    for line, true in truth["budget"]["cost"].items():
        yield f"budget.{line}.cost", stated.get("budget", {}).get("cost", {}).get(line), true
    for name, true in ((name, true) for name, true in truth["units"].items() if "maintenance" in true):
        yield f"units.{name}.maintenance", float(stated["units"][name]["maintenance"] == true["maintenance"]), 1.0
    for name, true in truth["contracts"].items():
        yield from _figures_of_a_ledger(name, stated.get("contracts", {}).get(name, {}), true)


def _figures_of_a_ledger(
    name: str, said: Document, true: Document
) -> Iterator[tuple[str, ArrayLike | None, ArrayLike]]:
    was_settled = true["windows"]["open"][-1] and "open" not in said.get("windows", {})  # as the first releases did
    unchecked = ("shortfall", "expired", "bank") if was_settled else ()
    for key in (key for key in CHECKED_BY_WINDOW if key not in unchecked):
        yield f"contracts.{name}.windows.{key}", said.get("windows", {}).get(key), true["windows"][key]
    for n, (limit, true_limit) in enumerate(zip(said.get("limits", []), true.get("limits", []), strict=False), 1):
        for key in (key for key in ("burned", "lifted", "penalty") if key in true_limit):
            yield f"contracts.{name}.limits.{n}.{key}", limit.get(key), true_limit[key]
    for line, amount_due in (each for each in true["bill_lines"].items() if each[0] not in unchecked):
        yield f"contracts.{name}.{line}.bill", said.get("bill_lines", {}).get(line), amount_due


def _misstatements(stated: Document, truth: Document, study: Study, tolerance: float) -> Iterator[Finding]:
    least_money = min(1.0, 1 / money_scale(study))
    for name, said, true in _stated_figures(stated, truth):
        if said is None:
            continue
        errors = np.abs(np.subtract(said, true)) if np.shape(said) == np.shape(true) else np.inf
        error = float(np.max(np.nan_to_num(errors, nan=np.inf)))
        size = error / max(_least_size(name, study, least_money), float(np.max(np.abs(true))))
        if size > tolerance:
            text = f"The stated {name} is {error:,.4g} off what the schedule gives."
            yield Finding(Kind.STATED_FIGURE, name, None, error, "", size, text)


def _least_size(name: str, study: Study, least_money: float) -> float:
    """Of a figure that is smaller, the error is a share of this."""
    if name.endswith(("_mw", "_mvar")):
        return study.network.base_mva
    if name.endswith(("cost", "bill")):
        return least_money
    owners = [each for each in study.sources if name.startswith((f"contracts.{each}.", f"tanks.{each}."))]
    return min([1.0, *(1 / fuel_scale(study, each) for each in owners)])
