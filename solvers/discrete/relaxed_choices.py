"""The either-or choices that a dispatch model leaves open, and whether they make it differ from the audit."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pyomo.environ as pyo

from ...audit.costs import fuel_cost, ledgers
from ...audit.emissions import present_emission_cost
from ...audit.limits.calendar import lifting_limits
from ...audit.limits.contracts import burn_limits
from ...audit.limits.emissions import emission_limits
from ...audit.limits.storage import energy_limits
from ...audit.limits.tanks import level_limits
from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.components import Block, entries
from ...models.contracts import window_choices
from ...models.either_or import Keep, Sides
from ...models.fuel import needed_segment_choices
from ...models.storage import direction_choices
from ..backends.nlp import objective_of
from ..core.attempt import Attempt
from ..dispatch.miscounts import miscounted_windows, understated_bills
from .either_or import Relaxed
from .tuning import TUNING

_IDLE_PU = 1e-6  # the audit's tolerance


class RelaxedChoices:
    """A model's choices of short and long windows, of segments of fuel curves, and of stores' directions."""

    def __init__(self, model: Block, study: Study) -> None:
        self._model, self._study = model, study
        self.windows, self.segments = window_choices(model, study.supplies), needed_segment_choices(model, model.study)
        self.directions = direction_choices(model, study)
        self.choices = [*self.windows, *self.segments, *self.directions]

    @property
    def kinds(self) -> list[str]:
        """The kinds of choice that the model has, in words for a result's message."""
        of_fuel = ["short and long windows"] if self.windows else ["fuel segments"] if self.segments else []
        return [*of_fuel, "the periods in which to charge"] if self.directions else of_fuel

    @property
    def sides(self) -> Sides:
        """The side of each choice to which the model's values lean."""
        return {choice: choice.side for choice in self.choices}

    def agree(self, schedule: Schedule, tolerance: float) -> bool:
        """Whether the model and the audit give its schedule the same cost, so that no choice needs a search."""
        if not self.choices:
            return True
        relaxed = self.solution(schedule, tolerance)
        return relaxed.true_value - relaxed.value <= TUNING.choices_gap * abs(relaxed.value)

    def solution(self, schedule: Schedule, tolerance: float) -> Relaxed:
        """The cost in the model, the true cost, and the choices that explain the difference.

        `schedule` is the model's.
        """
        model, study = self._model, self._study
        value = pyo.value(objective_of(model))
        understated = fuel_cost(study, ledgers(study, schedule)) - sum(map(pyo.value, model.fuel_cost.values()))
        understated += present_emission_cost(study, schedule) - sum(
            map(pyo.value, entries(model, "emission_cost").values())
        )
        limits = chain(
            *(of(study, schedule) for of in (burn_limits, lifting_limits, level_limits, emission_limits, energy_limits))
        )
        is_allowed = all(limit.excess.max() <= tolerance for limit in limits)
        windows = miscounted_windows(
            understated_bills(model, study, study.supplies, self.windows), self.windows, abs(value)
        )
        suspects = windows or [each for each in (*self.segments, *self.directions) if each.is_open]
        return Relaxed(value, value + understated if is_allowed else np.inf, suspects)

    def with_true_energy_values(self, attempt: Attempt, sides: Sides) -> Attempt:
        """The attempt that was solved with these sides held, with what stored energy is worth where a store is idle.

        An idle store could as well have had the other side. So its energy is worth no less than discharging would earn,
        and no more than charging would cost. The duals do not know that, and have no bound if the level is held too.
        """
        schedule, network = attempt.schedule, self._study.network
        if (
            not sides
            or not self.directions
            or schedule is None
            or schedule.energy_value is None
            or schedule.price is None
        ):
            return attempt
        values, count = schedule.energy_value.copy(), len(schedule.on)
        stores = [(s, g, store) for s, (g, store) in enumerate(network.stores.items()) if store.can_waste]
        for n, (s, g, store) in enumerate(stores):
            choices, price = self.directions[n * count : (n + 1) * count], schedule.price[:, network.unit_bus[g]]
            is_idle = np.array([each in sides and max(each.used()) < _IDLE_PU for each in choices])
            may_charge = np.array([sides.get(each) is Keep.FIRST for each in choices])
            least, most = price * store.discharge_efficiency, price / store.charge_efficiency
            bounded = np.where(may_charge, np.fmax(values[:, s], least), np.fmin(values[:, s], most))
            values[:, s] = np.where(is_idle, bounded, values[:, s])
        return replace(attempt, schedule=replace(schedule, energy_value=values))
