"""What ties a block of periods to the rest of a long study. The arrays with two rows are for its start and its end."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class FuelTarget:
    """What a burn off its target costs the rest of the study, on top of the fuel's price."""

    contract: str
    rows: np.ndarray  # the periods whose burn counts
    amount: float
    size: float  # about what its units could burn in those periods
    widths: np.ndarray  # of the tiers on each side, from the target outwards; the last is infinite
    fines: np.ndarray  # for a unit of fuel in each tier: above the target, and below it

    def cost(self, burn: float) -> float:
        inner_edges = np.r_[0, np.cumsum(self.widths[:-1])]
        return float(
            self.fines[int(burn < self.amount)] @ np.clip(abs(burn - self.amount) - inner_edges, 0, self.widths)
        )


@dataclass(frozen=True, eq=False)
class Joins:
    """By default nothing is tied. A NaN sets no limit."""

    least_mw: np.ndarray | None = None  # by end and unit: the output there, if the unit runs
    most_mw: np.ndarray | None = None
    no_start: np.ndarray | None = None  # by period and unit
    no_stop: np.ndarray | None = None
    most_final_mwh: np.ndarray | None = None  # by store
    fuel_targets: tuple[FuelTarget, ...] = ()
    eager: tuple[str, ...] = ()  # the contracts on which it may pay to burn more for the same output
    # For a lower bound the ends are open, and priced: what is had at the start is paid for, and what is left is earned.
    state_prices: np.ndarray | None = None  # by end and unit
    energy_prices: np.ndarray | None = None  # by end and store; NaN at the start keeps the initial energy
