"""How a solve ended: all that a result is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ..audit.audit import Audit
from ..audit.findings import Finding
from ..audit.schedule import Schedule
from ..data.study import Study

Status = Literal["optimal", "feasible", "infeasible", "failed"]


@dataclass(frozen=True)
class Verdict:
    status: Status
    message: str
    schedule: Schedule | None = None  # only one that has passed the audit
    audit: Audit | None = None
    findings: Sequence[Finding] = ()  # without a schedule: what stands in the way
    proved: bool = False
    is_local_optimum: bool = False  # with its discrete choices and its cuts in time as they are
    notes: Sequence[str] = ()
    trace: Sequence[Mapping[str, object]] = ()
    study: Study | None = None  # with its cargoes and overhauls held, if they were to be placed
    sections: Mapping[str, object] = field(default_factory=dict)  # further keys of the result, such as `security`


def bound_entries(cost: float, bound: float) -> dict[str, float]:
    return {"lower_bound": bound, "gap": (cost - bound) / abs(cost) if cost else 0.0}
