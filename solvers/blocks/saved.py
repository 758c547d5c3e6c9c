"""Blocks' answers as plain arrays, for the checkpoints."""

import json

import numpy as np

from ...audit.schedule import DECISIONS, PRICES, Schedule
from ..common.cut_pool import NetworkCut
from .worker import Solved

Arrays = dict[str, np.ndarray]


def as_arrays(solved: Solved) -> Arrays:
    schedule, cuts = solved.schedule, solved.cuts
    assert schedule
    arrays = {name: values for name in (*DECISIONS, *PRICES) if (values := getattr(schedule, name)) is not None}
    if schedule.after_outage:
        states = Schedule.joined(list(schedule.after_outage.values()))
        arrays |= {f"after.{name}": getattr(states, name) for name in DECISIONS}
    return arrays | {
        "outages": np.array(list(schedule.after_outage), dtype=int),
        "energy_before": solved.energy_before,
        "rates": solved.rates,
        "fines": solved.fines,
        "security": np.array(json.dumps(solved.security)),
        "topologies": np.array([each.topology.hex() for each in cuts]),
        "weights": np.array([each.weights for each in cuts]),
        "levels": np.array([each.level for each in cuts]),
    }


def from_arrays(arrays: Arrays) -> Solved:
    schedule = Schedule(**{name: arrays[name] for name in (*DECISIONS, *PRICES) if name in arrays})  # type: ignore[arg-type]
    if arrays["outages"].size:
        states = Schedule(**{name: arrays[f"after.{name}"] for name in DECISIONS})  # type: ignore[arg-type]
        schedule.after_outage = {(k, t): states.select([n]) for n, (k, t) in enumerate(arrays["outages"].tolist())}
    parts = zip(arrays["topologies"].tolist(), arrays["weights"], arrays["levels"].tolist(), strict=True)
    cuts = [NetworkCut(bytes.fromhex(topology), weights, level) for topology, weights, level in parts]
    return Solved(
        schedule,
        arrays["energy_before"],
        arrays["rates"],
        arrays["fines"],
        (),
        cuts,
        json.loads(arrays["security"].item()),
    )
