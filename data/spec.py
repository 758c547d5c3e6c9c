"""The schema of a study file: every key, with its unit, default and meaning."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from .errors import suggest

MAX_PERIODS = 200_000


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _outage_list(value: Any) -> Any:
    return [] if value == "all" else value or "an empty list"


Number = Annotated[float, Field(allow_inf_nan=False, ge=-1e15, le=1e15)]
Amount = Annotated[float, Field(allow_inf_nan=False, ge=0, le=1e15)]
Positive = Annotated[float, Field(allow_inf_nan=False, ge=1e-9, le=1e15)]
Upper = Annotated[float, Field(ge=-1e15)]  # may be inf
Lower = Annotated[float, Field(le=1e15)]  # may be -inf
Rating = Annotated[float, Field(ge=0)]  # 0 and inf mean none
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Polynomial = Annotated[list[Number], Field(min_length=1, max_length=9)]
Series = Annotated[list[Number], BeforeValidator(_as_list), Field(min_length=1, max_length=MAX_PERIODS)]
Loads = Annotated[list[Amount], BeforeValidator(_as_list), Field(min_length=1, max_length=MAX_PERIODS)]
Hours = Annotated[list[Positive], BeforeValidator(_as_list), Field(min_length=1, max_length=MAX_PERIODS)]
FlowLimit = Literal["mva", "mw", "current"]
Rule = Literal["take-or-pay", "exact", "ignore"]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)


class NetworkSpec(Section):
    file: str = Field(description="The network: a path relative to this file, or pglib:NAME")
    flow_limit: FlowLimit | None = Field(default=None, description="What a branch's limit applies to; by default MVA")
    hold_voltage: list[int] = Field(default=[], description="Buses held at their set-point")


class PeriodsSpec(Section):
    hours: Hours | None = Field(default=None, description="One length, or one for each period; by default 1")
    load_scale: Loads | None = Field(default=None, description="Scales every bus's P and Q")
    load_mw: Loads | None = Field(default=None, description="The system's total load")
    file: str | None = Field(default=None, description="A table with one row a period, CSV or Excel")
    sheet: str | None = Field(default=None, description="The workbook's sheet")
    decimal: Literal[".", ","] | None = Field(default=None, description="The table's decimal mark")
    date_order: Literal["dmy", "mdy"] | None = Field(default=None, description="How to read 01/02/2024")
    encoding: str | None = Field(default=None, description="The table's encoding, such as cp1251")


class UnitSpec(Section):
    bus: int | None = Field(default=None, description="The bus of a unit that the network does not have")
    on: bool | None = Field(default=None, description="Whether it runs, unless the periods table says")
    p_min_mw: Lower | None = None
    p_max_mw: Upper | None = None
    q_min_mvar: Lower | None = None
    q_max_mvar: Upper | None = None
    cost: Polynomial | None = Field(default=None, description="Currency per hour, in ascending powers of MW")
    contract: str | None = Field(default=None, description="The contract whose fuel it burns")
    fuel: Polynomial | None = Field(default=None, description="Contract units per hour, in ascending powers of MW")
    ramp_mw_per_h: Amount | None = None
    p_initial_mw: Number | None = Field(default=None, description="Output before the first period, for the ramp limit")
    valve_point: Pair | None = Field(default=None, description="e and f of the added cost |e sin(f (p_min - P))|")
    prohibited_mw: list[Pair] = Field(default=[], description="Ranges in which it may not run")
    p_start_mw: Series | None = Field(default=None, description="Output in the starting power flow")
    q_start_mvar: Series | None = Field(default=None, description="Reactive output in the starting power flow")


class BranchSpec(Section):
    on: bool | None = Field(default=None, description="Whether it is in service, unless the periods table says")
    limit: Rating | None = Field(default=None, description="MVA or MW, as flow_limit says")
    emergency_limit: Rating | None = Field(default=None, description="The limit after an outage")
    tap: Pair | None = Field(default=None, description="The range of a ratio that varies by period")
    x_pu: Number | None = Field(default=None, description="Series reactance")


class BusSpec(Section):
    vm_min_pu: Amount | None = None
    vm_max_pu: Positive | None = None


class Contract(Section):
    """Fuel bought under a take-or-pay contract. The bill is price * max(take, burned) under every rule."""

    unit: str = Field(default="units", description="What the fuel is measured in")
    price: Amount = Field(description="Currency per unit of fuel")
    take: Amount = Field(description="Fuel that is paid for, burned or not")
    max: Amount | None = Field(default=None, description="Cap on what is burned")
    max_per_hour: Amount | None = Field(default=None, description="Pipeline capacity")
    rule: Rule = "take-or-pay"


class Security(Section):
    """Branch outages, each of which the schedule must survive in every period."""

    outages: Annotated[list[str], BeforeValidator(_outage_list)] = Field(description='Names, or "all" (held as [])')
    skip: list[str] = Field(default=[], description="Outages to leave out")
    redispatch_mw: Amount = Field(default=0.0, description="How far each unit may move after an outage")
    emergency_factor: Positive | None = Field(
        default=None, description="Emergency limits as a multiple of the normal ones"
    )
    allow_unsurvivable: bool = Field(default=False, description="Go on without outages that no schedule survives")
    screen: bool = Field(default=True, description="Put only the violated outages into the model")


class StudySpec(Section):
    format: Literal[1] = 1
    name: str | None = None
    currency: str = "$"
    note: str | None = Field(default=None, description="Shown with every result")
    extends: str | None = Field(default=None, description="A study whose keys this one overrides")
    network: NetworkSpec | None = None
    periods: PeriodsSpec = PeriodsSpec()
    units: dict[str, UnitSpec] = {}
    branches: dict[str, BranchSpec] = {}
    buses: dict[str, BusSpec] = {}
    contracts: dict[str, Contract] = {}
    security: Security | None = None


def explain(error: ValidationError, under: tuple[str, ...] = ()) -> list[tuple[tuple[str, ...], str]]:
    """Each fault as the path of its key, and what is wrong with it."""
    faults = []
    for fault in error.errors():
        path = under + tuple(part for part in fault["loc"] if isinstance(part, str))
        entry = "".join(f"entry {part + 1} " for part in fault["loc"] if isinstance(part, int))
        if fault["type"] == "extra_forbidden":
            text = f"is not a known key. {suggest(path[-1], _keys_beside(path))}"
        elif fault["type"] == "missing":
            text = "is missing. Add it."
        elif fault["input"] != fault["input"]:
            text = f"{entry}is nan. Give a number."
        elif path == ("format",):
            text = f"is {fault['input']!r}, and this version of fmsg reads format 1. Upgrade fmsg or write format = 1."
        elif path == ("security", "outages") and not entry:
            text = 'must be "all" or a list of branch names, such as ["L3", "L7"].'
        elif fault["type"] in ("model_type", "dict_type"):
            text = f"must be a table. Write it as [{'.'.join(path)}] with its keys below."
        else:
            wanted = fault["msg"].replace("Input", "It").replace(" after validation", "")
            wanted = wanted.replace("1000000000000000", "1e15").replace(" or equal to 0.000000001", " 0")
            text = f"{entry}is {str(fault['input'])[:40]!r}. {wanted}."
        faults.append((path, text))
    return faults


def _keys_beside(path: tuple[str, ...]) -> list[str]:
    if len(path) == 1:
        return list(StudySpec.model_fields)
    kind: Any = StudySpec.model_fields[path[0]].annotation
    section = next(k for k in (*get_args(kind), kind) if isinstance(k, type) and issubclass(k, Section))
    return list(section.model_fields)
