"""A contract's ledger: what each window's burn comes to. It shares nothing with the models."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..data.supplies import Supply


@dataclass(frozen=True)
class Ledger:
    """One entry a window in each array."""

    burned: np.ndarray
    shortfall: np.ndarray  # paid for and banked
    make_up: np.ndarray  # burned out of the bank
    credit: np.ndarray  # the part of the take that earlier windows' excess met
    expired: np.ndarray  # what left the bank unburned at the window's end
    bank: np.ndarray  # what is in it after that
    fuel_bill: np.ndarray  # Σ price * burned
    bill: np.ndarray


class _Book:
    """Amounts that last for a number of windows after their own, and are used oldest first."""

    def __init__(self, life: int, opening: dict[int, float]) -> None:
        self._life, self._entries = life, deque(opening.items())

    @property
    def total(self) -> float:
        return sum(amount for _, amount in self._entries)

    def add(self, window: int, amount: float) -> None:
        if amount > 0:
            self._entries.append((window, amount))

    def use(self, wanted: float) -> float:
        left = wanted
        while left > 0 and self._entries:
            window, amount = self._entries.popleft()
            if amount > left:
                self._entries.appendleft((window, amount - left))
            left -= min(amount, left)
        return wanted - left

    def close(self, window: int) -> float:
        """Returns what expires with this window."""
        is_due = self._entries and self._entries[0][0] + self._life <= window
        return self._entries.popleft()[1] if is_due else 0.0


def ledger_of(supply: Supply, per_hour: np.ndarray) -> Ledger:
    """`per_hour` is the fuel drawn in each period."""
    burned = supply.windows.hours @ per_hour
    bank, credits = _Book(supply.terms.make_up, supply.banked), _Book(supply.terms.carry_forward, {})
    rows = []
    for w, beyond_take in enumerate((burned - supply.take).tolist()):
        excess, gap = max(beyond_take, 0.0), max(-beyond_take, 0.0)
        make_up = bank.use(excess)
        credit = credits.use(gap)
        credits.add(w, excess - make_up)
        bank.add(w, gap - credit)
        credits.close(w)
        rows.append((gap - credit, make_up, credit, bank.close(w), bank.total))
    shortfalls, made_up, credited, expired, left = np.array(rows).T
    fuel_bill = supply.windows.hours @ (supply.price * per_hour)
    bill = fuel_bill + supply.shortfall_price * (shortfalls - made_up)
    return Ledger(burned, shortfalls, made_up, credited, expired, left, fuel_bill, bill)


def cost_to_minimise(supply: Supply, ledger: Ledger) -> float:
    """The bill or, under the rule `ignore`, price times burn."""
    return float((ledger.fuel_bill if supply.terms.rule == "ignore" else ledger.bill).sum())
