"""A network, free of any file format. Elements that are out of service keep their rows."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from .controls import Control, Setting
from .curves import Curve
from .cycling import Cycling
from .storage import Store

MAX_BUSES = 200_000
NO_CURVE = Curve()
_NO_IMPEDANCE_PU = 1e-12
REFERENCE, ISOLATED = 3, 4  # bus kinds, numbered as in MATPOWER


class Frozen:
    """A base for frozen dataclasses that makes their arrays read-only too."""

    def __post_init__(self) -> None:
        for each in fields(self):  # type: ignore[arg-type]
            value = getattr(self, each.name)
            if isinstance(value, np.ndarray):
                value.setflags(write=False)


@dataclass(frozen=True, eq=False)
class Buses(Frozen):
    """One entry a bus in each array."""

    number: np.ndarray
    kind: np.ndarray
    area: np.ndarray
    load_mw: np.ndarray
    load_mvar: np.ndarray
    shunt_mw: np.ndarray  # drawn at 1 pu
    shunt_mvar: np.ndarray  # injected at 1 pu
    vm_pu: np.ndarray
    va_deg: np.ndarray
    vm_min_pu: np.ndarray
    vm_max_pu: np.ndarray
    base_kv: np.ndarray
    is_in_file: np.ndarray  # or else the reader added it, as a transformer's star point
    # The load is that at 1 pu. These shares of it go with U and with U²: real for P, and imaginary for Q.
    current_share: np.ndarray
    admittance_share: np.ndarray

    def __len__(self) -> int:
        return len(self.number)

    @cached_property
    def position(self) -> dict[int, int]:
        return {number: i for i, number in enumerate(self.number.tolist())}

    @cached_property
    def load_depends_on_voltage(self) -> np.ndarray:
        return (self.current_share != 0) | (self.admittance_share != 0)


@dataclass(frozen=True, eq=False)
class Branches(Frozen):
    """One entry a branch in each array. A limit that does not apply is infinite."""

    start: np.ndarray  # position of the from-bus
    end: np.ndarray
    r_pu: np.ndarray
    x_pu: np.ndarray
    shunt_from_pu: np.ndarray  # complex; half the charging, on the line's side of the tap
    shunt_to_pu: np.ndarray
    limit: np.ndarray  # MVA or MW, as the study's flow_limit says
    limits_current: np.ndarray  # its ratings limit current, and are in MVA at 1 pu
    emergency_limit: np.ndarray
    tap: np.ndarray
    tap_min: np.ndarray
    tap_max: np.ndarray
    shift_deg: np.ndarray
    angle_min_deg: np.ndarray
    angle_max_deg: np.ndarray
    is_transformer: np.ndarray
    in_service: np.ndarray

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"L{row + 1}" for row in range(len(self)))

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    @cached_property
    def is_tie(self) -> np.ndarray:
        """In service with no impedance, like a closed switch: it joins its buses into one node."""
        return self.in_service & (np.hypot(self.r_pu, self.x_pu) < _NO_IMPEDANCE_PU)

    @cached_property
    def series_admittance_pu(self) -> np.ndarray:
        """0 for a tie, and for a branch that is never in service."""
        has_one = self.in_service & ~self.is_tie
        return has_one / np.where(has_one, self.r_pu + 1j * self.x_pu, 1)

    @cached_property
    def dc_susceptance_pu(self) -> np.ndarray:
        """1 / (x * tap); 0 for a branch with no reactance, and for one that is never in service."""
        has_one = self.in_service & (np.abs(self.x_pu) >= _NO_IMPEDANCE_PU)
        return has_one / np.where(has_one, self.x_pu * self.tap, 1)


@dataclass(frozen=True)
class Unit:
    """A generating unit, a store, or one terminal of a DC line."""

    name: str
    bus: int  # position, not number
    p_min_mw: float
    p_max_mw: float
    q_min_mvar: float
    q_max_mvar: float
    cost: Curve | None = None  # None: the file gives none
    q_cost: Curve = NO_CURVE
    in_service: bool = True
    vm_set_pu: float = 1.0
    label: str = ""
    contracts: tuple[str, ...] = ()  # whose fuel it may burn
    fuel: Curve = NO_CURVE
    emits: tuple[tuple[str, float], ...] = ()  # each emission, with its amount for a MWh
    ramp_up_mw_per_h: float = np.inf
    ramp_down_mw_per_h: float = np.inf
    p_initial_mw: float | None = None
    valve_point: tuple[float, float, float] | None = None  # e, f and the p_min of |e sin(f (p_min - P))|
    prohibited_mw: tuple[tuple[float, float], ...] = ()
    is_dc_terminal: bool = False
    q_per_p: tuple[float, float] | None = None  # the least and the most Q / P, as a power factor sets them
    p_set_mw: float = 0.0  # in the file's own power flow, like the next
    q_set_mvar: float = 0.0
    group: str = ""
    cycling: Cycling = field(default_factory=Cycling)
    switching_cost_in_file: tuple[float, float] = (0.0, 0.0)  # of a start and of a stop
    store: Store | None = None

    @property
    def generates(self) -> bool:
        return not self.is_dc_terminal and self.store is None

    @property
    def has_ramp(self) -> bool:
        return min(self.ramp_up_mw_per_h, self.ramp_down_mw_per_h) < np.inf

    @property
    def regulates(self) -> bool:
        """Whether it can hold its bus's voltage."""
        return self.q_min_mvar < self.q_max_mvar and self.q_per_p is None

    def cost_per_hour(self, p_mw: np.ndarray) -> np.ndarray:
        """The exact cost of active power, without contract fuel."""
        cost = (self.cost or NO_CURVE)(p_mw)
        if self.valve_point:
            e, f, p_min = self.valve_point
            cost = cost + np.abs(e * np.sin(f * (p_min - p_mw)))
        return cost


@dataclass(frozen=True)
class DcLine:
    """Two terminals, by their positions among the units: P(end) = -(1 - loss_share) P(start) - loss_mw."""

    name: str
    start: int
    end: int
    loss_mw: float
    loss_share: float


@dataclass(frozen=True, eq=False)
class Network:
    base_mva: float
    buses: Buses
    branches: Branches
    units: tuple[Unit, ...]
    dc_lines: tuple[DcLine, ...] = ()
    source: str = ""  # empty for the single bus of a study without a network
    controls: tuple[Control, ...] = ()  # those that the study frees; a tap's range is also in `branches`
    controls_in_file: tuple[Control, ...] = ()  # which `fmsg new` offers
    has_shunts_in_dc: bool = True  # their conductance is load, as in MATPOWER; PyPSA leaves it out

    @cached_property
    def stores(self) -> dict[int, Store]:
        """By their positions among the units. Their order is that of the columns of energy, inflow and spill."""
        return {g: unit.store for g, unit in enumerate(self.units) if unit.store}

    def controlled(self, setting: Setting) -> dict[int, Control]:
        return {each.position: each for each in self.controls if each.setting == setting}

    def settings(self, setting: Setting) -> np.ndarray:
        """The network's own, by branch or by bus."""
        return getattr(self.buses if setting == "shunt_mvar" else self.branches, setting)

    def range_of(self, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.array([self.settings(setting)] * 2, dtype=float)
        for j, control in self.controlled(setting).items():
            low[j], high[j] = control.low, control.high
        return low, high

    @cached_property
    def unit_bus(self) -> np.ndarray:
        return np.array([unit.bus for unit in self.units], dtype=int)

    @cached_property
    def unit_position(self) -> dict[str, int]:
        return {unit.name: g for g, unit in enumerate(self.units)}

    @cached_property
    def _lossy_parts(self) -> np.ndarray:
        """NaN if the loads depend on voltage, since those could go either way."""
        branches, on = self.branches, self.branches.in_service
        unknown = [np.nan] if self.buses.load_depends_on_voltage.any() else []
        shunts = np.r_[branches.shunt_from_pu[on].real, branches.shunt_to_pu[on].real, self.buses.shunt_mw]
        return np.r_[branches.r_pu[on], shunts, unknown]

    @property
    def never_creates_power(self) -> bool:
        return bool((self._lossy_parts >= 0).all())

    @property
    def never_absorbs_power(self) -> bool:
        return bool((self._lossy_parts <= 0).all())

    def of_units(self, field: str) -> np.ndarray:
        return np.array([getattr(unit, field) for unit in self.units])

    def at_buses(self, by_unit: np.ndarray) -> np.ndarray:
        """Sum an array of shape (periods, units) into one of shape (periods, buses)."""
        total = np.zeros((len(self.buses), len(by_unit)), dtype=np.result_type(by_unit, float))
        np.add.at(total, self.unit_bus, by_unit.T)
        return total.T

    def unit_name(self, g: int) -> str:
        return self.units[g].name

    def describe_unit(self, g: int) -> str:
        unit = self.units[g]
        return f"{unit.label} ({unit.name})" if unit.label else unit.name

    def describe_branch(self, k: int) -> str:
        number, branches = self.buses.number, self.branches
        return f"{branches.names[k]} (bus {number[branches.start[k]]} to {number[branches.end[k]]})"

    def describe_bus(self, i: int) -> str:
        return f"bus {self.buses.number[i]}" if self.source else "the system"
