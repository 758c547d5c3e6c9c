"""A study: a network, its periods and its contracts, resolved and frozen."""

import html
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import ValidationError

from .boundaries import Boundaries
from .contract_faults import faults_of_terms
from .contracts import Contract, Contracts
from .controls import Control
from .cycling import Cycling
from .description import describe_contract, describe_periods, describe_tank, describe_totals
from .digest import digest
from .emissions import Emission, Pollutant, pollutant_of
from .errors import InputError, counted, listing, suggest
from .network import ISOLATED, Network
from .overhauls import Overhaul
from .periods import FORCED, PLANNED, Periods, Rows
from .reserves import Reserve
from .risk import Risk
from .schema import faults_of
from .security import Security
from .supplies import Supply, supply_of
from .tanks import Source, Tank, heat_of
from .topology import Topology, topology_of
from .uncertainty import Uncertainty
from .uses import Use, emission_use, use_of, usual_amount

FlowLimit = Literal["mva", "mw", "current"]
NetworkModel = Literal["ac", "dc", "none"]
Pool = tuple[str, ...]  # names of sources

_AMOUNTS = (
    "take",
    "max",
    "banked",
    "credited",
    "make_up_above",
    "carry_forward_max",
    "fee",
    "size",
)  # from Python, these may be any sequence


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `fmsg.load` returns. Its `name`, `currency`, `contracts`, `notes` and `with_terms` are public."""

    name: str
    currency: str
    network: Network
    periods: Periods
    contracts: Contracts
    flow_limit: FlowLimit = "mva"  # unless that is "mw", each branch says whether its rating limits current
    security: Security | None = None
    notes: tuple[str, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    unserved_price: float | None = None
    boundaries: Boundaries | None = None  # if it is a block of a longer study
    network_model: NetworkModel = "ac"  # see `as_modelled`
    emissions: Mapping[str, Emission] = field(default_factory=dict)
    tanks: Mapping[str, Tank] = field(default_factory=dict)
    scenarios: Mapping[str, "Scenario"] = field(default_factory=dict)
    risk: Risk = field(default_factory=Risk)
    uncertainty: Uncertainty | None = None
    overhauls: tuple[Overhaul, ...] = ()  # a selection of its periods has none, but its units stay off
    at_most_one: tuple[tuple[str, ...], ...] = ()  # groups of contracts that exclude each other
    scenario: str | None = None  # if it is one of another study
    sizes: Mapping[str, float] = field(default_factory=dict)  # by which its contracts' amounts have been multiplied
    files: tuple[Path, ...] = field(default=(), compare=False)  # the networks and tables that it was read from

    @property
    def has_network(self) -> bool:
        return bool(self.network.source)

    @property
    def is_ac(self) -> bool:
        """Whether it has voltages, reactive power and losses."""
        return self.has_network and self.network_model == "ac"

    @property
    def holds_set_points(self) -> bool:
        """Whether it has outages after which voltage regulators keep their set-points."""
        return self.is_ac and self.security is not None and self.security.hold_set_points

    @cached_property
    def topology(self) -> Topology:
        return topology_of(self.network, self.periods)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that bears on the answer, wherever the files lie."""
        parts = (replace(self.network, source=""), self.periods, self.contracts, self.flow_limit, self.security)
        more = self.reserves, self.unserved_price, self.boundaries, self.network_model, self.emissions, self.tanks
        return digest(*parts, *more, self.overhauls)

    @property
    def totals(self) -> dict[str, int]:
        """How many elements are in service, so that a reader can tell whether the whole network was read."""
        network = self.network
        return {
            "buses": int((network.buses.kind != ISOLATED).sum()),
            "branches": int(network.branches.in_service.sum()),
            "units": sum(unit.in_service and unit.generates for unit in network.units),
        }

    def p_limits_mw(self, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By period and unit, when the units marked in `on` run."""
        return np.where(on, self.periods.p_min_mw, 0.0), np.where(on, self.periods.p_max_mw, 0.0)

    def q_limits_mvar(self, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        of_units = self.network.of_units
        return np.where(on, of_units("q_min_mvar"), 0.0), np.where(on, of_units("q_max_mvar"), 0.0)

    def ramp_limits_mw(self, g: int, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far a unit may fall, and how far it may rise, into each period. It is free to start up and shut down."""
        unit, hours = self.network.units[g], self.periods.hours
        started_from_rest = unit.p_initial_mw == 0 < unit.p_min_mw or unit.cycling.was_on is False
        was_on = np.r_[unit.p_initial_mw is not None and not started_from_rest, on[:-1, g]]
        between_middles = (hours + np.r_[hours[0], hours[:-1]]) / 2
        fall, rise = (
            np.where(on[:, g] & was_on, rate * between_middles, np.inf)
            for rate in (unit.ramp_down_mw_per_h, unit.ramp_up_mw_per_h)
        )
        return fall, rise

    def stop_limits_mw(self, g: int) -> np.ndarray:
        """By period: the most output from which a unit may stop, to be off in that period."""
        return np.where(self.periods.outage[:, g] == FORCED, np.inf, self.network.units[g].cycling.stop_max_mw)

    @cached_property
    def sources(self) -> dict[str, Source]:
        """All that a unit may draw its fuel on: the contracts, and then the tanks."""
        return {**self.contracts, **self.tanks}

    def heat(self, source: str) -> float:
        return heat_of(self.sources[source])

    @cached_property
    def pools(self) -> dict[Pool, list[int]]:
        """The positions of the units in service that burn fuel, by the sources on which they may draw."""
        pools: dict[Pool, list[int]] = {}
        for g, unit in enumerate(self.network.units):
            if unit.in_service and (pool := tuple(name for name in self.sources if name in unit.contracts)):
                pools.setdefault(pool, []).append(g)
        return pools

    @cached_property
    def uses(self) -> list[Use]:
        """The fuel of each pool, and what units make of each emission for their output."""
        units, fuels, emissions = self.network.units, [], []
        for pool, members in self.pools.items():
            curves = {g: units[g].fuel for g in members}
            fuels.append(use_of("+".join(pool), curves, self.least_fuel_price(members[0]), is_fuel=True))
        for name, prices in zip(self.emissions, self.periods.emission_price.T, strict=True):
            per_mwh = {g: dict(unit.emits).get(name, 0.0) for g, unit in enumerate(units) if unit.in_service}
            per_fuel = [self.least_emitted(pool, name) for pool in self.pools]
            emissions.append(emission_use(name, per_mwh, fuels, per_fuel, float(prices.mean())))
        return [*fuels, *emissions]

    def least_emitted(self, sources: Sequence[str], emission: str) -> float:
        """For a unit of a fuel curve that may be drawn on any of these."""
        return min((self.sources[name].emits.get(emission, 0.0) / self.heat(name) for name in sources), default=0.0)

    @cached_property
    def pollutants(self) -> dict[str, Pollutant]:
        """Like `supplies`, only for the whole study."""
        parts = zip(self.uses[len(self.pools) :], self.periods.emission_price.T, strict=False)
        return {use.name: pollutant_of(self.emissions[use.name], self.periods, price, use.size) for use, price in parts}

    def emitting_sources(self, emission: str) -> dict[str, float]:
        """Those that are burned, with what a unit of each emits."""
        rates = {name: source.emits.get(emission, 0.0) for name, source in self.sources.items()}
        return {name: rate for name, rate in rates.items() if rate and self.burners(name)}

    @cached_property
    def draws(self) -> list[tuple[int, str]]:
        """Each unit that has several sources, with each of them: the columns of a schedule's `drawn`."""
        return [(g, name) for pool, units in self.pools.items() if len(pool) > 1 for g in units for name in pool]

    @cached_property
    def fillings(self) -> list[tuple[str, str]]:
        """Each tank, with each contract that fills it: the columns of a schedule's `filled`."""
        return [(name, contract) for name, tank in self.tanks.items() for contract in tank.contract or ()]

    @cached_property
    def resales(self) -> list[str]:
        """The contracts whose fuel may be sold on: the columns of a schedule's `resold`."""
        by_column = zip(self.contracts.items(), self.periods.resale_price[0].tolist(), strict=False)
        return [name for (name, terms), price in by_column if terms.resale_price is not None or not np.isnan(price)]

    @cached_property
    def holdings(self) -> list[tuple[int, int]]:
        """The positions of each reserve and each unit that may hold it: the columns of a schedule's `reserve_mw`."""
        return [(r, g) for r, reserve in enumerate(self.reserves) for g in reserve.units]

    @cached_property
    def holdings_within_ramp(self) -> dict[int, list[int]]:
        """By unit that has any: the positions among `holdings` of its reserves that count against its ramp."""
        by_unit: dict[int, list[int]] = {}
        for j, (r, g) in enumerate(self.holdings):
            if self.reserves[r].within_ramp:
                by_unit.setdefault(g, []).append(j)
        return by_unit

    @cached_property
    def supplies(self) -> dict[str, Supply]:
        """Only for the whole study: a selection of its periods has other windows."""
        has_targets = self.boundaries is not None and self.boundaries.targets is not None
        return {
            name: replace(supply_of(terms, self.periods, k, self.usual_rate(name)), is_eager=has_targets)
            for k, (name, terms) in enumerate(self.contracts.items())
        }

    def burners(self, source: str) -> list[int]:
        """The positions of the units in service that may draw on it."""
        return sorted(g for pool, units in self.pools.items() if source in pool for g in units)

    def has_other_outlets(self, contract: str) -> bool:
        """Whether its fuel may be put into a tank, or sold on."""
        return contract in self.resales or any(name == contract for _, name in self.fillings)

    def wants_fuel_burned(self, source: str) -> bool:
        """Whether burning more of it for the same output can help, so that a model must not overstate the fuel."""
        if source in self.contracts:
            return self.supplies[source].wants_fuel_burned
        tank = self.tanks[source]
        may_overflow = tank.initial + self.deliveries(source).sum() > tank.max
        return may_overflow or any(map(self.wants_fuel_burned, tank.contract or ()))

    def nominated(self, contract: str) -> np.ndarray:
        """What it must lift per hour, by period: nothing outside its term, and its cargoes. Elsewhere this is NaN."""
        terms = self.contracts[contract]
        own = self.periods.cargoes[:, list(self.contracts).index(contract)] if terms.cargo else np.nan
        return np.where(terms.origin.covers(self.periods), own, 0.0)

    @property
    def open_cargoes(self) -> list[str]:
        """The contracts whose cargoes are still to be placed."""
        return [name for name, terms in self.contracts.items() if terms.cargo and np.isnan(self.nominated(name)).any()]

    @property
    def has_dates_to_choose(self) -> bool:
        """Of cargoes or overhauls."""
        return bool(self.open_cargoes) or any(each.first is None for each in self.overhauls)

    def with_overhauls(self, firsts: Sequence[int]) -> "Study":
        """With each beginning in its period."""
        placed = tuple(replace(each, first=int(t)) for each, t in zip(self.overhauls, firsts, strict=True))
        is_off = np.zeros(self.periods.unit_on.shape, dtype=bool)
        for each in placed:
            is_off[each.rows(self.periods), each.unit] = True
        return replace(self, overhauls=placed, periods=self.periods.with_units_off(is_off, PLANNED)) if placed else self

    def deliveries(self, tank: str) -> np.ndarray:
        """The amounts, by period."""
        return self.periods.delivered[:, list(self.tanks).index(tank)] * self.periods.hours

    def usual_rate(self, source: str) -> float:
        """For scaling: about what is burned of it in an hour, in its own unit, at once or out of its tanks."""
        sources = [source, *(tank for tank, contract in self.fillings if contract == source)]
        return self.usual_burn(sorted({g for each in sources for g in self.burners(each)})) / self.heat(source)

    def usual_level(self, name: str) -> float:
        """For scaling: a tank's capacity, unless the study could never use so much."""
        tank, turnover = self.tanks[name], self.usual_rate(name) * self.periods.hours.sum()
        return min(tank.max, max(tank.initial + self.deliveries(name).sum(), tank.least_at_the_end, turnover)) or 1.0

    def usual_burn(self, units: list[int]) -> float:
        """For scaling: about what these units burn in an hour."""
        return sum(usual_amount(unit.fuel, unit.p_max_mw) for unit in map(self.network.units.__getitem__, units)) or 1.0

    def fuel_prices(self, contract: str) -> np.ndarray:
        """By period."""
        price, k = self.contracts[contract].price, list(self.contracts).index(contract)
        return self.periods.fuel_price[:, k] if price is None else np.full(len(self.periods), price)

    def least_fuel_price(self, g: int) -> float:
        """For a unit of its fuel curve: the mean price of the cheapest contract that feeds it; 0 if none does."""
        names = self.network.units[g].contracts
        feeding = [name for name in self.contracts if name in names]
        feeding += [contract for tank, contract in self.fillings if tank in names]
        return min((float(self.fuel_prices(name).mean()) / self.heat(name) for name in feeding), default=0.0)

    def without_fuel(self) -> "Study":
        return replace(self, contracts=Contracts({}), tanks={})

    def select(self, rows: Rows) -> "Study":
        """The same system in the given periods only. A period may be repeated."""
        return replace(self, periods=self.periods.select(rows), overhauls=())

    def apart(self, rows: Rows) -> "Study":
        """The given periods, each for itself: with no starts or stops."""
        units = tuple(replace(unit, cycling=Cycling()) if unit.cycling else unit for unit in self.network.units)
        return replace(self.select(rows), network=replace(self.network, units=units))

    @property
    def has_auto_units(self) -> bool:
        return bool(self.periods.unit_auto.any())

    def committed(self, on: np.ndarray) -> "Study":
        """The same study, with the states that it leaves open given as in `on`."""
        if not self.has_auto_units:
            return self
        periods = self.periods
        on = np.where(periods.unit_auto, on, periods.unit_on)
        low, high = self.p_limits_mw(on)
        periods = replace(periods, unit_on=on, unit_auto=np.zeros_like(on), p_min_mw=low, p_max_mw=high)
        return replace(self, periods=periods)

    def is_live(self, control: Control) -> np.ndarray:
        """By period: whether its bus or branch is on."""
        topology = self.topology
        return (topology.bus_on if control.setting == "shunt_mvar" else topology.branch_on)[:, control.position]

    def with_terms(self, contract: str, **terms: object) -> "Study":
        """The same study with other terms for one contract, such as take=40000."""
        if contract not in self.contracts:
            raise InputError(f"{self.name}: there is no contract '{contract}'. {suggest(contract, self.contracts)}")
        place = f"{self.name}: contracts.{contract}"
        given = {key: _as_numbers(value) if key in _AMOUNTS else value for key, value in terms.items()}
        try:
            stated = self.contracts[contract].model_dump(exclude_none=True)
            changed = Contract.model_validate(stated | given, strict=False)
        except ValidationError as error:
            problems = [f"{place}.{'.'.join(fault.path)} {fault.text}" for fault in faults_of(error, Contract)]
            raise InputError(*problems) from None
        for name in (name for name in changed.emits if name not in self.emissions):
            raise InputError(f"{place}.emits names '{name}', which is no emission. {suggest(name, self.emissions)}")
        periods, k = self.periods, list(self.contracts).index(contract)
        if "index" in terms:
            raise InputError(f"{place}.index is worked out as the study is read. Change it there, and load it again.")
        if changed.index and changed.price is not None:
            prices = np.where(np.arange(len(self.contracts)) == k, changed.price + periods.indexed, periods.fuel_price)
            periods, changed = replace(periods, fuel_price=prices), changed.model_copy(update={"price": None})
        if faults := faults_of_terms(changed, periods, k):
            raise InputError(*(f"{place}.{key} {text}" for key, text in faults))
        return replace(self, periods=periods, contracts=Contracts({**self.contracts, contract: changed}))

    def __deepcopy__(self, memo: object) -> "Study":
        return self  # it is frozen, so a cloned model may share it

    def __repr__(self) -> str:
        units = {name: list(map(self.network.unit_name, self.burners(name))) for name in (*self.contracts, *self.tanks)}
        model = "" if self.network_model == "ac" else f"; network model {self.network_model}"
        lines = [self.name, describe_totals(self.totals) + model, *describe_periods(self.periods)]
        counts = {"store": len(self.network.stores), "overhaul": len(self.overhauls)}
        lines += [counted(count, noun) for noun, count in counts.items() if count]
        for name, supply in self.supplies.items():
            tanks = [tank for tank, contract in self.fillings if contract == name]
            lines.append(describe_contract(name, supply, self.currency, tanks, units[name]))
        lines += [describe_tank(name, tank, units[name]) for name, tank in self.tanks.items()]
        lines += [
            f"Emission {name}, with {counted(len(each.limits), 'limit')}" for name, each in self.emissions.items()
        ]
        lines += [f"Scenarios: {listing(self.scenarios)}"] if self.scenarios else []
        lines += [counted(self.uncertainty.stage_of(self.periods)[-1] + 1, "stage")] if self.uncertainty else []
        return "\n  ".join([*lines, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        title, *lines = (html.escape(line.strip()) for line in repr(self).split("\n"))
        return f"<h4>{title}</h4><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>"


@dataclass(frozen=True)
class Scenario:
    weight: float
    study: Study


def _as_numbers(value: object) -> object:
    """What cannot be converted is left for the schema to judge."""
    with suppress(TypeError, ValueError):
        return None if value is None else np.asarray(value, dtype=float).tolist()
    return value
