"""A study: a network, its periods and its contracts, resolved and frozen."""

import hashlib
import html
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import ValidationError

from .contracts import Contract, Contracts
from .errors import InputError, counted, suggest
from .network import ISOLATED, Network
from .periods import Periods, Rows
from .schema import faults_of
from .security import Security
from .topology import Topology, topology_of

FlowLimit = Literal["mva", "mw", "current"]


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

    @property
    def has_network(self) -> bool:
        return bool(self.network.source)

    @cached_property
    def topology(self) -> Topology:
        return topology_of(self.network, self.periods)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that bears on the answer, wherever the files lie."""
        parts = (replace(self.network, source=""), self.periods, self.contracts, self.flow_limit, self.security)
        return hashlib.sha256(b"".join(map(_digest, parts))).hexdigest()

    @property
    def totals(self) -> dict[str, int]:
        """How many elements are in service, so that a reader can tell whether the whole network was read."""
        network = self.network
        return {
            "buses": int((network.buses.kind != ISOLATED).sum()),
            "branches": int(network.branches.in_service.sum()),
            "units": sum(unit.in_service and not unit.is_dc_terminal for unit in network.units),
        }

    def p_limits_mw(self, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By period and unit, when the units marked in `on` run."""
        return np.where(on, self.periods.p_min_mw, 0.0), np.where(on, self.periods.p_max_mw, 0.0)

    def q_limits_mvar(self, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        of_units = self.network.of_units
        return np.where(on, of_units("q_min_mvar"), 0.0), np.where(on, of_units("q_max_mvar"), 0.0)

    def ramp_limits_mw(self, g: int, on: np.ndarray) -> np.ndarray:
        """How far a unit may move into each period. It is free to start up and shut down."""
        unit, hours = self.network.units[g], self.periods.hours
        if unit.ramp_mw_per_h is None:
            return np.full(len(hours), np.inf)
        started_from_rest = unit.p_initial_mw == 0 < unit.p_min_mw
        was_on = np.r_[unit.p_initial_mw is not None and not started_from_rest, on[:-1, g]]
        between_middles = (hours + np.r_[hours[0], hours[:-1]]) / 2
        return np.where(on[:, g] & was_on, unit.ramp_mw_per_h * between_middles, np.inf)

    def burners(self, contract: str) -> list[int]:
        """The positions of the units in service that burn this contract's fuel."""
        return [g for g, unit in enumerate(self.network.units) if unit.contract == contract and unit.in_service]

    def fuel_scale(self, contract: str) -> float:
        """The amount of which a contract's violations are shares: its take, if it has one."""
        terms = self.contracts[contract]
        if stated := terms.take or terms.max:
            return stated
        at_100_mw = sum(abs(float(self.network.units[g].fuel(np.array(100.0)))) for g in self.burners(contract))
        return float(self.periods.hours.sum() * at_100_mw) or 1.0

    def select(self, rows: Rows) -> "Study":
        """The same system in the given periods only. A period may be repeated."""
        return replace(self, periods=self.periods.select(rows))

    def with_terms(self, contract: str, **terms: object) -> "Study":
        """The same study with other terms for one contract, such as take=40000."""
        if contract not in self.contracts:
            raise InputError(f"{self.name}: there is no contract '{contract}'. {suggest(contract, self.contracts)}")
        try:
            changed = Contract.model_validate(self.contracts[contract].model_dump() | terms, strict=False)
        except ValidationError as error:
            place = f"{self.name}: contracts.{contract}"
            problems = [f"{place}.{'.'.join(fault.path)} {fault.text}" for fault in faults_of(error, Contract)]
            raise InputError(*problems) from None
        return replace(self, contracts=Contracts({**self.contracts, contract: changed}))

    def __deepcopy__(self, memo: object) -> "Study":
        return self  # it is frozen, so a cloned model may share it

    def __repr__(self) -> str:
        periods, load = self.periods, self.periods.load_mw.sum(axis=1)
        span = f"{counted(len(periods), 'period')} over {periods.hours.sum():,.6g} h"
        if not np.isnat(periods.start[0]):
            span += f" from {periods.label[0]}"
        lines = [
            describe_totals(self.totals),
            f"{span}, load {load.min():,.1f} to {load.max():,.1f} MW, {periods.hours @ load:,.1f} MWh in all",
            *map(self._describe_contract, self.contracts),
            *(f"Note: {note}" for note in self.notes),
        ]
        return "\n  ".join([self.name, *lines])

    def _describe_contract(self, name: str) -> str:
        terms = self.contracts[name]
        cap = "" if terms.max is None else f", at most {terms.max:,.10g}"
        users = ", ".join(self.network.units[g].name for g in self.burners(name)) or "no unit"
        return (
            f"Contract {name} ({terms.rule}): {terms.take:,.10g} {terms.unit} at {terms.price:g} "
            f"{self.currency}{cap}, burned by {users}"
        )

    def _repr_html_(self) -> str:
        title, *lines = (html.escape(line.strip()) for line in repr(self).split("\n"))
        return f"<h4>{title}</h4><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>"


def describe_totals(totals: dict[str, int]) -> str:
    grid = f"{counted(totals['buses'], 'bus', 'buses')}, {counted(totals['branches'], 'branch', 'branches')}"
    return f"{grid if totals['buses'] > 1 else 'One bus'}, {counted(totals['units'], 'unit')}"


def _digest(value: object) -> bytes:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).digest()
    if is_dataclass(value):
        return b"".join(_digest(getattr(value, field.name)) for field in fields(value))
    return repr(value).encode()
