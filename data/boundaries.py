"""What ties a block of periods to the rest of a long study. The arrays with two rows are for its start and its end."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Boundaries:
    """By default nothing is tied. A NaN sets no limit."""

    least_mw: np.ndarray | None = None  # by end and unit: the output there, if the unit runs
    most_mw: np.ndarray | None = None
    holds_final_energy: bool = False  # so that each store ends with its `final_mwh`, and no more
    targets: np.ndarray | None = None  # by period and use: the rate that it is to have
    spans: np.ndarray | None = None  # by period: those with the same number have to meet their targets only in sum
    penalties: np.ndarray | None = None  # by use, on a unit more or less than that
    # For a lower bound the ends are open, and priced: what is had at the start is paid for, and what is left is earned.
    energy_prices: np.ndarray | None = None  # by end and store; NaN at the start keeps the initial energy

    def shares_of_targets(self, hours: np.ndarray) -> np.ndarray:
        """By target and period: the hours for which the period counts towards it."""
        spans = np.arange(len(hours)) if self.spans is None else self.spans
        return (np.unique(spans)[:, None] == spans) * hours
