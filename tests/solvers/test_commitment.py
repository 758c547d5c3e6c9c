"""Deciding which units run."""

import numpy as np
import pyomo.environ as pyo
import pytest

import fmsg
from commitments import ac_optimum, ac_study, one_bus_optimum, one_bus_study
from fmsg.solvers.backends.budget import Stopped
from helpers import SHARED, bus, case, cli, cost, error_of, gen, line, needs_shared, shared_expected, study

PJM5 = 337154.05  # from a separate implementation, over every commitment


def batches(count, quick, size):
    return [
        range(quick),
        *(pytest.param(range(n, min(n + size, count)), marks=pytest.mark.slow) for n in range(quick, count, size)),
    ]


def states(result, unit):
    return result.units.loc[unit, "on"].astype(int).tolist()


@pytest.mark.parametrize("method", ["fmsg", "direct"])
def test_the_known_optimum_in_ac(method):
    result = fmsg.solve("pjm5-commit", method, bound=True)
    assert result.status == "optimal" and result.total_cost == pytest.approx(PJM5, rel=1e-6)
    assert 0.9 * PJM5 < result.lower_bound <= PJM5 and fmsg.check("pjm5-commit", result).passed
    assert result.periods["cost"].sum() == pytest.approx(PJM5)


@needs_shared
@pytest.mark.slow
def test_the_ten_unit_day():
    result = fmsg.solve(SHARED / "studies/commit10.toml")
    assert result.total_cost == pytest.approx(shared_expected("commit10")[0], rel=1e-6)


@needs_shared
def test_powermodels_case():
    units = {f"G{n}": {"on": "auto"} for n in range(1, 6)}
    result = fmsg.solve({"network": {"file": str(SHARED / "data/powermodels/case5_uc.m")}, "units": units})
    assert result.total_cost == pytest.approx(18270.0, abs=1) and states(result, "G4") == [0]


@pytest.mark.parametrize("seeds", batches(100, 10, 30), ids=str)
def test_on_one_bus_the_cost_is_that_of_enumeration(seeds):
    for seed in seeds:
        keys = one_bus_study(seed)
        result, optimum = fmsg.solve(keys, "direct", bound=True), one_bus_optimum(keys)
        assert (result.total_cost or np.inf) == pytest.approx(optimum, rel=2e-6), seed
        assert (result.lower_bound or 0) <= optimum * (1 + 1e-8) and result.status in ("optimal", "infeasible")


@pytest.mark.slow
@pytest.mark.parametrize("seeds", batches(30, 1, 10), ids=str)
def test_in_ac_the_cost_is_that_of_enumeration(seeds):
    for seed in seeds:
        keys = ac_study(seed)
        result, optimum = fmsg.solve(keys, bound=True), ac_optimum(keys)
        assert (result.total_cost or np.inf) == pytest.approx(optimum, rel=1e-3), seed
        assert (result.lower_bound or 0) <= optimum * (1 + 1e-5)


def far_load(text="", **tables):
    """G2 is dear, and only it can hold up the voltage of the heavy period."""
    usual = {
        "bus": [bus(1, 3, low=0.95, high=1.05), bus(2, 2, 100, 50, low=0.95, high=1.05)],
        "gen": [gen(1), gen(2, low=10)],
        "branch": [line(1, 2, r=0.02, x=0.25)],
        "gencost": [cost(0, 10), cost(500, 30)],
    }
    return study(f'[network]\nfile = "{case(**usual | tables)}"\n[periods]\nload_scale = [0.4, 1]\n{text}')


AUTO = '[units.G2]\non = "auto"\n'


def test_voltage_decides_that_a_unit_runs():
    assert states(fmsg.solve(far_load(AUTO)), "G2") == [0, 1]


def test_a_tap_changer_spares_the_unit():
    assert states(fmsg.solve(far_load(AUTO + "[branches.L1]\ntap = [0.85, 1.1]")), "G2") == [0, 0]


def test_an_outage_decides_that_a_unit_runs():
    twins = {"branch": [line(1, 2, r=0.02, x=0.25)] * 2}
    assert states(fmsg.solve(far_load(AUTO, **twins)), "G2") == [0, 0]
    result = fmsg.solve(far_load(AUTO + '[security]\noutages = "all"', **twins))
    assert result.status == "optimal" and states(result, "G2") == [0, 1] and not result.security["unsurvivable"]


@pytest.mark.parametrize(
    "row",
    [
        lambda m: m.p_pu["G1", 1] <= 0.3,
        lambda m: m.on["G2", 1] >= m.on["G2", 2],
        lambda m: m.vm_pu[2, 1] >= 1.03,
        lambda m: m.p_from_pu["L1", 1] <= 0.3,
        lambda m: m.p_pu["G1", 1] ** 2 <= 0.09,
    ],
    ids=["output", "states", "voltage", "flow", "nonlinear"],
)
def test_a_users_constraint_decides_that_a_unit_runs(row):
    model = fmsg.build_model(far_load(AUTO))
    model.mine = pyo.Constraint(expr=row(model))
    result = fmsg.solve(model)
    assert result.status == "optimal" and states(result, "G2") == [1, 1]


def test_a_prohibited_zone_decides_that_a_unit_runs():
    result = fmsg.solve(far_load(AUTO + "[units.G1]\nprohibited_mw = [[25, 45]]"))
    assert states(result, "G2") == [1, 1] and result.units.loc[("G1", 1), "p_mw"] == pytest.approx(25)


@pytest.mark.parametrize(("take", "expected"), [("[400, 0]", [1, 1]), ("[0, 400]", [0, 1])])
def test_a_windows_take_decides_that_a_unit_runs(take, expected):
    burner = f'contract = "gas"\nfuel = [20, 10]\n[contracts.gas]\nprice = 5\nsettle = 1\ntake = {take}'
    assert states(fmsg.solve(far_load(AUTO + burner)), "G2") == expected


def test_the_diagnosis_names_the_unit_that_would_cure_it():
    result = fmsg.solve(far_load("[units.G2]\non = false"))
    cure = result.diagnosis.iloc[-1]
    assert result.status == "infeasible" and (cure["kind"], cure["element"], cure["period"]) == (
        "units that are off",
        "G2",
        2,
    )
    short = fmsg.solve(far_load("[units.G2]\non = false", gen=[gen(1, 80), gen(2, low=10)]))
    assert short.to_dict()["proved"] and "Running G2 as well would cure period 2" in str(short)


def test_when_no_states_do_the_limits_are_named():
    result = fmsg.solve(far_load(AUTO, gen=[gen(1), gen(2, 12, 10, q=1)]))
    assert result.status == "infeasible" and set(result.diagnosis["period"]) == {2}


@pytest.mark.parametrize("method", ["fmsg", "direct", "price"])
def test_unserved_load_is_shed_in_proportion_and_heads_the_summary(method):
    problem = study(
        'unserved_price = 900\n[network]\nfile = "'
        + case(bus=[bus(1, 3), bus(2, 2, 100, 20)], gen=[gen(1, 50), gen(2, 30)])
        + '"'
    )
    result = fmsg.solve(problem, method)
    assert result.total_cost == pytest.approx(500 + 900 + 20 * 900) and result.buses.loc[
        (2, 1), "unserved_mw"
    ] == pytest.approx(20)
    ends = result.branches.loc[("L1", 1)]
    assert result.units.loc[("G2", 1), "q_mvar"] - ends["q_to_mvar"] == pytest.approx(16, abs=1e-3)
    assert "UNSERVED LOAD  20 MWh" in str(result).splitlines()[2]


@pytest.mark.parametrize(
    ("scales", "words"),
    [
        ([1.1], "10 MWh, or 9.09% of the load, at bus 2 (period 1)"),
        ([0.5, 1.1, 1.1], "at bus 2 (periods 2–3)"),
        ([0.5, 1.0001] * 7, "or under 0.01% of the load, at bus 2 (7 periods)"),
    ],
)
def test_the_summary_says_when_load_is_shed(scales, words):
    network = {"file": case(gen=[gen(1, 50), gen(2, 50)])}
    assert words in str(fmsg.solve({"unserved_price": 900, "network": network, "periods": {"load_scale": scales}}))


def test_a_reserves_price_is_the_slope_of_the_cost():
    def solved(mw):
        units = "a = { p_max_mw = 100, cost = [0, 10] }\nb = { p_max_mw = 100, cost = [0, 30] }"
        return fmsg.solve(
            study(f'[periods]\nload_mw = [120]\nhours = 2\n[units]\n{units}\n[reserves.spin]\nmw = {mw}\nunits = ["a"]')
        )

    assert solved(11).total_cost - solved(10).total_cost == pytest.approx(40, rel=1e-4)
    assert solved(10).to_dict()["reserves"]["spin"]["price"] == pytest.approx([20], rel=1e-4)


def test_the_commitment_problem_is_a_model_that_any_mip_solver_takes(capsys):
    keys = one_bus_study(3)
    model = fmsg.build_commitment(fmsg.load(keys))
    model.pprint()
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    assert "min_up" in capsys.readouterr().out and pyo.value(model.total_cost) == pytest.approx(one_bus_optimum(keys))


def test_another_mip_solver():
    assert fmsg.solve("pjm5-commit", mip_solver="scip_direct").total_cost == pytest.approx(PJM5, rel=1e-6)
    code, _, err = cli("solve", "pjm5-commit", "--mip-solver", "nothing")
    assert code == 2 and "no MIP solver 'nothing'" in err


@pytest.mark.parametrize("stop", [KeyboardInterrupt, Stopped])
def test_a_search_that_is_stopped_returns_its_best_schedule(stop):
    def progress(text):
        if "best" in text and "gap" in text:
            raise stop

    result = fmsg.solve("pjm5-commit", progress=progress)
    assert result.status == "feasible" and result.total_cost >= PJM5 - 1 and fmsg.check("pjm5-commit", result).passed


def test_the_same_study_gives_the_same_answer():
    first, second = (fmsg.solve(ac_study(5)).to_dict() for _ in range(2))
    assert first["units"] == second["units"]


def test_genetic_refuses_by_name():
    assert 'on = "auto"' in error_of(fmsg.solve, "pjm5-commit", "genetic")
