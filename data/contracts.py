"""The terms on which fuel is bought."""

from collections.abc import Iterator, Mapping
from typing import Literal

from pydantic import Field

from .schema import Amount, Section

Rule = Literal["take-or-pay", "exact", "ignore"]


class Contract(Section):
    """Fuel bought under a take-or-pay contract. The bill is price * max(take, burned) under every rule."""

    unit: str = Field(default="units", description="What the fuel is measured in")
    price: Amount = Field(description="Currency per unit of fuel")
    take: Amount = Field(description="Fuel that is paid for, burned or not")
    max: Amount | None = Field(default=None, description="Cap on what is burned")
    max_per_hour: Amount | None = Field(default=None, description="Pipeline capacity")
    rule: Rule = "take-or-pay"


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
