"""The commitment search: its effort, its gap, its time limit, and studies of real size."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fmsg
from commitments import one_bus_optimum, one_bus_study, with_further_keys
from fmsg.solvers.backends.budget import Budget
from fmsg.solvers.commitment import method
from fmsg.solvers.commitment.network import Check, Margins
from helpers import SHARED, cli, needs_shared, shared_expected, slow_beyond, tune

INPUTS = Path(__file__).parents[1] / "data/inputs"
TWO_WEEKS = 3_884_179.38  # what this search proves when it is given the work; a separate MILP found 3,886,357
DAY = [0.64, 0.6, 0.57, 0.56, 0.56, 0.57, 0.7, 0.82, 0.9, 0.91, 0.91, 0.9] + [0.9, 0.9, 0.88, 0.89, 0.94, 0.95] * 2


def gap_of(result):
    return result.to_dict()["commitment"]["estimated_gap"]


@pytest.mark.parametrize("seed", slow_beyond(range(6), 80))
def test_with_the_further_keys_the_cost_is_that_of_enumeration(seed):
    keys = with_further_keys(one_bus_study(seed), seed)
    result, optimum = fmsg.solve(keys, "direct", bound=True), one_bus_optimum(keys)
    assert (result.total_cost or np.inf) == pytest.approx(optimum, rel=2e-6)
    assert (result.lower_bound or 0) <= optimum * (1 + 1e-8) and "not proved" not in result.message


def rts_24(hours=16):
    """Its 33 units decided in each hour."""
    unit = {"on": "auto", "min_up_h": 3, "min_down_h": 2}
    units = {f"G{n}": unit for n in range(1, 34)}
    return {"network": {"file": "pglib:case24_ieee_rts"}, "periods": {"load_scale": DAY[:hours]}, "units": units}


@pytest.mark.slow
def test_over_500_states_on_a_network():
    keys = rts_24()
    result = fmsg.solve(keys, gap=0.005, bound=True)
    all_on = fmsg.solve(keys | {"units": {}}, "direct")
    assert (result.status, result.method) == ("optimal", "fmsg") and fmsg.check(keys, result).passed
    assert gap_of(result) <= 0.005 and 0 <= result.gap < 0.01 and result.total_cost < 0.9 * all_on.total_cost
    assert result.to_dict()["commitment"]["ac_solves"] == 1


@pytest.mark.slow
def test_the_cores_do_not_change_the_answer(monkeypatch):
    answers = []
    for worth_forking_s in (1e-9, np.inf):
        monkeypatch.setattr("fmsg.solvers.parallel.forks._WORTH_FORKING_S", worth_forking_s)
        answers.append(fmsg.solve(rts_24(4), "direct", gap=0.01).to_dict()["units"])
    assert answers[0] == answers[1]


def test_a_margin_grows_only_in_a_period_that_fails_again():
    margins, shortfalls = Margins(3), [[0.1, 0.1, 0], [0.04, 0, 0.2], [0.01, 0, 0]]
    after = [margins.after(Check([], [], np.array(each), 0.0)) for each in shortfalls]
    assert np.array(after) == pytest.approx(np.array([[0, 0, 0], [0.04, 0, 0], [0.09, 0, 0]]))


def test_an_exact_take_needs_no_second_search_of_its_segments():
    result = fmsg.solve(INPUTS / "exact-rule-slow/study.toml")
    assert result.total_cost == pytest.approx(304_236.73, rel=1e-7) and result.nlp_solves < 50  # of 724
    assert result.method == "fmsg" and "not proved" not in result.message


@pytest.mark.slow
def test_two_weeks_are_close_and_the_gap_is_true_and_in_the_headline():
    result = fmsg.solve(INPUTS / "two-weeks-no-schedule/study.toml")
    assert result.total_cost * (1 - gap_of(result)) <= TWO_WEEKS * (1 + 1e-8) <= result.total_cost * (1 + 2e-8)
    assert result.total_cost < 1.002 * TWO_WEEKS
    assert f"estimates its gap at {gap_of(result):.2%}" in str(result).splitlines()[1]


def test_a_minimum_down_time_at_the_start_is_a_proof():
    result = fmsg.solve(INPUTS / "min-down-at-start/study.toml")
    cause = result.diagnosis.iloc[0]
    assert result.to_dict()["proved"] and (cause["kind"], cause["element"], cause["amount"]) == (
        "minimum down time",
        "a",
        50,
    )
    assert "and so in 4 more periods" in cause["text"] and cli("check", INPUTS / "min-down-at-start/study.toml")[0] == 3


def test_a_minimum_up_time_at_the_start_is_a_proof():
    unit = {"on": "auto", "p_min_mw": 60, "p_max_mw": 90, "cost": [0, 9], "min_up_h": 3, "initial_on_h": 1}
    keys = {"units": {"a": unit, "b": {"p_max_mw": 50, "cost": [0, 20]}}}
    assert fmsg.solve(keys | {"periods": {"load_mw": [70, 70, 40]}}).ok
    refused = fmsg.solve(keys | {"periods": {"load_mw": [70, 40, 40]}})
    assert refused.to_dict()["proved"] and refused.diagnosis["kind"].to_list() == ["minimum up time"]


def test_time_is_kept_back_for_the_dispatch(monkeypatch):
    """The MILP uses all the time that it is given, on a clock that moves only then."""
    left = [100.0]
    monkeypatch.setattr(Budget, "remaining", property(lambda _: left[0]))
    solve = fmsg.solvers.backends.mip.Highs.solve

    def using_its_time(self, program, limits, budget):
        found = solve(self, program, limits, budget)
        left[0] = limits.seconds_kept
        return replace(found, bound=-np.inf)

    monkeypatch.setattr("fmsg.solvers.backends.mip.Highs.solve", using_its_time)
    result = fmsg.solve(one_bus_study(3), time_limit=100)
    assert result.message.startswith("Converged") and 0 < left[0] < 100


def test_a_search_that_is_stopped_before_its_dispatch_has_the_checks_schedule(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(method._Run, "_dispatch", interrupted)
    result = fmsg.solve("pjm5-commit")
    assert result.status == "feasible" and fmsg.check("pjm5-commit", result).passed
    assert result.total_cost * (1 - gap_of(result)) <= 337_155 < 1.001 * result.total_cost


def test_a_master_too_large_for_the_simplex_method_keeps_a_true_bound(monkeypatch):
    tune(monkeypatch, "commitment", most_entries_for_simplex=0)
    tune(monkeypatch, "commitment", most_entries_of_a_unit=3)
    for seed in range(3):
        keys = one_bus_study(seed)
        assert (fmsg.solve(keys).total_cost or np.inf) == pytest.approx(one_bus_optimum(keys), rel=2e-6)


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(("name", "share"), [("commit-300", 0.9), ("commit-500", 1.001), ("commit-1354", 1.0)])
def test_a_day_on_a_large_network(name, share):
    result = fmsg.solve(SHARED / f"studies/{name}.toml")
    assert result.ok and result.total_cost <= share * shared_expected(name)[0]
