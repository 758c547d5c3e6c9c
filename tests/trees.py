"""Small studies with [uncertainty], and their exact optima by one program of the whole tree."""

import itertools
import random

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_diag, csr_matrix, lil_matrix

import fmsg
from fmsg.solvers.backends.linear import LinearModel

STAGE = 4  # periods of an hour
_DECISIONS = ("p_pu", "draw", "fill", "resale", "energy_puh")


def tree_study(seed, stages=3):
    """One bus, with some of each kind of state. A bank cannot expire, so the tree is one linear program."""
    draw, count = random.Random(seed), stages * STAGE

    def some(**keys):
        return {key: value for key, value in keys.items() if draw.random() < 0.5}

    units = {
        "coal": {"p_max_mw": 120, "cost": [[0, 0], [60, 1100], [120, 2900]], "emits": {"co2": 1}},
        "ccgt": {"p_max_mw": 110, "contract": ["gas", "spot"], "heat_rate": 8},
        "diesel": {"p_max_mw": 300, "cost": [0, 150]},
    }
    units["coal"] |= some(ramp_mw_per_h=15)
    gas = {"price": 3.5, "settle": draw.choice([STAGE, 6, count])}
    gas["take"] = draw.choice([200, 400]) * gas["settle"]
    gas |= some(max=1.4 * gas["take"], max_per_hour=700, shortfall_price=3) | some(
        **{draw.choice(["make_up", "carry_forward"]): 3}
    )
    gas |= some(limits=[{"per": draw.choice([2, 8]), "max": 4000, "min": 300, "shortfall_price": 1}])
    keys = {"units": units, "contracts": {"gas": gas, "spot": {}}, "uncertainty": {"stage": STAGE}}
    keys |= some(
        storage={"lake": {"discharge_mw": 40, "max_mwh": 200, "initial_mwh": 120, "final_mwh": 40, "inflow_mw": 3}},
        tanks={"tank": {"contract": ["gas", "spot"], "max": 1500, "initial": 500, "fill_cost": 0.1}},
    )
    keys["emissions"] = {"co2": some(limits=[{"max": 60 * count}])}
    units["ccgt"]["contract"] += list(keys.get("tanks", ()))
    noise, keys["scenarios"] = np.random.default_rng(seed), {}
    for name, load, price in (("low", 100, 2.5), ("usual", 140, 4), ("high", 180, 7))[: draw.choice([2, 3])]:
        table = pd.DataFrame({"load_mw": noise.normal(load, 15, count), "spot.price": noise.normal(price, 0.3, count)})
        keys["scenarios"][name] = {"weight": draw.choice([1, 2, 3]), "periods": {"file": table}}
    keys["uncertainty"]["persistence"] = draw.choice([0, 0.5])
    return keys | {"periods": {"file": table}}


def futures(keys):
    """Each future's scenarios, its chance, and its study without uncertainty."""
    scenarios, kept = keys["scenarios"], keys["uncertainty"]["persistence"]
    shares = {
        name: each["weight"] / sum(own["weight"] for own in scenarios.values()) for name, each in scenarios.items()
    }
    plain = {key: value for key, value in keys.items() if key not in ("scenarios", "uncertainty", "risk")}
    for path in itertools.product(scenarios, repeat=len(keys["periods"]["file"]) // STAGE):
        chance = shares[path[0]] * np.prod(
            [kept * (a == b) + (1 - kept) * shares[b] for a, b in itertools.pairwise(path)]
        )
        parts = [scenarios[name]["periods"]["file"][n * STAGE : (n + 1) * STAGE] for n, name in enumerate(path)]
        if chance:
            yield path, chance, plain | {"periods": {"file": pd.concat(parts)}}


def optimum_of_the_tree(keys):
    """Each future's Pyomo model, with the same decisions wherever two have the same past. None if there is none."""
    programs, chances, ties, first, width = [], [], [], {}, 0
    for path, chance, study in futures(keys):
        model = fmsg.build_model(fmsg.load(study))
        linear = LinearModel(model)
        for variables in filter(lambda each: each is not None, map(model.component, _DECISIONS)):
            for key, column in zip(variables, linear.known_columns_of(variables.values()), strict=True):
                past = variables.name, key, path[: (key[-1] - 1) // STAGE + 1]
                ties += [(first.setdefault(past, width + column), width + column)] if column >= 0 else []
        programs.append(linear.program())
        chances.append(chance)
        width += len(programs[-1].cost)

    def joined(field, *more):
        return np.concatenate([*(getattr(each, field) for each in programs), *more])

    risk, count = {"weight": 0, "worst_share": 1} | keys.get("risk", {}), len(programs)
    costs, constants = (
        block_diag([each.cost[None] for each in programs]).toarray(),
        np.array([each.constant for each in programs]),
    )
    same = lil_matrix((len(ties), width + count + 1))
    for row, (one, other) in enumerate(ties):
        same[row, one] += 1
        same[row, other] -= 1
    rows = block_diag([*(each.rows for each in programs), csr_matrix((0, count + 1))])
    limits = [LinearConstraint(rows, joined("row_low"), joined("row_high")), LinearConstraint(same, 0, 0)]
    limits.append(LinearConstraint(np.c_[-costs, np.eye(count), np.ones(count)], constants, np.inf))
    of_risk = risk["weight"] * np.r_[np.divide(chances, risk["worst_share"]), 1]
    bounds = Bounds(joined("low", np.zeros(count), [-np.inf]), joined("high", np.full(count + 1, np.inf)))
    found = milp(np.r_[(1 - risk["weight"]) * (chances @ costs), of_risk], constraints=limits, bounds=bounds)
    return None if found.x is None else found.fun + (1 - risk["weight"]) * (chances @ constants)
