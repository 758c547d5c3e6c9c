"""The terms on which fuel is bought."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from .schema import MAX_PERIODS, Amount, Positive, Section, one_of
from .windows import Calendar

Rule = Literal["take-or-pay", "exact", "ignore"]


def _a_length_of_time(value: object) -> object:
    is_hours = isinstance(value, int | float) and not isinstance(value, bool) and 1e-9 <= value <= 1e15
    if not is_hours and value not in get_args(Calendar):
        raise ValueError(f"is {str(value)[:40]!r}. Write {', '.join(map(repr, get_args(Calendar)))} or hours above 0.")
    return value


Length = Annotated[Calendar | Positive, BeforeValidator(_a_length_of_time)]
_Count = Annotated[int, Field(ge=0, le=MAX_PERIODS)]
_ByWindow = Annotated[list[Amount], Field(min_length=1)]
Amounts = Annotated[Amount | _ByWindow, one_of(Amount, _ByWindow)]


class FuelLimit(Section):
    """Hard limits on what is burned in each of some other windows."""

    per: Length
    min: Amounts | None = None
    max: Amounts | None = None


class Contract(Section):
    """The terms as they are written. `audit.ledger` turns them and the fuel burned into the bill."""

    unit: str = Field(default="units", description="What the fuel is measured in")
    price: Amount | None = Field(default=None, description="Currency per unit of fuel; None if a column gives it")
    take: Amounts | None = Field(default=None, description="Fuel that is paid for in each window, burned or not")
    max: Amounts | None = Field(default=None, description="Cap on what is burned in each window")
    max_per_hour: Amount | None = Field(default=None, description="Pipeline capacity")
    rule: Rule = "take-or-pay"
    settle: Length | None = Field(default=None, description="The length of a window; by default the whole study")
    shortfall_price: Amount | None = Field(default=None, description="For take that is not burned; by default price")
    make_up: _Count = Field(default=0, description="For how many windows a paid shortfall may be burned")
    carry_forward: _Count = Field(default=0, description="For how many windows an excess counts towards the take")
    banked: list[Amount] = Field(default=[], description="Shortfalls paid before the study, oldest first")
    limits: list[FuelLimit] = []
    emits: dict[str, Amount] = Field(default={}, description="By emission, for each unit of fuel that is burned")

    @property
    def is_plain(self) -> bool:
        """One take over the whole study, at one price."""
        has_lists = isinstance(self.take, list) or isinstance(self.max, list)
        has_more = self.settle or self.limits or any(self.banked) or self.shortfall_price is not None
        return self.price is not None and not has_lists and not has_more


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
