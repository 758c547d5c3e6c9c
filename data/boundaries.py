"""What ties a block of periods to the rest of a long study. The arrays with two rows are for its start and its end."""

from dataclasses import dataclass

import numpy as np

_ON_TARGET = 1e-7  # of its size


@dataclass(frozen=True, eq=False)
class Target:
    """What a use off its target costs the rest of the study, on top of its price."""

    use: int  # its position among the study's
    rows: np.ndarray  # the periods that count
    amount: float
    size: float  # about what the units could use in those periods
    widths: np.ndarray  # of the tiers on each side, from the target outwards; the last is infinite
    penalties: np.ndarray  # for a unit in each tier: above the target, and below it
    leeway: float  # a marginal penalty up to this is too little to solve periods together for

    def cost(self, used: float) -> float:
        inner_edges = np.r_[0, np.cumsum(self.widths[:-1])]
        in_tiers = np.clip(abs(used - self.amount) - inner_edges, 0, self.widths)
        return float(self.penalties[int(used < self.amount)] @ in_tiers)

    def slope(self, used: float) -> float:
        """Of the cost."""
        off, is_below = abs(used - self.amount), used < self.amount
        penalty = float(self.penalties[int(is_below), np.searchsorted(np.cumsum(self.widths), off)])
        return 0.0 if off <= _ON_TARGET * self.size else -penalty if is_below else penalty


@dataclass(frozen=True, eq=False)
class Boundaries:
    """By default nothing is tied. A NaN sets no limit."""

    least_mw: np.ndarray | None = None  # by end and unit: the output there, if the unit runs
    most_mw: np.ndarray | None = None
    no_start: np.ndarray | None = None  # by period and unit
    no_stop: np.ndarray | None = None
    most_final_mwh: np.ndarray | None = None  # by store
    targets: tuple[Target, ...] = ()
    eager: tuple[str, ...] = ()  # the contracts on which it may pay to burn more for the same output
    # For a lower bound the ends are open, and priced: what is had at the start is paid for, and what is left is earned.
    state_prices: np.ndarray | None = None  # by end and unit
    energy_prices: np.ndarray | None = None  # by end and store; NaN at the start keeps the initial energy
