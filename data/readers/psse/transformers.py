"""Transformers of two and three windings, in each of the format's units, with their impedance correction."""

import math

import numpy as np

from ...errors import note_on
from ...network import ISOLATED
from ..draft import BranchDraft, Draft
from .elements import bus_of, ratings
from .records import Line, Record
from .sections import RawFile

_STAR_VOLTAGE_PU = 0.5, 1.5
_WINDING_THAT_IS_OUT = {2: 1, 3: 2, 4: 0}  # by STAT


def add_transformers(draft: Draft, raw: RawFile) -> None:
    """Those of two windings come first. Each of three becomes three branches to a new star bus."""
    corrections = _Corrections(raw)
    for entry in sorted(raw.entries["transformer"], key=len):
        transformer = _Transformer(draft, corrections, entry)
        if len(transformer.windings) == 2:
            transformer.add_as_branch()
        else:
            transformer.add_as_star()
    text = "Transformers name impedance correction tables that the file lacks, and are left uncorrected: table {}."
    draft.notes += note_on(corrections.missing, text)


class _Corrections:
    """Tables of the factor on a transformer's impedance, against its ratio or its phase shift."""

    def __init__(self, raw: RawFile) -> None:
        self._tables: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.missing: list[int] = []
        lines = list(raw.correction_lines)
        while lines:
            first = lines.pop(0)
            number, *values = _numbers(first)
            width = 3 if raw.revision >= 34 else 2  # from revision 34 the factors are complex, six to a line
            while width == 3 and lines and values and len(values) % 18 == 0 and any(values[-3:]):
                values += _numbers(lines.pop(0))
            if len(values) % width:
                raise first.fault(f"an impedance correction table needs {width} numbers for each point.")
            points = np.reshape(values, (-1, width))
            factors = points[:, 1] + 1j * points[:, 2:].sum(axis=1)
            at, factors = points[factors != 0, 0], factors[factors != 0]
            if not at.size or np.any(np.diff(at) < 0):
                raise first.fault(
                    "the ratios or angles of an impedance correction table must rise from point to point."
                )
            self._tables[int(number)] = at, factors

    def factor(self, winding: Record, ratio: float) -> complex:
        number = winding.whole("TAB", 0)
        if number not in self._tables:
            if number:
                self.missing.append(number)
            return 1.0
        at, factors = self._tables[number]
        is_by_angle = abs(winding.whole("COD", 0)) in (3, 5) or at[0] < 0.5 or at[-1] > 1.5
        return complex(np.interp(winding.real("ANG", 0.0) if is_by_angle else ratio, at, factors))


def _numbers(line: Line) -> list[float]:
    names = [str(j + 1) for j in range(len(line.fields))]
    record = Record(line, "impedance correction", names)
    return [record.real(name, 0.0) for name in names]


class _Transformer:
    def __init__(self, draft: Draft, corrections: _Corrections, entry: list[Record]) -> None:
        self._draft, self._corrections = draft, corrections
        self._head, self._impedances, *self.windings = entry
        self._buses = [bus_of(draft, self._head, name) for name in "IJK"[: len(self.windings)]]
        self._ratios = [self._ratio(n) for n in range(len(self.windings))]

    def add_as_branch(self) -> None:
        """The impedance lies between the two ratios, and the magnetising admittance at the first bus."""
        first, second = self._ratios
        tap = first / second
        impedance = self._impedance("1-2") * self._corrections.factor(self.windings[0], first) * second**2
        branch = self._branch(0, self._buses[1], impedance, tap, self._head.is_on("STAT"))
        branch.shunt_from_pu = self._magnetising() * tap**2
        self._draft.branches.append(branch)

    def add_as_star(self) -> None:
        draft, status = self._draft, self._head.whole("STAT", 1, range(5))
        star = draft.add_inner_bus(self._buses[0], *_STAR_VOLTAGE_PU)
        bus = draft.buses[star]
        bus.kind = 1 if status else ISOLATED
        bus.vm_pu, bus.va_deg = self._impedances.positive("VMSTAR", 1.0), self._impedances.real("ANSTAR", 0.0)
        bus.shunt = self._magnetising() * draft.base_mva

        factors = np.array([self._corrections.factor(*each) for each in zip(self.windings, self._ratios, strict=True)])
        corrects_pairs = self._head.whole("ZCOD", 0)
        pairs = np.array([self._impedance(pair) for pair in ("1-2", "2-3", "3-1")])
        z12, z23, z31 = pairs * factors if corrects_pairs else pairs
        legs = np.array([z12 + z31 - z23, z12 + z23 - z31, z23 + z31 - z12]) / 2
        for n, leg in enumerate(legs if corrects_pairs else legs * factors):
            in_service = status != 0 and _WINDING_THAT_IS_OUT.get(status) != n
            draft.branches.append(self._branch(n, star, complex(leg), self._ratios[n], in_service))

    def _branch(self, n: int, end: int, impedance: complex, tap: float, in_service: bool) -> BranchDraft:
        branch = BranchDraft(self._buses[n], end, impedance, in_service, tap=tap, is_transformer=True)
        branch.limit, branch.emergency_limit = ratings(self.windings[n])
        branch.shift_deg = self.windings[n].real("ANG", 0.0)
        winding = self.windings[n]
        mode, positions = abs(winding.whole("COD", 0)), winding.real("NTP", 33.0)
        low, high = winding.real("RMI", 0.9), winding.real("RMA", 1.1)
        if mode in (3, 5):  # it shifts the phase, which the format gives no steps
            branch.ranges["shift_deg"] = low, high, None
        elif mode in (1, 2):  # the limits are in the measure of WINDV
            scale = tap / self._stated_ratio(n)
            branch.ranges["tap"] = (
                low * scale,
                high * scale,
                (high - low) * scale / (positions - 1) if positions > 1 else None,
            )
        return branch

    def _stated_ratio(self, n: int) -> float:
        is_in_kv = self._head.whole("CW", 1) == 2
        return self.windings[n].positive("WINDV", self._draft.buses[self._buses[n]].base_kv if is_in_kv else 1.0)

    def _nominal_pu(self, n: int) -> float:
        """The winding's nominal voltage, in per unit of its bus's."""
        nominal, base_kv = self.windings[n].real("NOMV", 0.0), self._draft.buses[self._buses[n]].base_kv
        return nominal / base_kv if nominal > 0 and base_kv > 0 else 1.0

    def _ratio(self, n: int) -> float:
        """In per unit of the bus's base voltage."""
        winding, code = self.windings[n], self._head.whole("CW", 1, range(1, 4))
        if code == 1:
            return winding.positive("WINDV", 1.0)
        if code == 3:
            return winding.positive("WINDV", 1.0) * self._nominal_pu(n)
        bus = self._draft.buses[self._buses[n]]
        if bus.base_kv <= 0:
            raise self._head.fault("CW", f"Its ratios are in kV, so give bus {bus.number} its base voltage.")
        return winding.positive("WINDV", bus.base_kv) / bus.base_kv

    def _impedance(self, pair: str) -> complex:
        """On the system's base."""
        record, code = self._impedances, self._head.whole("CZ", 1, range(1, 4))
        r, x = record.real(f"R{pair}", 0.0), record.real(f"X{pair}")
        if code == 1:
            return complex(r, x)
        own_base = record.positive(f"SBASE{pair}", self._draft.base_mva)
        if code == 3:  # the load loss in W, and the impedance's size
            r = r / 1e6 / own_base
            if abs(x) < abs(r):
                raise record.fault(f"X{pair}", "With CZ = 3 it is the impedance, which must exceed the resistance.")
            x = math.copysign(math.sqrt(x**2 - r**2), x)
        return complex(r, x) * self._draft.base_mva / own_base

    def _magnetising(self) -> complex:
        """On the system's base."""
        given, base = self._head.pair("MAG1", "MAG2"), self._draft.base_mva
        if self._head.whole("CM", 1, range(1, 3)) == 1:
            return given
        conductance = given.real / 1e6 / base  # from the no-load loss in W, and the exciting current
        size = given.imag * self._impedances.positive("SBASE1-2", base) / base
        return complex(conductance, -math.sqrt(max(size**2 - conductance**2, 0.0))) / self._nominal_pu(0) ** 2
