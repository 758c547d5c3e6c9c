"""The clauses of a gas sales agreement, against a plain ledger, an enumeration and closed forms."""

import random

import numpy as np
import pandas as pd
import pytest

import fmsg
from clauses import clause_study, drawn_terms, enumerated_optimum, plain_bill
from fmsg.audit.ledger import ledger_of
from helpers import ROOT, SHARED, error_of, needs_shared, shared_expected, slow_beyond, write

IN_HALVES = {88}  # the seeds whose optimum is not in whole amounts
TURBINE = {"turbine": {"p_max_mw": 1000, "contract": "gas", "fuel": [0, 1]}}


def with_gas(periods, **terms):
    return fmsg.load({"periods": periods, "units": TURBINE, "contracts": {"gas": {"price": 4} | terms}})


def test_the_ledger_is_the_plain_one():
    for seed in range(150):
        draw = random.Random(seed)
        gas, lifted = drawn_terms(draw, 8), [draw.uniform(0, 6) for _ in range(8)]
        supply = with_gas({"load_mw": [1] * 8}, **gas).supplies["gas"]
        assert ledger_of(supply, np.array(lifted), np.zeros(8)).bill.sum() == pytest.approx(plain_bill(gas, lifted))


@pytest.mark.parametrize("method", ["direct", "fmsg", "price"])
@pytest.mark.parametrize("seed", slow_beyond(range(8), 100))
def test_every_clause_against_an_enumeration(seed, method):
    keys = clause_study(seed)
    result, best = fmsg.solve(keys, method, bound=True), enumerated_optimum(keys, 1 + (seed in IN_HALVES))
    assert result.status == "optimal" and fmsg.check(keys, result).passed
    assert result.total_cost == pytest.approx(best, abs=1e-3) and result.lower_bound <= best + 1e-6
    assert result.periods["cost"].sum() == pytest.approx(result.total_cost)


@pytest.mark.parametrize("seed", slow_beyond(range(4), 100))
def test_the_search_of_a_model_that_is_not_linear_finds_the_same(seed):
    """A second unit, too dear to run, has a curved cost. The commitment's MILP has the choices too."""
    keys = clause_study(seed)
    best = enumerated_optimum(keys, 1 + (seed in IN_HALVES))
    for on in (True, "auto"):
        keys["units"]["idle"] = {"on": on, "p_max_mw": 1, "cost": [0, 99, 1]}
        assert fmsg.solve(keys).total_cost == pytest.approx(best, abs=1e-3)


@needs_shared
@pytest.mark.parametrize("method", ["fmsg", "direct"])
@pytest.mark.parametrize("name", ["utility-replan", pytest.param("utility-clauses", marks=pytest.mark.slow)])
def test_the_exact_costs_of_a_utility(name, method):
    result = fmsg.solve(SHARED / f"studies/{name}.toml", method)
    assert result.message == "Converged to a local optimum."
    assert result.total_cost == pytest.approx(shared_expected(name)[0], rel=1e-6)


@pytest.mark.parametrize(("start", "hours"), [("2026-03-27", [24, 23, 24]), ("2026-10-23", [24, 25, 24])])
def test_gas_days_across_a_change_of_the_clock(start, hours):
    periods = {"start": f"{start} 06:00", "timezone": "Europe/Berlin", "load_mw": [10] * sum(hours)}
    problem = with_gas(periods, settle="day", take=240, fee=7, anchor="2025-10-01 06:00")
    windows = fmsg.solve(problem).windows
    assert windows["hours"].tolist() == hours and windows["start"].str.endswith("06:00").all()
    assert windows["bill"].tolist() == pytest.approx([7 + 4 * max(240, 10 * each) for each in hours])


def test_a_gas_day_that_begins_in_the_hour_that_the_clock_skips():
    periods = {"start": "2026-03-28 02:00", "timezone": "Europe/Berlin", "load_mw": [10] * 47}
    supply = with_gas(periods, settle="day", take=240, anchor="2025-10-01 02:00").supplies["gas"]
    assert supply.windows.length_h.tolist() == [24, 23] and supply.take.tolist() == [240, 240]


@pytest.mark.parametrize(
    ("settle", "anchor", "starts"),
    [
        ("week", "2025-10-01 06:00", ["2026-01-26 06:00", "2026-02-02 06:00"]),
        ("month", "2025-10-15 06:00", ["2026-01-15 06:00", "2026-02-15 06:00", "2026-03-15 06:00"]),
        ("month", "2025-10-31", ["2026-01-31 00:00", "2026-02-28 00:00", "2026-03-31 00:00"]),
        ("quarter", "2030-12-01", ["2025-12-01 00:00", "2026-03-01 00:00"]),
        ("year", "2020-04-01 06:00", ["2025-04-01 06:00", "2026-04-01 06:00"]),
    ],
)
def test_windows_count_from_the_anchor(settle, anchor, starts):
    periods = {"start": "2026-02-02", "hours": 24, "load_mw": [1] * 70}
    supply = with_gas(periods, settle=settle, anchor=anchor, limits=[{"per": settle, "max": 1e6}]).supplies["gas"]
    assert supply.windows.start[: len(starts)] == starts and supply.bands[0].windows.start == supply.windows.start


def test_with_fuel_lifted_to_date_the_past_counts_and_is_not_billed_again():
    """The study has days 21 to 25 of 30, so the take is that of 25 days, and the fee that of 5."""
    periods = {"start": "2026-04-21", "hours": 24, "load_mw": [1] * 5}
    result = fmsg.solve(with_gas(periods, settle="month", take=900, fee=60, lifted_to_date=500, shortfall_price=3))
    assert result.total_cost == pytest.approx(4 * 120 + 3 * (750 - 500 - 120) + 10)
    assert "needs 250.00 units more in 5 days, a pace of 50 a day" in str(result)


def test_the_marginal_price_of_a_window_beyond_its_threshold():
    """The second hour's last unit is make-up, and costs only the 1 that was not paid for in the first."""
    keys = {"settle": 1, "take": 100, "make_up_above": 120, "make_up": 1, "shortfall_price": 3}
    result = fmsg.solve(with_gas({"load_mw": [40, 150]}, **keys))
    assert result.total_cost == pytest.approx(4 * 190 + 3 * (60 - 30))
    assert result.windows["marginal_price"].tolist() == pytest.approx([1, 1], abs=1e-4)


def test_fuel_is_sold_on_at_the_price_of_a_column():
    table = pd.DataFrame({"load_mw": [10, 10], "gas.resale_price": [1, 3]})
    result = fmsg.solve(with_gas({"file": table}, take=100, resale_per_hour=50))
    assert result.total_cost == pytest.approx(400 - 3 * 50 - 30)
    assert result.lifting["resold"].tolist() == pytest.approx([30, 50], abs=1e-3)


def test_the_agreement_in_the_manual_has_the_bill_that_is_worked_out_there():
    text = (ROOT / "docs/contracts.md").read_text("utf-8")
    result = fmsg.solve(write("agreement.toml", text.partition("# file: agreement.toml")[2].partition("```")[0]))
    lines = result.to_dict()["contracts"]["gas"]["bill_lines"].values()
    assert all(
        f"{abs(each):,.0f} $" in text.replace("\n", " ") for each in (result.total_cost, *lines) if abs(each) > 1
    )


DATED = {"start": "2026-01-01", "load_mw": [10, 10]}


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"take": 9, "make_up": 1, "bank_value": 5}, "bank_value is 5, above the 4"),
        ({"take": 9, "bank_value": 1}, "bank_value has no bank to value without make_up"),
        ({"take": 9, "make_up": 1, "make_up_above": 8}, "make_up_above is below the take"),
        ({"take": 9, "credited": [1]}, "credited can never be used without carry_forward"),
        ({"take": 9, "carry_forward_max": 1}, "carry_forward_max means nothing without carry_forward"),
        ({"fee": [1, 2]}, "fee has 2 values, and the study has 1 window"),
        ({"lifted_to_date": 5}, "lifted_to_date counts against a take or a max"),
        ({"resale_price": 5}, "profit without limit. Add resale_per_hour"),
        ({"resale_price": 5, "limits": [{"per": 1, "max": 9, "excess_price": 0.5}]}, "more fuel costs 4.5"),
        ({"resale_per_hour": 5}, "resale_per_hour needs a resale_price"),
        ({"limits": [{"per": 1, "min": 1, "excess_price": 1}]}, "entry 1: excess_price is the price of breaking a max"),
        ({"anchor": "2025-10-01T06:00+02:00"}, "anchor has an offset from UTC"),
        ({"anchor": "October"}, "anchor is 'October'. Write it like"),
        ({"heat": 0}, "heat is '0'"),
    ],
)
def test_terms_that_cannot_stand(terms, said):
    error = error_of(with_gas, DATED, **terms)
    assert "contracts.gas." in error and said in error


def test_a_take_that_the_pipeline_cannot_deliver_in_the_time_that_is_left():
    terms = {"settle": "day", "take": 500, "lifted_to_date": 440, "max_per_hour": 20}
    periods = DATED | {"start": "2026-01-01 22:00"}
    assert "20 units of it cannot be lifted" in fmsg.solve(with_gas(periods, **terms)).notes[0]
    result = fmsg.solve(with_gas(periods, **terms, rule="exact", resale_price=1))
    assert result.status == "infeasible" and result.diagnosis["amount"][0] == pytest.approx(20)
    assert "its pipeline can deliver in the time that is left" in result.diagnosis["text"][0]
