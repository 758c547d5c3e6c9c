"""Times linear studies beside the same linear programs in PyPSA, on the same HiGHS. Imports are left out.

A PyPSA network is solved in DC. A study must have one bus and convex curves. Its contracts may have a take and a cap
by window, and it may have one tank and one cap on an emission. PyPSA is not charged for reading a study's files.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from benchmark import in_turns, ours, seconds, table

import fmsg
from peers import timed

_PLENTY = 1e6  # for a flow of fuel that has no limit by the hour


def _optimum(network: Any, **more: Any) -> float | None:
    status, _ = network.optimize(io_api="direct", log_to_console=False, include_objective_constant=False, **more)
    return network.objective if status == "ok" else None


def _of_a_network(path: Path) -> float | None:
    return _optimum(pypsa.Network(path))


def _of_a_study(study: Any) -> float | None:
    """Each segment of a unit is a generator, or a link from the bus of its fuel. The windows are further rows."""
    periods, network = study.periods, pypsa.Network()
    network.set_snapshots(range(len(periods)))
    network.snapshot_weightings[:] = periods.hours[:, None]
    network.add("Bus", ["power", "pipe", "burner"])
    network.add("Load", "load", bus="power", p_set=pd.Series(periods.load_mw.sum(axis=1)))
    network.add("Generator", "unserved", bus="power", p_nom=_PLENTY, marginal_cost=study.unserved_price)
    network.add("Link", "pipe", bus0="pipe", bus1="burner", p_nom=_PLENTY)
    emits, carbon = {}, next(iter(study.pollutants.values()), None)
    of_carbon = float(carbon.price[0]) if carbon else 0.0
    for name, supply in study.supplies.items():
        emits[name] = sum(study.contracts[name].emits.values())
        cost = pd.Series(supply.price + of_carbon * emits[name])
        network.add("Generator", name, bus="pipe", p_nom=_PLENTY, marginal_cost=cost)
    for name, tank in study.tanks.items():
        final = pd.Series(np.r_[np.zeros(len(periods) - 1), tank.least_at_the_end / tank.max])
        network.add("Bus", name)
        network.add("Store", name, bus=name, e_nom=tank.max, e_initial=tank.initial, e_min_pu=final)
        network.add("Link", "fill", bus0="pipe", bus1=name, p_nom=tank.fill_per_hour, marginal_cost=tank.fill_cost)
        network.add("Link", "draw", bus0=name, bus1="burner", p_nom=tank.draw_per_hour)
    for g, unit in enumerate(study.network.units):
        curve, most = unit.fuel if unit.contracts else unit.cost, periods.p_max_mw[:, g]
        edges = np.array([0.0, *(mw for mw, _ in curve.points if mw > 0)] if curve.points else [0.0, most.max()])
        values = np.r_[0.0, curve(edges[1:])]
        for n, (low, width, slope) in enumerate(
            zip(edges, np.diff(edges), np.diff(values) / np.diff(edges), strict=False)
        ):
            shares = [pd.Series(((each - low) / width).clip(0, 1)) for each in (periods.p_min_mw[:, g], most)]
            keys = {"name": f"{g}.{n}", "p_min_pu": shares[0], "p_max_pu": shares[1]}
            if unit.contracts:
                source = "burner" if set(unit.contracts) & set(study.tanks) else "pipe"
                network.add("Link", bus0=source, bus1="power", p_nom=width * slope, efficiency=1 / slope, **keys)
            else:
                emits[keys["name"]] = sum(amount for _, amount in unit.emits)
                cost = slope + of_carbon * emits[keys["name"]]
                network.add("Generator", bus="power", p_nom=width, marginal_cost=cost, **keys)

    def add_windows(network: Any, _: Any) -> None:
        model, energy = network.model, network.model["Generator-p"] * periods.hours[0]
        for name, supply in study.supplies.items():
            if supply.take.any():
                window = pd.Series(np.asarray(supply.windows.hours.argmax(axis=0)).ravel(), network.snapshots)
                lifted = energy.sel(name=name).groupby(window.rename("window").to_xarray()).sum()
                short = model.add_variables(0, coords=[lifted.indexes["window"]])
                model.add_constraints(lifted + short >= supply.take)
                model.add_constraints(lifted <= supply.cap)
                model.objective += (supply.price[0] * short).sum()
        if carbon:
            rates = pd.Series(emits).rename_axis("name").to_xarray()
            model.add_constraints((energy.sel(name=list(emits)) * rates).sum() <= carbon.caps[0].most[0])

    return _optimum(network, extra_functionality=add_windows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="studies, or PyPSA networks")
    parser.add_argument("--repeats", type=int, default=3, help="the figures are medians of this many runs")
    options, rows = parser.parse_args(), []
    for path in options.files:
        is_study = path.suffix == ".toml"
        theirs = partial(_of_a_study, fmsg.load(path)) if is_study else partial(_of_a_network, path)
        own = partial(ours, path, "price", network=None if is_study else "dc")
        runs = in_turns({"fmsg": own, "PyPSA": partial(timed, theirs)}, options.repeats)
        cells = [cell for each in runs.values() for cell in (f"{seconds(each):.1f}", f"{each[0][1] or np.nan:,.2f}")]
        rows.append([path.stem, *cells, f"{seconds(runs['fmsg']) / seconds(runs['PyPSA']):.2f}"])
    table(["Study", "fmsg, seconds", "Its cost", "PyPSA, seconds", "Its cost", "fmsg ÷ PyPSA"], rows)


if __name__ == "__main__":
    main()
