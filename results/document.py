"""The content of result.json, format 1: made from a schedule, and read back into one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..data.errors import InputError
from ..data.study import Study
from .admittance import branch_flows, loadings
from .audit import Audit, Finding, binding_limits, tolerance_of
from .schedule import Schedule, bills, fuel_per_hour, running_cost

FORMAT = 1
ELEMENTS = ("units", "buses", "branches")

Document = dict[str, Any]


@dataclass
class Verdict:
    status: str
    message: str
    schedule: Schedule | None = None  # only one that has passed the audit
    audit: Audit | None = None
    findings: list[Finding] = field(default_factory=list)
    proved: bool = False


def document_of(
    study: Study, verdict: Verdict, method: str, solver: str, notes: list[str], trace: list[Any], security: Any
) -> Document:
    audit, periods = verdict.audit, study.periods
    worst = max((each["size"] for each in verdict.findings), default=None)
    document = {
        "format": FORMAT,
        "status": verdict.status,
        "method": method,
        "solver": solver,
        "total_cost": audit.total_cost if audit else None,
        "max_violation": audit.max_violation if audit else worst,
        "seconds": 0.0,
        "name": study.name,
        "currency": study.currency,
        "message": verdict.message,
        "notes": list(dict.fromkeys([*study.notes, *notes])),
        "study": study.fingerprint,
        "periods": {"label": periods.label.tolist(), "hours": periods.hours, "load_mw": periods.load_mw.sum(axis=1)},
        **{name: {} for name in (*ELEMENTS, "contracts")},
        "trace": trace,
    }
    if security:
        document["security"] = security
    if verdict.schedule is None:
        return document | {"proved": verdict.proved, "diagnosis": verdict.findings}
    _add_schedule(document, study, verdict.schedule)
    document["binding"] = binding_limits(study, verdict.schedule, tolerance_of(method))
    return document


def _add_schedule(document: Document, study: Study, schedule: Schedule) -> None:
    network, periods, topology = study.network, study.periods, study.topology
    buses, branches = network.buses, network.branches
    flows = branch_flows(study, schedule)
    burn = fuel_per_hour(study, schedule.p_mw) * periods.hours[:, None]
    bill = bills(study, burn.sum(axis=0))
    shares = np.where(burn.sum(axis=0) > 0, burn, periods.hours[:, None])  # each bill is spread as its fuel is burned
    document["periods"] |= {
        "loss_mw": schedule.p_mw.sum(axis=1) - periods.load_mw.sum(axis=1) if study.has_network else 0 * periods.hours,
        "cost": running_cost(study, schedule) + (shares / shares.sum(axis=0)) @ bill,
    }
    document |= _state(study, schedule)
    priced = (
        {} if schedule.price is None else {str(number): schedule.price[:, i] for number, i in buses.position.items()}
    )
    for number, bus in document["buses"].items():
        bus |= {"price": priced[number]} if priced else {}
    loading = loadings(study, schedule, flows)
    for k in np.flatnonzero(topology.branch_on.any(axis=0)).tolist():
        document["branches"][branches.names[k]] = {
            "tap": schedule.tap[:, k],
            "p_from_mw": flows[0, :, k].real,
            "q_from_mvar": flows[0, :, k].imag,
            "p_to_mw": flows[1, :, k].real,
            "q_to_mvar": flows[1, :, k].imag,
            **({"loading": loading[:, k] / branches.limit[k]} if np.isfinite(branches.limit[k]) else {}),
        }
    for k, (name, terms) in enumerate(study.contracts.items()):
        document["contracts"][name] = {
            "burned": float(burn[:, k].sum()),
            "bill": float(bill[k]),
            "marginal_price": schedule.marginal_price.get(name),
            "unused_take": max(0.0, terms.take - float(burn[:, k].sum())),
            **terms.model_dump(),
            "burned_by_period": burn[:, k],
        }
    document["network"] = _description(study, document)
    if schedule.after_outage:
        document["security"]["states"] = [
            {"outage": branches.names[k], "period": t + 1, **_state(study, state)}
            for (k, t), state in sorted(schedule.after_outage.items(), key=lambda item: item[0])
        ]


def _state(study: Study, schedule: Schedule) -> Document:
    units = [(g, unit.name) for g, unit in enumerate(study.network.units) if unit.in_service]
    buses = [(i, str(study.network.buses.number[i])) for i in np.flatnonzero(study.topology.bus_on.any(axis=0))]
    return {
        "units": {name: {"p_mw": schedule.p_mw[:, g], "q_mvar": schedule.q_mvar[:, g]} for g, name in units},
        "buses": {name: {"vm_pu": schedule.vm_pu[:, i], "va_deg": schedule.va_deg[:, i]} for i, name in buses},
    }


def _description(study: Study, document: Document) -> Document:
    """What the report needs to know of the network, so that a saved result stands alone."""
    network = study.network
    buses, branches = network.buses, network.branches

    def limits(*values: float) -> list[float | None]:
        return [float(value) if np.isfinite(value) else None for value in values]

    return {
        "units": {
            u.name: {"bus": int(buses.number[u.bus]), "contract": u.contract} for u in network.units if u.in_service
        },
        "buses": {
            name: {"vm_pu": limits(buses.vm_min_pu[i := buses.position[int(name)]], buses.vm_max_pu[i])}
            for name in document["buses"]
        },
        "branches": {
            name: {
                "buses": buses.number[[branches.start[k := branches.position[name]], branches.end[k]]].tolist(),
                "tap": limits(branches.tap_min[k], branches.tap_max[k]),
            }
            for name in document["branches"]
        },
    }


def schedule_of(study: Study, document: Document, file: str) -> Schedule:
    """The decisions in a result, as a schedule of the study."""
    schedule = _read_state(study, document, file)
    branches = study.network.branches
    for state in (document.get("security") or {}).get("states", []):
        k, t = branches.position.get(state["outage"]), state["period"] - 1
        if k is None or not 0 <= t < len(study.periods):
            raise InputError(f"{file}: the study has no outage of {state['outage']} in period {t + 1}. {_OTHER}")
        schedule.after_outage[k, t] = _read_state(study.select([t]), state, file, taps=False)
    return schedule


_OTHER = "Is this the result of another study?"


def _read_state(study: Study, document: Document, file: str, taps: bool = True) -> Schedule:
    network, schedule, count = study.network, Schedule.flat(study), len(study.periods)
    varies = (network.branches.tap_min < network.branches.tap_max) & study.topology.branch_on.any(axis=0) & taps
    numbers = {str(number): i for number, i in network.buses.position.items()}
    families: list[tuple[str, dict[str, int], tuple[str, ...], Any]] = [
        ("units", network.unit_position, ("p_mw", "q_mvar"), study.periods.unit_on.any(axis=0)),
        ("buses", numbers, ("vm_pu", "va_deg"), study.topology.bus_on.any(axis=0) & study.has_network),
        ("branches", network.branches.position, ("tap",), varies),
    ]
    problems = []
    for family, positions, keys, needed in families:
        given = document.get(family) or {}
        problems += [
            f"{file}: {family}.{name} is not in the study. {_OTHER}" for name in given if name not in positions
        ]
        for name, j in positions.items():
            for key in keys:
                values = given.get(name, {}).get(key)
                if values is not None and np.shape(values) == (count,):
                    getattr(schedule, key)[:, j] = values
                elif values is not None or (needed[j] and (study.has_network or key == "p_mw")):
                    problems.append(f"{file}: {family}.{name}.{key} needs {count} values, one a period. {_OTHER}")
    if problems:
        raise InputError(*problems[:5])
    return schedule
