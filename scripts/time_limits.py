"""Measures by how much each method and solver overruns a time limit, on 57 buses."""

import argparse
import gc
import time
from typing import Any

import numpy as np

import fmsg

FEATURES: dict[str, dict[str, Any]] = {
    "plain": {},
    "ramps": {"units": {"G1": {"ramp_mw_per_h": 10}}},
    "commitment": {"units": {name: {"on": "auto", "min_up_h": 3, "p_min_mw": 10} for name in ("G3", "G7")}},
    "storage": {"storage": {"cell": {"bus": 9, "charge_mw": 20, "discharge_mw": 20, "max_mwh": 80, "initial_mwh": 0}}},
    "steps": {"branches": {"L19": {"tap": [0.9, 1.1], "tap_step": 0.025}}},
    "valleys": {"units": {"G1": {"valve_point": [100, 0.06]}}},
    "security": {"security": {"outages": "all", "allow_unsurvivable": True}},
}
RUNS = [
    *(f"{method}/ipopt/plain" for method in ("direct", "fmsg", "fmsg-paper", "price", "genetic")),
    *(f"{method}/{solver}/plain" for method in ("direct", "fmsg", "price") for solver in ("pounce", "scip")),
    *(f"{method}/ipopt/{feature}" for method in ("fmsg", "price") for feature in list(FEATURES)[1:]),
]


def study_of(periods: int, feature: str) -> fmsg.Study:
    loads = 0.8 + 0.15 * np.sin(np.arange(periods) * np.pi / 12.1)
    keys = {"network": {"file": "pglib:case57_ieee"}, "periods": {"load_scale": loads.tolist()}, **FEATURES[feature]}
    units = {"G5": {"contract": "gas", "fuel": [0, 7, 0.002], "cost": [0, 1]}, **keys.get("units", {})}
    return fmsg.load(keys | {"units": units, "contracts": {"gas": {"price": 5, "take": 3500 * periods}}})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=3.0)
    parser.add_argument("--periods", type=int, nargs="+", default=[168, 3000])
    parser.add_argument("--runs", nargs="+", default=RUNS, metavar="METHOD/SOLVER/FEATURE")
    options = parser.parse_args()
    fmsg.solve("two-unit")  # so that no run pays for the imports
    for periods in options.periods:
        for run in options.runs:
            method, solver, feature = run.split("/")
            study, _, began = study_of(periods, feature), gc.collect(), time.perf_counter()
            status = fmsg.solve(study, method, solver=solver, time_limit=options.limit).status
            print(f"{periods:5} {run:26} {status:9} {time.perf_counter() - began - options.limit:+6.1f} s", flush=True)


if __name__ == "__main__":
    main()
