"""A day's commitment by fmsg, beside Egret's DC commitment on the same HiGHS and what becomes of that in AC."""

import argparse
import logging
import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from egret.data.model_data import ModelData
from egret.models.unit_commitment import create_tight_unit_commitment_model

import fmsg
from fmsg.data.cycling import amount_after

_GAP = 0.005  # at which fmsg's own search stops
_LONG_H = 1000


def _series(values: np.ndarray) -> dict[str, Any]:
    return {"data_type": "time_series", "values": values.tolist()}


def _thermal(study: fmsg.Study, g: int, first_mw: float) -> dict[str, Any]:
    """Egret has no take, so fuel costs its cheapest contract's price. It needs a state before the day: fmsg's first."""
    unit, price = study.network.units[g], study.least_fuel_price(g)
    cycling, curve = unit.cycling, unit.fuel if unit.contracts else unit.cost
    assert curve is not None
    outputs = np.array([x for x, _ in curve.points] or np.linspace(unit.p_min_mw, unit.p_max_mw, 4))
    outputs[[0, -1]] = unit.p_min_mw, unit.p_max_mw
    costs = unit.cost_per_hour(outputs) + price * unit.fuel(outputs)
    down = max(1, int(np.ceil(cycling.min_down_h)))
    lags = [down, *(hours for hours in cycling.step_hours if hours > down)]
    starts = [(h, amount_after(cycling.start_cost, h) + price * amount_after(cycling.start_fuel, h)) for h in lags]
    return {
        "generator_type": "thermal",
        "p_min": unit.p_min_mw,
        "p_max": unit.p_max_mw,
        "p_cost": {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": np.c_[outputs, costs].tolist()},
        "startup_cost": starts,
        "min_up_time": max(1, int(np.ceil(cycling.min_up_h))),
        "min_down_time": down,
        "ramp_up_60min": min(unit.ramp_up_mw_per_h, unit.p_max_mw),
        "ramp_down_60min": min(unit.ramp_down_mw_per_h, unit.p_max_mw),
        **dict.fromkeys(("startup_capacity", "shutdown_capacity"), unit.p_max_mw),
        "initial_status": _LONG_H if first_mw > 0 else -_LONG_H,
        "initial_p_output": float(np.clip(first_mw, unit.p_min_mw, unit.p_max_mw)) if first_mw > 0 else 0.0,
    }


def _egret_data(study: fmsg.Study, ours: fmsg.Result) -> ModelData:
    network, periods = study.network, study.periods
    buses, branches = [str(number) for number in network.buses.number], network.branches
    zone_of = {g: study.reserves[r].name for r, g in study.holdings}
    units = {}
    for g in np.flatnonzero(network.of_units("in_service") & ~network.of_units("is_dc_terminal")).tolist():
        unit = network.units[g]
        limits = {"p_min": _series(periods.p_min_mw[:, g]), "p_max": _series(periods.p_max_mw[:, g])}
        own: dict[str, Any] = {"generator_type": "renewable", **limits}
        if periods.ever_auto[g]:
            own = _thermal(study, g, ours.units.loc[(unit.name, 1), "p_mw"]) | dict.fromkeys(
                ("area", "zone"), zone_of.get(g)
            )
        units[unit.name] = own | {"bus": buses[unit.bus], "in_service": True, "fuel": ""}
    lines = {
        name: {
            "from_bus": buses[branches.start[k]], "to_bus": buses[branches.end[k]], "branch_type": "line",
            "reactance": branches.x_pu[k], "resistance": branches.r_pu[k], "rating_long_term": branches.limit[k],
            "angle_diff_min": -90, "angle_diff_max": 90, "in_service": True,
        }
        for k, name in enumerate(branches.names)
    }  # fmt: skip
    needs = zip(study.reserves, periods.reserve_mw.T, strict=True)
    elements = {
        "bus": {name: {"vm": 1.0, "va": 0.0} for name in buses},
        "load": {
            name: {"bus": name, "in_service": True, "p_load": _series(periods.load_mw[:, i])}
            for i, name in enumerate(buses)
        },
        "branch": lines,
        "generator": units,
        "zone": {reserve.name: {"spinning_reserve_requirement": _series(mw)} for reserve, mw in needs},
    }
    system = {"baseMVA": network.base_mva, "reference_bus": buses[0], "reference_bus_angle": 0.0}
    times = {"time_keys": [str(t) for t in periods.number], "time_period_length_minutes": 60}
    return ModelData({"elements": elements, "system": system | times})


def egret_states(study: fmsg.Study, ours: fmsg.Result) -> tuple[np.ndarray, float]:
    """With their cost in DC."""
    model = create_tight_unit_commitment_model(_egret_data(study, ours), network_constraints="btheta_power_flow")
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": _GAP, "parallel": "off"})
    on = study.periods.unit_on.copy()
    for (name, t), state in model.UnitOn.items():
        on[t - 1, study.network.unit_position[name]] = state.value > 0.5
    return on, pyo.value(model.TotalCostObjective)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", help="a day of hours, such as rts-day.toml")
    study = fmsg.load(parser.parse_args().study)
    logging.disable(logging.WARNING)
    ours = fmsg.solve(study)
    print(f"fmsg, in AC: {ours.seconds:.0f} s, {ours.status}, cost {ours.total_cost:,.0f}")
    start = time.perf_counter()
    on, cost = egret_states(study, ours)
    print(f"Egret, in DC: {time.perf_counter() - start:.0f} s, cost {cost:,.0f} without the take and must-run units")
    print("Egret's commitment in AC:", fmsg.solve(study.committed(on), "direct"), sep="\n")


if __name__ == "__main__":
    main()
