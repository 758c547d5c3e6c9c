"""What a buyer is told: sizes, break-even prices, shed load, open windows and banks. Each value is a closed form."""

import json
from pathlib import Path

import numpy as np
import pytest

import fmsg
from helpers import ROOT, bus, case, cli, cost, error_of, gen, line, quick_first, study, write

INPUTS = ROOT / "tests/data/inputs"


def given(name, **keys):
    return {"extends": str(INPUTS / name / "study.toml"), **keys}


def gas(**terms):
    return {"contracts": {"gas": terms}}


@pytest.mark.parametrize(
    ("name", "keys", "size", "objective"),
    [
        ("size-zero-still-supplies", {}, 2, 7000),
        ("size-false-infeasible", {}, 5 / 3, 62_600),
        ("size-hourly-average", {}, 2, 60_000),
        ("size-false-infeasible", gas(fee=3e7), 5 / 3, 57_600 + 5e7),  # a fee far above any penalty on fuel
        ("size-false-infeasible", gas(size=[1, 30]), 5 / 3, 62_600),
        ("size-hourly-average", gas(fee=40_000), 6 / 7, (240_000 + 240_000 + 150 * 2400) / 7),  # diesel for the peak
    ],
)
def test_a_pipeline_is_sized(name, keys, size, objective):
    sizing = fmsg.size(given(name, **keys))
    assert sizing.sizes["gas"] == pytest.approx(size, rel=1e-4) and sizing.objective == pytest.approx(
        objective, rel=2e-5
    )


def test_a_pipeline_is_sized_for_one_peak_in_many_hours():
    load = np.r_[np.tile([40.0, 50, 60, 45], 400), 100]
    keys = given("size-false-infeasible", periods={"hours": 1, "load_mw": load.tolist()}, **gas(take=0, max=1e6))
    sizing = fmsg.size(keys)
    assert sizing.sizes["gas"] == pytest.approx(5 / 3, rel=1e-4)
    assert sizing.objective == pytest.approx(40 * load.sum() + 5000, rel=1e-6)


@pytest.mark.slow
def test_a_size_covers_losses_that_the_cost_model_does_not_foresee():
    case(bus=[bus(1, 3), bus(2, 1, p=100)], gen=[gen(1)], branch=[line(1, 2, r=0.08)], gencost=[cost(0, 10)])
    offer = {"price": 4, "fee": 3000, "max_per_hour": 600, "size": [0, 3]}
    keys = {"network": {"file": "tiny.m"}, "units": {"G1": {"contract": "gas", "heat_rate": 10}}, **gas(**offer)}
    needed = fmsg.solve(keys, size={"gas": 3}).contracts.loc["gas", "burned"] / 600
    assert needed > 1.78 and fmsg.size(keys, "direct").sizes["gas"] == pytest.approx(needed, rel=2e-3)


def test_a_contract_of_size_0_supplies_nothing_and_a_range_needs_a_cap():
    path = INPUTS / "size-zero-still-supplies/no-cap.toml"
    assert "any size would buy without limit" in error_of(fmsg.size, path)
    soft = {"extends": str(path), **gas(limits=[{"per": 1, "max": 100, "excess_price": 1}])}
    assert "any size would buy without limit" in error_of(fmsg.size, soft)
    for problem in (path, soft):
        assert fmsg.solve(problem, size={"gas": 0}).total_cost == pytest.approx(22_500)


@pytest.mark.parametrize("estimate", [False, True])
def test_a_sizing_says_what_load_is_shed(estimate):
    sizing = fmsg.size(given("size-hides-blackouts"), estimate=estimate, out="out")
    assert sizing.sizes["gas"] == pytest.approx(1.62, rel=1e-4) and sizing.objective == pytest.approx(74_520, rel=1e-4)
    scenarios = json.loads(Path("out/sizing.json").read_text("utf-8"))["scenarios"]
    assert [each["unserved_mwh"] for each in scenarios.values()] == pytest.approx([0, 324], abs=0.2)
    for text in (repr(sizing), Path("out/report.html").read_text("utf-8")):
        assert "324 MWh in the scenario cold" in text
    assert "unserved_mwh" in Path("out/sizing.csv").read_text("utf-8")


def test_a_sweep_says_what_load_its_best_point_sheds():
    swept = fmsg.sweep(given("size-hides-blackouts", **gas(price=40)), "size", [1, 1.62], scenario="usual")
    assert swept.table["unserved_mwh"].to_list() == pytest.approx([620, 0], abs=0.01)
    assert swept.best == 1 and "It sheds 620" in repr(swept)


@pytest.mark.parametrize(
    ("terms", "price"),
    [
        ({}, 10),  # a small contract is burned whole, in place of spot
        ({"price": 12}, 10),
        ({"fee": 24_000}, 8),  # of 48,000 for 24,000 units
        ({"size": [2, 3]}, 7.5),  # 48,000 are paid for, and 36,000 burned
        ({"size": [2, 3], "shortfall_price": 3}, 9),  # 36,000 p + 12,000 x 3 = 360,000
        ({"take": 0}, 10),  # a dearer offer is just not used
    ],
)
def test_the_break_even_price_is_where_no_size_pays(terms, price):
    sizing = fmsg.size(given("break-even-basis", **gas(**terms)))
    assert sizing._document["offers"]["gas"]["break_even_price"] == pytest.approx(price, rel=1e-3)
    for factor in (0.98, 1.02) if "take" not in terms else ():
        signed = fmsg.size(given("break-even-basis", **gas(**terms | {"price": factor * price})))
        assert (signed.objective < 359_990) == (factor < 1)


def test_the_tables_under_more_are_added_up():
    path = INPUTS / "scenario-more-drops-tables/study.toml"
    assert fmsg.solve(path, scenario="dear").total_cost == pytest.approx(418_080)
    write("free.csv", "period,hydro.p_max_mw\n2026-02-02,100\n2026-02-03,100\n2026-02-04,100\n")
    write("load.csv", "period,load_mw\n2026-02-02,10\n2026-02-03,10\n2026-02-04,10\n")
    for more, total in (([], 36_000), ([{"file": "free.csv"}], 36_000), ([{"file": "load.csv"}], 3600)):
        assert fmsg.solve({"extends": str(path), "periods": {"more": more}}).total_cost == pytest.approx(total)
    assert "gives this too" in error_of(
        fmsg.load, {"extends": str(path), "periods": {"more": [{"file": "free.csv"}] * 2}}
    )


def test_a_table_whose_columns_are_all_replaced_need_not_cover_the_study():
    write("later.csv", "period,hydro.p_max_mw\n2027-02-02,100\n2027-02-03,100\n2027-02-04,100\n")
    keys = given("scenario-more-drops-tables", periods={"start": "2027-02-02", "more": [{"file": "later.csv"}]})
    keys["scenarios"] = {"dear": {"periods": {"more": []}}}
    keys["scenarios"]["dear"]["periods"]["factors"] = {"load": 0.5}
    assert fmsg.solve(keys).total_cost == pytest.approx(36_000)


@pytest.mark.parametrize("method", quick_first("fmsg", "price"))
def test_a_window_that_is_still_open_has_nothing_due_or_expired(method):
    result = fmsg.solve(given("open-year-billed"), method, out="out")
    window = result.windows.loc["gas"].iloc[0]
    assert result.total_cost == pytest.approx(7_967_123.29) and window["open"]
    assert (window["shortfall"], window["expired"], window["bank"]) == (0, 0, 0)
    assert window["provisional"] == pytest.approx(1_487_123.29 / 4)
    for text in (repr(result), Path("out/report.html").read_text("utf-8")):
        assert "3,380,000" in text and "a pace of 18,469.9" in text and "rovisional shortfall" in text
        assert "xpired" not in text
    assert fmsg.check(given("open-year-billed"), "out").passed


def test_an_old_bank_does_not_expire_in_an_open_window_and_a_closed_one_is_settled():
    keys = given("open-year-billed", **gas(make_up=1, banked=[5000], settle="month", take=600_000, lifted_to_date=0))
    closed = fmsg.solve(keys).windows.loc["gas"]
    assert not closed["open"].any() and closed["expired"].iloc[0] == pytest.approx(5000)
    cut = fmsg.solve(keys | {"periods": {"hours": [372], "load_mw": [100]}}).windows.loc["gas"].iloc[0]
    assert (cut["open"], cut["expired"], cut["bank"]) == (True, 0, pytest.approx(5000))
    assert cut["provisional"] == pytest.approx(300_000 - 279_000)


def test_a_result_that_settled_an_open_window_still_passes_the_audit():
    document = fmsg.solve(given("open-year-billed")).to_dict()
    entry = document["contracts"]["gas"]
    entry["windows"]["shortfall"] = entry["windows"]["expired"] = entry["windows"].pop("provisional")
    entry["bill_lines"]["shortfall"] = entry["bill_lines"].pop("provisional")
    assert not fmsg.check(given("open-year-billed"), write("result.json", json.dumps(document))).passed
    del entry["windows"]["open"]
    assert fmsg.check(given("open-year-billed"), write("result.json", json.dumps(document))).passed


def test_a_bank_that_is_written_off_is_named():
    code, out, _ = cli("solve", INPUTS / "bank-value-zero/study.toml")
    assert code == 0 and "90,880" in out and "400.00 units left in the bank of gas are written off" in out
    assert "bank_value" in out
    valued = fmsg.solve(given("bank-value-zero", **gas(bank_value=4)))
    assert valued.total_cost == pytest.approx(63_360) and "written off" not in repr(valued)
    burned = fmsg.solve(given("bank-value-zero", periods={"load_mw": [100, 60]}))
    assert burned.windows["bank"].iloc[-1] < 1 and "bank_value" in repr(burned)


@pytest.mark.parametrize(("keys", "total"), [("", 8180), ("ramp_mw_per_h = 100", 6300), ("ramp_mw_per_h = inf", 3700)])
def test_the_ramp_of_a_matpower_unit_holds_unless_the_study_gives_one(keys, total):
    """The cheap unit makes 70 MW and then at most 6 more, and the dear one the rest of 300."""
    case(gen=[[*gen(1, high=300), *[0] * 8, 3], gen(2, high=300)])
    problem = study(f'[network]\nfile = "tiny.m"\n[periods]\nload_mw = [70, 300]\n[units.G1]\n{keys}')
    assert fmsg.solve(problem).total_cost == pytest.approx(total, rel=1e-6)
