"""What arithmetic alone can tell about a study, before any solver runs."""

from collections.abc import Iterator

import numpy as np

from ..data.errors import listing
from ..data.study import Study
from .audit import TOLERANCE, Finding, figure, finding
from .schedule import by_island


def impossibilities(study: Study) -> tuple[list[Finding], list[Finding]]:
    """What proves that there is no schedule; and what would prove it, were it not for the network's losses."""
    proofs: list[Finding] = []
    doubts: list[Finding] = []
    with np.errstate(invalid="ignore"):
        for found, proved in [*_loads(study), *_zones(study), *_fuel(study)]:
            (proofs if proved else doubts).append(found)
    return proofs, doubts


def _loss_signs(study: Study) -> tuple[bool, bool]:
    """Whether the network can never create active power, and whether it can never absorb any."""
    branches, on = study.network.branches, study.network.branches.in_service
    parts = np.r_[branches.r_pu[on], branches.shunt_from_pu[on].real, branches.shunt_to_pu[on].real]
    parts = np.r_[parts, study.network.buses.shunt_mw]
    return bool((parts >= 0).all()), bool((parts <= 0).all())


def _island_totals(study: Study) -> list[np.ndarray]:
    """At each bus: its island's load, least output and greatest output."""
    periods, at_buses = study.periods, study.network.at_buses
    return [
        by_island(study, each) for each in (periods.load_mw, at_buses(periods.p_min_mw), at_buses(periods.p_max_mw))
    ]


def _loads(study: Study) -> Iterator[tuple[Finding, bool]]:
    network, periods, topology = study.network, study.periods, study.topology
    load, least, most = _island_totals(study)
    running = by_island(study, network.at_buses(periods.unit_on)) > 0
    never_creates, never_absorbs = _loss_signs(study)
    cases = [
        ("load without a unit", np.where(running, 0, load), "is cut off from every running unit", None, True),
        ("load above capacity", np.where(running, load - most, 0), "above the units' capacity", most, never_creates),
        ("load below minimum", least - load, "below the units' minimum outputs", least, never_absorbs),
    ]
    for kind, gap, words, bound, proved in cases:
        gap = np.where(topology.reference, gap, 0)
        broken = gap > TOLERANCE * network.base_mva
        for i in np.flatnonzero(broken.any(axis=0)):
            t = int(np.argmax(gap[:, i]))
            members = network.buses.number[topology.island[t] == topology.island[t, i]]
            whole = topology.reference[t].sum() == 1
            where = "the system" if whole else f"the island of bus{'es' * (len(members) > 1)} {listing(members)}"
            text = f"The load of {where} in {periods.describe(t)}, {figure(load[t, i])} MW, "
            text += words if bound is None else f"is {figure(gap[t, i])} MW {words} of {figure(bound[t, i])} MW"
            more = int(broken[:, i].sum()) - 1
            text += f", and so in {more} more period{'s' * (more > 1)}." if more else "."
            yield finding(kind, where, t, float(gap[t, i]), "MW", float(gap[t, i]) / network.base_mva, text), proved


def _zones(study: Study) -> Iterator[tuple[Finding, bool]]:
    periods = study.periods
    for g, unit in enumerate(study.network.units):
        for low, high in unit.prohibited_mw:
            depth = np.minimum(periods.p_min_mw[:, g] - low, high - periods.p_max_mw[:, g]) * periods.unit_on[:, g]
            if depth.max() > 0:
                t = int(np.argmax(depth))
                text = f"The whole range of {unit.name} in {periods.describe(t)} lies in its prohibited zone."
                yield (
                    finding("prohibited zone", unit.name, t, depth[t], "MW", depth[t] / study.network.base_mva, text),
                    True,
                )


def _fuel(study: Study) -> Iterator[tuple[Finding, bool]]:
    periods, at = study.periods, study.network.unit_bus
    low, high = periods.p_min_mw, periods.p_max_mw
    load, least, most = (each[:, at] for each in _island_totals(study))
    never_creates, never_absorbs = _loss_signs(study)
    if never_creates:  # a unit must make what the others cannot
        low = np.minimum(np.fmax(low, load - (most - periods.p_max_mw)), periods.p_max_mw)
    if never_absorbs:
        high = np.maximum(np.fmin(high, load - (least - periods.p_min_mw)), low)
    for name, terms in study.contracts.items():
        rates = np.zeros((2, len(periods)))
        for g in study.burners(name):
            rates += np.array(study.network.units[g].fuel.extremes(low[:, g], high[:, g])) * periods.unit_on[:, g]
        pipeline = np.inf if terms.max_per_hour is None else terms.max_per_hour
        t = int(np.argmax(rates[0]))
        if (gap := rates[0, t] - pipeline) > TOLERANCE * pipeline:
            text = (
                f"The pipeline capacity of contract {name}, {figure(pipeline)} {terms.unit}/h, is {figure(gap)} "
                f"below the least that its units can burn in {periods.describe(t)}."
            )
            yield finding("pipeline capacity", name, t, gap, f"{terms.unit}/h", gap / (pipeline or 1), text), True
        fewest, greatest = np.minimum(rates, pipeline) @ periods.hours
        bounds = [("cap", terms.max, fewest)] if terms.max is not None else []
        bounds += [("take", terms.take, fewest), ("take", terms.take, greatest)] * (terms.rule == "exact")
        for kind, stated, reach in bounds:
            gap, words = (reach - stated, "below the least") if reach is fewest else (stated - reach, "above the most")
            if (size := gap / study.fuel_scale(name)) > TOLERANCE:
                text = (
                    f"The {kind} of contract {name}, {figure(stated)} {terms.unit}, is {figure(gap)} {terms.unit} "
                    f"{words} that its units can burn, {figure(reach)} {terms.unit}."
                )
                yield finding(kind, name, None, gap, terms.unit, size, text), True
