"""Small studies drawn by seed from every feature, in any measure of fuel, currency and MVA base."""

import random

import pandas as pd

import fmsg
from helpers import bus, case_text, cost, gen, line, write

CONTINUOUS = ("points", "terms", "suppliers", "pipeline", "ramps", "reserves", "unserved", "storage", "controls")
EVERY_FEATURE = (*CONTINUOUS, "cycling", "commitment", "steps", "valleys", "security", "emissions", "tanks", "clauses")
EVERY_FEATURE += ("hourly_costs",)
PERIODS = 4


def drawn_features(seed, among=EVERY_FEATURE, chance=0.3):
    draw = random.Random(f"features {seed}")
    return [name for name in among if draw.random() < chance]


def drawn_study(seed, features, fuel=1.0, money=1.0, base=100.0):
    return fmsg.load(drawn_keys(seed, features, fuel, money, base))


def drawn_keys(seed, features, fuel=1.0, money=1.0, base=100.0):
    """Amounts of fuel are multiplied by `fuel`, and of money by `money`. The system is the same on any base."""
    drawing = _Drawing(seed, fuel, money, base)
    for name in features:
        getattr(drawing, name)()
    return drawing.keys


class _Drawing:
    """A ring of four buses with a chord. Each method adds the feature of its name."""

    def __init__(self, seed, fuel, money, base):
        self._draw, self._fuel, self._money = random.Random(seed), fuel, money
        between = self._draw.uniform
        self._units = {
            "G1": {"cost": [100 * money, between(12, 18) * money, 0.03 * money]},
            "G2": {"cost": [0, money], "contract": "gas", "fuel": [30 * fuel, between(6, 8) * fuel, 0.01 * fuel]},
            "G3": {"cost": [150 * money, between(24, 34) * money, 0.05 * money]},
        }
        rule = self._draw.choice(["take-or-pay", "take-or-pay", "exact"])
        self._gas = {"price": between(3, 4) * money / fuel, "take": between(2500, 4500) * fuel, "rule": rule}
        self.keys = {
            "network": {"file": self._network(base), "flow_limit": self._draw.choice(["mva", "mw"])},
            "periods": {"hours": 2, "load_scale": [round(between(0.6, 1.05), 3) for _ in range(PERIODS)]},
            "units": self._units,
            "contracts": {"gas": self._gas},
        }

    def _network(self, base):
        ends, z = [(1, 2), (2, 3), (3, 4), (4, 1), (1, 3)], base / 100
        reactances = [self._draw.uniform(0.05, 0.12) for _ in ends]
        text = case_text(
            bus=[bus(1, 3), bus(2, 2, 50, 15), bus(3, 2, 70, 20), bus(4, 1, 90, 30, low=0.95)],
            gen=[gen(1, 220, 10, 90), gen(2, 130, 15, 50), gen(3, 120, 10, 60)],
            branch=[line(*pair, z * x / 5, z * x, 0.02 / z, 105) for pair, x in zip(ends, reactances, strict=True)],
            gencost=[cost(0, 1)] * 3,
        )
        return write("ring.m", text.replace("baseMVA = 100", f"baseMVA = {base!r}"))

    def points(self):
        self._units["G3"]["cost"] = [[mw, amount * self._money] for mw, amount in ((10, 400), (60, 1700), (120, 3800))]
        self._units["G2"]["fuel"] = [[mw, amount * self._fuel] for mw, amount in ((15, 140), (70, 520), (130, 1060))]

    def terms(self):
        gas, fuel = self._gas, self._fuel
        gas |= {"rule": "take-or-pay", "settle": 4, "take": gas["take"] / 2, "max": 3400 * fuel}
        gas |= {"shortfall_price": 0.8 * gas["price"], "make_up": 1, "limits": [{"per": 2, "max": 1500 * fuel}]}

    def suppliers(self):
        self.keys["contracts"]["spot"] = {"price": 0.9 * self._gas["price"], "max": 900 * self._fuel}
        self._units["G2"]["contract"] = ["gas", "spot"]

    def pipeline(self):
        self._gas["max_per_hour"] = 600 * self._fuel

    def emissions(self):
        self._units["G1"]["emits"], self._gas["emits"] = {"co2": 0.9}, {"co2": 0.05 / self._fuel}
        limits = [{"max": 1000}, {"per": 4, "max": 330, "excess_price": 6 * self._money}]
        self.keys["emissions"] = {"co2": {"price": 2 * self._money, "limits": limits}}

    def tanks(self):
        fuel = self._fuel
        tank = {"contract": "gas", "max": 900 * fuel, "initial": 400 * fuel, "fill_per_hour": 150 * fuel}
        self.keys["tanks"] = {"cavern": tank | {"fill_cost": 0.02 * self._gas["price"]}}
        self._units["G2"]["contract"] = [*self.keys["contracts"], "cavern"]

    def clauses(self):
        gas, fuel = self._gas, self._fuel
        gas |= {"fee": 500 * self._money, "lifted_to_date": 100 * fuel}
        gas |= {"resale_price": 0.4 * gas["price"], "resale_per_hour": 40 * fuel}
        if "make_up" in gas:
            gas |= {"make_up_above": 1.05 * gas["take"], "bank_value": 0.3 * gas["price"]}

    def hourly_costs(self):
        costs = [self._draw.uniform(-8, 8) * self._money for _ in range(PERIODS)]
        self.keys["periods"]["more"] = [{"file": pd.DataFrame({"G3.cost_per_mwh": costs})}]

    def discounting(self):
        self.keys["discount_rate"] = 0.9

    def ramps(self):
        self._units["G1"]["ramp_mw_per_h"] = self._draw.choice([5, 15])

    def reserves(self):
        self.keys["reserves"] = {"spin": {"mw": self._draw.choice([30, 90]), "units": ["G2", "G3"]}}

    def unserved(self):
        self.keys["unserved_price"] = self._draw.choice([30, 3000]) * self._money

    def storage(self):
        sizes = {"charge_mw": 15, "discharge_mw": 15, "max_mwh": 50, "initial_mwh": 20}
        self.keys["storage"] = {"cell": {"bus": 4, "charge_efficiency": 0.97, **sizes}}

    def controls(self):
        self.keys.setdefault("buses", {})["4"] = {"shunt_mvar": [0, 25]}

    def cycling(self):
        self._units["G3"] |= {"start_cost": 300 * self._money, "initial_off_h": 9}

    def commitment(self):
        self._units["G3"] |= {"on": "auto", "min_up_h": 4}
        self._units["G2"] |= {"on": "auto", "start_fuel": 50 * self._fuel}

    def steps(self):
        self.keys["branches"] = {"L4": {"tap": [0.95, 1.05], "tap_step": 0.025}}

    def valleys(self):
        self._units["G1"]["prohibited_mw"] = [[85, 105]]

    def security(self):
        self.keys["security"] = {"outages": ["L1", "L4"], "redispatch_mw": 10, "allow_unsurvivable": True}
        self.keys["security"]["hold_set_points"] = self._draw.random() < 0.5
