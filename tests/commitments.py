"""Seeded studies with units to commit, and their optima over every commitment. Nothing here uses the project."""

import itertools
import random

import numpy as np
from scipy.optimize import linprog

from helpers import bus, case_text, cost, gen, line, pypower_case, write


def _cycling(draw):
    optional = {
        "min_up_h": draw.choice([2, 3, 5]),
        "min_down_h": draw.choice([2, 3.5, 5]),
        "start_cost": draw.choice([400, [[0, 200], [3, 900]], [[2, 700], [4, 100]]]),
        "stop_cost": 150,
        draw.choice(["initial_on_h", "initial_off_h"]): draw.choice([1, 2, 8]),
    }
    return {key: value for key, value in optional.items() if draw.random() < 0.6}


def one_bus_study(seed):
    """Three units to commit over four uneven periods, with ramps, a reserve, a take and unserved load."""
    draw, units = random.Random(seed), {}
    for name in "abc":
        high = draw.randrange(60, 160, 10)
        unit = {"on": "auto", "p_min_mw": round(high * draw.uniform(0.2, 0.5)), "p_max_mw": high}
        unit["cost"] = [draw.randrange(50, 500), draw.randrange(12, 40)]
        optional = {"ramp_mw_per_h": draw.choice([15, 30]), "start_max_mw": 0.6 * high, "stop_max_mw": 0.7 * high}
        units[name] = unit | _cycling(draw) | {key: value for key, value in optional.items() if draw.random() < 0.35}
    units["c"] |= {"cost": [40, 1], "contract": "gas", "fuel": [60, 7], "start_fuel": draw.choice([0, 150])}
    units["peak"] = {"p_max_mw": draw.choice([30, 150]), "cost": [0, 90]}
    keys = {"units": units, "contracts": {"gas": {"price": 3.5, "take": draw.choice([0, 2500, 5000])}}}
    keys["periods"] = {"hours": draw.choices([1, 1, 2, 3], k=4), "load_mw": [draw.randint(40, 300) for _ in range(4)]}
    if draw.random() < 0.5:
        keys["reserves"] = {"spin": {"mw": 20, "direction": draw.choice(["up", "down"]), "minutes": 30}}
    return keys | ({"unserved_price": 400} if draw.random() < 0.5 else {})


def with_further_keys(keys, seed):
    """Ramps by direction, a reserve within the ramp, and a store that holds reserve. It cannot charge."""
    draw = random.Random(f"further {seed}")
    for name in "abc":
        ramps = {f"ramp_{way}_mw_per_h": draw.choice([10, 20, 45]) for way in ("up", "down")}
        keys["units"][name] |= {key: value for key, value in ramps.items() if draw.random() < 0.6}
    spin = {"mw": draw.choice([20, 45]), "minutes": 60, "within_ramp": draw.random() < 0.7, "sustain_h": 2}
    keys["reserves"] = {"spin": spin | {"direction": "up", "units": ["a", "b", "c", "lake"]}}
    lake = {"discharge_mw": draw.choice([10, 40]), "max_mwh": 90, "initial_mwh": draw.choice([25, 90]), "final_mwh": 0}
    return keys | {"storage": {"lake": lake | {"discharge_efficiency": 0.9}}, "unserved_price": 400}


def starts_of(unit, states, hours):
    """What the starts and stops cost, and the number of starts; None if a minimum time is broken."""
    was_on = "initial_on_h" in unit if {"initial_on_h", "initial_off_h"} & set(unit) else states[0]
    lasted, paid, starts = unit.get("initial_on_h", unit.get("initial_off_h", np.inf)), 0, 0
    for on, length in zip(states, hours, strict=True):
        if on != was_on:
            if lasted < unit.get("min_up_h" if was_on else "min_down_h", 0):
                return None
            steps = np.atleast_2d(unit.get("start_cost", 0))
            reached = [step[-1] for step in steps if step[0] <= lasted] or [steps[0][-1]]
            paid, starts, lasted = paid + (reached[-1] if on else unit.get("stop_cost", 0)), starts + on, 0
        was_on, lasted = on, lasted + length
    return paid, starts


def _runs(unit, hours):
    if unit.get("on") != "auto":
        return [((1,) * len(hours), 0, 0)]
    found = ((states, starts_of(unit, states, hours)) for states in itertools.product([0, 1], repeat=len(hours)))
    return [(states, *starts) for states, starts in found if starts]


def _highest(unit, states):
    before, after = ["initial_off_h" not in unit, *states[:-1]], [*states[1:], 1]
    return [
        on
        * min(
            unit["p_max_mw"],
            1e9 if was else unit.get("start_max_mw", 1e9),
            1e9 if stays else unit.get("stop_max_mw", 1e9),
        )
        for on, was, stays in zip(states, before, after, strict=True)
    ]


def one_bus_optimum(keys):
    """The commitments are tried in the order of a simple bound, until that rules out the rest."""
    units, periods = list(keys["units"].values()), keys["periods"]
    choices = itertools.product(*(_runs(unit, periods["hours"]) for unit in units))
    best = np.inf
    for least, runs in sorted((_at_least(keys, runs), runs) for runs in choices):
        if least >= best:
            break
        best = min(best, _dispatch(keys, runs))
    return best


def _at_least(keys, runs):
    """By merit order, with no ramps, no reserve and no take."""
    units, periods, total = keys["units"].values(), keys["periods"], sum(paid for _, paid, _ in runs)
    for t, (hours, load) in enumerate(zip(periods["hours"], periods["load_mw"], strict=True)):
        steps = [(keys.get("unserved_price", np.inf), np.inf)]
        steps += [(0, store["discharge_mw"]) for store in keys.get("storage", {}).values()]
        for unit in (unit for unit, (states, _, _) in zip(units, runs, strict=True) if states[t]):
            fixed, slope = (own + 3.5 * fuel for own, fuel in zip(unit["cost"], unit.get("fuel", [0, 0]), strict=True))
            low = unit.get("p_min_mw", 0)
            total, load = total + hours * (fixed + slope * low), load - low
            steps.append((slope, unit["p_max_mw"] - low))
        for slope, width in sorted(steps):
            total, load = (
                (total + hours * slope * min(width, load), max(load - width, 0)) if load > 0 else (total, load)
            )
        total += np.inf if load < 0 else 0
    return total


def _dispatch(keys, runs):
    """An LP in each unit's outputs and reserves, the unserved load, the fuel that is paid for, and a store's."""
    units, hours = list(keys["units"].values()), np.array(keys["periods"]["hours"])
    size, spin = 8 * len(units) + 13, keys.get("reserves", {}).get("spin", {"mw": 0, "direction": "up"})
    x = np.eye(size)
    p, held, shed, paid = x[:16].reshape(4, 4, size), x[16:32].reshape(4, 4, size), x[32:36], x[36]
    given, stored = x[37:41], x[41:45]
    rows, constant = [(-paid, -keys["contracts"]["gas"]["take"])], 0
    lake = keys.get("storage", {}).get("lake", {"discharge_mw": 0, "initial_mwh": 0})
    for t in range(4):
        rows.append((given[t] + stored[t], lake["discharge_mw"]))
        rows.append((hours[: t + 1] @ given[: t + 1] + 2 * stored[t], 0.9 * lake["initial_mwh"]))
    rows += [(row, 0) for row in held[3]] if "storage" in keys else []  # the reserve then leaves the peaker out
    objective = 3.5 * paid + keys.get("unserved_price", 0) * hours @ shed
    rows += [] if "unserved_price" in keys else [(row, 0) for row in shed]
    for g, (unit, (states, switching, starts)) in enumerate(zip(units, runs, strict=True)):
        objective = objective + unit["cost"][1] * hours @ p[g]
        constant += switching + unit["cost"][0] * hours @ states
        if "fuel" in unit:
            rows.append((7 * hours @ p[g] - paid, -60 * hours @ states - starts * unit["start_fuel"]))
        rise, fall = (unit.get(f"ramp_{way}_mw_per_h", unit.get("ramp_mw_per_h", 1e6)) for way in ("up", "down"))
        is_up, reach = spin["direction"] == "up", p[g] + spin.get("within_ramp", False) * held[g]
        for t, (on, highest) in enumerate(zip(states, _highest(unit, states), strict=True)):
            rows += [(reach[t], highest), (p[g, t] + is_up * held[g, t], on * unit["p_max_mw"])]
            rows.append((held[g, t], (rise if is_up else fall) * spin.get("minutes", 0) / 60))
            rows.append(((not is_up) * held[g, t] - p[g, t], -on * unit.get("p_min_mw", 0)))
            if t and on and states[t - 1]:
                between = hours[t - 1 : t + 1].mean()
                rows += [(reach[t] - p[g, t - 1], rise * between), (p[g, t - 1] - p[g, t], fall * between)]
    sums = np.r_[p.sum(axis=0) + shed + given, held.sum(axis=0) + stored]
    balances = sums, np.r_[keys["periods"]["load_mw"], [spin["mw"]] * 4]
    found = linprog(objective, *zip(*rows, strict=True), *balances)
    return found.fun + constant if found.success else np.inf


def ac_study(seed):
    """A ring of four buses. The cheap unit is far from the load, whose voltage or line may call for one nearby."""
    draw = random.Random(seed)
    loads = [draw.randint(40, 110) for _ in range(3)]
    buses = [bus(1, 3, low=0.95, high=1.05)]
    buses += [bus(n, 2, p, round(p * draw.uniform(0.1, 0.45)), low=0.95, high=1.05) for n, p in enumerate(loads, 2)]
    ends = [(1, 2), (2, 3), (3, 4), (4, 1)]
    lines = [
        line(*pair, r=draw.uniform(0.01, 0.04), x=draw.uniform(0.05, 0.2), b=0.02, limit=draw.choice([90, 300]))
        for pair in ends
    ]
    gens = [gen(1, 400, 0, 150), *(gen(n, draw.randint(70, 140), draw.randint(15, 45), 50) for n in (2, 3, 4))]
    costs = [cost(0, 14, 0.02), *(cost(draw.randint(100, 700), draw.randint(16, 34), 0.02) for _ in range(3))]
    gens, costs = [*gens, gen(1, 1, 0, 0)], [*costs, cost(0, 10, 0)]  # PYPOWER drops the cost of a lone unit
    network = write(f"ring{seed}.m", case_text(bus=buses, gen=gens, branch=lines, gencost=costs))
    periods = {
        "hours": draw.choices([1, 2, 3], k=3),
        "load_scale": [round(draw.uniform(0.4, 1.2), 2) for _ in range(3)],
    }
    units = {f"G{n}": {"on": "auto"} | _cycling(draw) for n in (2, 3, 4)}
    return {"network": {"file": network}, "periods": periods, "units": units}


def ac_optimum(keys, in_dc=False):
    """PYPOWER dispatches each set of units in each period."""
    from pypower.api import ppoption, rundcopf, runopf

    hours, rates = keys["periods"]["hours"], {}
    for t, states in itertools.product(range(3), itertools.product([0, 1], repeat=3)):
        ppc = pypower_case(keys["network"]["file"])
        ppc["bus"][:, 2:4] *= keys["periods"]["load_scale"][t]
        ppc["gen"][1:4, 7] = states
        with np.errstate(all="ignore"):
            solved = (rundcopf if in_dc else runopf)(ppc, ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_MAX_IT=40))
        rates[t, states] = solved["f"] if solved["success"] else np.inf
    return min(
        sum(paid for _, paid, _ in runs)
        + sum(h * rates[t, tuple(each[0][t] for each in runs)] for t, h in enumerate(hours))
        for runs in itertools.product(*(_runs(unit, hours) for unit in keys["units"].values()))
    )
