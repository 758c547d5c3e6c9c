"""What ties a block of periods to the rest of a long study. The arrays with two rows are for its start and its end."""

from dataclasses import dataclass

import numpy as np

_ON_TARGET = 1e-7  # of its size


@dataclass(frozen=True, eq=False)
class Target:
    """What an amount off its target costs the rest of the study, on top of its price."""

    weights: np.ndarray  # by use: what counts of it
    rows: np.ndarray  # the periods that count
    amount: float
    size: float  # about what the units could use in those periods
    widths: np.ndarray  # of the tiers on each side, from the target outwards; the last is infinite
    penalties: np.ndarray  # for a unit in each tier: above the target, and below it
    leeway: float  # a marginal penalty up to this is too little to solve periods together for

    def excess(self, amounts: np.ndarray) -> float:
        """Of these amounts, which are by period and use, over the target."""
        return float(amounts[self.rows].sum(axis=0) @ self.weights - self.amount)

    def is_met(self, amounts: np.ndarray) -> bool:
        return abs(self.excess(amounts)) <= _ON_TARGET * self.size

    def cost(self, amounts: np.ndarray) -> float:
        excess, inner_edges = self.excess(amounts), np.r_[0, np.cumsum(self.widths[:-1])]
        return float(self.penalties[int(excess < 0)] @ np.clip(abs(excess) - inner_edges, 0, self.widths))

    def slope(self, amounts: np.ndarray) -> float:
        """Of the cost: 0 on the target, and the mean of two tiers' penalties on the edge between them."""
        excess, hair = self.excess(amounts), _ON_TARGET * self.size
        tiers = np.searchsorted(np.cumsum(self.widths), [abs(excess) - hair, abs(excess) + hair])
        return float(np.sign(excess) * self.penalties[int(excess < 0), tiers].mean()) * (abs(excess) > hair)


@dataclass(frozen=True, eq=False)
class Boundaries:
    """By default nothing is tied. A NaN sets no limit."""

    least_mw: np.ndarray | None = None  # by end and unit: the output there, if the unit runs
    most_mw: np.ndarray | None = None
    no_start: np.ndarray | None = None  # by period and unit
    no_stop: np.ndarray | None = None
    most_final_mwh: np.ndarray | None = None  # by store
    outlook: int = 0  # so many periods at its end are only seen: their states may be fractions, and go unchecked
    targets: tuple[Target, ...] = ()
    eager: tuple[str, ...] = ()  # the contracts on which it may pay to burn more for the same output
    # For a lower bound the ends are open, and priced: what is had at the start is paid for, and what is left is earned.
    state_prices: np.ndarray | None = None  # by end and unit
    energy_prices: np.ndarray | None = None  # by end and store; NaN at the start keeps the initial energy
