"""What changes from period to period."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime

import numpy as np

from .network import Frozen

Rows = Sequence[int] | np.ndarray  # positions of periods

DAY_H, YEAR_H = 24.0, 8760.0
SLIVER_H = 1e-6  # times that differ by less are the same, as sums of hours are inexact
PLANNED, FORCED = 1, 2  # outages. Either ends a run, whatever its minimum up time; a forced one, from any output
_AMOUNTS = (
    "load_mw", "load_mvar", "p_min_mw", "p_max_mw", "cost_per_mwh", "reserve_mw", "inflow_mw", "min_release_mw",
    "fuel_price", "resale_price", "indexed", "cargoes", "delivered", "emission_price",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Periods(Frozen):
    """One row a period in each array; the columns are buses, units, branches, contracts, and so on."""

    number: np.ndarray  # from 1, in the whole study, so that a finding on a part of it names the right period
    label: np.ndarray
    start: np.ndarray  # on the local clock; NaT if the study has no dates
    hours: np.ndarray
    load_mw: np.ndarray
    load_mvar: np.ndarray
    unit_on: np.ndarray  # the states that the study allows; a Schedule says which units run
    unit_auto: np.ndarray  # where a unit that may run need not: the solver decides
    outage: np.ndarray  # by unit: PLANNED, FORCED, or 0
    p_min_mw: np.ndarray  # 0 where the unit may not run, like the next
    p_max_mw: np.ndarray
    cost_per_mwh: np.ndarray  # by unit, beyond its cost curve, which holds the mean of a cost that varies
    branch_on: np.ndarray
    p_start_mw: np.ndarray  # NaN where the study gives none, like the next
    q_start_mvar: np.ndarray
    fuel_price: np.ndarray  # by contract; NaN where no column gives it
    resale_price: np.ndarray  # likewise
    delivered: np.ndarray  # by tank, per hour
    emission_price: np.ndarray
    reserve_mw: np.ndarray  # what each reserve requires
    inflow_mw: np.ndarray  # by store, like the next three
    min_release_mw: np.ndarray
    min_mwh: np.ndarray  # at the period's end
    max_mwh: np.ndarray
    indexed: np.ndarray  # by contract: the part of its price that its indexes give
    cargoes: np.ndarray  # by contract: what its cargoes bring per hour, once they have been placed; or else NaN
    discount: np.ndarray  # the present value of 1 that is paid at the period's start
    interest: np.ndarray  # the rate per hour at which that falls

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def are_dated(self) -> bool:
        return not np.isnat(self.start[0])

    @property
    def begins_h(self) -> np.ndarray:
        """How long after the study's start each period begins."""
        return np.cumsum(self.hours) - self.hours

    @property
    def present_hours(self) -> np.ndarray:
        """What a cost of 1 an hour is worth at the study's start."""
        return self.hours * self.discount

    @property
    def undiscounted(self) -> "Periods":
        return replace(self, discount=np.ones(len(self)), interest=np.zeros(len(self)))

    def between(self, start: datetime | None, end: datetime | None) -> np.ndarray:
        """By period: whether it begins in this time, which is on the study's clock."""
        is_in = np.ones(len(self), dtype=bool)
        is_in &= start is None or self.start >= np.datetime64(start)
        return is_in & (end is None or self.start < np.datetime64(end))

    @property
    def ever_auto(self) -> np.ndarray:
        """By unit."""
        return np.ravel(self.unit_auto.any(axis=0))

    @property
    def prices(self) -> np.ndarray:
        """All that columns give. In a block of a longer study there is one for each use."""
        return np.c_[self.fuel_price, self.emission_price]

    def has_the_figures_of(self, other: "Periods") -> bool:
        """Whether the two have the same times and amounts."""
        pairs = ((getattr(self, name), getattr(other, name)) for name in _AMOUNTS)
        return np.array_equal(self.start, other.start) and all(np.allclose(*each, equal_nan=True) for each in pairs)

    def select(self, rows: Rows) -> "Periods":
        return Periods(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def with_units_off(self, cells: np.ndarray, outage: int) -> "Periods":
        """`cells` are by period and unit, and `outage` is what they are marked as."""
        on = self.unit_on & ~cells
        return replace(
            self,
            unit_on=on,
            unit_auto=self.unit_auto & on,
            outage=np.maximum(self.outage, cells * np.int8(outage)),
            p_min_mw=np.where(on, self.p_min_mw, 0.0),
            p_max_mw=np.where(on, self.p_max_mw, 0.0),
        )

    def merged(self, groups: Sequence[np.ndarray]) -> "Periods":
        """Each group as one period, with the means of its amounts and the states of its first."""
        rows, firsts = np.concatenate(groups), np.cumsum([0, *map(len, groups[:-1])])
        hours, leading = np.add.reduceat(self.hours[rows], firsts), self.select(rows[firsts])
        weights = (self.hours[rows] / np.repeat(hours, list(map(len, groups))))[:, None]
        means = {name: np.add.reduceat(weights * getattr(self, name)[rows], firsts) for name in _AMOUNTS}
        lasts, discount = (
            rows[np.r_[firsts[1:], len(rows)] - 1],
            np.add.reduceat(self.present_hours[rows], firsts) / hours,
        )
        ends = {"min_mwh": self.min_mwh[lasts], "max_mwh": self.max_mwh[lasts]}
        return replace(leading, hours=hours, discount=discount, **ends, **means)

    def describe(self, t: int) -> str:
        label = str(self.label[t])
        return f"period {label}" if label.isdigit() else f"period {self.number[t]} ({label})"
