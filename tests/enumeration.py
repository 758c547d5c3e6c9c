"""Seeded one-bus studies, and their optima by trying every choice. Nothing here uses the project's models."""

import itertools
import random

import highspy
import numpy as np


def contract_study(seed):
    """Up to five windows of two periods, with every term that a contract can have."""
    draw = random.Random(seed)
    count = draw.randint(2, 5)
    loads = [round(level * draw.uniform(0.85, 1.15)) for _ in range(count) for level in [draw.uniform(50, 300)] * 2]
    take = round(draw.uniform(12000, 26000))
    gas = {"price": round(draw.uniform(2.5, 4.5), 2), "settle": 24}
    gas["take"] = draw.choice([take, [round(take * draw.uniform(0.6, 1.2)) for _ in range(count)]])
    gas |= {"make_up": draw.choice([0, 1, 1, 2]), "carry_forward": draw.choice([0, 0, 1, 2])}
    optional = {
        "shortfall_price": round(gas["price"] * draw.choice([0.5, 0.8, 0.8, 1.1]), 2),
        "max": round(take * draw.uniform(1.5, 2)),
        "max_per_hour": 1900,
        "banked": [draw.choice([0, 3000]), 5000] if gas["make_up"] else [],
        "limits": [{"per": 36, "min": draw.choice([0, 9000]), "max": round(2.6 * take)}],
    }
    gas |= {key: value for key, value in optional.items() if draw.random() < 0.45}
    contracts, columns = {"gas": gas}, {}
    if draw.random() < 0.5:
        contracts["spot"] = {}
        columns["spot.price"] = [round(draw.uniform(2.5, 5.5), 2) for _ in loads]
    if "shortfall_price" in gas and draw.random() < 0.3:
        columns["gas.price"] = [round(gas["price"] * draw.uniform(0.9, 1.1), 2) for _ in loads]
        del gas["price"]
    fuel = draw.choice([[[0, 0], [250, 2200]], [[0, 20], [80, 620], [170, 1400], [250, 2250]]])
    units = {
        "coal": {"p_max_mw": 260, "cost": [0, 16, draw.choice([0.03, 0.06])]},
        "turbine": {"p_max_mw": 250, "contract": list(contracts), "fuel": fuel},
    }
    return {"units": units, "contracts": contracts}, {"hours": [12] * len(loads), "load_mw": loads, **columns}


def optimum_over_windows(keys, table):
    count = len(table["hours"]) // 2
    gas = keys["contracts"]["gas"]
    has_choices = gas["make_up"] or gas["carry_forward"]
    patterns = itertools.product([False, True], repeat=count) if has_choices else [None]
    return min(_with_short_windows(keys, table, short) for short in patterns)


def _solver():
    h = highspy.Highs()
    h.silent()
    h.setOptionValue("mip_rel_gap", 1e-9)
    return h


def _on_points(h, points):
    """An output and the amount at it, exactly."""
    (x0, y0), steps = points[0], np.diff(points, axis=0).tolist()
    shares = [h.addVariable(0, 1) for _ in steps]
    for before, after in itertools.pairwise(shares):
        is_full = h.addBinary()
        h.addConstrs([after <= is_full, is_full <= before])
    return (
        sum(step[j] * share for step, share in zip(steps, shares, strict=True)) + at for j, at in enumerate((x0, y0))
    )


def _with_short_windows(keys, table, short):
    h, gas, count = _solver(), keys["contracts"]["gas"], len(table["hours"])
    prices = table.get("gas.price") or [gas["price"]] * count
    cost, burns, squares = 0, [], []
    for t, load in enumerate(table["load_mw"]):
        output, fuel = _on_points(h, keys["units"]["turbine"]["fuel"])
        coal, square, burn = h.addVariable(0, 260), h.addVariable(0), h.addVariable(0, gas.get("max_per_hour", 1e9))
        spot = h.addVariable(0, 1e9 if "spot.price" in table else 0)
        h.addConstrs([coal + output == load, burn + spot == fuel])
        cost += 12 * (16 * coal + keys["units"]["coal"]["cost"][2] * square + prices[t] * burn)
        cost += 12 * table.get("spot.price", [0] * count)[t] * spot
        burns.append(12 * burn)
        squares.append((coal, square))
    for limit in gas.get("limits", []):
        for first in range(0, count, 3):
            part, share = sum(burns[first : first + 3]), len(burns[first : first + 3]) / 3
            h.addConstrs([part >= share * limit["min"], part <= share * limit["max"]])
    burned = [a + b for a, b in zip(burns[::2], burns[1::2], strict=True)]
    cost += gas.get("shortfall_price", prices[0]) * _unmatched(h, gas, burned, short)
    return minimum_with_squares(h, cost, squares)


def _unmatched(h, gas, burned, short):
    """The shortfalls less the make-up. Each window is short or long, as `short` says."""
    count = len(burned)
    takes = np.broadcast_to(gas["take"], count).tolist()
    gaps = {w - len(gas.get("banked", [])): amount for w, amount in enumerate(gas.get("banked", []))}
    excess = {}
    for w, burn in enumerate(burned):
        gaps[w] = h.addVariable(0, 1e9 if short is None or short[w] else 0)
        excess[w] = h.addVariable(0, 1e9 if short is None or not short[w] else 0)
        h.addConstrs([burn + gaps[w] - excess[w] == takes[w], burn <= gas.get("max", 1e9)])
    reach = range(-gas["make_up"], gas["carry_forward"] + 1)
    matched = {(w, w + step): h.addVariable(0) for w in excess for step in reach if step and w + step in gaps}
    for side, amounts in enumerate((excess, gaps)):
        for w, amount in amounts.items():
            if own := [each for key, each in matched.items() if key[side] == w]:
                h.addConstr(sum(own) <= amount)
    return sum(gaps[w] for w in range(count)) - sum(matched.values())


def minimum_with_squares(h, cost, squares):
    """Each pair (x, y) stands for y = x², which tangents approach from below. Inf if there is no solution."""
    points = [np.linspace(0, 300, 13)] * len(squares)
    for width in (25, 2.5, 0.25, 0.025, *[0.025] * 30):
        for (x, y), own in zip(squares, points, strict=True):
            h.addConstrs([y >= 2 * at * x - at**2 for at in own.round(4).tolist()])
        h.minimize(cost)
        if h.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.inf
        if all(h.val(x) ** 2 - h.val(y) < 2e-3 for x, y in squares):
            return h.getObjectiveValue()
        points = [h.val(x) + width * np.linspace(-0.6, 0.6, 9) for x, _ in squares]
    raise AssertionError("the tangents did not converge")
