"""Branches of no impedance join their buses."""

import json

import numpy as np
import pytest

import fmsg
from fmsg.audit.audit import audit
from fmsg.audit.powerflow import power_flow
from fmsg.results.decisions import schedule_of
from helpers import bus, case, cost, gen, line, pypower_case, pypower_flow, pypower_optimum, study, write

NETWORK = '[network]\nfile = "tiny.m"\nflow_limit = "mw"\n'


@pytest.mark.parametrize("method", ["fmsg", "direct", "price"])
@pytest.mark.parametrize(
    ("branches", "carried"),
    [
        ([line(1, 2, x=0)], 100),
        ([line(1, 2, x=0, limit=70)], 70),
        ([line(1, 2, x=0, limit=30), line(2, 1, x=0)], 60),  # two in parallel share evenly
        ([line(1, 2, x=0, limit=70), line(1, 2)], 70),  # and one beside a line takes it all
    ],
)
def test_a_tie_in_closed_form(branches, carried, method):
    case(branch=branches)
    result = fmsg.solve(study(NETWORK), method, bound=True)
    assert result.status == "optimal" and result.total_cost == pytest.approx(3000 - 20 * carried, rel=1e-6)
    assert result.branches["p_from_mw"].abs().sum() == pytest.approx(carried, abs=0.05)
    assert result.buses.loc[(1, 1), "vm_pu"] == pytest.approx(result.buses.loc[(2, 1), "vm_pu"], abs=1e-4)
    assert result.lower_bound <= result.total_cost


def test_the_papers_form_takes_a_tie():
    result = fmsg.solve(case(branch=[line(1, 2, x=0)]), "fmsg-paper")
    assert result.status == "optimal" and result.total_cost == pytest.approx(1000, rel=2e-4)


def meshed(x, shift=3):
    """Buses 2, 3 and 4 are tied, the last through an ideal transformer. Two of them have a unit."""
    return case(
        bus=[bus(1, 3), bus(2, 2, p=40, q=10), bus(3, 2, p=60, q=20, bs=5), bus(4, p=30, q=5), bus(5, p=70, q=25)],
        gen=[gen(1), gen(2, high=50, q=10), gen(3, high=40, q=20)],
        gencost=[cost(0, 10, 0.05), cost(0, 25, 0.1), cost(0, 22, 0.2)],
        branch=[
            line(1, 2, r=0.02, limit=300),
            line(2, 3, x=x, b=0.02, limit=300),
            line(3, 4, x=x, tap=1.02, shift=shift, limit=300),
            line(4, 5, r=0.03, limit=300),
            line(1, 5, r=0.04, x=0.2, limit=300),
        ],
    )


def test_ties_are_the_limit_of_small_impedances_in_pypower():
    theirs = pypower_optimum(pypower_case(meshed(1e-3, shift=0)))
    result = fmsg.solve(meshed(0, shift=0), bound=True)
    assert result.total_cost == pytest.approx(theirs["f"], rel=1e-5) and 0 <= result.gap < 0.01
    assert result.buses["vm_pu"].to_numpy() == pytest.approx(theirs["bus"][:, 7], abs=1e-3)
    assert result.branches["p_from_mw"].to_numpy() == pytest.approx(theirs["branch"][:, 13], abs=0.5)
    assert result.buses["price"].to_numpy() == pytest.approx(theirs["bus"][:, 13], rel=1e-3)


def test_the_power_flow_and_the_export_take_ties():
    problem = fmsg.load(meshed(0))
    result = fmsg.solve(problem)
    schedule = schedule_of(problem, result.to_dict(), "")
    given = schedule.copy()
    given.va_deg[:], given.q_mvar[:], given.vm_pu[0, 3:] = 0, 0, 1
    point, converged = power_flow(problem, given, reactive_limits=True)
    assert converged.all() and audit(problem, point).passed
    assert np.r_[point.vm_pu, point.va_deg] == pytest.approx(np.r_[schedule.vm_pu, schedule.va_deg], abs=1e-5)
    result.to_matpower("solved.m")
    assert pypower_flow(pypower_case("solved.m"))[0]["bus"][:, 7] == pytest.approx(schedule.vm_pu[0], abs=1e-5)


def test_a_tie_is_switched_and_lost_like_any_branch():
    case(branch=[line(1, 2, x=0), line(1, 2, limit=60)])
    write("p.csv", "L1.on\n1\n0\n")
    for method in ("fmsg", "price"):
        switched = fmsg.solve(study(NETWORK + '[periods]\nfile = "p.csv"'), method)
        assert switched.periods["cost"].to_list() == pytest.approx([1000, 1800], rel=1e-6)
    assert fmsg.solve(study(NETWORK + '[security]\noutages = "all"')).total_cost == pytest.approx(1800, rel=1e-6)


def test_the_audit_sees_a_voltage_across_a_tie():
    name = case(branch=[line(1, 2, x=0)])
    content = fmsg.solve(name).to_dict()
    content["buses"]["2"]["va_deg"][0] += 0.01
    violations = fmsg.check(name, write("r.json", json.dumps(content))).violations
    assert [each["kind"] for each in violations] == ["voltage across a tie"]
