"""A study: a network, its periods and its contracts, resolved and frozen."""

import hashlib
import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ValidationError

from .errors import InputError, suggest
from .network import Frozen, Network
from .spec import Contract, FlowLimit, Security, explain
from .topology import Topology, topology_of


class Contracts(Mapping[str, Contract]):
    """Contracts by name, read-only."""

    def __init__(self, contracts: Mapping[str, Contract]) -> None:
        self._contracts = dict(contracts)

    def __getitem__(self, name: str) -> Contract:
        return self._contracts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._contracts)

    def __len__(self) -> int:
        return len(self._contracts)

    def __repr__(self) -> str:
        return repr(self._contracts)


@dataclass(frozen=True, eq=False)
class Periods(Frozen):
    """One row a period in each array; the columns are buses, units or branches."""

    label: np.ndarray
    hours: np.ndarray
    load_mw: np.ndarray
    load_mvar: np.ndarray
    unit_on: np.ndarray
    p_min_mw: np.ndarray  # 0 while the unit is off, like the next
    p_max_mw: np.ndarray
    branch_on: np.ndarray
    p_start_mw: np.ndarray  # NaN where the study gives none, like the next
    q_start_mvar: np.ndarray

    def __len__(self) -> int:
        return len(self.hours)

    def describe(self, t: int) -> str:
        label = str(self.label[t])
        return f"period {label}" if label.isdigit() else f"period {t + 1} ({label})"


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
        periods = self.periods
        loaded = (periods.load_mw != 0) | (periods.load_mvar != 0)
        return topology_of(self.network, periods.branch_on, periods.unit_on, periods.p_max_mw, loaded)

    @cached_property
    def q_limits_mvar(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = (self.network.of_units(side) for side in ("q_min_mvar", "q_max_mvar"))
        return np.where(self.periods.unit_on, low, 0.0), np.where(self.periods.unit_on, high, 0.0)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that bears on the answer, wherever the files lie."""
        parts = (replace(self.network, source=""), self.periods, self.contracts, self.flow_limit, self.security)
        return hashlib.sha256(b"".join(map(_digest, parts))).hexdigest()

    def burners(self, contract: str) -> list[int]:
        """The positions of the units in service that burn this contract's fuel."""
        return [g for g, unit in enumerate(self.network.units) if unit.contract == contract and unit.in_service]

    def fuel_scale(self, contract: str) -> float:
        """The amount of which a contract's violations are shares: its take, if it has one."""
        terms = self.contracts[contract]
        rates = (abs(float(self.network.units[g].fuel(np.array(100.0)))) for g in self.burners(contract))
        return terms.take or terms.max or float(self.periods.hours.sum() * sum(rates)) or 1.0

    def ramp_limits_mw(self, g: int) -> np.ndarray:
        """How far a unit may move into each period. It is free to start up and shut down."""
        unit, hours, on = self.network.units[g], self.periods.hours, self.periods.unit_on[:, g]
        was_on = unit.p_initial_mw is not None and not unit.p_initial_mw == 0 < unit.p_min_mw
        span = (hours + np.r_[hours[0], hours[:-1]]) / 2
        limit = np.inf if unit.ramp_mw_per_h is None else unit.ramp_mw_per_h
        return np.where(on & np.r_[was_on, on[:-1]], limit * span, np.inf)

    def select(self, rows: Sequence[int] | np.ndarray) -> "Study":
        """The same system in the given periods only. A period may be repeated."""
        chosen = {field.name: getattr(self.periods, field.name)[rows] for field in fields(Periods)}
        return replace(self, periods=Periods(**chosen))

    def with_terms(self, contract: str, **terms: Any) -> "Study":
        """The same study with other terms for one contract, such as take=40000."""
        if contract not in self.contracts:
            raise InputError(f"{self.name}: there is no contract '{contract}'. {suggest(contract, self.contracts)}")
        try:
            changed = Contract.model_validate(self.contracts[contract].model_dump() | terms, strict=False)
        except ValidationError as error:
            faults = explain(error, ("contracts", contract))
            raise InputError(*(f"{self.name}: {'.'.join(path)} {text}" for path, text in faults)) from None
        return replace(self, contracts=Contracts({**self.contracts, contract: changed}))

    def __deepcopy__(self, memo: Any) -> "Study":
        return self  # it is frozen, so a cloned model may share it

    def __repr__(self) -> str:
        network, periods = self.network, self.periods
        load = periods.load_mw.sum(axis=1)
        units = sum(unit.in_service and not unit.is_dc_terminal for unit in network.units)
        grid = f"{len(network.buses)} buses, {network.branches.in_service.sum()} branches"
        lines = [
            self.name,
            f"  {grid if self.has_network else 'One bus'}, {units} unit{'s' * (units != 1)}",
            f"  {len(periods):,} period{'s' * (len(periods) != 1)} over {periods.hours.sum():,.6g} h, "
            f"load {load.min():,.1f} to {load.max():,.1f} MW",
        ]
        for name, terms in self.contracts.items():
            cap = "" if terms.max is None else f", at most {terms.max:,.10g}"
            users = ", ".join(network.units[g].name for g in self.burners(name)) or "no unit"
            lines.append(
                f"  Contract {name} ({terms.rule}): {terms.take:,.10g} {terms.unit} at {terms.price:g} "
                f"{self.currency}{cap}, burned by {users}"
            )
        return "\n".join(lines + [f"  Note: {note}" for note in self.notes])

    def _repr_html_(self) -> str:
        title, *lines = (html.escape(line.strip()) for line in repr(self).split("\n"))
        return f"<h4>{title}</h4><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>"


def _digest(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).digest()
    if is_dataclass(value):
        return b"".join(_digest(getattr(value, field.name)) for field in fields(value))
    return repr(value).encode()
