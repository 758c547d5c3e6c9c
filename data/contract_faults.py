"""Terms of a contract that cannot stand. Each fault is a key, and the words that go on from its name."""

from collections.abc import Iterator

import numpy as np

from .contracts import SIZED, Amounts, Contract, FuelLimit
from .errors import counted
from .periods import Periods
from .schema import MAX_PERIODS
from .supplies import Supply, supply_of
from .windows import Origin, Per, Windows, count_of, windows_of

Fault = tuple[str, str]

_BY_WINDOW = ("take", "max", "make_up_above", "carry_forward_max", "fee")
_OF_A_TAKE = ("shortfall_price", "make_up", "carry_forward", "banked", "credited", "bank_value", "make_up_above")
NEEDS_DATES = 'needs dates. Give the periods time stamps or start = "2026-01-01" under [periods].'
_SAY_MAKE_UP = "Say for how many windows a shortfall may be made up."
_SAY_CARRY = "Say for how many windows an excess counts towards the take."
_NEEDS = (
    ("banked", "make_up", f"can never be burned without make_up. {_SAY_MAKE_UP}"),
    ("bank_value", "make_up", f"has no bank to value without make_up. {_SAY_MAKE_UP}"),
    ("make_up_above", "make_up", f"means nothing without make_up. {_SAY_MAKE_UP}"),
    ("credited", "carry_forward", f"can never be used without carry_forward. {_SAY_CARRY}"),
    ("cargo_gap_h", "cargo", "means nothing without a cargo. Add that, or remove this."),
    ("since_cargo_h", "cargo", "means nothing without a cargo. Add that, or remove this."),
    ("carry_forward_max", "carry_forward", f"means nothing without carry_forward. {_SAY_CARRY}"),
)


def faults_of_terms(terms: Contract, periods: Periods, k: int) -> list[Fault]:
    """For the contract in column k of the periods' prices. Its amounts are compared only once its keys are sound."""
    faults = [*_of_prices(terms, periods, k), *_of_needs(terms), *_of_all_windows(terms, periods)]
    if faults:
        return faults
    supply = supply_of(terms, periods, k, usual_rate=1.0)
    return [*_of_amounts(supply), *_of_resale(supply, periods)]


def _of_prices(terms: Contract, periods: Periods, k: int) -> Iterator[Fault]:
    column = periods.fuel_price[:, k]
    if terms.price is None and np.isnan(column).any():
        yield "price", "is missing. Add it, or give the periods table a column of that name, as in gas.price."
    elif terms.price is None and terms.take and terms.shortfall_price is None and np.ptp(column) > 0:
        yield "shortfall_price", "is missing. The price varies, so say what a unit of the take costs if not burned."
    elif terms.take and terms.shortfall_price is None and (column[0] if terms.price is None else terms.price) < 0:
        yield "shortfall_price", "is missing. The price is below 0, so say what a unit of the take costs if not burned."
    if terms.resale_per_hour is not None and terms.resale_price is None and np.isnan(periods.resale_price[:, k]).any():
        yield "resale_per_hour", "needs a resale_price, as a key or as a column. Add one, or remove this."


def _of_needs(terms: Contract) -> Iterator[Fault]:
    if terms.take is None:
        yield from ((key, "needs a take. Add one, or remove this.") for key in _OF_A_TAKE if getattr(terms, key))
        if terms.rule == "exact":
            yield "rule", "is 'exact', which needs a take. Add one."
    yield from ((key, text) for key, other, text in _NEEDS if np.any(getattr(terms, key)) and not getattr(terms, other))
    if terms.size != 1 and not (terms.limits or terms.tiers) and all(getattr(terms, key) is None for key in SIZED):
        yield "size", "has no take, max, max_per_hour, fee or limits to multiply. Add one, or remove this."
    if terms.lifted_to_date and not terms.tiers and (terms.take, terms.max, terms.fee) == (None, None, None):
        yield "lifted_to_date", "counts against a take or a max. Add one, or give it in an entry of limits."


def _of_all_windows(terms: Contract, periods: Periods) -> Iterator[Fault]:
    for key in (key for key in ("anchor", "start", "end") if getattr(terms, key) and not periods.are_dated):
        yield key, NEEDS_DATES
        return
    if terms.start and terms.end and terms.end <= terms.start:
        yield "end", f"is {terms.end:%Y-%m-%d %H:%M}, which is not after its start. Correct one."
        return
    amounts = {key: getattr(terms, key) for key in _BY_WINDOW}
    amounts |= {f"tiers entry {n}: above": each.above for n, each in enumerate(terms.tiers, 1)}
    yield from faults_of_windows(periods, terms.settle, terms.origin, "settle", amounts)
    if faults := list(too_many_windows(periods, [each.per for each in terms.limits], terms.origin)):
        yield from faults
        return
    for n, limit in enumerate(terms.limits, 1):
        entry = f"limits entry {n}"
        amounts = {f"{entry}: min": limit.min, f"{entry}: max": limit.max}
        yield from faults_of_windows(periods, limit.per, terms.origin, f"{entry}: per", amounts)
        yield from _of_a_limit(limit, entry)


def too_many_windows(periods: Periods, lengths: list[Per], origin: Origin) -> Iterator[Fault]:
    """Of all the entries of a list of limits together."""
    counts = [count_of(periods, per, origin) for per in lengths if periods.are_dated or not isinstance(per, str)]
    if max(counts, default=0) <= MAX_PERIODS < sum(counts):
        yield "limits", f"have {sum(counts):,.0f} windows in all, and the limit is {MAX_PERIODS:,}. Keep fewer."


def _of_a_limit(limit: FuelLimit, entry: str) -> Iterator[Fault]:
    if limit.min is None and limit.max is None:
        yield entry, "has neither min nor max. Add one."
        return
    for price, bound in (("shortfall_price", "min"), ("excess_price", "max")):
        if getattr(limit, price) is not None and getattr(limit, bound) is None:
            yield f"{entry}: {price}", f"is the price of breaking a {bound}, and there is none. Add it, or remove this."


def faults_of_windows(
    periods: Periods, per: Per, origin: Origin, key: str, amounts: dict[str, Amounts | None]
) -> Iterator[Fault]:
    if isinstance(per, str) and not periods.are_dated:
        cure = 'Give them time stamps or start = "2026-01-01" under [periods], or write a number of hours here.'
        yield key, f"is '{per}', and the periods have no dates. {cure}"
        return
    count = count_of(periods, per, origin)
    if count > MAX_PERIODS:
        yield key, f"makes more than {MAX_PERIODS:,} windows. Make them longer."
        return
    whose = "its term" if origin.start or origin.end else "the study"
    count = len(windows_of(periods, per, origin)) if origin.start or origin.end else count
    why = "" if per else f", as `{key.split()[-1]}` is not set"
    for name, stated in amounts.items():
        if isinstance(stated, list) and len(stated) != count:
            there_are = f"{whose} has {counted(int(count), 'window')}{why}"
            yield name, f"has {counted(len(stated), 'value')}, and {there_are}. Give one number, or one a window."


def _of_amounts(supply: Supply) -> Iterator[Fault]:
    terms, windows = supply.terms, supply.windows
    if terms.bank_value > supply.shortfall_price:
        paid = f"the {supply.shortfall_price:g} that a unit in the bank has cost"
        yield "bank_value", f"is {terms.bank_value:g}, above {paid}. Lower it to that at most."
    for w in np.flatnonzero(windows.amounts(terms.make_up_above, np.inf) < supply.take)[:1]:
        yield "make_up_above", f"is below the take{_where(windows, w)}. Raise it to the take at least, or remove it."
    for w in np.flatnonzero(supply.cap < supply.take)[:1] if terms.rule == "exact" else ():
        yield "max", f"is below the take{_where(windows, w)}, which must be burned. Raise it."
    for n, band in enumerate(supply.bands, 1):
        for w in np.flatnonzero(band.least > band.most)[:1]:
            amounts = f"a min of {band.least[w]:,.10g} above its max of {band.most[w]:,.10g}"
            yield f"limits entry {n}", f"has {amounts}{_where(band.windows, w)}. Correct one."


def _where(windows: Windows, w: int) -> str:
    return f" in {windows.describe(w)}" if windows.per else ""


def _of_resale(supply: Supply, periods: Periods) -> Iterator[Fault]:
    terms = supply.terms
    capped = [limit for limit in terms.limits if limit.max is not None]
    if terms.is_capped or terms.cargo or terms.resale_per_hour is not None:
        return
    costs = supply.price + sum(limit.excess_price or 0.0 for limit in capped) + sum(each.add for each in terms.tiers)
    for t in np.flatnonzero(supply.resale_price > costs)[:1]:
        yield (
            "resale_price",
            f"is {supply.resale_price[t]:g} in {periods.describe(t)}, where more fuel costs {costs[t]:g}, so it "
            "could be sold on at a profit without limit. Add resale_per_hour, max_per_hour or max.",
        )
