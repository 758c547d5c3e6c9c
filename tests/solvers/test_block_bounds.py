"""What tightens and quickens a long study's bound must leave it a bound."""

import pyomo.environ as pyo
import pytest

import fmsg
from fmsg.models.relaxation import build_relaxation
from fmsg.solvers.backends.budget import Budget
from fmsg.solvers.backends.ipopt import IpoptSession
from helpers import bus, case, cost, line, pypower_case, pypower_optimum


def relaxed_cost(network, with_loops):
    model = build_relaxation(fmsg.load(network), with_loops)
    assert IpoptSession(model, {}).solve(Budget()).converged
    return pyo.value(model.total_cost)


def test_the_voltage_law_stops_the_relaxation_from_steering_round_a_full_line():
    """Two thirds of the cheap unit's output take the direct line, so it can send only about 60 of the 150 MW."""
    buses = [bus(n, kind, p, low=0.98, high=1.02) for n, kind, p in ((1, 3, 0), (2, 2, 150), (3, 1, 0))]
    lines = [line(1, 2, 0.01, limit=40), line(1, 3, 0.01, limit=150), line(3, 2, 0.01, limit=150)]
    network = case(bus=buses, branch=lines, gencost=[cost(0, 10), cost(0, 30)])
    optimum = pypower_optimum(pypower_case(network))["f"]
    assert relaxed_cost(network, False) < 0.6 * optimum
    assert 0.9 * optimum < relaxed_cost(network, True) <= optimum


@pytest.mark.parametrize(
    ("name", "published"), [("case5_pjm", 17552), ("case30_ieee__api", 18037), ("case89_pegase", 107290)]
)
def test_with_the_voltage_law_it_stays_below_published_optima(name, published):
    plain, tighter = (relaxed_cost(f"pglib:{name}", with_loops) for with_loops in (False, True))
    assert plain * (1 - 1e-6) <= tighter <= published
