"""A contract's terms laid over a study's periods: its price in each, and its amounts in each window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix

from .contracts import Amounts, Contract
from .errors import counted
from .periods import Periods
from .schema import MAX_PERIODS
from .windows import Per, Windows, count_of, windows_of


@dataclass(frozen=True, eq=False)
class Band:
    """One entry of `limits`. The arrays are by window."""

    windows: Windows
    least: np.ndarray
    most: np.ndarray
    scale: np.ndarray  # the amount of which a violation is a share


@dataclass(frozen=True, eq=False)
class Supply:
    terms: Contract
    price: np.ndarray  # by period
    shortfall_price: float
    windows: Windows  # of settlement; the next three are by window
    take: np.ndarray
    cap: np.ndarray
    scale: np.ndarray  # the amount of which a violation is a share: the take, unless that is tiny or absent
    bands: tuple[Band, ...]
    is_eager: bool = False  # something beyond these terms may reward its burn

    @property
    def banked(self) -> dict[int, float]:
        """The earlier shortfalls that can still be made up, by their windows: -1 is the last before the study."""
        by_window = enumerate(self.terms.banked, -len(self.terms.banked))
        return {w: amount for w, amount in by_window if amount and w >= -self.terms.make_up}

    @property
    def wants_fuel_burned(self) -> bool:
        """Whether burning more for the same output can help, so that a model must not overstate the fuel."""
        terms = self.terms
        pays_to_burn = terms.rule == "take-or-pay" and self.take.any() and self.shortfall_price > self.price.min()
        must_burn = terms.rule == "exact" or any(band.least.max() > 0 for band in self.bands)
        return bool(self.is_eager or must_burn or pays_to_burn)

    def merged(self, grouping: csr_matrix) -> "Supply":
        """With periods of one price summed into groups. `grouping` has a row a period and a column a group."""
        by_group = grouping.tocsc()
        bands = tuple(replace(band, windows=band.windows.merged(grouping)) for band in self.bands)
        price = self.price[by_group.indices[by_group.indptr[:-1]]]
        return replace(self, price=price, windows=self.windows.merged(grouping), bands=bands)


def supply_of(terms: Contract, periods: Periods, column: np.ndarray, usual_rate: float) -> Supply:
    """`column` has the table's prices. `usual_rate` is about what its units burn in an hour."""

    def scale_of(windows: Windows, *amounts: np.ndarray) -> np.ndarray:
        choices = [*amounts, usual_rate * windows.length_h]
        return np.select([np.isfinite(each) & (each > 0) for each in choices], choices, 1.0)

    bands = []
    for limit in terms.limits:
        windows = windows_of(periods, limit.per)
        least, most = windows.amounts(limit.min, -np.inf), windows.amounts(limit.max, np.inf)
        bands.append(Band(windows, least, most, scale_of(windows, most, least)))
    price = column if terms.price is None else np.full(len(periods), terms.price)
    shortfall_price = float(price[0]) if terms.shortfall_price is None else terms.shortfall_price
    windows = windows_of(periods, terms.settle)
    take, cap = windows.amounts(terms.take, 0.0), windows.amounts(terms.max, np.inf)
    scale, usual = scale_of(windows, take, cap), usual_rate * windows.length_h
    if terms.rule != "exact":  # a tiny take says nothing of what is burned
        scale = np.maximum(scale, np.where(np.isfinite(cap), np.minimum(cap / 10, usual), usual / 100))
    return Supply(terms, price, shortfall_price, windows, take, cap, scale, tuple(bands))


def faults_of_terms(terms: Contract, periods: Periods, column: np.ndarray) -> Iterator[tuple[str, str]]:
    """Each key that cannot stand, and the words that go on from its name."""
    if terms.price is None and np.isnan(column).any():
        yield "price", "is missing. Add it, or give the periods table a column of that name, as in gas.price."
    elif terms.price is None and terms.take and terms.shortfall_price is None and np.ptp(column) > 0:
        yield "shortfall_price", "is missing. The price varies, so say what a unit of the take costs if not burned."
    if terms.take is None:
        needing = ["shortfall_price", "make_up", "carry_forward", "banked"]
        for key in (key for key in needing if getattr(terms, key)):
            yield key, "needs a take. Add one, or remove this."
        if terms.rule == "exact":
            yield "rule", "is 'exact', which needs a take. Add one."
    if any(terms.banked) and not terms.make_up:
        yield "banked", "can never be burned without make_up. Say for how many windows a shortfall may be made up."
    yield from faults_of_windows(periods, terms.settle, "settle", {"take": terms.take, "max": terms.max})
    for n, limit in enumerate(terms.limits, 1):
        entry = f"limits entry {n}"
        amounts = {f"{entry}: min": limit.min, f"{entry}: max": limit.max}
        faults = list(faults_of_windows(periods, limit.per, f"{entry}: per", amounts))
        yield from faults
        if limit.min is None and limit.max is None:
            yield entry, "has neither min nor max. Add one."
        elif not faults:
            yield from _crossed(windows_of(periods, limit.per), entry, limit.min, limit.max)


def faults_of_windows(
    periods: Periods, per: Per, key: str, amounts: dict[str, Amounts | None]
) -> Iterator[tuple[str, str]]:
    if isinstance(per, str) and not periods.are_dated:
        cure = 'Give them time stamps or start = "2026-01-01" under [periods], or write a number of hours here.'
        yield key, f"is '{per}', and the periods have no dates. {cure}"
        return
    count = count_of(periods, per)
    if count > MAX_PERIODS:
        yield key, f"makes more than {MAX_PERIODS:,} windows. Make them longer."
        return
    for name, stated in amounts.items():
        if isinstance(stated, list) and len(stated) != count:
            there_are = f"the study has {counted(int(count), 'window')}" + (
                "" if per else f", as `{key.split()[-1]}` is not set"
            )
            yield name, f"has {counted(len(stated), 'value')}, and {there_are}. Give one number, or one a window."


def _crossed(windows: Windows, key: str, low: Amounts | None, high: Amounts | None) -> Iterator[tuple[str, str]]:
    least, most = windows.amounts(low, -np.inf), windows.amounts(high, np.inf)
    for w in np.flatnonzero(least > most)[:1]:
        yield (
            key,
            f"has a min of {least[w]:,.10g} above its max of {most[w]:,.10g} in {windows.describe(w)}. Correct one.",
        )
