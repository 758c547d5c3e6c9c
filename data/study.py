"""A study: a network, its periods and its contracts, resolved and frozen."""

import html
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import ValidationError

from .boundaries import Boundaries
from .contracts import Contract, Contracts
from .controls import Control
from .cycling import Cycling
from .digest import digest
from .emissions import Emission, Pollutant, pollutant_of
from .errors import InputError, counted, suggest
from .network import ISOLATED, Network
from .periods import Periods, Rows
from .reserves import Reserve
from .schema import faults_of
from .security import Security
from .supplies import Supply, faults_of_terms, supply_of
from .topology import Topology, topology_of
from .uses import Use, emission_use, use_of, usual_amount

FlowLimit = Literal["mva", "mw", "current"]
NetworkModel = Literal["ac", "dc", "none"]
Pool = tuple[str, ...]  # names of contracts

_AMOUNTS = ("take", "max", "banked")  # from Python, these may be any sequence


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `fmsg.load` returns. Its `name`, `currency`, `contracts`, `notes` and `with_terms` are public."""

    name: str
    currency: str
    network: Network
    periods: Periods
    contracts: Contracts
    flow_limit: FlowLimit = "mva"
    security: Security | None = None
    notes: tuple[str, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    unserved_price: float | None = None
    boundaries: Boundaries | None = None  # if it is a block of a longer study
    network_model: NetworkModel = "ac"  # see `as_modelled`
    emissions: Mapping[str, Emission] = field(default_factory=dict)

    @property
    def has_network(self) -> bool:
        return bool(self.network.source)

    @property
    def is_ac(self) -> bool:
        """Whether it has voltages, reactive power and losses."""
        return self.has_network and self.network_model == "ac"

    @cached_property
    def topology(self) -> Topology:
        return topology_of(self.network, self.periods)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that bears on the answer, wherever the files lie."""
        parts = (replace(self.network, source=""), self.periods, self.contracts, self.flow_limit, self.security)
        return digest(*parts, self.reserves, self.unserved_price, self.boundaries, self.network_model, self.emissions)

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

    @cached_property
    def pools(self) -> dict[Pool, list[int]]:
        """The positions of the units in service that burn fuel, by the contracts on which they may draw."""
        pools: dict[Pool, list[int]] = {}
        for g, unit in enumerate(self.network.units):
            if unit.in_service and (pool := tuple(name for name in self.contracts if name in unit.contracts)):
                pools.setdefault(pool, []).append(g)
        return pools

    @cached_property
    def uses(self) -> list[Use]:
        """The fuel of each pool; and then, for each emission, what units make of it for their output."""
        units, fuels, emissions = self.network.units, [], []
        for pool, members in self.pools.items():
            curves = {g: units[g].fuel for g in members}
            fuels.append(use_of("+".join(pool), curves, self.least_fuel_price(members[0]), is_fuel=True))
        for name, prices in zip(self.emissions, self.periods.emission_price.T, strict=True):
            per_mwh = {g: dict(unit.emits).get(name, 0.0) for g, unit in enumerate(units) if unit.in_service}
            per_fuel = [min(self.contracts[each].emits.get(name, 0.0) for each in pool) for pool in self.pools]
            emissions.append(emission_use(name, per_mwh, fuels, per_fuel, float(prices.mean())))
        return [*fuels, *emissions]

    @cached_property
    def pollutants(self) -> dict[str, Pollutant]:
        """Like `supplies`, only for the whole study."""
        parts = zip(self.uses[len(self.pools) :], self.periods.emission_price.T, strict=True)
        return {use.name: pollutant_of(self.emissions[use.name], self.periods, price, use.size) for use, price in parts}

    def emitting_contracts(self, emission: str) -> dict[str, float]:
        """Those that are burned, with what a unit of each emits."""
        rates = {name: terms.emits.get(emission, 0.0) for name, terms in self.contracts.items()}
        return {name: rate for name, rate in rates.items() if rate and self.burners(name)}

    @cached_property
    def draws(self) -> list[tuple[int, str]]:
        """Each unit that has several contracts, with each of them: the columns of a schedule's `drawn`."""
        return [(g, name) for pool, units in self.pools.items() if len(pool) > 1 for g in units for name in pool]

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
        supplies = {
            name: supply_of(terms, self.periods, self.periods.fuel_price[:, k], self.usual_burn(self.burners(name)))
            for k, (name, terms) in enumerate(self.contracts.items())
        }
        return supplies | {
            name: replace(supplies[name], is_eager=True) for name in (self.boundaries.eager if self.boundaries else ())
        }

    def burners(self, contract: str) -> list[int]:
        """The positions of the units in service that may burn this contract's fuel."""
        return sorted(g for pool, units in self.pools.items() if contract in pool for g in units)

    def usual_burn(self, units: list[int]) -> float:
        """For scaling: about what these units burn in an hour."""
        return sum(usual_amount(self.network.units[g].fuel) for g in units) or 1.0

    def fuel_prices(self, contract: str) -> np.ndarray:
        """By period."""
        price, k = self.contracts[contract].price, list(self.contracts).index(contract)
        return self.periods.fuel_price[:, k] if price is None else np.full(len(self.periods), price)

    def least_fuel_price(self, g: int) -> float:
        """The mean price of the cheapest of a unit's contracts; 0 if it has none."""
        return min((float(self.fuel_prices(name).mean()) for name in self.network.units[g].contracts), default=0.0)

    def select(self, rows: Rows) -> "Study":
        """The same system in the given periods only. A period may be repeated."""
        return replace(self, periods=self.periods.select(rows))

    def apart(self, rows: Rows) -> "Study":
        """The given periods, each for itself: with no starts or stops."""
        units = tuple(replace(unit, cycling=Cycling()) if unit.cycling else unit for unit in self.network.units)
        return replace(self.select(rows), network=replace(self.network, units=units))

    @property
    def has_auto_units(self) -> bool:
        return bool(self.periods.unit_auto.any())

    @property
    def firm_periods(self) -> int:
        """How many come before the outlook, if it is a block that has one."""
        return len(self.periods) - (self.boundaries.outlook if self.boundaries else 0)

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
        column = self.periods.fuel_price[:, list(self.contracts).index(contract)]
        if problems := [f"{place}.{key} {text}" for key, text in faults_of_terms(changed, self.periods, column)]:
            raise InputError(*problems)
        return replace(self, contracts=Contracts({**self.contracts, contract: changed}))

    def __deepcopy__(self, memo: object) -> "Study":
        return self  # it is frozen, so a cloned model may share it

    def __repr__(self) -> str:
        periods, load = self.periods, self.periods.load_mw.sum(axis=1)
        span = f"{counted(len(periods), 'period')} over {periods.hours.sum():,.6g} h"
        if periods.are_dated:
            span += f" from {periods.label[0]}"
        lines = [
            describe_totals(self.totals)
            + ("" if self.network_model == "ac" else f"; network model {self.network_model}"),
            f"{span}, load {load.min():,.1f} to {load.max():,.1f} MW, {periods.hours @ load:,.1f} MWh in all",
            *([f"{counted(decided, 'unit')} to commit"] if (decided := int(periods.ever_auto.sum())) else []),
            *([counted(len(self.network.stores), "store")] if self.network.stores else []),
            *map(self._describe_contract, self.contracts),
            *(f"Emission {name}, with {counted(len(each.limits), 'limit')}" for name, each in self.emissions.items()),
            *(f"Note: {note}" for note in self.notes),
        ]
        return "\n  ".join([self.name, *lines])

    def _describe_contract(self, name: str) -> str:
        terms, supply = self.contracts[name], self.supplies[name]
        users = ", ".join(self.network.units[g].name for g in self.burners(name)) or "no unit"
        take = "any" if terms.take is None else f"{supply.take.sum():,.10g}"
        low, high = supply.price.min(), supply.price.max()
        parts = [f"{take} {terms.unit} at {low:g}{f' to {high:g}' if high > low else ''} {self.currency}"]
        if terms.max is not None:
            parts.append(f"at most {supply.cap.sum():,.10g}")
        if terms.settle is not None:
            parts.append(f"over {counted(len(supply.windows), 'window')}")
        return f"Contract {name} ({terms.rule}): {', '.join(parts)}, burned by {users}"

    def _repr_html_(self) -> str:
        title, *lines = (html.escape(line.strip()) for line in repr(self).split("\n"))
        return f"<h4>{title}</h4><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>"


def _as_numbers(value: object) -> object:
    """What cannot be converted is left for the schema to judge."""
    with suppress(TypeError, ValueError):
        return None if value is None else np.asarray(value, dtype=float).tolist()
    return value


def describe_totals(totals: dict[str, int]) -> str:
    grid = f"{counted(totals['buses'], 'bus', 'buses')}, {counted(totals['branches'], 'branch', 'branches')}"
    return f"{grid if totals['buses'] > 1 else 'One bus'}, {counted(totals['units'], 'unit')}"
