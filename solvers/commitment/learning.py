"""How the master problem learns the network: from the linear network, the subproblems, and each dispatch."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...audit.powerflow import power_flow
from ...audit.schedule import Schedule
from ...data.outages import Outage
from ...models.forms import Form
from ..core.job import Job
from .changes import UsersChanges
from .cuts import Injections
from .effort import PROOF_GAP, Work
from .linear_network import LinearNetwork
from .marginal_costs import marginal_costs
from .master import Master
from .network import Check, Network
from .proposal import Cut, Proposal
from .tuning import TUNING

_LEAST_PRICE = 1e-6  # of a dispatch's greatest: a period with none higher shows only the solver's residue


class Learning:
    def __init__(self, job: Job, form: Form, changes: UsersChanges | None, work: Work) -> None:
        study = self._study = job.study
        self._work, self._injections = work, Injections(study)
        may_estimate = form.problem == "exact" and work.effort.estimates_lines  # no bound rests on estimates
        is_of_use = study.has_network and (may_estimate or not study.is_ac)
        self._linear = LinearNetwork(study, self._injections) if is_of_use else None
        self.network = Network(job, form, changes, self._injections)
        self.master = Master(job, changes, self._broken, work.effort.gap * TUNING.missed_by_tangents)

    @property
    def has_subproblems(self) -> bool:
        return bool(self.network.periods or self.network.outages)

    @property
    def has_estimates(self) -> bool:
        return self._linear is not None and self._study.is_ac

    def drop_estimates(self) -> None:
        """Drops the linear network's rows.

        They may rule out the best commitment, so no proof or failure may rest on them.
        """
        assert self._linear
        self.master.correct_estimates(np.full(self._linear.errors.shape, -np.inf))
        self._linear = None
        self.master.relaxed()

    def _broken(self, point: Proposal) -> Iterator[Cut]:
        if self._linear:
            yield from self._linear.broken(point)
        yield from self.network.recall(point)

    def on_the_relaxation(self, say: Callable[[str], None]) -> None:
        """Adds cuts to the LP relaxation until it misses little of the network."""
        effort = self._work.effort
        say("solving the relaxation")
        point = self.master.relaxed()
        for n in range(effort.relaxation_rounds if self.has_subproblems else 0):
            if point is None or (n and not self._work.has_time_to_learn):
                break
            say(f"learning the network, at a relaxed cost of {point.value:,.0f}")
            missed = self.check(point).missed
            point = self.master.relaxed()
            if point and missed <= TUNING.missed_by_relaxation * effort.gap * abs(point.value):
                break
        self.master.tolerance = max(self._work.gap * TUNING.missed_by_tangents, PROOF_GAP / 3)

    def check(self, point: Proposal, keep_cuts: bool = True) -> Check:
        """Checks a proposal against the network, and gives the master the cuts and the errors of its estimates."""
        if not self.has_subproblems:
            return Check([], [], np.zeros(len(point.on)), 0.0)
        matrices = self.master.matrices
        costs = marginal_costs(self._study, point, matrices.use_prices(point))
        check = self.network.check(point, matrices.room(point), costs, keep_cuts)
        self.master.add(check.cuts)
        if self._linear and self.has_estimates:
            self._linear.calibrate(*self.network.operating_points(Schedule.flat(self._study)))
            self.master.correct_estimates(self._linear.errors)
        return check

    def schedule_of(self, checked: Proposal) -> Schedule:
        """The periods' checks as one schedule.

        They keep within the ramps and the reserves, so it mostly passes the audit.
        """
        study, matrices = self._study, self.master.matrices
        schedule = matrices.schedule_of(checked)
        if study.is_ac:
            schedule = self.network.operating_points(schedule)[0]
        elif study.has_network:
            schedule = power_flow(study.committed(schedule.on), schedule)[0]
        return matrices.with_draws(schedule)

    def from_a_dispatch(
        self,
        proposal: Proposal,
        optimum: Schedule | None,
        is_audited: bool,
        prices: np.ndarray | None,
        outages: Sequence[Outage],
    ) -> None:
        """Makes the master exact at a commitment, with tangents at its dispatch and cuts from its prices."""
        if optimum:
            self.master.make_exact_at(optimum, is_audited)
        if optimum and prices is not None:
            levels, sizes = (prices * self._injections.of(optimum)).sum(axis=1), np.abs(prices).max(axis=1)
            priced = np.flatnonzero(sizes > _LEAST_PRICE * sizes.max()).tolist()
            self.master.add(self.network.cut(t, prices[t], levels[t]) for t in priced)
        if set(outages) - set(self.network.outages):
            self.network.outages |= dict.fromkeys(outages)
            self.check(proposal)
        self.master.relaxed()
