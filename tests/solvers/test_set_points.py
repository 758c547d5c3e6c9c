"""Outages at the scheduled voltage set-points, replayed in PYPOWER with reactive limits."""

from pathlib import Path

import numpy as np
import pytest

import fmsg
from helpers import bus, case, cost, gen, line, pypower_case, pypower_flow, study

SCALES = [0.6, 0.7, 0.85, 1.0, 0.9, 0.75]


def replayed(ppc):
    """The worst violation in per unit. A bus whose units pass a reactive limit is held at it, and solved again."""
    buses, units = ppc["bus"], ppc["gen"]
    at, slack = units[:, 0].astype(int) - 1, np.flatnonzero(buses[:, 1] == 3)[0]
    buses[at, 1] = np.where(at == slack, 3, 2)
    slack_is_at = None
    while True:
        solved, converged = _flow(ppc, at == slack, slack_is_at)
        q = np.where(buses[at, 1] == 1, units[:, 2], solved["gen"][:, 2])
        within = np.clip(q, units[:, 4], units[:, 3])
        beyond = np.abs(q - within) > 1e-5
        if not converged or not beyond.any() or (beyond | (buses[at, 1] == 1)).all():
            break
        units[beyond, 2] = within[beyond]
        buses[at[beyond & (at != slack)], 1] = 1
        slack_is_at = within[at == slack].sum() if beyond[at == slack].any() else slack_is_at
    vm, flows, p = solved["bus"][:, 7], solved["branch"], solved["gen"][:, 1]
    loading = np.maximum(np.hypot(flows[:, 13], flows[:, 14]), np.hypot(flows[:, 15], flows[:, 16]))
    power = np.r_[loading - flows[:, 5], np.abs(q - within), p - units[:, 8], units[:, 9] - p] / 100
    return np.r_[power, vm - buses[:, 11], buses[:, 12] - vm].max() if converged else np.inf


def _flow(ppc, at_slack, q_mvar):
    """With `q_mvar`, the slack bus's voltage is moved until it gives that much."""
    from scipy.optimize import newton

    def solved_at(vm):
        ppc["gen"][at_slack, 5] = vm
        return pypower_flow(
            {key: np.copy(value) if key in ("bus", "gen", "branch") else value for key, value in ppc.items()}
        )

    vm = ppc["gen"][at_slack, 5][0]
    if q_mvar is not None:
        vm = newton(lambda vm: solved_at(vm)[0]["gen"][at_slack, 2].sum() - q_mvar, vm, tol=1e-10, disp=False)
    return solved_at(vm)


def worst_by_outage(result, factor=1.0):
    """From the schedule before the outage alone."""
    worst = {}
    for t in result.periods.index:
        result.to_matpower("before.m", t)
        for name in (
            each for each in result.security["enforced"] if t not in result.security["unsurvivable"].get(each, [])
        ):
            ppc = pypower_case("before.m")
            ppc["branch"][:, 5] *= factor
            ppc["branch"][int(name[1:]) - 1, 10] = 0
            worst[name, t] = replayed(ppc)
    return worst


def secured(network, scales, **security):
    keys = {"network": {"file": f"pglib:{network}"}, "periods": {"hours": 4, "load_scale": scales}}
    return fmsg.load(keys | {"security": {"outages": "all", "allow_unsurvivable": True} | security})


def test_without_it_the_outages_that_rely_on_new_set_points_are_named():
    result = fmsg.solve(
        secured("case30_as", [0.6], outages=["L4", "L7", "L32"], hold_set_points=False), "direct", out="out"
    )
    broken = {name for (name, _), size in worst_by_outage(result).items() if size > 5e-5}
    assert "L32" in broken and set(result.security["new_set_points"]) == broken
    assert all("Need new set-points" in text for text in (repr(result), Path("out/report.html").read_text("utf-8")))


@pytest.mark.parametrize("method", ["direct", "fmsg", "fmsg-paper"])
def test_by_default_they_hold(method):
    problem = secured("case30_as", [0.6], outages=["L4", "L7", "L32"])
    result = fmsg.solve(problem, method)
    assert result.status == "optimal" and not result.security["unsurvivable"] and fmsg.check(problem, result).passed
    assert max(worst_by_outage(result).values()) < 1e-4 and not result.security.get("new_set_points")


def test_the_audit_fails_a_schedule_that_needs_new_set_points():
    free = fmsg.solve(secured("case30_as", [0.6], outages=["L32"], hold_set_points=False), "direct")
    checked = fmsg.check(secured("case30_as", [0.6], outages=["L32"]), free)
    assert not checked.passed and "Voltage set-point of bus" in repr(checked)
    del free._document["security"]["hold_set_points"]  # as a release that let them move saved it
    assert fmsg.check(secured("case30_as", [0.6], outages=["L32"]), free).passed
    assert not fmsg.check(secured("case30_as", [0.6], outages=["L32"], hold_set_points=True), free).passed


def test_redispatch_after_an_outage_is_used_with_the_set_points_held():
    problem = secured("case30_as", [0.85], outages=["L1", "L2", "L4", "L5", "L7"], redispatch_mw=30)
    result, rigid = fmsg.solve(problem), fmsg.solve(secured("case30_as", [0.85], outages=problem.security.outages))
    assert result.status == "optimal" and fmsg.check(problem, result).passed and result.total_cost < rigid.total_cost


def test_a_unit_at_its_reactive_limit_lets_its_voltage_sag():
    """With one line left, bus 2 needs 20 MVAr more to stay at 1 pu, and its unit has only 5. Then U may fall to 0.9."""
    buses = [bus(1, 3, low=1, high=1), bus(2, 2, p=100, high=1)]
    case(
        bus=buses,
        gen=[gen(1), gen(2, q=5)],
        branch=[line(1, 2, x=0.4, limit=200)] * 2,
        gencost=[cost(0, 10), cost(0, 30)],
    )
    result = fmsg.solve(study('[network]\nfile = "tiny.m"\n[security]\noutages = "all"\nhold_set_points = true'))
    cosine = (0.9**2 - 0.05 * 0.4) / 0.9
    carried = 100 * 0.9 * np.sqrt(1 - cosine**2) / 0.4
    assert result.total_cost == pytest.approx(10 * min(carried, 100) + 30 * max(100 - carried, 0), rel=1e-6)
    assert max(worst_by_outage(result).values()) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(("network", "factor"), [("case30_as", 1.0), ("case57_ieee", 1.2)])
def test_a_day_with_every_outage(network, factor):
    result = fmsg.solve(secured(network, SCALES, hold_set_points=True, emergency_factor=factor), "direct")
    worst = worst_by_outage(result, factor)
    assert result.status == "optimal" and len(worst) > 190 and max(worst.values()) < 1e-4
