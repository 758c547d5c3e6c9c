"""A contract's ledger: what the fuel lifted in each window comes to. It shares nothing with the models."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..data.periods import SLIVER_H
from ..data.supplies import Band, Supply

_OF_THE_TAKE = ("shortfall", "provisional", "make_up", "bank")  # the lines that the rule `ignore` does not heed


@dataclass(frozen=True)
class Ledger:
    """One entry a window in each array."""

    lifted: np.ndarray  # in the study
    shortfall: np.ndarray  # paid for and banked
    provisional: np.ndarray  # what a window that is still open lacks so far. It is counted, but not yet due
    make_up: np.ndarray  # lifted out of the bank
    credit: np.ndarray  # the part of the take that earlier windows' excess met
    expired: np.ndarray  # what left the bank unused at the window's end
    bank: np.ndarray  # what is in it after that
    left: float  # in the bank for later windows, if an open one were to end as it stands
    lines: dict[str, np.ndarray]  # of the bill, in the money of their own day; what comes off it is negative
    present: dict[str, float]  # the present value of each line

    @property
    def bill(self) -> np.ndarray:
        return np.sum(list(self.lines.values()), axis=0)


class _Book:
    """Amounts that last for a number of windows after their own, and are used oldest first."""

    def __init__(self, life: int, opening: dict[int, float]) -> None:
        self._life, self._entries = life, deque(opening.items())
        self._total = sum(opening.values())
        self.latest: dict[int, float] = {}  # what the last use took, by window

    @property
    def total(self) -> float:
        return self._total if self._entries else 0.0

    def before(self, window: int) -> list[float]:
        """What is left of each window up to this one, oldest first, as `banked` and `credited` state it."""
        left = dict(self._entries)
        return [left.get(w, 0.0) for w in range(min(left, default=window), window)]

    def add(self, window: int, amount: float) -> None:
        if amount > 0:
            self._total = self.total + amount
            self._entries.append((window, amount))

    def use(self, wanted: float) -> float:
        left, self.latest = wanted, {}
        while left > 0 and self._entries:
            window, amount = self._entries.popleft()
            if amount > left:
                self._entries.appendleft((window, amount - left))
            self.latest[window] = min(amount, left)
            left -= min(amount, left)
        self._total -= wanted - left
        return wanted - left

    def close(self, window: int) -> float:
        """Returns what expires with this window."""
        is_due = self._entries and self._entries[0][0] + self._life <= window
        expired = self._entries.popleft()[1] if is_due else 0.0
        self._total -= expired
        return expired


class _Books:
    """The bank and the credit of a contract, as its windows are settled in turn."""

    def __init__(self, supply: Supply) -> None:
        self._supply, terms = supply, supply.terms
        self.bank, self.credits = _Book(terms.make_up, supply.banked), _Book(terms.carry_forward, supply.credited)

    def settle(self, w: int, lifted: float) -> tuple[float, float, float, float, float]:
        """The window's shortfall, make-up, credit, what expires, and the bank after it."""
        supply, bank, credits = self._supply, self.bank, self.credits
        in_all = lifted + supply.to_date[w]
        excess, gap = max(in_all - supply.take[w], 0.0), max(supply.take[w] - in_all, 0.0)
        make_up = bank.use(max(in_all - supply.threshold[w], 0.0))
        credit = credits.use(min(gap, supply.most_credit[w]))
        credits.add(w, excess - make_up)
        bank.add(w, gap - credit)
        credits.close(w)
        return gap - credit, make_up, credit, bank.close(w), bank.total


def ledger_of(supply: Supply, per_hour: np.ndarray, resold: np.ndarray) -> Ledger:
    """`per_hour` is the fuel lifted in each period, and `resold` the part of it that is sold on."""
    hours, books = supply.windows.hours, _Books(supply)
    lifted = hours @ per_hour
    shortfall, make_up, credit, expired, bank = np.array([books.settle(*each) for each in enumerate(lifted)]).T
    is_open, left = supply.windows.are_open, float(bank[-1])
    shortfall, provisional = shortfall * ~is_open, shortfall * is_open
    expired, bank = expired * ~is_open, np.maximum(bank + expired * is_open - provisional, 0.0)
    lines = {
        "fuel": hours @ (supply.price * per_hour),
        "shortfall": supply.shortfall_price * shortfall,
        "provisional": supply.shortfall_price * provisional,
        "make_up": -supply.shortfall_price * make_up,
        "fee": supply.fee,
        "penalties": _penalties_by_settlement(supply, per_hour),
        "resale": -hours @ (np.nan_to_num(supply.resale_price) * resold),
        "bank": np.r_[0 * bank[1:], -supply.terms.bank_value * left],
    }
    if supply.tiers:
        lines["tiers"] = (
            sum(add * np.maximum(lifted + supply.to_date - above, 0.0) for above, add in supply.tiers) + 0 * bank
        )
    present = {line: float(supply.windows.discount @ amounts) for line, amounts in lines.items()}
    present["fuel"] = float(np.sum(hours @ (supply.discount * supply.price * per_hour)))
    present["resale"] = -float(np.sum(hours @ (supply.discount * np.nan_to_num(supply.resale_price) * resold)))
    present["penalties"] = sum(float(band.windows.discount @ penalties_of(band, per_hour)) for band in supply.bands)
    return Ledger(lifted, shortfall, provisional, make_up, credit, expired, bank, left, lines, present)


def penalties_of(band: Band, per_hour: np.ndarray) -> np.ndarray:
    """By its own windows."""
    lifted = band.windows.hours @ per_hour + band.to_date
    short, over = np.maximum(band.least - lifted, 0.0), np.maximum(lifted - band.most, 0.0)
    return (band.terms.shortfall_price or 0.0) * short + (band.terms.excess_price or 0.0) * over


def _penalties_by_settlement(supply: Supply, per_hour: np.ndarray) -> np.ndarray:
    """Each is billed in the window of settlement in which its own window ends."""
    ends, total = np.cumsum(supply.windows.length_h), np.zeros(len(supply.windows))
    for band in supply.bands:
        billed_in = np.searchsorted(ends[:-1], np.cumsum(band.windows.length_h) - SLIVER_H)
        np.add.at(total, billed_in, penalties_of(band, per_hour))
    return total


def books_before(supply: Supply, lifted: np.ndarray, window: int) -> tuple[list[float], list[float]]:
    """`banked` and `credited` as they stand at the start of a window, from what is lifted in each."""
    books = _Books(supply)
    for w in range(window):
        books.settle(w, lifted[w])
    return books.bank.before(window), books.credits.before(window)


def moves_of(supply: Supply, lifted: np.ndarray) -> dict[tuple[int, int], float]:
    """What the first windows, which lift these amounts, count towards others: by the one that gives and the other."""
    books = _Books(supply)
    moves: dict[tuple[int, int], float] = {}
    for w, amount in enumerate(lifted.tolist()):
        books.settle(w, amount)
        moves |= {(w, earlier): each for earlier, each in books.bank.latest.items()}
        moves |= {(earlier, w): each for earlier, each in books.credits.latest.items()}
    return moves


def cost_to_minimise(supply: Supply, ledger: Ledger) -> float:
    """The bill's present value or, under the rule `ignore`, that of the bill as if there were no take."""
    ignored = _OF_THE_TAKE if supply.terms.rule == "ignore" else ()
    return sum(value for line, value in ledger.present.items() if line not in ignored)
