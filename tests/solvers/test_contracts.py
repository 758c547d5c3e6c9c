"""Contracts with windows, make-up and several suppliers, by every method."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import fmsg
from enumeration import contract_study, optimum_over_windows
from helpers import error_of, quick_first, study

# From a separate implementation, over every choice of short and long windows
OPTIMA = {"ieee14-windows": 474803.13, "make-up-expires": 432230.4}
METHODS = ["fmsg", "direct", "price"]


@pytest.mark.parametrize("method", [*METHODS, pytest.param("fmsg-paper", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_known_optima(name, method):
    result = fmsg.solve(name, method)
    assert result.status == "optimal" and "not proved" not in result.message
    assert result.total_cost == pytest.approx(OPTIMA[name], rel=1e-4 if method == "fmsg-paper" else 2e-6)
    assert result.periods["cost"].sum() == pytest.approx(result.total_cost) and fmsg.check(name, result).passed


def test_the_bound_sees_that_make_up_expires():
    assert 432000 < fmsg.solve("make-up-expires", bound=True).lower_bound <= 432230.4


@pytest.mark.parametrize(
    "seeds", [range(4), *(pytest.param(range(n, n + 28), marks=pytest.mark.slow) for n in range(4, 200, 28))], ids=str
)
def test_the_cost_is_that_of_enumeration_and_the_bound_is_not_above_it(seeds):
    for seed in seeds:
        keys, table = contract_study(seed)
        problem, optimum = (
            fmsg.load(keys | {"periods": {"file": pd.DataFrame(table)}}),
            optimum_over_windows(keys, table),
        )
        for method in METHODS:
            result = fmsg.solve(problem, method, bound=method == "direct")
            assert (result.total_cost or np.inf) == pytest.approx(optimum, rel=2e-6), (seed, method)
            assert (result.lower_bound or 0) <= optimum * (1 + 1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.slow
def test_a_windows_marginal_price_is_the_slope_of_the_cost(name, method):
    problem = fmsg.load(name)
    gas, windows = problem.contracts["gas"], fmsg.solve(problem, method).windows.loc["gas"]
    for w, (take, worth) in enumerate(zip(windows["take"], windows["marginal_price"], strict=True)):
        step = 1e-3 * take * (np.arange(len(windows)) == w)
        changed = [{"take": windows["take"] + sign * step} for sign in (1, -1)]
        if gas.max:  # a window's price counts its cap too
            changed = [terms | {"max": gas.max + terms["take"] - windows["take"]} for terms in changed]
        more, less = (fmsg.solve(problem.with_terms("gas", **terms), "direct").total_cost for terms in changed)
        assert gas.price - (more - less) / (2 * step.sum()) == pytest.approx(worth, rel=0.01, abs=1e-3)


BENT = """
[periods]
load_mw = [100, 140]
[units]
coal = { p_max_mw = 200, cost = [0, 10] }
turbine = { p_max_mw = 100, cost = [0, 30], contract = "gas", fuel = [[0, 0], [50, 100], [100, 900]] }
[contracts.gas]
price = 1
"""


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "terms", ['take = 900\nrule = "exact"', "limits = [{ per = 2, min = 900 }]", "take = 900\nshortfall_price = 50"]
)
def test_a_curve_of_points_burns_no_more_on_paper_than_at_its_output(terms, method):
    """The cheapest way to burn 900 is 100 MW in one period."""
    result = fmsg.solve(study(BENT + terms), method, bound=True)
    assert result.status == "optimal" and result.total_cost == pytest.approx(140 * 10 + 100 * 30 + 900, rel=2e-6)
    assert result.lower_bound <= result.total_cost


@pytest.mark.parametrize("method", METHODS)
def test_an_exact_take_between_the_corners(method):
    """500 needs 75 MW in one period, though 55.6 MW on the chord would do on paper."""
    result = fmsg.solve(study(BENT + 'take = 500\nrule = "exact"'), method)
    assert sorted(result.units.loc["turbine", "p_mw"]) == pytest.approx([0, 75], abs=1e-3)


@pytest.mark.parametrize("method", quick_first("fmsg", "direct", "price"))
def test_the_diagnosis_names_the_window(method):
    proved = fmsg.solve(study("[contracts.gas]\nmax = [9e4, 9e4, 5000]", "make-up-expires"), method)
    assert proved.status == "infeasible" and "in window 3 (the 24 h from hour 48)" in proved.diagnosis["text"][0]
    text = "[units.G2]\ncontract = 'gas'\n[contracts.gas]\nmax = [3e4, 3e4, 3e4, 15000]\nlimits = []"
    found = fmsg.solve(study(text, "ieee14-windows"), method)  # only the losses make this cap too small
    assert found.status == "infeasible" and "window 4 (the day from 2026-01-06)" in " ".join(found.diagnosis["text"])


@pytest.mark.parametrize("method", METHODS)
def test_a_pipeline_limits_one_supplier_and_the_other_makes_up_the_rest(method):
    text = """
    [periods]
    load_mw = [40, 100]
    [units.turbine]
    p_max_mw = 150
    contract = ["spot", "gas"]
    fuel = [0, 10]
    [contracts]
    gas = { price = 2, max_per_hour = 600 }
    spot = { price = 5 }
    """
    result = fmsg.solve(study(text), method)
    assert result.units.loc["turbine", ["drawn.gas", "drawn.spot"]].to_numpy() == pytest.approx(
        np.array([[400, 0], [600, 400]]), abs=0.01
    )
    assert result.buses["price"].to_list() == pytest.approx([20, 50], rel=1e-4)


def test_nonconvex_and_make_up_together():
    zoned = study("[units.turbine]\nprohibited_mw = [[100, 130]]", "make-up-expires")
    best = np.inf
    for above in np.ndindex(2, 2, 2):
        model = fmsg.build_model(fmsg.load("make-up-expires"))
        for t, is_above in enumerate(above, 1):
            model.p_pu["turbine", t].bounds = (1.3, 2.5) if is_above else (0, 1)
        best = min(best, fmsg.solve(model, "direct").total_cost or np.inf)
    assert fmsg.solve(zoned).total_cost == pytest.approx(best, rel=2e-6)


def test_a_models_terms_can_be_changed_by_window():
    problem = fmsg.load("make-up-expires").with_terms("gas", take=[24000] * 3, shortfall_price=4)
    model = fmsg.build_model(problem)
    model.take["gas", 2], model.shortfall_price["gas"] = 9000, 3
    changed = problem.with_terms("gas", take=[24000, 9000, 24000], shortfall_price=3)
    result = fmsg.solve(model)
    assert result.total_cost == pytest.approx(fmsg.solve(changed).total_cost, rel=2e-6)
    assert pyo.value(model.total_cost) == pytest.approx(result.total_cost, rel=2e-6)


def test_genetic_refuses_the_terms_by_name():
    message = error_of(fmsg.solve, "ieee14-windows", "genetic")
    assert "make-up" in message and "several contracts" in message


def test_a_sweep_scales_a_list_and_names_the_best_point():
    problem = fmsg.load("make-up-expires").with_terms("gas", take=[24000] * 3)
    swept = fmsg.sweep(problem, "take", [1.2, 1, 0.9])
    assert swept.table["total_cost"][1] == pytest.approx(432230.4, rel=2e-6)
    assert swept.best == 0.9 and "The best point is take = 0.9" in repr(swept)
    assert "factors" in error_of(fmsg.sweep, problem, "take", [24000])


def test_a_sweep_of_the_shortfall_price_agrees_with_single_solves():
    problem = fmsg.load("make-up-expires")
    costs = [fmsg.solve(problem.with_terms("gas", shortfall_price=each)).total_cost for each in (0, 2, 4)]
    assert fmsg.sweep(problem, "shortfall_price", [0, 2, 4]).table["total_cost"].to_list() == pytest.approx(
        costs, rel=2e-6
    )


def test_the_ledger_is_in_every_output(tmp_path):
    result = fmsg.solve("ieee14-windows", "direct", out=tmp_path)
    result.to_excel(tmp_path / "r.xlsx")
    result.to_matpower(tmp_path / "r.m")
    assert fmsg.solve(tmp_path / "r.m").ok
    for table in (pd.read_csv(tmp_path / "windows.csv"), pd.read_excel(tmp_path / "r.xlsx", "windows")):
        assert table.query("contract == 'gas'")["make_up"].to_list() == pytest.approx([0, 0, 4000, 4000], abs=0.1)
    assert "The ledger of gas" in (tmp_path / "report.html").read_text("utf-8") and "ledger" in result.plots
    loaded = fmsg.load_result(tmp_path)
    assert repr(loaded) == repr(result) and "Made up" in repr(loaded) and loaded.windows.equals(result.windows)
