"""Indexes, many years, and the messages about terms that cannot be met."""

import numpy as np
import pandas as pd
import pytest

import fmsg
from helpers import error_of, study, write

PLANT = """
[units.turbine]
p_max_mw = 100
contract = "gas"
fuel = [0, 1]
[contracts.gas]
price = 1
"""
WINTER = '[periods]\nstart = "2026-01-30"\nhours = 24\nload_mw = [50, 50, 50, 50]\n'
INDEXED = (
    WINTER
    + '[indexes.oil]\nfile = "oil.csv"\n'
    + PLANT
    + 'index = { name = "oil", slope = 0.1, months = 2, lag = 1 }\n'
)
OIL = "date,price\n2025-11-03,60.5\n2025-11-17,61.5\n2025-12-15,70\n2026-01-13,90\n2026-02-16,20\n"


@pytest.mark.parametrize(
    "text",
    [
        OIL,
        "\ufeffDate;Close\r\n16.02.2026;20\r\n13.01.2026;90\r\n15.12.2025;70\r\n17.11.2025;61,5\r\n03.11.2025;60,5\r\n",
        OIL + "2025-12-25,\n",
        "month,oil\n2025-11,61\n2025-12,70\n2026-01,90\n",
    ],
)
def test_an_index_is_a_lagged_mean_of_monthly_means(text):
    write("oil.csv", text)
    assert study(INDEXED).fuel_prices("gas") == pytest.approx([1 + 6.55] * 2 + [1 + 8] * 2)


def test_a_factor_on_an_index_leaves_the_quotes_that_are_known():
    write("oil.csv", OIL + "2026-01-30,100\n")
    doubled = study(INDEXED.replace("[indexes", "factors = { oil = 2 }\n[indexes"))
    assert doubled.fuel_prices("gas") == pytest.approx([1 + 6.55] * 2 + [1 + (70 + (90 + 200) / 2) / 20] * 2)


def test_an_index_with_a_month_missing():
    write("oil.csv", OIL.replace("2025-12-15,70\n", ""))
    said = error_of(study, INDEXED)
    assert (
        "contracts.gas.index needs the quotes of 2025-11 to 2026-01" in said and "oil.csv has none in 2025-12" in said
    )


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("cargo = 3000", "cargo is 3,000 units, and 2,400 is the most that its units can burn"),
        ('cargo = 3000\n[tanks.t]\ncontract = "gas"\nmax = 500\ninitial = 0\n', "is the most that fits into t"),
        ("cargo = 1000\nmax = 900", "900 is the most that its max allows"),
        ("cargo_gap_h = 48", "means nothing without a cargo"),
        ("start = 2027-01-01", "2027-01-01"),
        ("start = 2026-02-01\nend = 2026-01-31", "not after its start"),
        (
            "[[units.turbine.maintenance]]\ndays = 3\nstart = 2026-02-01",
            "needs 3 days, from the first period of a day, and the study has 2",
        ),
        (
            "[[units.turbine.maintenance]]\ndays = 3\n[[units.turbine.maintenance]]\ndays = 2",
            "no room for 3 and 2 days",
        ),
        ('[sizing]\nat_most_one = [["gas", "flex"]]', "'flex', which is no contract"),
    ],
)
def test_a_term_that_cannot_be_met_is_named(keys, said):
    assert said in error_of(study, WINTER + PLANT + keys)


def test_a_rate_in_per_cent_is_refused():
    assert "0.07 for 7%" in error_of(study, "discount_rate = 7\n" + WINTER + PLANT)


def a_year(first, step, **keys):
    times = pd.date_range(first, pd.Timestamp(first) + pd.DateOffset(years=1), freq=step, inclusive="left")
    table = pd.DataFrame({"time": times, "load_mw": times.month + times.day / 100})
    return {"periods": {"file": table, **keys}, "units": {"a": {"p_max_mw": 100, "cost": [0, 1]}}}


@pytest.mark.parametrize("step", ["D", "6h"])
@pytest.mark.parametrize("first", ["2026-10-01", "2027-10-01"])
def test_years_repeat_by_month_and_day_and_grow_at_each_anniversary(first, step):
    periods = fmsg.load(a_year(first, step, years=5, growth={"load": 0.1})).periods
    times = pd.date_range(first, pd.Timestamp(first) + pd.DateOffset(years=5), freq=step, inclusive="left")
    days = np.where((times.month == 2) & (times.day == 29) & (first < "2027"), 28, times.day)
    years = times.year - times[0].year - (times.month < 10)
    assert np.array_equal(periods.start, times.to_numpy())
    assert periods.load_mw.sum(axis=1) == pytest.approx(np.array((times.month + days / 100) * 1.1**years))


def test_years_need_a_table_of_one():
    assert "8,760 hours, and this one has 96" in error_of(study, WINTER + "years = 2\n" + PLANT)


def test_a_present_value_is_a_geometric_series():
    keys = {"periods": {"hours": 8760, "load_mw": [1], "years": 10}, "units": {"a": {"p_max_mw": 1, "cost": [0, 1]}}}
    result = fmsg.solve(fmsg.load(keys | {"discount_rate": 0.07}))
    assert result.total_cost == pytest.approx(8760 * (1 - 1.07**-10) / (1 - 1 / 1.07))
    assert result.to_dict()["undiscounted_cost"] == pytest.approx(87_600)
    assert result.buses["price"].to_numpy() == pytest.approx(1)  # in the money of its own day
