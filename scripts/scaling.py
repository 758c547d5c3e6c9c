"""Measures how time and memory grow when a study has ten times the periods, the windows or the scenarios."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import fmsg


def utility(periods: int = 480, windows: int = 20, scenarios: int = 0) -> dict[str, Any]:
    """Three units on one bus, whose take is a little more than they would choose to burn."""
    hours = np.arange(periods)
    load = 600 + 200 * np.sin(hours * np.pi / 12) + np.random.default_rng(0).normal(0, 40, periods)
    gas = {"price": 4, "take": 1500 * periods / windows, "settle": periods / windows, "make_up": 3}
    futures = {f"s{n}": {"periods": {"factors": {"load": 0.9 + 0.2 * n / scenarios}}} for n in range(scenarios)}
    return {
        "periods": {"load_mw": load},
        "units": {
            "coal": {"p_max_mw": 450, "cost_per_mwh": 24, "ramp_mw_per_h": 80},
            "turbine": {"p_max_mw": 400, "contract": ["gas", "spot"], "heat_rate": 8},
            "oil": {"p_max_mw": 500, "cost_per_mwh": 90},
        },
        "contracts": {
            "gas": gas | ({"size": [0, 2], "max": 2 * gas["take"]} if scenarios else {}),
            "spot": {"price": 5},
        },
        "scenarios": futures,
    }


SIZES = {  # the usual study, and the same with ten times as much of one thing
    "periods, by price": ("price", {"periods": 876}, {"periods": 8760}),
    "periods, in one model": ("direct", {"periods": 876}, {"periods": 8760}),
    "windows": ("direct", {"periods": 2400, "windows": 12}, {"periods": 2400, "windows": 120}),
    "scenarios": ("size", {"scenarios": 3}, {"scenarios": 30}),
}


def measured(command: str, size: dict[str, int]) -> tuple[float, float]:
    """The seconds of processor time, and the MB beyond those of a small solve."""

    def peak_mb() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    fmsg.solve("two-unit")
    study, before, began = fmsg.load(utility(**size)), peak_mb(), time.process_time()
    if command == "size":
        status = fmsg.size(study, workers=1).status
    else:
        status = fmsg.solve(study, command, workers=1 if command == "price" else None).status
    assert status == "optimal", status
    return time.process_time() - began, peak_mb() - before


def main() -> None:
    print("| Ten times the | Seconds | Factor | MB | Factor |\n| --- | --- | --- | --- | --- |")
    for name, (command, *sizes) in SIZES.items():
        figures = []
        for size in sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                figures.append(pool.submit(measured, command, size).result())
        cells = [
            f"{usual:.3g} to {large:.3g} | {large / max(usual, 1e-9):.1f}"
            for usual, large in zip(*figures, strict=True)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
