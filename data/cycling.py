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

    def __bool__(self) -> bool:
        """Whether a change of state costs or is limited in any way."""
        return self != Cycling(was_on=self.was_on, was_so_for_h=self.was_so_for_h)

    @property
    def step_hours(self) -> list[float]:
        """The times off from which a start's cost or fuel is another. The first is 0."""
        return [0.0, *sorted({hours for steps in (self.start_cost, self.start_fuel) for hours, _ in steps[1:]})]


def amount_after(steps: Steps, hours_off: float) -> float:
    """That of the last step reached, or else of the first."""
    reached = [amount for hours, amount in steps if hours <= hours_off + 1e-6]
    return reached[-1] if reached else steps[0][1] if steps else 0.0
