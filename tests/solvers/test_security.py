"""N-1 security, replayed in PYPOWER."""

import numpy as np
import pytest

import fmsg
from helpers import case, gen, line, pypower_case, pypower_flow, study

DAY_30 = """
[network]
file = "pglib:case30_as"
[periods]
hours = 6
load_scale = [0.7, 0.9, 1.0, 0.8]
[units.G2]
contract = "gas"
fuel = [15, 6.5, 0.012]
[contracts.gas]
price = 0.8
take = 8000
[branches]
L11 = { tap = [0.9, 1.1] }
L36 = { tap = [0.9, 1.1] }
[security]
emergency_factor = 1.15
"""
SIX_118 = """
[periods]
hours = 4
load_scale = [0.6, 0.65, 0.75, 0.8, 0.78, 0.7]
[security]
outages = "all"
emergency_factor = 1.3
allow_unsurvivable = true
"""


def replayed(ppc):
    """The worst violation, in per unit, of PYPOWER's power flow on a case."""
    limits = ppc["gen"].copy()
    solved, converged = pypower_flow(ppc)
    bus, gen, branch = solved["bus"], solved["gen"], solved["branch"]
    loading = np.maximum(np.hypot(branch[:, 13], branch[:, 14]), np.hypot(branch[:, 15], branch[:, 16]))
    power = [
        loading - branch[:, 5],
        gen[:, 2] - limits[:, 3],
        limits[:, 4] - gen[:, 2],
        gen[:, 1] - limits[:, 8],
        limits[:, 9] - gen[:, 1],
    ]
    worst = max(np.concatenate(power).max() / 100, (bus[:, 7] - bus[:, 11]).max(), (bus[:, 12] - bus[:, 7]).max())
    return worst if converged else np.inf


def replay_all(problem, result, free):
    """The worst violation after any enforced outage, with security and without."""
    secure, plain = [], []
    for t in result.periods.index:
        result.to_matpower("before.m", t)
        free.to_matpower("free.m", t)
        before = pypower_case("before.m")
        for name in result.security["enforced"]:
            if t in result.security["unsurvivable"].get(name, []):
                continue
            result.to_matpower("after.m", t, outage=name)
            after, unsecured = pypower_case("after.m"), pypower_case("free.m")
            moved = np.abs(after["gen"][:, 1] - before["gen"][:, 1])
            slack = after["gen"][:, 0] == after["bus"][after["bus"][:, 1] == 3, 0]
            assert moved[~slack].max() <= problem.security.redispatch_mw + 1e-4
            assert (after["branch"][:, 8] == before["branch"][:, 8]).all()
            assert np.flatnonzero(after["branch"][:, 10] == 0).tolist() == [int(name[1:]) - 1]
            secure.append(replayed(after))
            if any(each["outage"] == name for each in result.security["binding"]):
                unsecured["branch"][:, [5, 10]] = after["branch"][:, [5, 10]]
                plain.append(replayed(unsecured))
    return max(secure), max(plain)


def without_security(text, extends=None):
    return fmsg.solve(study(text.partition("[security]")[0], extends), "direct")


@pytest.mark.slow
def test_a_30_bus_day():
    text = DAY_30 + 'outages = "all"\nallow_unsurvivable = true\n'
    problem, free = study(text), without_security(text)
    result = fmsg.solve(problem, out="out")
    assert result.status == "optimal" and result.security["binding"]
    assert set(result.security["skipped"]) == {"L13", "L16", "L34"}  # the three radial lines
    assert (
        result.security["cost"] == pytest.approx(result.total_cost - free.total_cost, abs=0.05)
        and result.security["cost"] > 1
    )
    secure, plain = replay_all(problem, result, free)
    assert secure <= 1e-5 < 1e-2 < plain
    assert fmsg.check(problem, "out").passed and not fmsg.check(problem, free).passed


@pytest.mark.slow
@pytest.mark.parametrize("outages", ['["L1", "L2", "L5", "L7"]', pytest.param('"all"', marks=pytest.mark.slow)])
def test_screening_costs_the_same_as_modelling_every_outage(outages):
    text = DAY_30 + f"outages = {outages}\nallow_unsurvivable = true\n"
    screened, whole = (fmsg.solve(study(text + keys), "direct") for keys in ("", "screen = false"))
    assert screened.security["cost"] > 1
    assert screened.total_cost == pytest.approx(whole.total_cost, rel=1e-6)


@pytest.mark.slow
def test_six_periods_of_118_buses():
    problem = study(SIX_118, "ieee118-day")
    result = fmsg.solve(problem, "direct")
    assert result.status == "optimal"
    secure, plain = replay_all(problem, result, without_security(SIX_118, "ieee118-day"))
    assert secure <= 1e-5 < 1e-2 < plain


TWO_LINES = '[network]\nfile = "tiny.m"\nflow_limit = "mw"\n[security]\noutages = "all"\n'


@pytest.mark.parametrize(("redispatch", "carried"), [(0, 60), (15, 75), (50, 100)])
def test_redispatch_in_closed_form(redispatch, carried):
    case(branch=[line(1, 2, limit=60)] * 2)
    result = fmsg.solve(study(TWO_LINES + f"redispatch_mw = {redispatch}"), bound=True)
    assert result.total_cost == pytest.approx(10 * carried + 30 * (100 - carried), rel=1e-6)
    assert result.buses["price"].to_list() == pytest.approx([10, 30 if carried < 100 else 10], abs=1e-3)
    assert bool(result.security["binding"]) == (carried < 100) and result.lower_bound <= result.total_cost


def test_an_outage_that_cannot_be_survived():
    case(gen=[gen(1), gen(2, high=10)], branch=[line(1, 2, limit=100), line(1, 2, x=0.3, limit=60)])
    result = fmsg.solve(study(TWO_LINES))
    assert result.status == "infeasible" and result.security["unsurvivable"] == {"L1": [1]}
    assert "loss of L1 cannot be survived" in repr(result) and "30 MW above 60 MW" in repr(result)
    assert fmsg.solve(study(TWO_LINES + 'skip = ["L1"]')).status == "optimal"
    assert "not secure against the loss of L1" in repr(fmsg.solve(study(TWO_LINES + "allow_unsurvivable = true")))
