"""The schema of a study file: every key, with its unit, default and meaning."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...contracts import Anchor, Contract, Length
from ...emissions import Emission
from ...overhauls import Maintenance
from ...risk import Risk
from ...schema import (
    Amount,
    CurveSpec,
    Loads,
    Lower,
    Moment,
    Names,
    Number,
    Pair,
    Positive,
    Rating,
    Section,
    Series,
    Upper,
    as_list,
    at_most,
    one_of,
)
from ...security import Security
from ...study import FlowLimit, NetworkModel
from ...tanks import Tank
from ..pypsa.files import is_pypsa
from ..tables.spec import FileSpec, TableSpec


def _known_format(value: object) -> object:
    if type(value) is int and value > 1:
        raise ValueError(f"is {value}, and this version of fmsg reads format 1. Upgrade fmsg.")
    if value != 1 or isinstance(value, bool):
        raise ValueError(f"is {value!r}. Write format = 1, as a number without quotes.")
    return value


def _network(value: object) -> object:
    if not isinstance(value, str | dict) and not is_pypsa(value):  # a pandapower net is a dict
        raise ValueError("must be a file's name in quotes or, from Python, a network of pandapower or PyPSA.")
    return value


def _state(value: object) -> object:
    if not isinstance(value, bool) and value != "auto":
        raise ValueError(f'is {str(value)[:40]!r}. Write true, false or "auto".')
    return value


def _share(value: object) -> object:
    if isinstance(value, int | float) and not 0.001 <= value <= 1:
        raise ValueError(f"is {value:g}. Give a share above 0 and up to 1, such as 0.92 for 92%.")
    return value


def _rate(value: object) -> object:
    if isinstance(value, int | float) and not 0 <= value < 1:
        raise ValueError(f"is {value:g}. Give a share a year from 0 to below 1, such as 0.07 for 7%.")
    return value


def _as_section(value: object) -> object:
    """A table may be given by its file alone."""
    return {"file": value} if isinstance(value, str) or hasattr(value, "iloc") else value


def _flat(value: object) -> object:
    """TOML reads spot.price = 1.6 as a table in a table."""
    if not isinstance(value, dict):
        return value
    nested = {name: each if isinstance(each, dict) else {"": each} for name, each in value.items()}
    return {f"{name}.{key}" if key else name: each for name, own in nested.items() for key, each in own.items()}


def _one_or_weights(value: object) -> object:
    """A history's scenarios are named by their years, which a user may well write as numbers."""
    return {str(value): 1.0} if type(value) in (str, int) else value


Chances = Annotated[dict[str, Amount], BeforeValidator(_one_or_weights)]
State = Annotated[bool | Literal["auto"], BeforeValidator(_state)]
Efficiency = Annotated[float, BeforeValidator(_share)]
Ramp = Annotated[float, Field(ge=0)]
_Steps = Annotated[list[Pair], Field(min_length=1, max_length=20)]
StepsSpec = Annotated[Amount | _Steps, one_of(Amount, _Steps)]


class NetworkSpec(Section):
    file: Annotated[Any, BeforeValidator(_network)] = Field(description="A path relative to this file, or pglib:NAME")
    flow_limit: FlowLimit | None = Field(default=None, description="What a branch's limit applies to; by default MVA")
    model: NetworkModel = Field(default="ac", description="ac, dc, or none for one bus")
    hold_voltage: list[int] = Field(default=[], description="Buses held at their set-point")


class PeriodsSpec(TableSpec):
    heading = "[periods]"
    is_joined = False

    load_scale: Loads | None = Field(default=None, description="Scales every bus's P and Q")
    load_mw: Loads | None = Field(default=None, description="The system's total load")
    skip: Annotated[int, Field(ge=0)] = Field(default=0, description="So many periods at the start are left out")
    years: Annotated[int, Field(ge=1, le=100)] = Field(
        default=1, description="For which a table of one year is repeated"
    )
    growth: Annotated[dict[str, Annotated[float, Field(ge=-1, le=10)]], BeforeValidator(_flat)] = Field(
        default={}, description="A share a year, of what `factors` may name"
    )
    factors: Annotated[dict[str, Amount], BeforeValidator(_flat)] = Field(
        default={}, description="On load, or a series"
    )
    more: list[TableSpec] = Field(default=[], description="Further tables, joined on time")


class UnitTableSpec(FileSpec):
    heading = "[unit_table]"


class AvailabilitySpec(FileSpec):
    heading = "[availability]"
    may_be_empty = True

    end_day: Literal["included", "excluded"] = Field(default="included", description="Of an end with no time of day")


class IndexSpec(TableSpec):
    heading = "its table in [indexes]"


class SizingSpec(Section):
    at_most_one: list[Annotated[list[str], Field(min_length=2)]] = Field(default=[], description="Lists of rivals")


class HistorySpec(TableSpec):
    heading = "[history]"

    begins: Moment | None = Field(default=None, description="The date from which years count; by default the study's")


class UncertaintySpec(Section):
    stage: Length = Field(description="Its scenario becomes known when it begins")
    persistence: Annotated[float, Field(ge=0, le=1)] | None = Field(
        default=None, description="The chance that the next stage keeps the scenario, and does not draw it afresh"
    )
    now: Chances | None = Field(default=None, description="The first stage's scenario; by default any, by weight")
    anchor: Anchor | None = Field(default=None, description="From when the stages count; by default the contracts'")
    elapsed_h: Amount = Field(default=0.0, description="How long before the study its stages of hours began")


class ForcedOutagesSpec(Section):
    draws: Annotated[int, Field(ge=1)] = Field(description="Of each scenario")
    seed: Annotated[int, Field(ge=0)] = 0


class UnitSpec(Section):
    bus: int | None = Field(default=None, description="The bus of a unit that the network does not have")
    on: State | None = Field(default=None, description="Whether it runs, unless the periods table says")
    group: str | None = Field(default=None, description="A label, for reports and for reserves")
    p_min_mw: Lower | None = None
    p_max_mw: Upper | None = None
    q_min_mvar: Lower | None = None
    q_max_mvar: Upper | None = None
    cost: CurveSpec | None = Field(default=None, description="Currency per hour: ascending powers of MW, or points")
    cost_per_mwh: Number | None = Field(default=None, description="Added to the cost")
    contract: Names | None = Field(default=None, description="The contracts and tanks whose fuel it may burn")
    fuel: CurveSpec | None = Field(default=None, description="Contract units per hour, in the same form")
    heat_rate: Amount | None = Field(default=None, description="Short for fuel = [0, heat_rate]")
    emits: dict[str, Amount] = Field(default={}, description="By emission, for each MWh, besides what its fuel emits")
    ramp_mw_per_h: Ramp | None = Field(default=None, description="inf means none")
    ramp_up_mw_per_h: Ramp | None = Field(default=None, description="In place of ramp_mw_per_h, for a rise")
    ramp_down_mw_per_h: Ramp | None = Field(default=None, description="And for a fall")
    p_initial_mw: Number | None = Field(default=None, description="Output before the first period")
    valve_point: Pair | None = Field(default=None, description="e and f of the added cost |e sin(f (p_min - P))|")
    prohibited_mw: Annotated[list[Pair], at_most(100)] = Field(default=[], description="Ranges in which it may not run")
    p_start_mw: Series | None = Field(default=None, description="Output in the starting power flow")
    q_start_mvar: Series | None = Field(default=None, description="Reactive output in the starting power flow")
    min_up_h: Amount | None = None
    min_down_h: Amount | None = None
    start_cost: StepsSpec | None = Field(default=None, description="A number, or steps [[hours off, amount], ...]")
    start_fuel: StepsSpec | None = Field(default=None, description="Likewise, in contract units")
    stop_cost: Amount | None = None
    initial_on_h: Amount | None = Field(default=None, description="How long it has been on before the study")
    initial_off_h: Amount | None = Field(default=None, description="Or off")
    start_max_mw: Upper | None = Field(default=None, description="The most output in the first period of a run")
    stop_max_mw: Upper | None = Field(default=None, description="And in the last")
    forced_outage_rate: Annotated[float, Field(ge=0, lt=1)] | None = Field(default=None, description="A share of time")
    repair_h: Positive | None = Field(default=None, description="The mean length of a forced outage")
    start: Anchor | None = Field(default=None, description="When it enters service")
    end: Anchor | None = Field(default=None, description="When it retires")
    maintenance: Annotated[list[Maintenance], BeforeValidator(as_list), at_most(100)] = []

    @property
    def fuel_curve(self) -> list[float] | list[list[float]] | None:
        """A heat rate of 0 with no contract is a list's way of saying that the unit burns nothing."""
        has_a_rate = self.heat_rate or (self.heat_rate is not None and self.contract)
        return self.fuel or ([0.0, float(self.heat_rate or 0)] if has_a_rate else None)


class ReserveSpec(Section):
    mw: Amount | None = None
    load_share: Annotated[float, Field(ge=0, le=1)] | None = None
    direction: Literal["up", "down"] = "up"
    units: Names | None = Field(default=None, description="Units, groups or stores; by default all units")
    minutes: Positive | None = Field(default=None, description="The time in which it must be delivered")
    within_ramp: bool = Field(default=False, description="Output and reserve together obey the ramp")
    sustain_h: Amount = Field(default=1.0, description="For how long a store must be able to keep it up")


class StorageSpec(Section):
    bus: int | None = None
    discharge_mw: Amount | None = None
    charge_mw: Amount | None = Field(default=None, description="By default 0, as for a reservoir")
    max_mwh: Amount | None = None
    min_mwh: Amount | None = None
    initial_mwh: Amount | None = None
    final_mwh: Amount | None = Field(default=None, description="The least at the end; by default initial_mwh")
    charge_efficiency: Efficiency | None = None
    discharge_efficiency: Efficiency | None = None
    inflow_mw: Amount | None = Field(default=None, description="It may be spilled")
    min_release_mw: Amount | None = Field(default=None, description="The least that it discharges and spills together")
    q_min_mvar: Lower | None = None
    q_max_mvar: Upper | None = None
    rating_mva: Rating | None = Field(default=None, description="Of its converter")


class BranchSpec(Section):
    on: bool | None = Field(default=None, description="Whether it is in service, unless the periods table says")
    limit: Rating | None = Field(default=None, description="MVA or MW, as flow_limit says")
    emergency_limit: Rating | None = Field(default=None, description="The limit after an outage")
    tap: Pair | None = Field(default=None, description="The range of a ratio that varies by period")
    tap_step: Positive | None = Field(default=None, description="Steps count from the low end, here and below")
    shift_deg: Pair | None = Field(default=None, description="The range of a phase shift that varies by period")
    shift_step_deg: Positive | None = None
    x_pu: Number | None = Field(default=None, description="Series reactance")


class BusSpec(Section):
    vm_min_pu: Amount | None = None
    vm_max_pu: Positive | None = None
    shunt_mvar: Pair | None = Field(default=None, description="Injected at 1 pu, in place of the network's")
    shunt_step_mvar: Positive | None = None


UnitTable = Annotated[UnitTableSpec, BeforeValidator(_as_section)]
Availability = Annotated[AvailabilitySpec, BeforeValidator(_as_section)]


class StudySpec(Section):
    format: Annotated[Literal[1], BeforeValidator(_known_format)] = 1
    name: str | None = None
    currency: str = "$"
    note: str | None = Field(default=None, description="Shown with every result")
    extends: str | None = Field(default=None, description="A study whose keys this one overrides")
    network: NetworkSpec | None = None
    periods: PeriodsSpec = PeriodsSpec()
    unit_table: UnitTable | None = Field(default=None, description="The keys of units as columns, a row a unit")
    availability: Availability | None = Field(default=None, description="A row for each outage")
    units: dict[str, UnitSpec] = {}
    branches: dict[str, BranchSpec] = {}
    buses: dict[str, BusSpec] = {}
    contracts: Annotated[dict[str, Contract], at_most(1000)] = {}
    tanks: Annotated[dict[str, Tank], at_most(100)] = {}
    emissions: Annotated[dict[str, Emission], at_most(100)] = {}
    reserves: Annotated[dict[str, ReserveSpec], at_most(100)] = {}
    storage: dict[str, StorageSpec] = {}
    unserved_price: Amount | None = Field(default=None, description="Per MWh; by default all load must be served")
    security: Security | None = None
    scenarios: dict[str, dict[str, Any]] = Field(default={}, description="A weight, and keys to lay over the study")
    history: Annotated[HistorySpec, BeforeValidator(_as_section)] | None = None
    forced_outages: ForcedOutagesSpec | None = None
    uncertainty: UncertaintySpec | None = None
    risk: Risk = Risk()
    sizing: SizingSpec = SizingSpec()
    indexes: Annotated[dict[str, Annotated[IndexSpec, BeforeValidator(_as_section)]], at_most(100)] = {}
    discount_rate: Annotated[float, BeforeValidator(_rate)] = Field(default=0.0, description="A share a year")

    @property
    def files(self) -> tuple[Path, ...]:
        sections = self.network, self.periods, *self.periods.more, self.unit_table, self.availability, self.history
        sections += tuple(self.indexes.values())
        return tuple(Path(each.file).absolute() for each in sections if each and isinstance(each.file, str))
