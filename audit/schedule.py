"""A schedule: the decisions of a dispatch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..data.controls import STEP_KEYS
from ..data.outages import Outage
from ..data.periods import Rows
from ..data.study import Study
from ..data.topology import by_island

OPERATING_POINT = ("p_mw", "q_mvar", "vm_pu", "va_deg")  # what moves after an outage
FUEL = ("drawn", "filled", "resold")
DECISIONS = ("on", *OPERATING_POINT, *STEP_KEYS, *FUEL, "reserve_mw", "unserved", "energy_mwh", "spill_mw")
PRICES = ("price", "reserve_price", "energy_value")


@dataclass(frozen=True)
class FuelPrices:
    """What a contract's fuel is worth at the margin, in currency per unit.

    An emission has only `limits`. A tank has only `windows`, with one for each period.
    """

    windows: np.ndarray  # the price at which a dispatch with no take and no cap would burn the same
    limits: tuple[np.ndarray, ...] = ()  # what each entry of `limits` adds to that, by its own windows


@dataclass
class Schedule:
    """One row a period; the columns are all the study's units, buses or branches, in service or not.

    Only the function that made a schedule fills it in. Any other works on a `copy` or a `select`.
    """

    on: np.ndarray  # which units run
    p_mw: np.ndarray
    q_mvar: np.ndarray
    vm_pu: np.ndarray
    va_deg: np.ndarray
    tap: np.ndarray
    shift_deg: np.ndarray
    shunt_mvar: np.ndarray
    drawn: np.ndarray  # fuel per hour, for each of the study's `draws`
    filled: np.ndarray  # likewise for its `fillings`, in the contract's unit
    resold: np.ndarray  # and for its `resales`
    reserve_mw: np.ndarray  # for each of its `holdings`
    unserved: np.ndarray  # the share of each bus's load; it has no columns unless the study has an unserved price
    energy_mwh: np.ndarray  # by store, at the end of the period
    spill_mw: np.ndarray
    price: np.ndarray | None = None  # by bus, currency per MWh
    reserve_price: np.ndarray | None = None  # by reserve, currency per MW and hour
    energy_value: np.ndarray | None = None  # by store: what one more MWh in it would save
    use_prices: np.ndarray | None = None  # by period and use, if it was made at such prices: a start for a bound
    marginal_price: dict[str, FuelPrices] = field(default_factory=dict)
    after_outage: dict[Outage, "Schedule"] = field(default_factory=dict)

    @classmethod
    def flat(cls, study: Study) -> "Schedule":
        """All units on that may be, no output, voltages of 1 pu or the nearest limit, and one angle an island."""
        network = study.network
        buses, topology, on = network.buses, study.topology, study.periods.unit_on
        return cls(
            on=on.copy(),
            p_mw=np.zeros(on.shape),
            q_mvar=np.zeros(on.shape),
            vm_pu=np.clip(1.0, buses.vm_min_pu, buses.vm_max_pu) * topology.bus_on,
            va_deg=by_island(topology, topology.reference * buses.va_deg),
            tap=np.tile(network.branches.tap, (len(on), 1)),
            shift_deg=np.tile(network.branches.shift_deg, (len(on), 1)),
            shunt_mvar=np.tile(buses.shunt_mvar, (len(on), 1)),
            drawn=np.zeros((len(on), len(study.draws))),
            filled=np.zeros((len(on), len(study.fillings))),
            resold=np.zeros((len(on), len(study.resales))),
            reserve_mw=np.zeros((len(on), len(study.holdings))),
            unserved=np.zeros((len(on), 0 if study.unserved_price is None else len(buses))),
            energy_mwh=np.tile([float(store.initial_mwh) for store in network.stores.values()], (len(on), 1)),
            spill_mw=study.periods.inflow_mw.copy(),
        )

    @classmethod
    def joined(cls, parts: Sequence["Schedule"]) -> "Schedule":
        prices = [part.price for part in parts if part.price is not None]
        return cls(
            **{name: np.vstack([getattr(part, name) for part in parts]) for name in DECISIONS},  # type: ignore[arg-type]
            price=np.vstack(prices) if len(prices) == len(parts) else None,
        )

    def select(self, rows: Rows) -> "Schedule":
        """A copy of the given periods' decisions and nodal prices."""
        decisions = {name: getattr(self, name)[rows] for name in DECISIONS}
        return Schedule(**decisions, price=None if self.price is None else self.price[rows])

    def fill(self, rows: np.ndarray, part: "Schedule", taken: np.ndarray, names: Sequence[str] = DECISIONS) -> None:
        """Puts these fields of the periods `taken` from `part` into these rows, with their states after outages."""
        for name in names:
            if (values := getattr(part, name)) is not None:
                if getattr(self, name) is None:
                    setattr(self, name, np.full((len(self.on), values.shape[1]), np.nan))
                if values.size:  # an array with no columns may be the study's own, which is read-only
                    getattr(self, name)[rows] = values[taken]
        row_of = dict(zip(taken.tolist(), rows.tolist(), strict=True)) if "on" in names else {}
        self.after_outage |= {(k, row_of[t]): state for (k, t), state in part.after_outage.items() if t in row_of}

    def since(self, first: int) -> "Schedule":
        """A copy of the periods from this one on, with their states after outages."""
        part = self.select(np.arange(first, len(self.on)))
        part.after_outage = {(k, t - first): state for (k, t), state in self.after_outage.items() if first <= t}
        return part

    def reach_mw(self, study: Study, g: int) -> np.ndarray:
        """By period: a unit's output, with the reserves that it holds within its ramp."""
        return self.p_mw[:, g] + self.reserve_mw[:, study.holdings_within_ramp.get(g, [])].sum(axis=1)

    def copy(self) -> "Schedule":
        return self.select(np.arange(len(self.on)))
