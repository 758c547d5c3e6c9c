"""How well a network, as it was read, reproduces the power flow that its file holds."""

from dataclasses import dataclass

import numpy as np

from ..data.network import Network
from ..data.study import Study
from .admittance import branch_flows, mismatches
from .powerflow import power_flow
from .schedule import Schedule

_AGREES_WITHIN_PU = 1e-3


@dataclass(frozen=True)
class Reproduction:
    """Our power flow from the file's outputs and the voltages at its units, against the file's voltages."""

    converged: bool
    vm_error_pu: float
    vm_bus: int
    va_error_deg: float
    mismatch_mva: float  # the worst, at the file's own voltages
    mismatch_bus: int

    def __str__(self) -> str:
        if not self.converged:
            found = "Our power flow does not converge from the state in the network file"
        else:
            errors = f"{self.vm_error_pu:.1e} pu (bus {self.vm_bus}) and {self.va_error_deg:.1e} degrees"
            found = f"Our power flow reproduces the voltages in the network file within {errors}"
            if max(self.vm_error_pu, np.radians(self.va_error_deg)) <= _AGREES_WITHIN_PU:
                return f"{found}."
        return (
            f"{found}. At the file's own voltages, bus {self.mismatch_bus} is off by {self.mismatch_mva:,.4g} MVA: "
            "either they are not a solution of this network, or it was not read as its author meant."
        )


def holds_a_power_flow(network: Network) -> bool:
    return bool(np.ptp(network.buses.va_deg) > 0 and network.of_units("p_set_mw").any())


def _saved_state(study: Study) -> Schedule:
    network, buses, saved = study.network, study.network.buses, Schedule.flat(study)
    saved.p_mw, saved.q_mvar = network.of_units("p_set_mw") * saved.on, network.of_units("q_set_mvar") * saved.on
    saved.vm_pu = np.where(buses.vm_pu > 0, buses.vm_pu, 1.0) * study.topology.bus_on
    saved.va_deg = buses.va_deg[None].copy()
    return saved


def saved_mismatches(study: Study) -> np.ndarray:
    """What each bus lacks in the file's own state, in MVA."""
    saved = _saved_state(study)
    return mismatches(study, saved, branch_flows(study, saved))[0]


def reproduce(study: Study) -> Reproduction:
    """`study` is the bare network, for one period."""
    network, buses, saved = study.network, study.network.buses, _saved_state(study)
    can_regulate = network.of_units("q_min_mvar") < network.of_units("q_max_mvar")
    regulated = network.at_buses(saved.on & can_regulate) > 0
    with np.errstate(all="ignore"):
        point, converged = power_flow(study, saved, regulated)
        lack = saved_mismatches(study)
    compared = study.topology.bus_on[0] & buses.is_in_file
    off = np.where(regulated[0], np.abs(lack.real), np.abs(lack)) * compared
    vm_error = np.abs(point.vm_pu - saved.vm_pu)[0] * compared
    va_error = np.abs((point.va_deg - saved.va_deg + 180) % 360 - 180)[0] * compared
    return Reproduction(
        bool(converged[0]),
        float(vm_error.max()),
        int(buses.number[vm_error.argmax()]),
        float(va_error.max()),
        float(off.max()),
        int(buses.number[off.argmax()]),
    )
