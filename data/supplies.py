"""A contract's terms laid over a study's periods: its price in each, and its amounts in each window."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix

from .contracts import Contract, FuelLimit
from .periods import SLIVER_H, Periods
from .windows import Windows, windows_of

_ROUNDING = 1e-12  # of prices that are added up


@dataclass(frozen=True, eq=False)
class Band:
    """One entry of `limits`. The arrays are by window."""

    terms: FuelLimit
    windows: Windows
    least: np.ndarray
    most: np.ndarray
    to_date: np.ndarray  # lifted before the study
    scale: np.ndarray  # the amount of which a violation is a share


@dataclass(frozen=True, eq=False)
class Supply:
    terms: Contract
    price: np.ndarray  # by period, like the next two
    resale_price: np.ndarray  # NaN if nothing is sold on
    discount: np.ndarray  # of those two
    shortfall_price: float
    windows: Windows  # of settlement; the arrays below are by window
    take: np.ndarray
    cap: np.ndarray
    threshold: np.ndarray  # beyond which fuel is make-up
    most_credit: np.ndarray
    fee: np.ndarray  # for the part that is in the study
    to_date: np.ndarray  # lifted before the study
    scale: np.ndarray  # the amount of which a violation is a share: the take, unless that is tiny or absent
    bands: tuple[Band, ...]
    tiers: tuple[tuple[np.ndarray, float], ...]  # where each begins, by window, and what it adds to the price
    has_later_windows: bool  # or else its term ends with the study's last, and its bank is lost
    is_eager: bool = False  # something beyond these terms may reward its burn

    @property
    def banked(self) -> dict[int, float]:
        """The earlier shortfalls that can still be made up, by their windows: -1 is the last before the study."""
        return _still_alive(self.terms.banked, self.terms.make_up)

    @property
    def credited(self) -> dict[int, float]:
        """Likewise, the earlier credit that can still be used."""
        return _still_alive(self.terms.credited, self.terms.carry_forward)

    @property
    def pairs_of_windows(self) -> int:
        """In how many pairs make-up or carry-forward can move fuel from the one window to the other."""
        before, terms = np.arange(len(self.windows)), self.terms
        reaches = (terms.make_up, terms.banked), (terms.carry_forward, terms.credited)
        return int(sum(np.minimum(before + len(opening), life).sum() for life, opening in reaches))

    @property
    def wants_fuel_burned(self) -> bool:
        """Whether burning more for the same output can help, so that a model must not overstate the fuel."""
        terms, minimums = self.terms, [band.terms for band in self.bands if band.least.max() > 0]
        must_burn = terms.rule == "exact" or terms.cargo or any(each.shortfall_price is None for each in minimums)
        saved = self.shortfall_price if terms.rule == "take-or-pay" and self.take.any() else 0.0
        saved += sum(each.shortfall_price or 0.0 for each in minimums) - sum(min(add, 0.0) for _, add in self.tiers)
        return bool(self.is_eager or must_burn or saved * (1 - _ROUNDING) > self.price.min())

    def merged(self, grouping: csr_matrix) -> "Supply":
        """With periods of one price summed into groups. `grouping` has a row a period and a column a group.

        Their prices are not discounted, but the windows' are.
        """
        by_group = grouping.tocsc()
        firsts = by_group.indices[by_group.indptr[:-1]]
        bands = tuple(replace(band, windows=band.windows.merged(grouping)) for band in self.bands)
        priced = replace(self, price=self.price[firsts], resale_price=self.resale_price[firsts])
        priced = replace(priced, discount=np.ones(len(firsts)))
        return replace(priced, windows=self.windows.merged(grouping), bands=bands)


def _still_alive(amounts: list[float], life: int) -> dict[int, float]:
    return {w: amount for w, amount in enumerate(amounts, -len(amounts)) if amount and w >= -life}


def supply_of(terms: Contract, periods: Periods, k: int, usual_rate: float) -> Supply:
    """For the contract in column k of the periods' prices. `usual_rate` is about what its units burn in an hour."""
    price = periods.fuel_price[:, k] if terms.price is None else np.full(len(periods), terms.price)
    resale = periods.resale_price[:, k] if terms.resale_price is None else np.full(len(periods), terms.resale_price)
    windows = windows_of(periods, terms.settle, terms.origin, terms.lifted_to_date is not None)
    take, cap = windows.amounts(terms.take, 0.0), windows.amounts(terms.max, np.inf)
    scale, usual = _scale_of(windows, usual_rate, take, cap), usual_rate * windows.length_h
    if terms.rule != "exact":  # a tiny take says nothing of what is burned
        scale = np.maximum(scale, np.where(np.isfinite(cap), np.minimum(cap / 10, usual), usual / 100))
    ends_h = np.inf if terms.end is None else (np.datetime64(terms.end) - periods.start[-1]) / np.timedelta64(1, "h")
    has_later_windows = ends_h > periods.hours[-1] + windows.rest_h + SLIVER_H
    return Supply(
        terms=terms if has_later_windows else terms.model_copy(update={"bank_value": 0.0}),
        price=price,
        resale_price=resale,
        discount=periods.discount,
        shortfall_price=max(float(price[0]), 0.0) if terms.shortfall_price is None else terms.shortfall_price,
        windows=windows,
        take=take,
        cap=cap,
        threshold=np.maximum(windows.amounts(terms.make_up_above, 0.0), take),
        most_credit=windows.amounts(terms.carry_forward_max, np.inf),
        fee=windows.amounts(terms.fee, 0.0) * (1 - windows.in_the_first(windows.past / (windows.covered[0] or 1.0))),
        to_date=windows.in_the_first(terms.lifted_to_date),
        scale=scale,
        bands=tuple(_band_of(limit, terms, periods, usual_rate) for limit in terms.limits),
        tiers=tuple((windows.amounts(each.above, 0.0), each.add) for each in terms.tiers),
        has_later_windows=bool(has_later_windows),
    )


def _band_of(limit: FuelLimit, terms: Contract, periods: Periods, usual_rate: float) -> Band:
    windows = windows_of(periods, limit.per, terms.origin, limit.lifted_to_date is not None)
    least, most = windows.amounts(limit.min, -np.inf), windows.amounts(limit.max, np.inf)
    scale = _scale_of(windows, usual_rate, most, least)
    return Band(limit, windows, least, most, windows.in_the_first(limit.lifted_to_date), scale)


def _scale_of(windows: Windows, usual_rate: float, *amounts: np.ndarray) -> np.ndarray:
    """The first of the amounts that is finite and above 0, or else the usual burn."""
    choices = [*amounts, usual_rate * windows.length_h]
    return np.select([np.isfinite(each) & (each > 0) for each in choices], choices, 1.0)
