"""The branch outages of a study, and the system that each leaves behind."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .study import Study
from .topology import islands

Outage = tuple[int, int]  # the positions of a branch and a period


def outages_of(study: Study, only: str | None = None) -> tuple[list[Outage], dict[str, str]]:
    """The outages to survive, and the reason why each of the others is skipped; or `only` of one branch."""
    if not study.security:
        return [], {}
    network, on = study.network, study.topology.branch_on
    branches = network.branches
    asked = study.security.outages or [branches.names[k] for k in np.flatnonzero(on.any(axis=0))]
    patterns, pattern_of = np.unique(on, axis=0, return_inverse=True)
    intact = [islands(network, pattern).max() for pattern in patterns]
    outages, skipped = [], {}
    for name in dict.fromkeys(asked):
        if only not in (None, name):
            continue
        if name in study.security.skip:
            skipped[name] = "the study leaves it out"
            continue
        k = branches.position[name]
        others = np.arange(len(branches)) != k
        without = np.array([islands(network, pattern & others).max() for pattern in patterns])
        splits = (without > intact)[pattern_of.ravel()]
        outages += [(k, int(t)) for t in np.flatnonzero(on[:, k] & ~splits)]
        if not on[:, k].any():
            skipped[name] = "it is out of service"
        elif splits.any():
            some = "" if splits[on[:, k]].all() else f" in {splits.sum()} of the periods"
            skipped[name] = f"its loss splits the network{some}"
    return outages, skipped


def after_outages(study: Study, outages: Sequence[Outage]) -> Study:
    """A study with one period for each outage: the branch is off and the emergency limits hold.

    The state is brief, so it has no angle limits, fuel contracts, reserves or prohibited zones.
    """
    lost, periods = np.array(outages).T
    part, branches = study.apart(periods), study.network.branches
    on = part.periods.branch_on.copy()
    on[np.arange(len(lost)), lost] = False
    none = np.full(len(branches), np.inf)
    branches = replace(branches, limit=branches.emergency_limit, angle_min_deg=-none, angle_max_deg=none)
    units = tuple(replace(unit, prohibited_mw=()) if unit.prohibited_mw else unit for unit in part.network.units)
    network = replace(study.network, branches=branches, units=units)
    part = replace(part, network=network, periods=replace(part.periods, branch_on=on))
    return replace(part.without_fuel(), security=None, reserves=())


def redispatch_mw(study: Study, after: Study) -> np.ndarray:
    """How far each unit may move after each outage. The slack bus's units take up the losses; stores hold still."""
    assert study.security
    follows = after.topology.slack[:, study.network.unit_bus] & study.network.of_units("generates")
    room = np.where(follows, np.inf, study.security.redispatch_mw)
    room[:, list(study.network.stores)] = 0
    return room
