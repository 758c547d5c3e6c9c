"""Chooses the short and the long windows for the price method, by outer approximation."""

from dataclasses import dataclass

import numpy as np

from ...models.either_or import Sides, holding
from ..common.accounts import miscounted_windows
from .search import Found, Search


@dataclass(frozen=True)
class Chosen:
    sides: Sides  # none if the relaxed book agrees with the ledger
    found: Found
    is_proved: bool


def choose_windows(search: Search, prices: np.ndarray, sides: Sides, tolerance: float, most: int, gap: float) -> Chosen:
    """Solves with `sides` held, and then with up to `most` - 1 others that the passes so far make look best."""
    master = search.master
    choices = master.book.choices
    if not sides:
        found = search.run(prices, tolerance)
        if found.value == np.inf or not miscounted_windows(
            master.book.model, master.supplies, choices, abs(found.value)
        ):
            return Chosen({}, found, is_proved=True)
        prices, sides = found.totals.prices, {choice: choice.side for choice in choices}

    tried: list[tuple[Sides, Found]] = []
    while True:
        with holding(sides):
            tried.append((sides, search.run(prices, tolerance)))
        best_sides, best = min(tried, key=lambda each: each[1].value)
        proposal = master.best_sides(search.passes)
        if proposal is None:
            return Chosen(best_sides, best, is_proved=False)
        sides, bound = proposal
        is_proved = bound >= best.value - gap * abs(best.value) or any(sides == earlier for earlier, _ in tried)
        if is_proved or len(tried) >= most:
            return Chosen(best_sides, best, is_proved)
        prices = best.totals.prices
