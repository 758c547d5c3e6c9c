"""A status, a proof and a diagnosis each claim only what is known."""

import subprocess
import sys
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.sparse import csr_matrix

import fmsg
from fmsg.solvers.backends.alarm import raising_after
from fmsg.solvers.backends.budget import Budget, Stopped
from fmsg.solvers.backends.loaded_lp import LoadedLp
from fmsg.solvers.backends.mip import Highs, Limits, Program, Solution
from fmsg.solvers.parallel.pool import stoppable
from helpers import cli, error_of, tune, write

UNITS = {
    "cheap": {"p_min_mw": 10, "p_max_mw": 100, "cost": [0, 10], "on": "auto", "start_cost": 50, "initial_off_h": 9},
    "dear": {"p_min_mw": 10, "p_max_mw": 100, "cost": [0, 20], "on": "auto", "start_cost": 50, "initial_off_h": 9},
}
TWO_TO_COMMIT = {"periods": {"load_mw": [60, 80]}, "units": UNITS}


def program(cost, rows, row_low, row_high, high, integer):
    arrays = [np.array(each, dtype=float) for each in (row_low, row_high, [0] * len(cost), high)]
    return Program(np.array(cost, dtype=float), csr_matrix(rows, dtype=float), *arrays, np.array(integer, dtype=bool))


def test_cuts_in_time_come_with_a_gap(monkeypatch):
    tune(monkeypatch, "decomposition", most_periods=24)
    units = {
        "slow": {"p_max_mw": 100, "cost": [0, 10, 0.01], "ramp_mw_per_h": 20},
        "oil": {"p_max_mw": 99, "cost": [0, 30]},
    }
    keys = {"periods": {"load_mw": [40, 60, 90, 60] * 18}, "units": units}
    cut = fmsg.solve(keys, "price", out="out")
    whole = fmsg.solve(keys)
    assert cut.ok and cut.lower_bound is None and cut.total_cost * (1 - cut.gap) <= whole.total_cost * (1 + 1e-4)
    bounded = fmsg.solve(keys, "price", bound=True, gap=0.05)
    assert bounded.status == whole.status == "optimal" and bounded.lower_bound <= whole.total_cost * (1 + 1e-8)


@pytest.mark.parametrize(
    ("gap", "asked", "status"),
    [(0.04, None, "feasible"), (0.004, None, "optimal"), (0.04, 0.05, "optimal"), (0.004, 0.001, "feasible")],
)
def test_a_commitment_is_optimal_only_within_its_gap(monkeypatch, gap, asked, status):
    monkeypatch.setattr(
        "fmsg.solvers.commitment.search.Search.gap_of", lambda _, cost: gap if cost < np.inf else np.inf
    )
    result = fmsg.solve(TWO_TO_COMMIT, gap=asked)
    assert (result.status, result.gap, result.lower_bound) == (status, gap, None) and f"{gap:.2%}" in result.message


def test_a_solver_that_cannot_take_the_model_is_refused_by_name():
    code, out, err = cli("solve", "ieee14-day", "--solver", "highs")
    assert (code, out) == (2, "") and "The solver highs takes only linear" in err and "--network dc" in err
    assert "appsi_highs takes only linear models" in error_of(fmsg.solve, "two-unit", "direct", solver="appsi_highs")
    assert "--method direct" in error_of(fmsg.solve, TWO_TO_COMMIT, solver="appsi_highs")
    assert fmsg.solve(TWO_TO_COMMIT, "direct", solver="appsi_highs").total_cost == pytest.approx(1450)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=pyo.exp(model.x))
    assert "highs takes only" in error_of(fmsg.solve, model, "direct", solver="highs")


@pytest.mark.parametrize("method", ["fmsg", "direct", "price"])
def test_a_crash_gives_no_diagnosis(method):
    class Crashing:
        def solve(self, model, **keywords):
            raise AttributeError("of its own")

    result = fmsg.solve("ieee14-day", method, solver=Crashing())
    assert result.status == "failed" and result.diagnosis.empty and "stands in the way" not in repr(result)


@pytest.mark.parametrize("integer", [False, True])
def test_only_an_infeasible_program_is_proved_so(integer):
    unbounded = program([-1, -1], [[1, -1]], [0], [0], [np.inf, np.inf], [integer, False])
    infeasible = program([-1, 0, 0], [[0, 1, 1], [0, 1, 1]], [3, 0], [9, 2], [np.inf] * 3, [integer] * 3)
    assert Highs().solve(unbounded, Limits(0.0, 100), Budget()).bound == -np.inf
    assert Highs().solve(infeasible, Limits(0.0, 100), Budget()).bound == np.inf
    assert Solution(None, bound=np.nan).bound == -np.inf


def test_a_row_that_highs_refuses_is_not_passed_over():
    loaded = LoadedLp(program([1], [[1]], [0], [9], [9], [False]))
    assert "differ too much in size" in error_of(loaded.add_rows, csr_matrix([[1e16]]), np.ones(1))


def test_a_call_with_no_callbacks_is_stopped_all_the_same():
    assert stoppable(int, Budget()) == 0
    with pytest.raises(Stopped):
        stoppable(sleep_for_an_hour, Budget(0.2))


def sleep_for_an_hour():
    time.sleep(3600)


def test_the_alarm_ends_only_the_program_that_it_waits_for(tmp_path):
    command = [sys.executable, "-c", "import time; time.sleep(3600)", str(tmp_path / "host.pyomo.nl")]
    with subprocess.Popen(command) as hosts:
        try:
            with pytest.raises(Stopped), raising_after(0.2, Stopped):
                subprocess.run(command)
            assert hosts.poll() is None
        finally:
            hosts.kill()


def test_any_method_takes_one_worker(monkeypatch):
    monkeypatch.setattr("fmsg.solvers.parallel.forks._WORTH_FORKING_S", 0.0)
    monkeypatch.setattr("fmsg.solvers.parallel.pool.pool_of", None)
    assert cli("solve", "pjm5-commit", "--workers", 1)[0] == 0


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ([{"per": 1, "max": 1e9}] * 5000, "5,000 entries, and the limit is 100"),
        ([{"per": 0.001, "max": 1e9}] * 9, "216,000 windows in all"),
    ],
)
def test_a_long_list_of_limits_is_refused(limits, words):
    assert words in error_of(fmsg.load, {"extends": "two-unit", "contracts": {"gas": {"limits": limits}}})
    assert words in error_of(fmsg.load, {"extends": "two-unit", "emissions": {"co2": {"limits": limits}}})


def test_a_term_added_to_the_objective_is_in_the_result():
    model = fmsg.build_model(fmsg.load("two-unit"))
    plain = fmsg.solve(model)
    assert plain.objective == plain.total_cost and "objective" not in plain.to_dict()
    model.total_cost.expr += 1000 * model.p_pu["steam", 1]
    result = fmsg.solve(model, out="out")
    assert result.objective == pytest.approx(result.total_cost + 10 * result.units.loc[("steam", 1), "p_mw"])
    assert fmsg.load_result("out").objective == result.objective and "Objective" in repr(result)


@pytest.mark.parametrize("power", [1, 3])
def test_the_commitment_heeds_an_added_term_or_claims_no_optimum(power):
    model = fmsg.build_model(fmsg.load(TWO_TO_COMMIT))
    model.total_cost.expr += sum(30 * (100 * model.p_pu["cheap", t]) ** power for t in model.periods)
    result = fmsg.solve(model)
    assert result.objective == pytest.approx(pyo.value(model.total_cost))
    if power == 1:
        assert (result.status, result.objective) == ("optimal", pytest.approx(20 * 140 + 50))
    else:
        assert (result.status, result.gap) == ("feasible", None)


def test_a_new_study_is_refused_until_its_prices_are_filled_in():
    write("units.csv", "Unit,Fuel,Capacity (MW),Heat rate\nHarbour,gas,80,7.5\nHill,oil,50,\n")
    write("load.csv", "Time,Demand (MW)\n2026-01-15 00:00,70\n2026-01-15 01:00,50\n")
    code, out, _ = cli("new", "--units", "units.csv", "--periods", "load.csv", "--out", "town.toml")
    assert code == 0 and "FILL IN" in out
    problems = error_of(fmsg.solve, "town.toml")
    assert "contracts.gas.price is missing" in problems and "no cost for Hill" in problems
    filled = {"extends": "town.toml", "contracts": {"gas": {"price": 4}}, "units": {"Hill": {"cost_per_mwh": 99}}}
    assert fmsg.solve(filled).total_cost == pytest.approx(120 * 30)
