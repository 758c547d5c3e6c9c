"""What a method is given, and what it gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..data.outages import Outage
from ..data.study import Study
from ..results.audit import Audit, Finding, audit, tolerance_of
from ..results.schedule import Schedule
from .backends.base import Backend, Duals
from .budget import Budget
from .fmsg import Parameters


@dataclass
class Attempt:
    """A method's last schedule, before the audit. `converged` claims a local optimum."""

    schedule: Schedule | None
    converged: bool
    message: str
    duals: Duals | None = None
    findings: list[Finding] = field(default_factory=list)  # why there is no schedule, if the method can tell


@dataclass
class Run:
    study: Study
    method: str
    backend: Backend
    budget: Budget
    parameters: Parameters | None = None
    workers: int | None = None
    scheduler: Any = None
    seed: int = 0
    out: Path | None = None
    resume: bool = False

    outages: list[Outage] = field(default_factory=list)  # those that the audit enforces
    notes: list[str] = field(default_factory=list)
    trace: list[dict[str, Any]] = field(default_factory=list)
    security: dict[str, Any] | None = None
    start: Schedule | None = None  # audited only if the run is cut short
    best: tuple[Schedule, Audit] | None = None

    @property
    def tolerance(self) -> float:
        return tolerance_of(self.method)

    def audit(self, schedule: Schedule, outages: list[Outage] | None = None) -> Audit:
        with self.budget.timing("audit"):
            return audit(self.study, schedule, self.tolerance, self.outages if outages is None else outages)

    def offer(self, schedule: Schedule) -> None:
        """Keep the cheapest schedule that passes the audit, in case the run is cut short."""
        verdict = self.audit(schedule)
        if verdict.passed and (not self.best or verdict.objective < self.best[1].objective):
            self.best = schedule, verdict
