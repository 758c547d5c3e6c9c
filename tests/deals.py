"""Seeded studies of three weeks with the terms of signed deals, and their optima by one plain MILP.

Nothing here uses the project's code. A period is a day, a window is a week, and a MWh burns one unit of fuel.
"""

import random
from collections import defaultdict
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

DAYS, FIRST = 21, datetime(2026, 1, 19)
TERMS = ("index", "term", "tiers", "cargo", "loss", "discount", "lifetimes", "maintenance", "reservoir", "starts")
QUOTES = {"2025-10": [60, 64], "2025-11": [70], "2025-12": [50, 52, 57], "2026-01": [90], "2026-02": [40, 44]}
_MOST = 1e5  # more than any window can lift


def day(n):
    return FIRST + timedelta(days=n)


def drawn_deal(seed, terms=None):
    draw = random.Random(seed)
    terms = [name for name in TERMS if draw.random() < 0.55] if terms is None else terms
    table = pd.DataFrame({"time": [day(t) for t in range(DAYS)]})
    table["load_mw"] = [draw.randint(70, 190) for _ in range(DAYS)]
    table["spot.price"] = [draw.randint(14, 45) for _ in range(DAYS)]
    gas = {"price": 24, "settle": "week", "take": draw.randint(3, 9) * 1000, "max": 14_000, "fee": 700}
    gas["shortfall_price"] = draw.choice([10, 18])
    units = {"base": {"p_max_mw": 90, "cost": [0, draw.randint(15, 30)]}, "peaker": {"p_max_mw": 200, "cost": [0, 70]}}
    units["turbine"] = {"p_max_mw": 120, "contract": ["gas", "spot", "terminal"], "fuel": [0, 1]}
    tank = {"contract": "lng", "max": 7000, "min": 200, "initial": 2000, "final": 500}
    keys = {"periods": {"file": table}, "units": units, "tanks": {"terminal": tank}}
    keys["contracts"] = {"gas": gas, "spot": {}, "lng": {"price": draw.randint(17, 27), "max": 15_000}}
    if "index" in terms:
        rows = [(f"{month}-{10 + n}", x) for month, own in QUOTES.items() for n, x in enumerate(own)]
        keys["indexes"] = {"oil": {"file": pd.DataFrame(rows, columns=["date", "price"])}}
        index = {"name": "oil", "slope": 0.3, "months": draw.randint(1, 3), "lag": draw.randint(0, 1)}
        gas |= {"price": 5, "index": index | {"floor": 55, "cap": 80}}
    if "term" in terms:
        gas |= {"start": day(draw.randint(0, 9)), "end": day(draw.randint(11, DAYS))}
    if "tiers" in terms:
        gas["tiers"] = [{"above": above, "add": draw.choice([-7, -3, 4])} for above in (6000, 10_000)]
    if "cargo" in terms:
        keys["contracts"]["lng"] |= {"cargo": draw.choice([3500, 5000]), "cargo_gap_h": draw.choice([24, 100, 192])}
    tank["loss_per_day"], keys["discount_rate"] = 0.02 * ("loss" in terms), 0.9 * ("discount" in terms)
    if "lifetimes" in terms:
        units["old"] = {"p_min_mw": 5, "p_max_mw": 30, "cost": [40, 21], "end": day(draw.randint(3, 12))}
        units["new"] = {"p_max_mw": 25, "cost": [10, 12], "start": day(draw.randint(8, 18))}
    if "maintenance" in terms:
        units["base"]["maintenance"] = [{"days": 3, "start": day(2), "end": day(12)}, {"days": 2}]
        units["turbine"]["maintenance"] = [{"days": draw.randint(1, 4), "start": day(draw.randint(0, 9))}]
    if "reservoir" in terms:
        dam = {"discharge_mw": 30, "max_mwh": 3000, "initial_mwh": 1500, "inflow_mw": 12, "min_release_mw": 7}
        keys["storage"] = {"dam": dam}
        table["dam.min_mwh"] = [1400 if 8 <= t < 12 else 300 for t in range(DAYS)]
    if "starts" in terms:
        units["base"] |= {"on": "auto", "p_min_mw": 40, "start_cost": 3000, "initial_on_h": 48}
    return keys


class _Program:
    """A variable is any key, and a row is a dictionary of their factors."""

    def __init__(self):
        self.cost, self.bounds, self.whole, self.rows, self.constant = defaultdict(float), {}, set(), [], 0.0

    def add(self, key, high, low=0.0, cost=0.0, whole=False):
        self.bounds[key], self.cost[key] = (low, high), cost
        self.whole |= {key} if whole else set()
        return key

    def least(self):
        keys = list(self.bounds)
        matrix = [[row.get(key, 0.0) for key in keys] for _, row, _ in self.rows]
        found = milp(
            [self.cost[key] for key in keys],
            integrality=[key in self.whole for key in keys],
            bounds=Bounds(*zip(*self.bounds.values(), strict=True)),
            constraints=LinearConstraint(matrix, [row[0] for row in self.rows], [row[2] for row in self.rows]),
            options={"mip_rel_gap": 1e-9},
        )
        return found.fun + self.constant


def _days_of(keys):
    return [t for t in range(DAYS) if keys.get("start", FIRST) <= day(t) < keys.get("end", day(DAYS))]


def _price(gas, t):
    if "index" not in gas:
        return gas["price"]
    index, last = gas["index"], list(QUOTES).index(f"{day(t):%Y-%m}") - gas["index"]["lag"]
    means = [np.mean(own) for own in list(QUOTES.values())[last + 1 - index["months"] : last + 1]]
    return gas["price"] + index["slope"] * min(max(np.mean(means), index["floor"]), index["cap"])


def _add_units(m, units, worth):
    for name, unit in units.items():
        fixed, slope = unit.get("cost", [0, 0])
        out = defaultdict(dict)
        for n, entry in enumerate(unit.get("maintenance", [])):
            firsts = [t for t in _days_of(entry) if t + entry["days"] - 1 in _days_of(entry)]
            m.rows.append((1, {m.add(("begins", name, n, t), 1, whole=True): 1 for t in firsts}, 1))
            for first in firsts:
                for t in range(first, first + entry["days"]):
                    out[t]["begins", name, n, first] = 1
        for t in range(DAYS):
            exists = t in _days_of(unit)
            on = m.add(("on", name, t), 1, cost=24 * fixed * worth[t], whole=True)
            mwh = m.add(("mwh", name, t), np.inf, cost=slope * worth[t])
            m.rows.append((exists and "on" not in unit, {on: 1, **out[t]}, exists))
            m.rows.append((0, {mwh: 1, on: -24 * unit.get("p_min_mw", 0)}, np.inf))
            m.rows.append((0, {mwh: -1, on: 24 * unit["p_max_mw"]}, np.inf))
            if "start_cost" in unit and t:
                start = m.add(("start", name, t), 1, cost=unit["start_cost"] * worth[t])
                m.rows.append((0, {start: 1, on: -1, ("on", name, t - 1): 1}, np.inf))


def _add_gas(m, gas, worth):
    for t in range(DAYS):
        m.add(("gas", t), np.inf if t in _days_of(gas) else 0, cost=_price(gas, t) * worth[t])
    for week in range(3):
        if not (days := [t for t in _days_of(gas) if t // 7 == week]):
            continue
        share, due, lifted = len(days) / 7, worth[days[-1] + 1], {("gas", t): 1 for t in days}
        m.constant += share * gas["fee"] * due
        short = m.add(("short", week), np.inf, cost=gas["shortfall_price"] * due)
        m.rows += [(share * gas["take"], lifted | {short: 1}, np.inf), (0, lifted, share * gas["max"])]
        for n, tier in enumerate(gas.get("tiers", [])):
            beyond = m.add(("beyond", week, n), np.inf, cost=tier["add"] * due)
            reached, above = m.add(("reached", week, n), 1, whole=True), share * tier["above"]
            m.rows.append((-np.inf, lifted | {beyond: -1}, above))
            m.rows.append((0, lifted | {beyond: -1, reached: -above}, np.inf))
            m.rows.append((0, {reached: _MOST, beyond: -1}, np.inf))


def _add_terminal(m, lng, tank, worth):
    kept = 1 - tank.get("loss_per_day", 0)
    m.add(("level", -1), tank["initial"], tank["initial"])
    for t in range(DAYS):
        lifted, drawn = m.add(("lng", t), np.inf, cost=lng["price"] * worth[t]), m.add(("drawn", t), np.inf)
        level = m.add(("level", t), tank["max"], tank["final" if t == DAYS - 1 else "min"])
        m.rows.append((0, {level: -1, ("level", t - 1): kept, lifted: 1, drawn: -1}, 0))
        if "cargo" in lng:
            m.rows.append((0, {lifted: 1, m.add(("ship", t), 1, whole=True): -lng["cargo"]}, 0))
            m.rows.append((0, {("ship", s): 1 for s in range(t + 1) if 24 * (t - s) < lng["cargo_gap_h"]}, 1))
    m.rows.append((0, {("lng", t): 1 for t in range(DAYS)}, lng["max"]))


def _add_dam(m, dam, lows):
    m.add(("water", -1), dam["initial_mwh"], dam["initial_mwh"])
    for t, low in enumerate(lows):
        used, spilled = m.add(("dam", t), 24 * dam["discharge_mw"]), m.add(("spill", t), 24 * dam["inflow_mw"])
        level = m.add(("water", t), dam["max_mwh"], dam["initial_mwh"] if t == DAYS - 1 else low)
        m.rows.append(
            (24 * dam["inflow_mw"], {level: 1, ("water", t - 1): -1, used: 1, spilled: 1}, 24 * dam["inflow_mw"])
        )
        m.rows.append((24 * dam["min_release_mw"], {used: 1, spilled: 1}, np.inf))


def plain_optimum(keys):
    m, table = _Program(), keys["periods"]["file"]
    worth = (1 + keys.get("discount_rate", 0)) ** (-np.arange(DAYS + 1) / 365)
    _add_units(m, keys["units"], worth)
    _add_gas(m, keys["contracts"]["gas"], worth)
    _add_terminal(m, keys["contracts"]["lng"], keys["tanks"]["terminal"], worth)
    if "storage" in keys:
        _add_dam(m, keys["storage"]["dam"], table["dam.min_mwh"])
    for t, (load, price) in enumerate(zip(table["load_mw"], table["spot.price"], strict=True)):
        spot = m.add(("spot", t), np.inf, cost=price * worth[t])
        m.rows.append((0, {("mwh", "turbine", t): -1, ("gas", t): 1, spot: 1, ("drawn", t): 1}, 0))
        m.rows.append((24 * load, {("mwh", name, t): 1 for name in keys["units"]} | {("dam", t): 1}, 24 * load))
    return m.least()
