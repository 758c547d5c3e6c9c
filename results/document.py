"""The content of result.json, format 1."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..audit.admittance import branch_flows, loadings, loads, unserved_mw
from ..audit.audit import binding_limits, tolerance_of
from ..audit.costs import running_cost
from ..audit.emissions import emission_costs
from ..audit.findings import Finding
from ..audit.limits.security import relying_on_new_set_points
from ..audit.schedule import Schedule
from ..data.first_periods import until
from ..data.futures import Futures
from ..data.network_models import as_modelled
from ..data.scenarios import at_sizes, in_scenario
from ..data.study import Study
from .bills import notes_on_banks
from .budget import budget_of
from .calendar import calendar_of, checked_firsts, maintenance_entries, with_overhauls_of
from .emissions import emission_entries
from .ledger import contract_entries
from .months import months_of
from .operation import curtailment, operation_entries, reserve_entries
from .storage import storage_entries, store_descriptions
from .tanks import tank_entries
from .verdict import Verdict

FORMAT = 1
ELEMENTS = ("units", "buses", "branches")

Document = dict[str, Any]  # as in JSON, but a list of numbers may be an array


def document_of(study: Study, verdict: Verdict, method: str, solver: str) -> Document:
    audit, schedule, periods = verdict.audit, verdict.schedule, study.periods
    worst = max((each.size for each in verdict.findings), default=None)
    document: Document = {
        "format": FORMAT,
        "status": verdict.status,
        "method": method,
        "solver": solver,
        "network_model": study.network_model if study.has_network else "none",
        "total_cost": audit.total_cost if audit else None,
        "max_violation": audit.max_violation if audit else worst,
        "seconds": 0.0,
        "name": study.name,
        "currency": study.currency,
        "message": verdict.message,
        "notes": list(dict.fromkeys([*study.notes, *verdict.notes])),
        "study": study.fingerprint,
        **({} if study.scenario is None else {"scenario": study.scenario}),
        **({"sizes": dict(study.sizes)} if study.sizes else {}),
        "totals": study.totals,
        "periods": {"label": periods.label.tolist(), "hours": periods.hours, "load_mw": periods.load_mw.sum(axis=1)},
        **{name: {} for name in (*ELEMENTS, "contracts")},
        "trace": list(verdict.trace),
        **verdict.sections,
    }
    if schedule is None:
        return document | {"proved": verdict.proved, "diagnosis": [finding_entry(each) for each in verdict.findings]}
    figures = figures_of(study, schedule)
    document |= {"calendar": events} if (events := calendar_of(study, schedule)) else {}
    document |= figures | {"network": _description(study, figures)} | months_of(periods)
    document["notes"] += notes_on_banks(figures)
    if study.security:
        document["security"] = document["security"] | {"hold_set_points": study.holds_set_points}
    if schedule.after_outage:
        document["security"] = document["security"] | {"states": _states_after_outages(study, schedule)}
        document["security"]["new_set_points"] = _needing_new_set_points(study, schedule) if study.is_ac else {}
    binding = binding_limits(study, schedule, tolerance_of(method))
    return document | {"binding": [asdict(each) | {"kind": each.kind.value} for each in binding]}


def study_of(document: Document, study: Study) -> Study:
    """The study in the scenario, at the sizes and on the network model of this result of it.

    A result that does not say whether set-points were held is from when, by default, they were not.
    """
    if "future" in document and study.uncertainty:
        study, after = future_of(document, study)
        return until(study, after)
    if study.scenario is None:
        study = in_scenario(study, document.get("scenario"))
    security, is_told = study.security, "hold_set_points" in document.get("security", {})
    if security and not security.states_its_set_points and not is_told:
        study = replace(study, security=security.model_copy(update={"hold_set_points": False}))
    if not study.sizes:
        study = at_sizes(study, document.get("sizes"))
    return with_overhauls_of(document, as_modelled(study, document.get("network_model", "ac")))


def future_of(document: Document, study: Study) -> tuple[Study, int]:
    """The study in the future that a policy's result has followed, and how many of its periods the result has."""
    futures = Futures.of(study, document.get("sizes"), document.get("network_model"))
    futures = futures.with_overhauls(checked_firsts(futures.studies[0], document.get("overhauls", []), "The result"))
    path = futures.path_of(document["future"])[: len(document["future"])]
    return futures.along(path), futures.edges[len(path)]


def finding_entry(finding: Finding) -> Document:
    others = ("element", "period", "amount", "unit", "size", "text")
    return {"kind": finding.kind.value, **{key: getattr(finding, key) for key in others}}


def figures_of(study: Study, schedule: Schedule) -> Document:
    """The schedule, and all that follows from it: by period, unit, bus, branch and contract."""
    study = study.committed(schedule.on)
    periods, unserved = study.periods, unserved_mw(study, schedule)
    contracts, bills = contract_entries(study, schedule)
    load, cost = (
        loads(study, schedule.vm_pu).real.sum(axis=1),
        running_cost(study, schedule) + emission_costs(study, schedule) + bills,
    )
    return {
        **({"undiscounted_cost": float(cost.sum())} if periods.interest.any() else {}),
        "budget": budget_of(study, schedule),
        "periods": {
            "label": periods.label.tolist(),
            "hours": periods.hours,
            "load_mw": load,
            "loss_mw": schedule.p_mw.sum(axis=1) + unserved.sum(axis=1) - load
            if study.is_ac or study.network.dc_lines
            else np.zeros(len(load)),
            "cost": cost,
            **({} if study.unserved_price is None else {"unserved_mw": unserved.sum(axis=1)}),
            **curtailment(study, schedule),
        },
        "units": _units_in_full(study, schedule),
        "buses": _buses(study, schedule, schedule.price, None if study.unserved_price is None else unserved),
        "branches": _branches(study, schedule),
        "contracts": contracts,
        **({"tanks": tank_entries(study, schedule)} if study.tanks else {}),
        **({"emissions": emission_entries(study, schedule)} if study.emissions else {}),
        **({"reserves": reserve_entries(study, schedule)} if study.reserves else {}),
        **({"storage": storage_entries(study, schedule)} if study.network.stores else {}),
    }


def _units(study: Study, schedule: Schedule, stores: bool = False) -> Document:
    return {
        unit.name: {"p_mw": schedule.p_mw[:, g], "q_mvar": schedule.q_mvar[:, g]}
        for g, unit in enumerate(study.network.units)
        if unit.in_service and bool(unit.store) == stores
    }


def _units_in_full(study: Study, schedule: Schedule) -> Document:
    units = _units(study, schedule)
    more = operation_entries(study, schedule)
    overhauls = maintenance_entries(study)
    units = {name: own | more[name] | overhauls.get(name, {}) for name, own in units.items()}
    for (g, contract), rate in zip(study.draws, schedule.drawn.T, strict=True):
        units[study.network.unit_name(g)].setdefault("drawn", {})[contract] = rate * study.periods.hours
    return units


def _buses(study: Study, schedule: Schedule, price: np.ndarray | None, unserved: np.ndarray | None = None) -> Document:
    buses = {}
    for i in np.flatnonzero(study.topology.bus_on.any(axis=0)):
        bus = {"vm_pu": schedule.vm_pu[:, i], "va_deg": schedule.va_deg[:, i]}
        if price is not None:
            bus["price"] = price[:, i]
        if unserved is not None:
            bus["unserved_mw"] = unserved[:, i]
        if study.network.controlled("shunt_mvar"):
            bus["shunt_mvar"] = schedule.shunt_mvar[:, i]
        buses[str(study.network.buses.number[i])] = bus
    return buses


def _branches(study: Study, schedule: Schedule) -> Document:
    branches, flows = study.network.branches, branch_flows(study, schedule)
    loading, entries = loadings(study, schedule, flows), {}
    for k in np.flatnonzero(study.topology.branch_on.any(axis=0)).tolist():
        entries[branches.names[k]] = entry = {
            "tap": schedule.tap[:, k],
            "p_from_mw": flows[0, :, k].real,
            "q_from_mvar": flows[0, :, k].imag,
            "p_to_mw": flows[1, :, k].real,
            "q_to_mvar": flows[1, :, k].imag,
        }
        if study.network.controlled("shift_deg"):
            entry["shift_deg"] = schedule.shift_deg[:, k]
        if np.isfinite(branches.limit[k]):
            entry["loading"] = loading[:, k] / branches.limit[k]
    return entries


def _needing_new_set_points(study: Study, schedule: Schedule) -> dict[str, list[int]]:
    periods: dict[str, list[int]] = {}
    for k, t in relying_on_new_set_points(study, schedule):
        periods.setdefault(study.network.branches.names[k], []).append(t + 1)
    return periods


def _states_after_outages(study: Study, schedule: Schedule) -> list[Document]:
    states = []
    for k, t in sorted(schedule.after_outage):
        state, name = schedule.after_outage[k, t], study.network.branches.names[k]
        point = {"units": _units(study, state), "buses": _buses(study, state, None)}
        point |= {"storage": _units(study, state, stores=True)} if study.network.stores else {}
        states.append({"outage": name, "period": t + 1, **point})
    return states


def _description(study: Study, figures: Document) -> Document:
    """What the report needs to know of the network, so that a saved result stands alone."""
    network = study.network
    buses, branches = network.buses, network.branches

    is_auto = study.periods.ever_auto
    ranges: dict[tuple[str, int], Document] = {
        (each.setting, each.position): {each.setting: [each.low, each.high]} for each in network.controls
    }

    def limits(*values: float) -> list[float | None]:
        return [float(value) if np.isfinite(value) else None for value in values]

    def unit(g: int) -> Document:
        each = network.units[g]
        named: Document = {key: text for key, text in (("name", each.label), ("group", each.group)) if text}
        named |= {"auto": True} if is_auto[g] else {}
        return {"bus": int(buses.number[each.bus]), "contract": " + ".join(each.contracts) or None, **named}

    def bus(i: int) -> Document:
        return {"vm_pu": limits(buses.vm_min_pu[i], buses.vm_max_pu[i]), **ranges.get(("shunt_mvar", i), {})}

    def branch(k: int) -> Document:
        ends = buses.number[[branches.start[k], branches.end[k]]].tolist()
        return {
            "buses": ends,
            "tap": limits(branches.tap_min[k], branches.tap_max[k]),
            **ranges.get(("shift_deg", k), {}),
        }

    return {
        "units": {name: unit(network.unit_position[name]) for name in figures["units"]},
        "buses": {name: bus(buses.position[int(name)]) for name in figures["buses"]},
        "branches": {name: branch(branches.position[name]) for name in figures["branches"]},
        **({"storage": store_descriptions(study, figures["storage"])} if network.stores else {}),
    }
