"""The dynamic programming of one unit and of two, against every commitment."""

import random
from itertools import product

import numpy as np
import pytest

import fmsg
from fmsg.solvers.decomposition.rescheduling.machines import cheapest, switching_cost, unit_machine

COUNT = 6
STATES = list(product((0, 1), repeat=COUNT))


def drawn_unit(draw):
    unit = {"on": "auto", "p_min_mw": 10, "p_max_mw": 50, "cost": [0, 10], "stop_cost": draw.choice([0, 2])}
    unit |= {"min_up_h": draw.randint(1, 4), "min_down_h": draw.randint(1, 3), "start_cost": [[0, 3], [4, 7]]}
    return unit | {draw.choice(["initial_on_h", "initial_off_h"]): draw.randint(1, 5)}


def plain_cost(unit, states):
    """Of the starts and stops, or inf if a run is too short."""
    was_on, total = "initial_on_h" in unit, 0
    lasted = unit["initial_on_h" if was_on else "initial_off_h"]
    for on in states:
        if on != was_on:
            if lasted < unit["min_up_h" if was_on else "min_down_h"]:
                return np.inf
            total += unit["stop_cost"] if was_on else 7 if lasted >= 4 else 3
            was_on, lasted = on, 0
        lasted += 1
    return total


@pytest.mark.parametrize("seed", range(12))
def test_a_pair_takes_the_cheapest_of_all_commitments(seed):
    draw = random.Random(seed)
    units = {name: drawn_unit(draw) for name in "ab"}
    study = fmsg.load({"periods": {"load_mw": [30] * COUNT}, "units": units})
    machines = [unit_machine(study, g, is_exact=True) for g in range(2)]
    first, second = (np.array([plain_cost(unit, states) for states in STATES]) for unit in units.values())
    assert [switching_cost(machines[0], np.array(states)) for states in STATES] == first.tolist()

    costs, states = np.random.default_rng(seed).uniform(0, 10, (COUNT, 2, 2)), np.array(STATES)
    totals = costs[np.arange(COUNT), states[None], states[:, None]].sum(axis=2) + first[:, None] + second
    least, actions = cheapest(*machines, costs, np.inf)
    assert least == pytest.approx(totals.min())
    assert totals[tuple(STATES.index(tuple(each)) for each in actions.tolist())] == pytest.approx(least)
