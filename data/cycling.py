"""What it takes to start and stop a unit."""

from dataclasses import dataclass
from math import inf

Steps = tuple[tuple[float, float], ...]  # hours off, rising, and the amount from then on


@dataclass(frozen=True)
class Cycling:
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    start_cost: Steps = ()
    start_fuel: Steps = ()
    stop_cost: float = 0.0
    was_on: bool | None = None  # before the study; None if the first period's state is free
    was_so_for_h: float = inf
    start_max_mw: float = inf
    stop_max_mw: float = inf
    stop_reserve_mw: float = 0.0  # how far beyond `stop_max_mw` a reserve within the ramp may reach
    counts_from_before: bool = False  # PGLib-UC's rule for an early restart: see `forgets_stops`

    def __bool__(self) -> bool:
        """Whether a change of state costs or is limited in any way."""
        return self != Cycling(was_on=self.was_on, was_so_for_h=self.was_so_for_h)

    @property
    def step_hours(self) -> list[float]:
        """The times off from which a start's cost or fuel is another. The first is 0."""
        return [0.0, *sorted({hours for steps in (self.start_cost, self.start_fuel) for hours, _ in steps[1:]})]

    def hours_charged(self, hours_off: float, begins_h: float) -> float:
        """The time off that sets the cost of a start, `begins_h` into the study."""
        next_step = min((hours for hours in self.step_hours if hours > hours_off + 1e-6), default=-inf)
        return begins_h + self.was_so_for_h if self.forgets_stops(next_step, begins_h) else hours_off

    def forgets_stops(self, step_h: float, begins_h: float) -> bool:
        """Whether a stop within the study cannot earn a start that is hotter than the step at `step_h`.

        PGLib-UC's model looks for such stops only from the period with that step's number on.
        """
        return self.counts_from_before and self.was_on is False and begins_h + 1 < step_h


def amount_after(steps: Steps, hours_off: float) -> float:
    """That of the last step reached, or else of the first."""
    reached = [amount for hours, amount in steps if hours <= hours_off + 1e-6]
    return reached[-1] if reached else steps[0][1] if steps else 0.0
