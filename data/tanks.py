"""Stores of fuel: an oil tank, a gas cavern, an LNG tank or a coal pile."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from .contracts import Contract
from .periods import DAY_H
from .schema import Amount, Names, Positive, Section

Hours = TypeVar("Hours", float, np.ndarray)


class Tank(Section):
    """Its amounts are in its own `unit`, and its levels hold at the end of each period."""

    contract: Names | None = Field(default=None, description="The contracts that fill it")
    unit: str = Field(default="units", description="By default that of its first contract, like heat and emits")
    heat: Positive | None = Field(default=None, description="How much of a fuel curve one unit supplies; by default 1")
    emits: dict[str, Amount] = Field(default={}, description="By emission, for each unit that is burned")
    max: Amount
    min: Amount = 0.0
    initial: Amount
    final: Amount | None = Field(default=None, description="The least at the end; by default initial")
    fill_per_hour: Amount | None = Field(default=None, description="From its contracts; by default there is no limit")
    draw_per_hour: Amount | None = None
    fill_cost: Amount = Field(default=0.0, description="For each unit that is put in from a contract")
    loss_per_day: Annotated[float, Field(ge=0, lt=1)] = Field(default=0.0, description="The share that boils off")

    def kept(self, hours: Hours) -> Hours:
        """The share of the level before each of these periods that is still there after it."""
        return (1 - self.loss_per_day) ** (hours / DAY_H)

    @property
    def least_at_the_end(self) -> float:
        return max(self.initial if self.final is None else self.final, self.min)

    def with_defaults_of(self, contracts: Mapping[str, Contract]) -> "Tank":
        """Those of its first contract. In another unit it has a heat of its own, and emits as much for that heat."""
        first = contracts.get(self.contract[0]) if self.contract else None
        if first is None:
            return self
        if "unit" in self.model_fields_set & first.model_fields_set and not _has_same_unit(self, first):
            defaults = {"emits": {name: rate / self.gain_from(first) for name, rate in first.emits.items()}}
        else:
            defaults = first.model_dump(include={"unit", "heat", "emits"})
        return self.model_copy(update={key: each for key, each in defaults.items() if key not in self.model_fields_set})

    def gain_from(self, contract: Contract) -> float:
        """What one of the contract's units adds to its level."""
        return 1.0 if _has_same_unit(self, contract) else heat_of(contract) / heat_of(self)


Source = Contract | Tank  # what a unit may draw its fuel on


def heat_of(source: Source) -> float:
    return source.heat or 1.0


def most_per_hour(source: Source) -> float:
    """That can be drawn on it."""
    most = source.draw_per_hour if isinstance(source, Tank) else source.max_per_hour
    return inf if most is None else most


def _has_same_unit(one: Source, other: Source) -> bool:
    return one.unit.casefold() == other.unit.casefold()
