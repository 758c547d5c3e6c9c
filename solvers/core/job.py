"""What a method is given: the study, the solvers, the settings and the time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...audit.audit import Audit, audit, tolerance_of
from ...audit.schedule import Schedule
from ...data.outages import Outage
from ...data.study import Study
from ..backends.base import Backend, Options
from ..backends.budget import Budget
from ..backends.mip import Highs, MipSolver
from .cut_pool import NetworkCut
from .settings import Settings


@dataclass(frozen=True)
class Job:
    """One study to be solved.

    Only its budget changes, as time passes. All else that a step learns, the step returns.
    """

    study: Study
    method: str
    backend: Backend
    budget: Budget
    settings: Settings = field(default_factory=Settings)
    mip: MipSolver = field(default_factory=Highs)
    is_trial: bool = False  # one of many dispatches in a search: it should be quick, and needs no diagnosis
    good_enough: float | None = None  # a cost at which a search over the dispatch's own choices may stop
    effort: float = 1.0  # the share of its usual work that the commitment search may do
    known_cuts: Sequence[NetworkCut] = ()  # from an earlier job on the same network
    hints: Options | None = None  # for the solver, in place of those for a first try
    label: str = ""  # tells its checkpoints from others, if its study alone does not
    screens_branches: bool = False  # if the start is an operating point near the answer, and the model is not a user's

    @property
    def tolerance(self) -> float:
        return tolerance_of(self.method)

    @property
    def dispatch(self) -> str:
        """The method for the blocks of a long study. Without AC, another solver may take only linear programs."""
        suits_fmsg = self.study.is_ac or self.backend.name == "ipopt"
        return self.settings.dispatch or ("fmsg" if suits_fmsg else "direct")

    @property
    def solver_options(self) -> list[tuple[str, object]]:
        return sorted(getattr(self.backend, "options", {}).items())

    def audit(self, schedule: Schedule, outages: Sequence[Outage] = ()) -> Audit:
        with self.budget.timing("audit"):
            return audit(self.study, schedule, self.tolerance, outages)


class Best:
    """The cheapest of the schedules offered to it that pass the audit."""

    def __init__(self, job: Job, outages: Sequence[Outage] = ()) -> None:
        self._job, self._outages = job, outages
        self.schedule: Schedule | None = None
        self.audit: Audit | None = None

    def offer(self, schedule: Schedule, outages: Sequence[Outage] | None = None) -> Audit:
        found = self._job.audit(schedule, self._outages if outages is None else outages)
        if found.passed and (self.audit is None or found.objective < self.audit.objective):
            self.schedule, self.audit = schedule, found
        return found

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        """The best schedule in a tuple, which is empty if there is none."""
        return () if self.schedule is None else (self.schedule,)
