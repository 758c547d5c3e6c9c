"""What a method gives back: its last schedule, and what it claims of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf, isfinite

from ...audit.findings import Finding
from ...audit.schedule import Schedule
from ...data.outages import Outage
from ..backends.base import Duals, Options

PROOF = 1e-6  # a gap this small is the solvers' own error


@dataclass(frozen=True)
class Attempt:
    """A method's last schedule, before the audit. `converged` claims a local optimum."""

    schedule: Schedule | None = None
    converged: bool = False
    message: str = "stopped"
    duals: Duals | None = None
    findings: Sequence[Finding] = ()  # why there is no schedule, if the method can tell
    unmet: Sequence[Finding] = ()  # a user's own constraints that the schedule breaks, which the audit cannot see
    fallbacks: Sequence[Schedule] = ()  # met on the way; the best that passes the audit serves if `schedule` does not
    outages: Sequence[Outage] = ()  # those that the audit must enforce
    unproved: Mapping[str, float] = field(default_factory=dict)  # choices not proved best, with their gaps or inf
    lower_bound: float | None = None  # on the model's objective, from a global solver
    notes: Sequence[str] = ()
    trace: Sequence[Mapping[str, object]] = ()
    sections: Mapping[str, object] = field(default_factory=dict)  # further keys of the result

    @property
    def optimum(self) -> Schedule | None:
        return self.schedule if self.converged else None

    def noting(self, note: str) -> "Attempt":
        return replace(self, notes=(*self.notes, note))

    def with_gap(self, choice: str, cost: float, bound: float) -> "Attempt":
        """This attempt, with a kind of choice whose search has ended at this cost and this bound."""
        gap = (cost - bound) / (abs(cost) or 1.0) if isfinite(cost - bound) else inf
        return replace(self, unproved={choice: gap, **self.unproved}) if gap > PROOF else self

    def after(self, earlier: "Attempt") -> "Attempt":
        """This attempt, with what is worth keeping of an earlier one."""
        return replace(self, notes=(*earlier.notes, *self.notes), fallbacks=(*earlier.fallbacks, *self.fallbacks))


# Solves a model from its present values. Solver hints ask for a plain descent; without them, any search may run.
Descent = Callable[[Options | None], Attempt]
