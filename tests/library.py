"""PGLib-UC's MODEL.pdf, written out plainly: a MILP of it, and a check of a schedule. Nothing here uses the project."""

import random

import pyomo.environ as pyo


def drawn_instance(seed, hours=8):
    """Its units may be slower than their limits at a start and a stop, as none of the library's own is."""
    draw, units = random.Random(seed), {}
    for name in ("a", "b.1", "c c", "d"):
        low, down, was_on = draw.randint(10, 40), draw.randint(1, 2), draw.randint(0, 1)
        high, slope = low + draw.randint(30, 80), draw.randint(10, 40)
        lags = [down, down + draw.randint(1, 2), down + draw.randint(4, 6)][: draw.randint(1, 3)]
        units[name] = {
            "must_run": int(was_on and draw.random() < 0.15),
            "power_output_minimum": low,
            "power_output_maximum": high,
            **{f"ramp_{way}_limit": draw.choice([12, 25, 200]) for way in ("up", "down")},
            **{f"ramp_{end}_limit": low + draw.choice([0, 20, 200]) for end in ("startup", "shutdown")},
            "time_up_minimum": draw.randint(1, 4),
            "time_down_minimum": down,
            "power_output_t0": was_on * draw.randint(low, low + 25),
            "unit_on_t0": was_on,
            "time_up_t0": was_on * draw.randint(1, 3),
            "time_down_t0": (1 - was_on) * draw.choice([1, 3, 20]),
            "startup": [{"lag": lag, "cost": 60 + 250 * n} for n, lag in enumerate(lags)],
            "piecewise_production": [
                {"mw": low + share * (high - low), "cost": 300 + slope * (low + (share + share**2 / 4) * (high - low))}
                for share in (0, 0.4, 1)
            ],
        }
    units["peak"] = units["a"] | {"power_output_minimum": 0, "power_output_maximum": 300, "power_output_t0": 0}
    units["peak"] |= {"must_run": 1, "ramp_up_limit": 300, "ramp_down_limit": 300, "ramp_startup_limit": 8}
    units["peak"] |= {"unit_on_t0": 1, "piecewise_production": [{"mw": 0, "cost": 0}, {"mw": 300, "cost": 45000}]}
    units["peak"]["ramp_up_limit"] = 45  # so that its reserve is scarce
    wind = {
        "power_output_minimum": [0] * hours,
        "power_output_maximum": [draw.choice([10, 40, 150]) for _ in range(hours)],
    }
    return {
        "time_periods": hours,
        "demand": [draw.randint(120, 160) for _ in range(hours)],
        "reserves": [draw.choice([0, 30, 55]) for _ in range(hours)],
        "thermal_generators": units,
        "renewable_generators": {"wind": wind},
    }


def library_model(instance):
    """p is the output above the minimum. v, w and delta are starts, stops and kinds of start."""
    m, hours = pyo.ConcreteModel(), range(1, instance["time_periods"] + 1)
    thermal, renewable = instance["thermal_generators"], instance["renewable_generators"]
    m.u, m.v, m.w = (pyo.Var(list(thermal), hours, within=pyo.Binary) for _ in range(3))
    m.p, m.r, m.free = (pyo.Var(list(names), hours, bounds=(0, None)) for names in (thermal, thermal, renewable))
    m.delta, m.weight = (pyo.Var(pyo.Any, dense=False, within=kind) for kind in (pyo.Binary, pyo.UnitInterval))
    m.rows = pyo.ConstraintList()
    for t in hours:
        made = sum(m.p[g, t] + unit["power_output_minimum"] * m.u[g, t] for g, unit in thermal.items())
        m.rows.add(made + sum(m.free[g, t] for g in renewable) == instance["demand"][t - 1])
        m.rows.add(sum(m.r[g, t] for g in thermal) >= instance["reserves"][t - 1])
        for g, unit in renewable.items():
            m.rows.add((unit["power_output_minimum"][t - 1], m.free[g, t], unit["power_output_maximum"][t - 1]))
    costs = []
    for g, unit in thermal.items():
        _add_states(m, g, unit, hours)
        costs += [*_add_starts(m, g, unit, hours), *_add_outputs(m, g, unit, hours)]
    m.cost = pyo.Objective(expr=sum(costs))
    return m


def _add_states(m, g, unit, hours):
    was_on = unit["unit_on_t0"]
    up, down = (min(unit[f"time_{way}_minimum"], len(hours)) for way in ("up", "down"))
    left = unit["time_up_minimum"] - unit["time_up_t0"] if was_on else unit["time_down_minimum"] - unit["time_down_t0"]
    for t in hours:
        m.rows.add(m.u[g, t] - (m.u[g, t - 1] if t > 1 else was_on) == m.v[g, t] - m.w[g, t])
        m.rows.add(m.u[g, t] >= unit["must_run"])
        if t <= left:
            m.rows.add(m.u[g, t] == was_on)
        if t >= up:
            m.rows.add(sum(m.v[g, i] for i in range(t - up + 1, t + 1)) <= m.u[g, t])
        if t >= down:
            m.rows.add(sum(m.w[g, i] for i in range(t - down + 1, t + 1)) <= 1 - m.u[g, t])


def _add_starts(m, g, unit, hours):
    lags = [step["lag"] for step in unit["startup"]]
    for t in hours:
        m.rows.add(m.v[g, t] == sum(m.delta[g, t, s] for s in range(len(lags))))
        for s, later in enumerate(lags[1:]):
            if t >= later:
                m.rows.add(m.delta[g, t, s] <= sum(m.w[g, t - i] for i in range(lags[s], later)))
            elif t >= later - unit["time_down_t0"] + 1:
                m.rows.add(m.delta[g, t, s] == 0)
    return [step["cost"] * m.delta[g, t, s] for t in hours for s, step in enumerate(unit["startup"])]


def _add_outputs(m, g, unit, hours):
    low, high, points = unit["power_output_minimum"], unit["power_output_maximum"], unit["piecewise_production"]
    at_start, at_stop = (max(high - unit[f"ramp_{end}_limit"], 0) for end in ("startup", "shutdown"))
    first = unit["unit_on_t0"] * (unit["power_output_t0"] - low)
    m.rows.add(first + (at_stop + 1e-12) * m.w[g, 1] <= (high - low) * unit["unit_on_t0"] + 1e-9)
    for t in hours:
        p, reach, before = m.p[g, t], m.p[g, t] + m.r[g, t], m.p[g, t - 1] if t > 1 else first
        m.rows.add(reach <= (high - low) * m.u[g, t] - at_start * m.v[g, t])
        if t < len(hours):
            m.rows.add(reach <= (high - low) * m.u[g, t] - at_stop * m.w[g, t + 1])
        m.rows.add(reach - before <= unit["ramp_up_limit"])
        m.rows.add(before - p <= unit["ramp_down_limit"])
        m.rows.add(p == sum((each["mw"] - points[0]["mw"]) * m.weight[g, t, n] for n, each in enumerate(points)))
        m.rows.add(m.u[g, t] == sum(m.weight[g, t, n] for n in range(len(points))))
    return [each["cost"] * m.weight[g, t, n] for t in hours for n, each in enumerate(points)]


def least_cost(m):
    """None if it has no solution."""
    found = pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0}, load_solutions=False)
    if not pyo.check_optimal_termination(found):
        return None
    m.solutions.load_from(found)
    return pyo.value(m.cost)


def cost_by_the_library(instance, result):
    """Of a result's states, outputs and reserves; None if they break one of its rules."""
    m, within = library_model(instance), 1e-4  # MW: the audit's tolerance
    for (name, t), row in result.units.iterrows():
        if name in instance["renewable_generators"]:
            held = [(m.free[name, t], row["p_mw"])]
        else:
            m.u[name, t].fix(int(row["on"]))
            above = row["p_mw"] - row["on"] * instance["thermal_generators"][name]["power_output_minimum"]
            held = [(m.p[name, t], above), (m.r[name, t], row["reserve_mw.spinning"])]
        for variable, value in held:
            variable.bounds = max(value - within, 0), value + within
    return least_cost(m)
