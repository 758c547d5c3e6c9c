"""What fmsg does with each attribute of PyPSA's own tables. One that is set, and is not listed here, is refused."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import listing
from .files import Net
from .tables import Components


class _Known(NamedTuple):
    read: str = ""  # as one value or as a series
    steady: str = ""  # read, if it does not vary
    harmless: str = ""


_SIZES = " ".join(f"{size}_nom_{end}" for size in "ps" for end in ("min", "max"))
_HARMLESS = (  # labels; and what serves investment, clustering or a power flow, and so costs nothing at fixed sizes
    f"name type carrier build_year lifetime capital_cost overnight_cost discount_rate fom_cost {_SIZES} "
    "length terrain_factor weight control"
)
_OF_BRANCHES = "bus0 bus1 x r g b s_nom s_max_pu num_parallel v_ang_max"
_OF_UNITS = "p_nom marginal_cost_quadratic"
_KNOWN = {
    "buses": _Known("", "v_nom v_mag_pu_min v_mag_pu_max", "x y unit location v_mag_pu_set"),
    "loads": _Known("p_set q_set", "bus"),
    "shunt_impedances": _Known("", "bus g b"),
    "lines": _Known("", _OF_BRANCHES, "v_ang_min"),
    "transformers": _Known(
        "",
        f"{_OF_BRANCHES} model tap_ratio tap_side tap_position phase_shift phase_shift_min phase_shift_max",
        "v_ang_min",
    ),
    "links": _Known("", f"{_OF_UNITS} bus0 bus1 efficiency p_min_pu p_max_pu p_set marginal_cost", "cyclic_delay"),
    "generators": _Known(
        "p_min_pu p_max_pu p_set marginal_cost",
        f"{_OF_UNITS} bus p_init e_sum_min e_sum_max committable start_up_cost shut_down_cost stand_by_cost "
        "min_up_time min_down_time up_time_before down_time_before "
        "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down "
        "maintainable maintenance_duration maintenance_pu maintenance_events",
        "q_set efficiency",
    ),
    "storage_units": _Known(
        "inflow",
        "bus p_nom p_min_pu p_max_pu marginal_cost max_hours efficiency_store efficiency_dispatch "
        "state_of_charge_initial cyclic_state_of_charge",
        "q_set state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
    ),
}
_OF_NO_COST = ("carriers", "line_types", "transformer_types", "shapes", "sub_networks")
_ELECTRIC = (
    "DC",
    "",
    "electricity",
    "el",
    "low voltage",
)  # beside AC, which alone may have lines: PyPSA uses r on others
_T_AS_PI = 1e-3  # the share by which a T's reactance may differ from its π's: PyPSA has one in DC, and we the other
_LARGE_T = "a g or b this large in the T model"
_SIZED = "Solve for it in PyPSA, call n.optimize.fix_optimal_capacities(), and save the network again."
_PLACED = "Let PyPSA place the maintenance, and give those times under [availability] in a study."
_CURES = {
    "p_nom_extendable": _SIZED,
    "s_nom_extendable": _SIZED,
    "maintainable": _PLACED,
    "a maintenance_pu below 1": _PLACED,
    _LARGE_T: 'Check that they are in per unit, or set model to "pi".',
    "stores": "Model each as a storage unit.",
    "global_constraints": "Remove them, and give a cap on emissions or on fuel in a study.",
}
_CURE = "Without it the problem is another, so remove it only if it does not matter."


def without_counterpart(net: Net) -> Iterator[str]:
    """Each names what fmsg does not model, and the cure."""
    if net.has_investment_periods or net.has_scenarios:
        yield "it has investment periods or scenarios, which fmsg does not read. Save one of them as a network."
        return
    for kind in (each.list_name for each in net.components.values() if each.list_name not in _OF_NO_COST):
        components = Components(net, kind)
        if kind in _KNOWN:
            yield from _of_attributes(components, _KNOWN[kind])
        elif components.names:
            names, cure = listing(components.names), _CURES.get(kind, _CURE)
            yield f"it has {components.kind} ({names}), which fmsg does not read. {cure}"
    yield from _of_values(net)


def _of_attributes(components: Components, known: _Known) -> Iterator[str]:
    harmless, read = f"{_HARMLESS} active {known.harmless}".split(), f"{known.read} {known.steady}".split()
    for attribute in (each for each in components.inputs if each not in harmless):
        is_a_cost = (components.kind, attribute) == ("generators", "marginal_cost")
        faults = {
            attribute: [] if attribute in read else components.not_at_default(attribute),
            f"a {attribute} that varies": components.varying(attribute) if attribute in known.steady.split() else [],
            f"a piecewise {attribute}": [] if is_a_cost else list(components.pieces(attribute)),
        }
        yield from (_fault(components, names, what) for what, names in faults.items() if names)


def _fault(components: Components, names: list[str], what: str) -> str:
    return f"the {components.kind} {listing(names)} have {what}, which fmsg does not model. {_CURES.get(what, _CURE)}"


def _of_values(net: Net) -> Iterator[str]:
    """Attributes that are read, at values that have no counterpart."""
    buses, generators, stores, links = (Components(net, k) for k in ("buses", "generators", "storage_units", "links"))
    branches = [Components(net, kind).static for kind in ("lines", "transformers")]
    wired, carriers = {bus for each in branches for bus in (*each.bus0, *each.bus1)}, buses.static.carrier
    transformers, own = Components(net, "transformers"), branches[1]
    is_off = (own.model == "t") & (np.hypot(own.g, own.b) * np.hypot(own.r, own.x) / 4 > _T_AS_PI)
    committable, is_held = generators.static.committable, ~np.isnan(generators.values("p_set")).all(axis=0)
    is_in_pieces = generators.static.index.isin(list(generators.pieces("marginal_cost")))
    is_curved = generators.values("marginal_cost_quadratic").any(axis=0)
    for components, what, marked in (
        (
            buses,
            "a carrier that is not AC",
            (carriers != "AC") & (~carriers.isin(_ELECTRIC) | carriers.index.isin(wired)),
        ),
        (transformers, _LARGE_T, is_off),
        (generators, "a p_set while they are committable", committable & is_held),
        (generators, "a marginal_cost_quadratic beside a piecewise cost", is_in_pieces & is_curved),
        (
            generators,
            "a maintenance_pu below 1",
            generators.static.get("maintainable", False)
            & (generators.static.get("maintenance_pu", 1) < 1)
            & generators.static.index.notna(),
        ),
        (stores, "a negative inflow", (stores.values("inflow") < 0).any(axis=0)),
        (stores, "a p_min_pu above 0", (stores.values("p_min_pu") > 0).any(axis=0)),
        (stores, "a negative marginal_cost", (stores.values("marginal_cost") < 0).any(axis=0)),
        (links, "an efficiency of 0 or less", (links.values("efficiency") <= 0).any(axis=0)),
    ):
        if names := list(components.static.index[marked]):
            yield _fault(components, names, what)
    weights = net.snapshot_weightings
    has_sums = generators.not_at_default("e_sum_min") + generators.not_at_default("e_sum_max")
    for column, is_used in (("stores", stores.names), ("generators", has_sums)):
        if is_used and not np.allclose(weights["objective"], weights[column]):
            yield f"its snapshot_weightings of the objective and of {column} differ, and a period has one. Equate them."
