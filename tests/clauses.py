"""Seeded studies that mix every clause, a ledger written plainly, and their optima by trying every whole amount.

Nothing here uses the project's code. A window is one hour, and a MWh burns one unit of fuel.
"""

import itertools
import random

import pandas as pd

WINDOWS, MOST_LIFTED, MOST_LEVEL = 4, 6, 2
BOOKS = "banked", "credited"


def drawn_terms(draw, count=WINDOWS):
    takes = [draw.randint(1, 4) for _ in range(count)]
    gas = {"price": 10, "settle": 1, "take": takes, "max": MOST_LIFTED, "shortfall_price": draw.choice([6, 8, 10])}
    gas |= {"make_up": draw.randint(1, 3), "carry_forward": draw.randint(1, 2)}
    optional = {
        "banked": [draw.randint(0, 2), draw.randint(0, 2)],
        "credited": [draw.randint(0, 2), draw.randint(0, 2)],
        "bank_value": draw.choice([2, 5, 6]),
        "make_up_above": [take + draw.randint(0, 2) for take in takes],
        "carry_forward_max": [draw.randint(0, 2) for _ in takes],
        "fee": 3,
        "lifted_to_date": draw.randint(0, 3),
        "limits": [{"per": 2, "min": 5, "shortfall_price": draw.choice([1, 7]), "max": 7, "excess_price": 2}],
        "resale_price": draw.choice([3, 7]),
    }
    gas |= {key: value for key, value in optional.items() if draw.random() < 0.6}
    return gas | ({"resale_per_hour": 1} if "resale_price" in gas else {})


def clause_study(seed):
    draw = random.Random(seed)
    table = {"load_mw": [draw.randint(0, 6) for _ in range(WINDOWS)]}
    table["spot.price"] = [draw.choice([2, 5, 9, 14, 20]) for _ in range(WINDOWS)]
    keys = {"contracts": {"gas": drawn_terms(draw), "spot": {}}}
    keys["units"] = {"turbine": {"p_max_mw": 6, "contract": ["gas", "spot"], "fuel": [0, 1]}}
    if draw.random() < 0.6:
        tank = {"contract": "gas", "max": MOST_LEVEL, "initial": 1, "final": draw.randint(0, 1), "fill_cost": 0.5}
        keys["tanks"] = {"cavern": tank | {"fill_per_hour": draw.randint(1, 2), "draw_per_hour": draw.randint(1, 2)}}
        keys["units"]["turbine"]["contract"].append("cavern")
        table["cavern.delivered"] = [int(load > 0 and draw.random() < 0.3) for load in table["load_mw"]]
    return keys | {"periods": {"file": pd.DataFrame(table)}}


def plain_bill(gas, lifted):
    """Without resale. The bank and the credit are lists of [window, amount], oldest first."""
    bank, credit = ([list(each) for each in enumerate(gas.get(key, []), -len(gas.get(key, [])))] for key in BOOKS)

    def use(book, w, life, wanted):
        used = 0
        for entry in book:
            if w - entry[0] <= life:
                part = min(entry[1], wanted - used)
                entry[1] -= part
                used += part
        return used

    bill = 0
    for w, now in enumerate(lifted):
        take, in_all = gas["take"][w], now + (gas.get("lifted_to_date", 0) if w == 0 else 0)
        made_up = use(bank, w, gas["make_up"], max(in_all - gas.get("make_up_above", gas["take"])[w], 0))
        allowed = gas["carry_forward_max"][w] if "carry_forward_max" in gas else take
        shortfall = max(take - in_all, 0)
        shortfall -= use(credit, w, gas["carry_forward"], min(shortfall, allowed))
        credit.append([w, max(in_all - take, 0) - made_up])
        bank.append([w, shortfall])
        bill += gas["price"] * now + gas["shortfall_price"] * (shortfall - made_up) + gas.get("fee", 0)
    for limit in gas.get("limits", []):
        for pair in map(sum, zip(lifted[::2], lifted[1::2], strict=True)):
            bill += limit["shortfall_price"] * max(limit["min"] - pair, 0)
            bill += limit["excess_price"] * max(pair - limit["max"], 0)
    return bill - gas.get("bank_value", 0) * sum(left for w, left in bank if len(lifted) - w <= gas["make_up"])


def _costs_of_an_hour(keys, row, parts):
    """By what is lifted and by the change of the tank's level: the least cost, beside the contract's own bill."""
    gas, tank = keys["contracts"]["gas"], keys.get("tanks", {}).get("cavern", {})
    ranges = row["load_mw"], tank.get("fill_per_hour", 0), tank.get("draw_per_hour", 0), gas.get("resale_per_hour", 0)
    costs = {}
    for burned, filled, drawn, sold in itertools.product(
        *([n / parts for n in range(parts * most + 1)] for most in ranges)
    ):
        if (spot := row["load_mw"] - burned - drawn) >= 0:
            key = burned + filled + sold, filled - drawn + row.get("cavern.delivered", 0)
            cost = row["spot.price"] * spot + tank.get("fill_cost", 0) * filled - gas.get("resale_price", 0) * sold
            costs[key] = min(cost, costs.get(key, cost))
    return costs


def enumerated_optimum(keys, parts=1):
    """With each amount a multiple of 1 / parts."""
    gas, tank = keys["contracts"]["gas"], keys.get("tanks", {}).get("cavern", {})
    paths = {((), tank.get("initial", 0)): 0}  # the least cost, by all that was lifted and by the level
    for t, row in enumerate(keys["periods"]["file"].to_dict("records")):
        longer, room = {}, MOST_LIFTED - (gas.get("lifted_to_date", 0) if t == 0 else 0)
        for (now, change), cost in _costs_of_an_hour(keys, row, parts).items():
            for (lifted, level), so_far in paths.items():
                if now <= room and 0 <= level + change <= MOST_LEVEL:
                    key = (*lifted, now), level + change
                    longer[key] = min(so_far + cost, longer.get(key, so_far + cost))
        paths = longer
    return min(
        cost + plain_bill(gas, lifted) for (lifted, level), cost in paths.items() if level >= tank.get("final", 0)
    )
