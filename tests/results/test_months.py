"""The outputs of a long study."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fmsg
from fmsg.results import months
from helpers import cli, error_of, write


@pytest.fixture(scope="module")
def winter():
    """Each day burns 16,800, which is 1,400 short of a take that costs 3 a unit unburned."""
    table = pd.DataFrame({"load_mw": 100.0}, pd.date_range("2027-01-01", "2027-02-28", freq="D"))
    units = {"turbine": {"p_max_mw": 100, "contract": ["pipe", "spot"], "fuel": [0, 7], "group": "<Gas>"}}
    contracts = {"pipe": {"price": 4, "take": 18200, "settle": "day", "shortfall_price": 3}, "spot": {"price": 5}}
    return fmsg.solve({"periods": {"file": table}, "units": units, "contracts": contracts, "unserved_price": 900})


def test_the_contract_against_no_take(winter):
    fuel = 59 * 24 * 700
    assert winter.to_dict()["contracts"]["pipe"]["bill_with_no_take"] == pytest.approx(
        {"pipe": 4 * fuel, "spot": 5 * fuel}
    )
    said = [row[-1] for row in months.take_cost_rows(winter._document)[1:]]
    assert said == [f"costs {59 * 1400 * 3:,} more", f"saves {fuel - 59 * 1400 * 3:,}"]


def test_the_report_opens_with_the_ledger_by_month(winter):
    winter.save("out")
    fmsg.load_result("out").save("again")
    page = Path("again/report.html").read_text("utf-8")
    titles = ["The ledger of pipe", "with no take", "Energy by month", "Unserved load", "About this run"]
    assert sorted(titles, key=page.index) == titles and "<Gas>" not in page and "None, in any period" in page
    for days in (31, 28):
        assert f">{days * 18200:,}<" in page and f">{days * 2.4:.1f}<" in page


def test_the_limits_that_bind_longest_come_first():
    document = {
        "periods": {"hours": np.array([1.0, 1, 8])},
        "network": {"branches": {"L1": {"buses": [1, 2]}, "L2": {}}},
    }
    limit = {"kind": "flow limit", "limit": 50, "unit": "MVA"}
    document["binding"] = [limit | {"element": "L2", "periods": [1, 2]}, limit | {"element": "L1", "periods": [3]}]
    assert months.most_binding_rows(document)[1] == ["Flow limit of L1 (bus 1 to 2)", "50 MVA", "8", "80.0%"]


@pytest.mark.slow
@pytest.mark.parametrize("rows", [1, pytest.param(100_000, marks=pytest.mark.slow)])
def test_tables_are_the_same_in_parts_and_as_parquet(monkeypatch, rows):
    monkeypatch.setattr("fmsg.results.export._flat_parts.__defaults__", (rows,))
    result = fmsg.solve("pjm5-commit", "direct", out="out")
    written = {path.stem: pd.read_csv(path, float_precision="round_trip") for path in Path("out").glob("*.csv")}
    result.save("out", parquet=True)
    assert {path.stem for path in Path("out").glob("*.parquet")} == set(written) and not list(Path("out").glob("*.csv"))
    for name in ("units", "buses", "branches"):
        whole = getattr(result, name).reset_index()
        pd.testing.assert_frame_equal(pd.read_parquet(f"out/{name}.parquet"), whole)
        pd.testing.assert_frame_equal(written[name], whole, check_dtype=False)
    result.save("out")
    assert not list(Path("out").glob("*.parquet"))


def test_parquet_never_replaces_a_users_file_and_says_how_to_install(monkeypatch):
    Path("out").mkdir()
    write("out/units.parquet", "mine")
    assert "would overwrite" in cli("solve", "two-unit", "--out", "out", "--parquet")[2]
    assert cli("solve", "two-unit", "--out", "out")[0] == 0 and Path("out/units.parquet").read_text() == "mine"
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "[parquet]" in error_of(fmsg.solve, "two-unit", out="other", parquet=True)


@pytest.mark.parametrize("nothing", [[0], [[0, 0], [90, 0], [200, 0]]], ids=["coefficients", "points"])
def test_what_a_unit_with_no_cost_could_have_made_is_curtailed(nothing):
    table = pd.DataFrame({"load_mw": [100, 100], "wind.p_max_mw": [150, 40]})
    units = {"wind": {"p_max_mw": 200, "cost": nothing}, "steam": {"p_max_mw": 100, "cost": [0, 20]}}
    result = fmsg.solve({"periods": {"file": table}, "units": units})
    assert result.periods["curtailed_mw"].to_list() == pytest.approx([50, 0], abs=1e-3)
