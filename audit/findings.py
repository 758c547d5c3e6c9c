"""What an audit, a proof or a diagnosis finds."""

from dataclasses import dataclass
from enum import StrEnum
from math import floor, log10


class Kind(StrEnum):
    """Each value is the name that results give it."""

    ACTIVE_BALANCE = "active power balance"
    REACTIVE_BALANCE = "reactive power balance"
    MAX_VOLTAGE = "maximum voltage"
    MIN_VOLTAGE = "minimum voltage"
    MAX_TAP = "maximum tap"
    MIN_TAP = "minimum tap"
    MAX_SHIFT = "maximum shift"
    MIN_SHIFT = "minimum shift"
    MAX_SHUNT = "maximum shunt"
    MIN_SHUNT = "minimum shunt"
    STEP = "step"
    MAX_ANGLE = "maximum angle"
    MIN_ANGLE = "minimum angle"
    FLOW_LIMIT = "flow limit"
    TIE_VOLTAGE = "voltage across a tie"

    STATE = "state"
    MAX_OUTPUT = "maximum output"
    MIN_OUTPUT = "minimum output"
    MAX_REACTIVE_OUTPUT = "maximum reactive output"
    MIN_REACTIVE_OUTPUT = "minimum reactive output"
    DC_LINE_BALANCE = "DC line balance"
    PROHIBITED_ZONE = "prohibited zone"
    RAMP_LIMIT = "ramp limit"
    REDISPATCH = "redispatch"
    SET_POINT = "voltage set-point"
    MIN_UP = "minimum up time"
    MIN_DOWN = "minimum down time"
    MAINTENANCE = "maintenance"
    START_OUTPUT = "output after a start"
    STOP_OUTPUT = "output before a stop"
    RESERVE = "reserve"
    RESERVE_HELD = "reserve held"
    RESERVE_ENERGY = "energy for reserve"
    UNSERVED = "unserved load"

    ENERGY_BALANCE = "energy balance"
    MAX_ENERGY = "maximum energy"
    MIN_ENERGY = "minimum energy"
    FINAL_ENERGY = "final energy"
    SPILL = "spill"
    MIN_RELEASE = "minimum release"
    CONVERTER_RATING = "converter rating"

    TAKE = "take"
    CAP = "cap"
    MAX_BURN = "maximum burn"
    MIN_BURN = "minimum burn"
    PIPELINE_CAPACITY = "pipeline capacity"
    RESALE = "resale"
    TERM = "term"
    CARGO = "cargo"
    CARGO_GAP = "time between cargoes"
    MAX_LEVEL = "maximum level"
    MIN_LEVEL = "minimum level"
    FINAL_LEVEL = "final level"
    FILL_RATE = "fill rate"
    DRAW_RATE = "draw rate"
    FUEL_DRAWN = "fuel drawn"
    MAX_EMISSIONS = "maximum emissions"

    LOAD_WITHOUT_UNIT = "load without a unit"
    LOAD_ABOVE_CAPACITY = "load above capacity"
    LOAD_BELOW_MINIMUM = "load below minimum"

    UNITS_OFF = "units that are off"
    STATED_FIGURE = "stated figure"
    MODEL_LIMIT = "model limit"
    MODEL_CONSTRAINT = "model constraint"
    FAILED_PERIODS = "failed periods"


BALANCES = {Kind.ACTIVE_BALANCE, Kind.REACTIVE_BALANCE, Kind.DC_LINE_BALANCE}
OF_CONTRACTS = {Kind.TAKE, Kind.CAP, Kind.MAX_BURN, Kind.MIN_BURN, Kind.PIPELINE_CAPACITY, Kind.RESALE}
OF_CONTRACTS |= {Kind.TERM, Kind.CARGO, Kind.CARGO_GAP}
OF_TANKS = {Kind.MAX_LEVEL, Kind.MIN_LEVEL, Kind.FINAL_LEVEL, Kind.FILL_RATE, Kind.DRAW_RATE}
OF_RESOURCES = {*OF_CONTRACTS, *OF_TANKS, Kind.MAX_EMISSIONS}


@dataclass(frozen=True)
class Finding:
    """A limit that is broken, or that stands in the way."""

    kind: Kind
    element: str
    period: int | None  # its number, from 1
    amount: float
    unit: str
    size: float  # `amount` in the audit's measure: per unit, radians, or shares of take
    text: str
    outage: int | None = None  # the position of the branch after whose loss it is broken


@dataclass(frozen=True)
class BindingLimit:
    kind: Kind
    element: str
    limit: float
    unit: str
    periods: list[int]  # their numbers; none for a limit on the whole study


def amount(value: float) -> str:
    """Of money or fuel, which may be in a measure so large that two decimals would say nothing."""
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value:z.6g}"


def decimals_for(largest: float) -> int:
    """Of a column of money or fuel, so that its largest entry shows at least three digits."""
    if 0 < largest < 1:
        return min(2 - floor(log10(largest)), 18)
    return 0 if largest >= 1000 else 2


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def per(unit: str) -> str:
    """For a price. Fuel whose measure has no name is counted in "units"."""
    return "per unit" if unit == "units" else f"per {unit}"
