"""Stages and chances, and scenarios from a history and from forced outages."""

import numpy as np
import pandas as pd
import pytest

import fmsg
from fmsg.data.futures import Futures
from helpers import error_of, write

UNITS = {"coal": {"p_max_mw": 100, "cost": [0, 20]}, "ccgt": {"p_max_mw": 100, "contract": "gas", "heat_rate": 8}}


def keys(**more):
    periods = {"start": "2026-01-01", "hours": 24, "load_mw": [120] * 70}
    base = {"units": UNITS, "contracts": {"gas": {"price": 4, "take": 1000}}, "periods": periods}
    scenarios = {"usual": {"weight": 3}, "cold": {"periods": {"factors": {"load": 1.2}}}}
    return base | {"scenarios": scenarios, "uncertainty": {"stage": "month", "persistence": 0.6}} | more


def test_the_chances():
    chain = fmsg.load(keys()).uncertainty
    assert chain.now.tolist() == [0.75, 0.25] and chain.next == pytest.approx(np.array([[0.9, 0.1], [0.3, 0.7]]))
    own = keys(uncertainty={"stage": "month", "persistence": 1, "now": "cold"})
    own["scenarios"]["cold"]["next"] = {"usual": 1, "cold": 4}
    chain = fmsg.load(own).uncertainty
    assert chain.now.tolist() == [0, 1] and chain.next.tolist() == [[1, 0], [0.2, 0.8]]


def test_chances_that_are_given_again_replace_the_earlier_ones_whole():
    write("base.toml", 'extends = "hydro-three-stages"\nuncertainty.now = { dry = 1 }')
    assert fmsg.load({"extends": "base.toml", "uncertainty": {"now": {"wet": 1}}}).uncertainty.now.tolist() == [0, 0, 1]


def test_stages_count_from_the_contracts_anchor():
    own = keys(contracts={"gas": {"price": 4, "anchor": "2025-10-15 06:00"}, "spot": {"price": 5}})
    assert Futures.of(fmsg.load(own)).starts == [f"2026-{day} 00:00" for day in ("01-01", "01-15", "02-15")]
    own["contracts"]["spot"]["anchor"] = "2025-10-01"
    assert "uncertainty.anchor is missing" in error_of(fmsg.load, own)
    own["uncertainty"]["anchor"] = "2025-10-01"
    assert Futures.of(fmsg.load(own)).edges.tolist() == [0, 31, 59, 70]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"uncertainty": {"stage": "month"}}, "persistence is missing"),
        ({"uncertainty": {"persistence": 0}}, "uncertainty.stage is missing"),
        ({"uncertainty": {"stage": "month", "persistence": 60}}, "persistence is '60'"),
        ({"uncertainty": {"stage": "month", "persistence": 0, "now": "clod"}}, "Did you mean 'cold'?"),
        ({"uncertainty": {"stage": "month", "persistence": 0, "now": {"cold": 0}}}, "Give weights by scenario"),
        ({"periods": {"load_mw": [1, 2]}}, "the periods have no dates"),
        ({"scenarios": {}}, "needs scenarios"),
        ({"scenarios": {"a": {"next": {"a": -1}}}}, "scenarios.a.next is"),
        ({"scenarios": {"a": {"next": {"a": 1}}}, "uncertainty": None}, "next needs stages"),
        ({"scenarios": {"a": {"contracts": {"gas": {"take": 5}}}}}, "in contracts.gas.take"),
        ({"scenarios": {"a": {"units": {"oil": {"p_max_mw": 5, "cost": [0]}}}}}, "in units.oil."),
        ({"scenarios": {"a": {"units": {"coal": {"cost": [5, 20]}}}}}, "in units.coal.cost"),
        ({"scenarios": {"a": {"units": {"coal": {"min_up_h": 5}}}}}, "in units.coal.min_up_h"),
        ({"scenarios": {"a": {}, "b": {"contracts": {"gas": {"price": 5}}}}}, "shortfall_price is missing"),
        ({"forced_outages": {"draws": 2}}, "has nothing to draw"),
        (
            {
                "forced_outages": {"draws": 101},
                "units": {"a": {"p_max_mw": 200, "cost": [0], "forced_outage_rate": 0.1}},
            },
            "needs repair_h",
        ),
    ],
)
def test_what_is_refused(more, words):
    assert words in error_of(fmsg.load, keys(**more))


def test_a_scenario_with_another_starting_level_is_refused():
    own = {"extends": "hydro-three-stages", "scenarios": {"dry": {"storage": {"lake": {"initial_mwh": 100}}}}}
    assert "scenarios.dry differs from the study in storage.lake.initial_mwh" in error_of(fmsg.load, own)


def test_a_future_costs_what_its_scenarios_do_stage_by_stage():
    """They differ in keys that a column could give, and one has an outage that splits a period."""
    write("out.csv", "unit,start,end\ncoal,2026-02-03 06:00,2026-02-03 18:00\n")
    other = {"units": {"coal": {"p_max_mw": 60, "cost": [0, 30]}}, "contracts": {"gas": {"price": 5}}}
    other |= {"availability": "out.csv", "periods": {"load_mw": [90] * 70}}
    own = keys(contracts={"gas": {"price": 4}}, scenarios={"usual": {}, "other": other})
    result = fmsg.solve(own, policy=fmsg.plan(own), scenario="usual,other,usual")
    usual, in_the_other = 100 * 20 + 20 * 32, 60 * 30 + 30 * 40
    assert result.total_cost == pytest.approx(24 * (42 * usual + 27.5 * in_the_other) + 12 * 90 * 40)


def history(first, last, **more):
    """The load says which day and hour it is, and the price which year."""
    stamps = pd.date_range(first, last, freq="h", inclusive="left", **more)
    return pd.DataFrame(
        {"load_mw": stamps.month + stamps.day / 100 + stamps.hour / 1e4, "gas.price": stamps.year}, stamps
    )


def with_history(table, start, end, **more):
    periods = {"file": history(start, end, **more)[["load_mw"]] * 0 + 50}
    return {"units": UNITS, "contracts": {"gas": {"price": 4}}, "periods": periods, "history": {"file": table}}


def test_each_earlier_year_that_covers_the_study_is_a_scenario():
    study = fmsg.load(with_history(history("2019-01-01", "2022-01-15"), "2026-12-01", "2027-03-02"))
    assert list(study.scenarios) == ["2019", "2020"] and "from 2018, 2021, which is left out" in study.notes[-1]
    for year, each in study.scenarios.items():
        periods = each.study.periods
        assert periods.load_mw[:, 0] == pytest.approx(history("2026-12-01", "2027-03-02")["load_mw"].to_numpy())
        assert periods.fuel_price[[0, -1], 0].tolist() == [int(year), int(year) + 1]


def test_a_29_february_that_the_history_lacks_is_the_28th_again():
    study = fmsg.load(with_history(history("2023-01-01", "2024-04-01"), "2028-02-28", "2028-03-02"))
    days = {year: each.study.periods.load_mw[5::24, 0].round(4).tolist() for year, each in study.scenarios.items()}
    assert days == {"2023": [2.2805, 2.2805, 3.0105], "2024": [2.2805, 2.2905, 3.0105]}


def test_a_history_is_matched_on_the_local_clock_though_that_changes_on_other_days():
    own = with_history(
        history("2024-03-01", "2024-05-01", tz="Europe/Berlin"), "2026-03-28", "2026-04-02", tz="Europe/Berlin"
    )
    own["periods"]["timezone"] = "Europe/Berlin"
    periods = fmsg.load(own).scenarios["2024"].study.periods
    wanted = history("2026-03-28", "2026-04-02", tz="Europe/Berlin")["load_mw"].replace(3.3102, 3.3101)
    assert periods.load_mw[:, 0] == pytest.approx(wanted.to_numpy())


def test_a_year_of_the_history_takes_keys_of_its_own_and_a_gap_is_named():
    table = history("2019-06-01", "2020-07-01")
    own = with_history(table, "2026-06-01", "2026-06-03") | {"scenarios": {"2020": {"weight": 3}}}
    assert fmsg.load(own | {"uncertainty": {"stage": "day", "persistence": 0}}).uncertainty.now.tolist() == [0.25, 0.75]
    assert fmsg.load(own | {"uncertainty": {"stage": "day", "persistence": 0, "now": 2019}}).uncertainty.now[0] == 1
    own["history"]["file"] = table.drop(table.index[30])
    assert "longer: 2019-06-02 05:00" in fmsg.load(own).notes[0]
    own["history"]["file"] = table.drop(table.index[10:40])
    assert list(fmsg.load(own).scenarios) == ["2020"] and "from 2019, which is left out" in fmsg.load(own).notes[-1]
    own["history"]["file"] = table[100:200]
    assert "in any earlier year" in error_of(fmsg.load, own)


def test_a_year_that_the_history_skips_is_no_scenario():
    table = history("2019-01-01", "2022-01-01")
    own = with_history(table[table.index.year != 2020], "2026-06-01", "2026-06-03")
    assert list(fmsg.load(own).scenarios) == ["2019", "2021"]


def with_outages(hours, count, draws, seed=0, **unit):
    units = {"coal": UNITS["coal"] | {"forced_outage_rate": 0.2, "repair_h": 10} | unit, "ccgt": UNITS["ccgt"]}
    own = keys(
        units=units, periods={"hours": hours, "load_mw": [90] * count}, uncertainty={"stage": 1e6, "persistence": 0}
    )
    return own | {"forced_outages": {"draws": draws, "seed": seed}}


@pytest.mark.parametrize("hours", [0.5, 12])
def test_a_unit_is_out_for_its_share_of_the_time_in_periods_of_any_length(hours):
    study = fmsg.load(with_outages(hours, 20_000, 2))
    is_out = np.concatenate([~each.study.periods.unit_on[:, 0] for each in study.scenarios.values()])
    lasts = 0.2 + 0.8 * np.exp(-hours / (10 * 0.8))  # the chance that it is still out, or out again, a period later
    assert is_out.mean() == pytest.approx(0.2, abs=0.02) and is_out[1:][is_out[:-1]].mean() == pytest.approx(
        lasts, abs=0.01
    )


def test_draws_share_their_scenarios_weight_and_follow_the_seed():
    def outages(seed):
        study = fmsg.load(with_outages(1, 200, 2, seed))
        return [each.study.periods.unit_on[:, 0].tolist() for each in study.scenarios.values()]

    own = with_outages(1, 200, 2)
    own["uncertainty"]["now"] = "cold"
    study = fmsg.load(own)
    assert {name: each.weight for name, each in study.scenarios.items()} == {
        "usual-1": 1.5,
        "usual-2": 1.5,
        "cold-1": 0.5,
        "cold-2": 0.5,
    }
    assert study.uncertainty.now.tolist() == [0, 0, 0.5, 0.5]
    assert outages(0) == outages(0) != outages(1) and outages(0)[0] != outages(0)[1]
    assert fmsg.solve(own, scenario="usual-1").units.loc["coal", "p_mw"].gt(0).tolist() == outages(0)[0]


def test_a_list_of_units_may_give_its_rates_in_per_cent():
    def outages(header, cell):
        table = pd.DataFrame({"name": ["coal"], header: [cell]})
        own = with_outages(1, 500, 1)
        del own["units"]["coal"]["forced_outage_rate"]
        own["unit_table"] = {"file": table, "columns": {"name": "name", "forced_outage_rate": header}}
        return fmsg.load(own).scenarios["usual-1"].study.periods.unit_on[:, 0].tolist()

    assert outages("FOR", 0.3) == outages("FOR (%)", 30) == outages("FOR", "30%") != outages("FOR", 0.003)
    assert "may be 0.5% or a half" in error_of(outages, "FOR (%)", 0.3)


@pytest.mark.slow
def test_the_ieee_rts_of_1979_is_short_for_its_published_hours():
    """Allan, Billinton and Abdel-Gawad (1986) give 9.39418 hours a year."""
    from gen_adequacy import ieee_rts

    system, units, hours = ieee_rts(), {}, []
    for n, kind in enumerate(system.gen_list):
        rate = 1 - kind.unit_availability
        unit = {
            "p_max_mw": kind.unit_capacity,
            "cost": [0, 1],
            "forced_outage_rate": rate,
            "repair_h": 1 / kind.unit_repair_rate,
        }
        units |= {f"{n}-{k}": unit for k in range(kind.unit_count)}
    own = {"units": units, "periods": {"load_mw": system.load_profile}, "unserved_price": 1000}
    for seed in range(100):
        scenarios = fmsg.load(own | {"forced_outages": {"draws": 40, "seed": seed}}).scenarios.values()
        hours += [np.sum(each.study.periods.p_max_mw.sum(axis=1) < system.load_profile) for each in scenarios]
    error = np.std(hours) / len(hours) ** 0.5
    assert error < 0.3 and abs(np.mean(hours) - 9.394) < 2.5 * error
    worst = fmsg.solve(
        own | {"forced_outages": {"draws": 40, "seed": seed}}, scenario=f"study-{np.argmax(hours[-40:]) + 1}"
    )
    assert (worst.periods["unserved_mw"] > 1e-6).sum() == max(hours[-40:])
