"""The DC model and one bus, against PYPOWER, closed forms and enumeration."""

import itertools
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import fmsg
from commitments import ac_optimum, ac_study
from drawing import drawn_features, drawn_study
from helpers import bus, case, cli, cost, error_of, gen, line, pypower_case, slow_beyond, study

LARGER = ["case118_ieee", "case162_ieee_dtc", "case179_goc", "case588_sdet", "case500_goc", "case1354_pegase"]


def pypower_dc(ppc):
    from pypower.api import ppoption, rundcopf

    tight = {f"PDIPM_{name}TOL": 1e-9 for name in ("GRAD", "COMP", "COST")}
    solved = rundcopf(ppc, ppoption(VERBOSE=0, OUT_ALL=0, **tight))
    assert solved["success"]
    return solved


@pytest.mark.parametrize(
    "name",
    [
        *("case5_pjm", "case24_ieee_rts", "case30_ieee", "case89_pegase", "case300_ieee"),  # shunts and shifts last
        *(pytest.param(each, marks=pytest.mark.slow) for each in LARGER),
    ],
)
def test_dc_is_pypowers(name):
    result, theirs = fmsg.solve(f"pglib:{name}", network="dc"), pypower_dc(pypower_case(f"pglib:{name}"))
    by_fmsg = fmsg.solve(f"pglib:{name}", "fmsg", network="dc")
    assert result.status == by_fmsg.status == "optimal"
    assert [result.total_cost, by_fmsg.total_cost] == pytest.approx([theirs["f"]] * 2, rel=1e-6)
    assert not result.periods["loss_mw"].any() and fmsg.check(f"pglib:{name}", result).passed


def triangle(text="", **tables):
    """Two thirds of what G1 sends to the load take L2, which can carry 50 MW."""
    usual = {
        "bus": [bus(1, 3), bus(2, 2), bus(3, 2, p=100, q=30)],
        "gen": [gen(1), gen(3)],
        "branch": [line(1, 2, r=0.02), line(1, 3, r=0.02, limit=50), line(2, 3, r=0.02)],
    }
    return study(f'{text}\n[network]\nfile = "{case(**usual | tables)}"\nmodel = "dc"')


@pytest.mark.parametrize("method", ["fmsg", "fmsg-paper", "direct", "price"])
def test_flows_and_prices_of_a_congested_triangle(method):
    result = fmsg.solve(triangle(), method, bound=True)
    assert result.total_cost == pytest.approx(75 * 10 + 25 * 30, rel=1e-4) == result.lower_bound
    assert result.branches["p_from_mw"].to_list() == pytest.approx([25, 50, 25], abs=0.02)
    assert result.buses["price"].to_list() == pytest.approx([10, 20, 30], rel=1e-3)


@pytest.mark.slow
def test_the_flag_overrides_the_study_and_the_result_says_which_model_it_is():
    triangle()
    costs = {}
    for model, flags in (("dc", []), ("ac", ["--network", "ac"]), ("none", ["--network", "none"])):
        code, out, _ = cli("solve", "study.toml", "--out", model, *flags)
        result = fmsg.load_result(model)
        assert (
            code == 0 and result.to_dict()["network_model"] == model and ("voltages" in result.plots) == (model == "ac")
        )
        for text in (out, Path(model, "report.html").read_text("utf-8"), cli("check", "study.toml", model)[1]):
            assert ("not AC" in text) == (model != "ac")
        costs[model] = result.total_cost
    assert costs["none"] == pytest.approx(1000) and costs["ac"] > costs["dc"] + 10


def test_the_dc_audit_finds_an_overload():
    result = fmsg.solve(triangle())
    tighter = fmsg.check(triangle("[branches.L2]\nlimit = 40"), result)
    assert [(each["kind"], round(each["amount"])) for each in tighter.violations] == [("flow limit", 10)]
    assert fmsg.check(triangle("[branches.L2]\nx_pu = 0.2"), result).violations[0]["kind"] == "active power balance"


@pytest.mark.parametrize("on", ["true", '"auto"'])
@pytest.mark.parametrize(
    ("branch", "sent"),
    [
        (line(1, 3, limit=50, tap=2), 100),  # as if its reactance were doubled
        (line(1, 3, angles=(-30, np.degrees(0.04))), 60),
        (line(1, 3, limit=50, shift=np.degrees(0.03)), 90),
        (line(1, 3, r=0.01, x=0, limit=80), 80),  # a tie carries it all
    ],
)
def test_taps_angle_limits_shifts_and_ties(branch, sent, on):
    result = fmsg.solve(triangle(f"[units.G2]\non = {on}", branch=[line(1, 2), branch, line(2, 3)]))
    assert result.status == "optimal" and result.total_cost == pytest.approx(10 * sent + 30 * (100 - sent), rel=1e-6)


@pytest.mark.parametrize(("redispatch", "sent"), [(0, 50), (10, 60)])
@pytest.mark.parametrize("on", ["true", '"auto"'])
def test_security_in_dc(redispatch, sent, on):
    problem = triangle(f'[security]\noutages = "all"\nredispatch_mw = {redispatch}\n[units.G2]\non = {on}')
    result = fmsg.solve(problem)
    assert result.status == "optimal" and result.total_cost == pytest.approx(10 * sent + 30 * (100 - sent), rel=1e-6)
    assert fmsg.check(problem, result).passed and len(result.security["enforced"]) == 3


def test_what_has_no_meaning_is_noted_once():
    problem = triangle('[security]\noutages = "all"\nhold_set_points = true\n[branches.L1]\ntap = [0.9, 1.1]')
    for model, words in (("dc", ("taps", "hold_set_points")), ("none", ("taps", "N-1"))):
        (note,) = fmsg.solve(problem, network=model).notes
        assert all(word in note for word in words)


def test_a_model_keeps_its_network_model():
    model = fmsg.build_model(triangle("[units.G2]\non = 'auto'\ncost = [100, 30]\n[periods]\nload_scale = [0.6]"))
    assert fmsg.solve(model).total_cost == pytest.approx(600)
    model.mine = pyo.Constraint(expr=model.p_from_pu["L2", 1] <= 0.2)
    assert fmsg.solve(model).total_cost == pytest.approx(300 + 100 + 900)
    assert "built on the network model dc" in error_of(fmsg.solve, model, network="ac")
    assert "Did you mean 'dc'" in error_of(fmsg.solve, "two-unit", network="DC")


def test_the_commitment_problem_has_a_dc_network_whole():
    model = fmsg.build_commitment(triangle("[units.G2]\non = 'auto'\ncost = [100, 30]"))
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.total_cost) == pytest.approx(1600)


@pytest.mark.parametrize("seed", slow_beyond([0, 1], 20))
def test_commitment_in_dc_is_that_of_enumeration(seed):
    keys = ac_study(seed)
    result = fmsg.solve(keys, network="dc", bound=True)
    assert result.total_cost == pytest.approx(ac_optimum(keys, in_dc=True), rel=1e-5) and result.gap < 1e-3


@pytest.mark.parametrize("seed", slow_beyond([3], 30))
def test_a_drawn_study_costs_the_same_by_each_method_and_less_with_no_network(seed):
    problem, costs = drawn_study(seed, drawn_features(seed, chance=0.4)), {}
    for model, method in itertools.product(["dc", "none"], ["fmsg", "direct", "price"]):
        result = fmsg.solve(problem, method, network=model)
        assert fmsg.check(problem, result).passed if result.ok else len(result.diagnosis)
        costs[model, method] = result.total_cost or np.inf
    assert all(each == pytest.approx(costs[model, "direct"], rel=1e-4) for (model, _), each in costs.items())
    assert costs["none", "direct"] <= costs["dc", "direct"] * (1 + 1e-6)


def test_a_linear_study_goes_to_highs_whatever_its_size():
    keys = {"network": {"file": "pglib:case118_ieee", "model": "dc"}}
    large = keys | {"periods": {"load_scale": np.linspace(0.8, 1, 40).tolist()}}
    small, by_highs, by_ipopt = fmsg.solve(keys), fmsg.solve(large), fmsg.solve(large, "direct")
    assert (small.method, by_highs.method, by_highs.solver, by_ipopt.solver) == ("price", "price", "highs", "ipopt")
    assert by_highs.total_cost == pytest.approx(by_ipopt.total_cost, rel=1e-7)
    assert by_highs.buses["price"].to_list() == pytest.approx(by_ipopt.buses["price"].to_list(), abs=0.01)


def test_compare_shows_that_a_dc_commitment_has_no_ac_schedule():
    tables = {
        "bus": [bus(1, 3, low=0.95, high=1.05), bus(2, 2, 100, 50, low=0.95, high=1.05)],
        "gen": [gen(1), gen(2, low=10)],
        "branch": [line(1, 2, r=0.02, x=0.25)],
        "gencost": [cost(0, 10), cost(500, 30)],
    }
    study(f'[network]\nfile = "{case(**tables)}"\n[units.G2]\non = "auto"')
    code, out, _ = cli("compare", "study.toml", "--network", "ac", "--network", "dc", "--out", "out")
    assert code == 0 and "infeasible" in out and "With its commitment held in AC: Maximum voltage of bus 1" in out


def test_compare_gives_the_ac_cost_of_a_dc_commitment():
    ac, dc = fmsg.compare("pjm5-commit", networks=["ac", "dc"]).to_dict("records")
    assert dc["total_cost"] < ac["total_cost"] <= dc["cost_in_ac"] * (1 + 1e-7) and dc["status_in_ac"] == "optimal"
