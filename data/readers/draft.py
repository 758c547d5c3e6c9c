"""A network put together element by element, as most formats list them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace

import numpy as np

from ..controls import Control, Setting
from ..curves import Curve
from ..errors import InputError, note_on
from ..network import ISOLATED, MAX_BUSES, Branches, Buses, DcLine, Network, Unit

Range = tuple[float, float, float | None]  # the ends and the step


@dataclass
class BusDraft:
    """Powers are in MVA at 1 pu."""

    number: int
    kind: int = 1
    area: int = 1
    vm_pu: float = 1.0
    va_deg: float = 0.0
    vm_min_pu: float = 0.9
    vm_max_pu: float = 1.1
    base_kv: float = 0.0
    is_in_file: bool = True
    power_load: complex = 0j
    current_load: complex = 0j
    admittance_load: complex = 0j
    shunt: complex = 0j  # G + jB
    switched: list[Range] = field(default_factory=list)  # what each switched shunt can add to B, in MVAr


@dataclass
class BranchDraft:
    """The fields are those of Branches. A limit of 0 means none."""

    start: int
    end: int
    impedance_pu: complex
    in_service: bool = True
    shunt_from_pu: complex = 0j
    shunt_to_pu: complex = 0j
    limit: float = 0.0
    emergency_limit: float = 0.0
    limits_current: bool = False
    tap: float = 1.0
    shift_deg: float = 0.0
    angle_min_deg: float = -np.inf
    angle_max_deg: float = np.inf
    is_transformer: bool = False
    ranges: dict[Setting, Range] = field(default_factory=dict)  # of its tap and its shift


@dataclass
class Draft:
    """Units and branches name their buses by position."""

    file: str
    base_mva: float
    notes: list[str]
    buses: list[BusDraft] = field(default_factory=list)
    branches: list[BranchDraft] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    stores: list[Unit] = field(default_factory=list)
    position: dict[int, int] = field(default_factory=dict)  # by bus number
    _links: list[tuple[str, Unit, Unit, float, float]] = field(default_factory=list)
    _highest_number: int = 0

    def add_bus(self, bus: BusDraft) -> int:
        self.position[bus.number] = len(self.buses)
        self._highest_number = max(self._highest_number, bus.number)
        self.buses.append(bus)
        return self.position[bus.number]

    def add_inner_bus(self, like: int, vm_min_pu: float, vm_max_pu: float) -> int:
        """One that the file does not number, such as a transformer's star point. It comes after the others."""
        near = self.buses[like]
        voltage = near.vm_pu, near.va_deg, vm_min_pu, vm_max_pu
        return self.add_bus(BusDraft(self._highest_number + 1, 1, near.area, *voltage, near.base_kv, is_in_file=False))

    def add_unit(self, unit: Unit) -> None:
        self.units.append(replace(unit, name=f"G{len(self.units) + 1}"))

    def add_dc_line(self, number: int, sending: Unit, receiving: Unit, loss_mw: float, loss_share: float = 0.0) -> None:
        self._links.append((f"DC{number}", sending, receiving, loss_mw, loss_share))

    def finish(self) -> Network:
        if not self.buses:
            raise InputError(f"{self.file}: it holds no bus. Is this a whole network?")
        if len(self.buses) > MAX_BUSES:
            raise InputError(f"{self.file}: it has more than the limit of {MAX_BUSES:,} buses. Reduce the network.")
        buses = self._buses()
        alive = buses.kind != ISOLATED
        units = [replace(unit, in_service=bool(unit.in_service and alive[unit.bus])) for unit in self.units]
        lines = []
        for name, sending, receiving, loss_mw, loss_share in self._links:
            if alive[sending.bus] and alive[receiving.bus]:
                lines.append(DcLine(name, len(units), len(units) + 1, loss_mw, loss_share))
                for unit, end in ((sending, "from"), (receiving, "to")):
                    units.append(replace(unit, name=f"{name}_{end}", cost=unit.cost or Curve(), is_dc_terminal=True))
        units += [each for each in self.stores if alive[each.bus]]
        network = Network(self.base_mva, buses, self._branches(alive), tuple(units), tuple(lines), self.file)
        return replace(network, controls_in_file=tuple(each for each in self._controls() if each.low < each.high))

    def _controls(self) -> Iterator[Control]:
        """A bus's switched shunts count as one, which has a step only if theirs are all the same."""
        for k, branch in enumerate(self.branches):
            yield from (Control(setting, k, *own) for setting, own in branch.ranges.items())
        for i, bus in enumerate(self.buses):
            if bus.switched:
                lows, highs, steps = zip(*bus.switched, strict=True)
                step = steps[0] if len(set(steps)) == 1 else None
                yield Control("shunt_mvar", i, bus.shunt.imag + sum(lows), bus.shunt.imag + sum(highs), step)

    def note_isolated_buses(self) -> None:
        numbers = (bus.number for bus in self.buses if bus.kind == ISOLATED)
        self.notes += note_on(numbers, "Isolated (type 4) buses are left out, with all that they hold: {}.")

    def _buses(self) -> Buses:
        names = [each.name for each in fields(BusDraft) if each.name != "switched"]
        of = {name: np.array([getattr(bus, name) for bus in self.buses]) for name in names}
        power, current, admittance, shunt = (
            of.pop(name).astype(complex) for name in ("power_load", "current_load", "admittance_load", "shunt")
        )
        # Parts that cancel at 1 pu cannot be shares of their sum, but the admittance can be a shunt.
        total = power + current + admittance
        as_shunt = admittance.real * _is_nil(total.real) + 1j * admittance.imag * _is_nil(total.imag)
        shunt, admittance, total = shunt + as_shunt.conj(), admittance - as_shunt, total - as_shunt
        cancels = (_is_nil(total.real) & (current.real != 0)) | (_is_nil(total.imag) & (current.imag != 0))
        if cancels.any():
            raise InputError(
                f"{self.file}: at bus {of['number'][cancels][0]}, a load of constant current and one of constant "
                "power cancel, which fmsg does not model. Change either a little."
            )
        for name in ("vm_pu", "va_deg", "vm_min_pu", "vm_max_pu", "base_kv"):
            of[name] = of[name].astype(float)
        return Buses(
            **of,
            load_mw=total.real,
            load_mvar=total.imag,
            shunt_mw=shunt.real,
            shunt_mvar=shunt.imag,
            current_share=_shares(current, total),
            admittance_share=_shares(admittance, total),
        )

    def _branches(self, alive: np.ndarray) -> Branches:
        def of(name: str, kind: type = float) -> np.ndarray:
            return np.array([getattr(branch, name) for branch in self.branches], dtype=kind)

        start, end, impedance, tap = of("start", int), of("end", int), of("impedance_pu", complex), of("tap")
        limit = np.where(of("limit") == 0, np.inf, of("limit"))
        return Branches(
            start=start,
            end=end,
            r_pu=impedance.real,
            x_pu=impedance.imag,
            shunt_from_pu=of("shunt_from_pu", complex),
            shunt_to_pu=of("shunt_to_pu", complex),
            limit=limit,
            limits_current=of("limits_current", bool),
            emergency_limit=np.where(of("emergency_limit") == 0, limit, of("emergency_limit")),
            tap=tap,
            tap_min=tap,
            tap_max=tap,
            shift_deg=of("shift_deg"),
            angle_min_deg=of("angle_min_deg"),
            angle_max_deg=of("angle_max_deg"),
            is_transformer=of("is_transformer", bool),
            in_service=of("in_service", bool) & alive[start] & alive[end],
        )


def _is_nil(values: np.ndarray) -> np.ndarray:
    return np.abs(values) < 1e-9


def _shares(part: np.ndarray, total: np.ndarray) -> np.ndarray:
    return part.real / np.where(total.real == 0, 1, total.real) + 1j * part.imag / np.where(
        total.imag == 0, 1, total.imag
    )
