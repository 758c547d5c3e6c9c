"""The network's model: a study with all that the DC model, or one bus, has no meaning for taken out."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import TypeVar, get_args

import numpy as np

from .errors import InputError, suggest
from .network import NO_CURVE, REFERENCE, Branches, Buses, Network, Unit
from .scenarios import at_sizes, in_scenario
from .study import NetworkModel, Study

Elements = TypeVar("Elements", Buses, Branches)


def as_modelled(study: Study, model: str | None = None) -> Study:
    """By `model`, or else by the study's own, and at its sizes. Models, methods and the audit all take such a study."""
    study, model = at_sizes(in_scenario(study, None)), study.network_model if model is None else model
    if model not in get_args(NetworkModel):
        raise InputError(f"There is no network model '{model}'. {suggest(str(model), get_args(NetworkModel))}")
    study = study if model == study.network_model else replace(study, network_model=model)  # type: ignore[arg-type]
    if model == "ac" or not study.has_network:
        return study
    notes = study.notes
    if unused := list(_without_meaning(study)):
        what = "The DC model" if model == "dc" else "A study on one bus"
        notes = (*notes, f"{what} has no use for these, so they are left out: {'; '.join(unused)}.")
    return replace(_in_dc(study) if model == "dc" else _on_one_bus(study), notes=notes)


def _without_meaning(study: Study) -> Iterator[str]:
    network, security = study.network, study.security
    converters = [store.converter for store in network.stores.values()]
    stated = {
        "taps and shunts that vary": any(each.setting != "shift_deg" for each in network.controls),
        "costs of reactive power": any(unit.q_cost for unit in network.units if unit.in_service),
        "the change of loads with voltage": network.buses.load_depends_on_voltage.any(),
        "the losses in converters' impedances": any(each.r_pu or each.x_pu for each in converters),
    }
    if study.network_model == "dc":
        stated["security.hold_set_points"] = bool(
            security and security.hold_set_points and security.states_its_set_points
        )
    else:
        stated["phase shifts that vary"] = bool(network.controlled("shift_deg"))
        stated["N-1 security"] = security is not None
        stated["the branches' outages"] = (study.periods.branch_on != study.periods.branch_on[0]).any()
        stated["DC lines"] = bool(network.dc_lines)
    return (what for what, is_stated in stated.items() if is_stated)


def _with_only_p(unit: Unit) -> Unit:
    """A converter's rating then limits the output alone."""
    unit = replace(unit, q_min_mvar=0.0, q_max_mvar=0.0, q_cost=NO_CURVE, q_per_p=None, vm_set_pu=1.0, q_set_mvar=0.0)
    if unit.store is None:
        return unit
    converter = replace(unit.store.converter, r_pu=0.0, x_pu=0.0, loss_mvar=0.0)
    return replace(unit, store=replace(unit.store, converter=converter))


def _with_only_angles(network: Network) -> Network:
    buses, branches = network.buses, network.branches
    zeros, ones, none = np.zeros(len(buses)), np.ones(len(buses)), np.zeros(len(branches))
    buses = replace(buses, vm_pu=ones, vm_min_pu=ones, vm_max_pu=ones, shunt_mw=zeros, shunt_mvar=zeros)
    buses = replace(buses, load_mvar=zeros, current_share=zeros + 0j, admittance_share=zeros + 0j)
    branches = replace(branches, r_pu=none, shunt_from_pu=none + 0j, shunt_to_pu=none + 0j)
    branches = replace(branches, tap_min=branches.tap, tap_max=branches.tap)
    units = tuple(map(_with_only_p, network.units))
    return replace(
        network, buses=buses, branches=branches, units=units, controls=tuple(network.controlled("shift_deg").values())
    )


def _in_dc(study: Study) -> Study:
    """A shunt's conductance is load."""
    periods = study.periods
    load_mw = periods.load_mw + study.network.has_shunts_in_dc * study.network.buses.shunt_mw * study.topology.bus_on
    periods = replace(periods, load_mw=load_mw, load_mvar=0 * load_mw, q_start_mvar=0 * periods.q_start_mvar)
    return replace(study, network=_with_only_angles(study.network), periods=periods, flow_limit="mw")


def _first(elements: Elements, count: int) -> Elements:
    return replace(elements, **{each.name: getattr(elements, each.name)[:count] for each in fields(elements)})


def _on_one_bus(study: Study) -> Study:
    network, periods = _with_only_angles(study.network), study.periods
    bus = replace(
        _first(network.buses, 1), number=np.ones(1, dtype=int), kind=np.full(1, REFERENCE), va_deg=np.zeros(1)
    )
    units = tuple(
        replace(unit, bus=0, in_service=unit.in_service and not unit.is_dc_terminal) for unit in network.units
    )
    network = replace(network, buses=bus, branches=_first(network.branches, 0), units=units, dc_lines=(), source="")
    network = replace(network, controls=())
    load_mw, on = periods.load_mw.sum(axis=1, keepdims=True), periods.unit_on & network.of_units("in_service")
    low, high = study.p_limits_mw(on)
    periods = replace(periods, load_mw=load_mw, load_mvar=0 * load_mw, branch_on=periods.branch_on[:, :0])
    periods = replace(periods, unit_on=on, p_min_mw=low, p_max_mw=high, q_start_mvar=0 * periods.q_start_mvar)
    return replace(study, network=network, periods=periods, security=None)
