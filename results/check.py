"""Audits a finished result against a study: its schedule, and the figures that it states."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.errors import InputError
from ..data.outages import outages_of
from ..data.reader import load
from ..data.study import Study
from .audit import Audit, Finding, audit, finding, tolerance_of
from .document import Document, Verdict, document_of, schedule_of
from .result import Result, load_result

_DERIVED = {
    "periods": ("hours", "load_mw", "loss_mw"),
    "branches": ("p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"),
    "contracts": ("burned", "bill"),
}


def check(study: Study | str | os.PathLike[str], result: Result | str | os.PathLike[str]) -> Audit:
    """The returned Audit has `passed`, `total_cost`, `max_violation` and `violations`."""
    study = study if isinstance(study, Study) else load(study)
    file = "The result" if isinstance(result, Result) else os.fspath(result)
    document = (result if isinstance(result, Result) else load_result(result))._document
    if not document.get("units"):
        raise InputError(f"{file}: its status is {document['status']}, and it holds no schedule to audit.")
    try:
        schedule, outages = schedule_of(study, document, file), outages_of(study)[0]
        if study.security and study.security.allow_unsurvivable:
            lost, names = (document.get("security") or {}).get("unsurvivable", {}), study.network.branches.names
            outages = [(k, t) for k, t in outages if t + 1 not in lost.get(names[k], ())]
        verdict = audit(study, schedule, tolerance_of(document.get("method", "")), outages)
        if not verdict.passed:
            return verdict
        truth = document_of(study, Verdict("", "", replace(schedule, after_outage={}), verdict), "", "", [], [], None)
        wrong = list(_misstatements(document, truth, study.network.base_mva, verdict.tolerance))
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{file}: it does not have the layout of a result. Solve the study again.") from None
    worst = max([verdict.max_violation, *(each["size"] for each in wrong)])
    return replace(verdict, max_violation=worst, violations=wrong)


def _misstatements(stated: Document, truth: Document, base_mva: float, tolerance: float) -> Iterator[Finding]:
    pairs: list[tuple[str, Any, Any]] = [("total_cost", stated.get("total_cost"), truth["total_cost"])]
    for family, keys in _DERIVED.items():
        holders = {family: (stated.get(family, {}), truth[family])}
        if family != "periods":
            holders = {
                f"{family}.{name}": (stated.get(family, {}).get(name, {}), each) for name, each in truth[family].items()
            }
        pairs += [(f"{at}.{key}", said.get(key), true[key]) for at, (said, true) in holders.items() for key in keys]
    for name, said, true in pairs:
        if said is None:
            continue
        errors = np.abs(np.subtract(said, true)) if np.shape(said) == np.shape(true) else np.inf
        error = float(np.max(np.nan_to_num(errors, nan=np.inf)))
        scale = base_mva if name.endswith(("_mw", "_mvar")) else 1.0
        if (size := error / max(scale, float(np.max(np.abs(true))))) > tolerance:
            text = f"The stated {name} is {error:,.4g} off what the schedule gives."
            yield finding("stated figure", name, None, error, "", size, text)
