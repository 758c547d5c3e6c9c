"""The terms on which fuel is bought."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from .schema import MAX_PERIODS, Amount, Moment, Positive, Price, Section, as_list, at_most, one_of
from .windows import Calendar, Origin

MAX_LIMITS = 100  # entries of one list; a limit that differs by window is one entry, with a list of amounts
_MOST_MONTHS = 1200

Rule = Literal["take-or-pay", "exact", "ignore"]


def _a_length_of_time(value: object) -> object:
    is_hours = isinstance(value, int | float) and not isinstance(value, bool) and 1e-9 <= value <= 1e15
    if not is_hours and value not in get_args(Calendar):
        raise ValueError(f"is {str(value)[:40]!r}. Write {', '.join(map(repr, get_args(Calendar)))} or hours above 0.")
    return value


def _on_the_local_clock(moment: datetime) -> datetime:
    if moment.tzinfo:
        raise ValueError("has an offset from UTC. Write it on the study's own clock, such as 2025-10-01T06:00:00.")
    return moment


def _rising(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError(f"is {ends}. Write the least size first.")
    return ends


_Factor = Annotated[float, Field(ge=0, le=1e9)]
Anchor = Annotated[Moment, AfterValidator(_on_the_local_clock)]
Length = Annotated[Calendar | Positive, BeforeValidator(_a_length_of_time)]
_Count = Annotated[int, Field(ge=0, le=MAX_PERIODS)]
_ByWindow = Annotated[list[Amount], Field(min_length=1)]
Amounts = Annotated[Amount | _ByWindow, one_of(Amount, _ByWindow)]


_Range = Annotated[list[_Factor], Field(min_length=2, max_length=2), AfterValidator(_rising)]
Size = Annotated[_Factor | _Range, one_of(_Factor, _Range)]
SIZED = ("take", "max", "max_per_hour", "make_up_above", "carry_forward_max", "fee")  # and those of limits and tiers


class FuelLimit(Section):
    """Limits on what is lifted in each of some other windows. One with no price is hard."""

    per: Length
    min: Amounts | None = None
    max: Amounts | None = None
    shortfall_price: Amount | None = Field(default=None, description="At which the min may be missed")
    excess_price: Amount | None = Field(default=None, description="At which the max may be passed")
    lifted_to_date: Amount | None = Field(default=None, description="In the window that is open at the start")


class Tier(Section):
    above: Amounts = Field(description="In each window")
    add: Price = Field(description="To the price of each unit beyond that; a rebate is below 0")


class IndexTerm(Section):
    """It adds slope * index to a price."""

    name: str = Field(description="Of a table under [indexes]")
    slope: Price
    months: Annotated[int, Field(ge=1, le=_MOST_MONTHS)] = Field(default=1, description="Whose means are averaged")
    lag: Annotated[int, Field(ge=0, le=_MOST_MONTHS)] = Field(default=0, description="Of the last, behind the period's")
    floor: Price | None = None
    cap: Price | None = None


class Contract(Section):
    """The terms as they are written. `audit.ledger` turns them and the fuel lifted into the bill.

    Fuel is *lifted* when it is burned, put into a tank, or sold on.
    """

    unit: str = Field(default="units", description="What the fuel is measured in")
    price: Price | None = Field(default=None, description="Currency per unit of fuel; None if a column gives it")
    take: Amounts | None = Field(default=None, description="Fuel that is paid for in each window, lifted or not")
    max: Amounts | None = Field(default=None, description="Cap on what is lifted in each window")
    max_per_hour: Amount | None = Field(default=None, description="Pipeline capacity")
    rule: Rule = "take-or-pay"
    settle: Length | None = Field(default=None, description="The length of a window; by default the whole study")
    shortfall_price: Amount | None = Field(default=None, description="For take that is not lifted; by default price")
    make_up: _Count = Field(default=0, description="For how many windows a paid shortfall may be burned")
    carry_forward: _Count = Field(default=0, description="For how many windows an excess counts towards the take")
    banked: list[Amount] = Field(default=[], description="Shortfalls paid before the study, oldest first")
    credited: list[Amount] = Field(default=[], description="Credit left from before the study, oldest first")
    bank_value: Amount = Field(default=0.0, description="The worth of a unit in the bank at the end")
    make_up_above: Amounts | None = Field(default=None, description="Only fuel beyond this is make-up")
    carry_forward_max: Amounts | None = Field(default=None, description="The most credit that a window may use")
    fee: Amounts | None = Field(default=None, description="Paid for each window, whatever is lifted")
    anchor: Anchor | None = Field(default=None, description="When a contract year begins; by default on 1 January")
    elapsed_h: Amount = Field(default=0.0, description="How long before the study its windows of hours began")
    lifted_to_date: Amount | None = Field(default=None, description="In the window that is open at the start")
    resale_price: Price | None = Field(default=None, description="By default nothing is sold on")
    resale_per_hour: Amount | None = None
    heat: Positive | None = Field(default=None, description="How much of a fuel curve one unit supplies; by default 1")
    size: Size = Field(default=1.0, description="A factor on its amounts, or the range in which to choose that")
    size_step: Positive | None = Field(default=None, description="From the low end of that range")
    index: Annotated[list[IndexTerm], BeforeValidator(as_list), at_most(MAX_LIMITS)] = []
    start: Anchor | None = Field(default=None, description="Of its term, like the next; by default the study's")
    end: Anchor | None = None
    tiers: Annotated[list[Tier], at_most(MAX_LIMITS)] = []
    cargo: Positive | None = Field(default=None, description="In each period it lifts this or nothing")
    cargo_gap_h: Amount | None = Field(default=None, description="The least time from one cargo to the next")
    since_cargo_h: Amount | None = Field(default=None, description="How long before the study the last one came")
    limits: Annotated[list[FuelLimit], at_most(MAX_LIMITS)] = []
    emits: dict[str, Amount] = Field(default={}, description="By emission, for each unit of fuel that is burned")

    @property
    def is_plain(self) -> bool:
        """One take over the whole study, at one price."""
        has_lists = isinstance(self.take, list) or isinstance(self.max, list)
        has_more = self.settle or self.limits or any(self.banked) or self.shortfall_price is not None
        has_clauses = any(self.credited) or self.fee or self.heat or self.elapsed_h or self.lifted_to_date
        has_dates = self.cargo or self.start or self.end
        return self.price is not None and not any(
            (has_lists, has_more, has_clauses, has_dates, self.bank_value, self.tiers)
        )

    @property
    def is_capped(self) -> bool:
        """Whether some hard limit keeps what is lifted finite."""
        has_a_limit = any(each.max is not None and each.excess_price is None for each in self.limits)
        return has_a_limit or self.rule == "exact" or (self.max, self.max_per_hour) != (None, None)

    @property
    def origin(self) -> Origin:
        return Origin(self.anchor, self.elapsed_h, self.start, self.end)

    def sized(self) -> "Contract":
        """With its amounts multiplied by its size, which must be a number. At size 0 nothing can be lifted."""

        def times(section: Section, keys: tuple[str, ...]) -> dict[str, object]:
            stated = {key: each for key in keys if (each := getattr(section, key)) is not None}
            return {key: np.multiply(each, self.size).tolist() for key, each in stated.items()}

        limits = [each.model_copy(update=times(each, ("min", "max"))) for each in self.limits]
        closed = {} if self.size or self.is_capped else {"max_per_hour": 0.0}
        tiers = [each.model_copy(update=times(each, ("above",))) for each in self.tiers]
        signed = {"limits": limits, "tiers": tiers, "size": 1.0, "size_step": None}
        return self.model_copy(update={**times(self, SIZED), **closed, **signed})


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
