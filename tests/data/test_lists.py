"""Lists of units and of outages, under their own headers."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fmsg
from helpers import SHARED, case, cli, error_of, needs_shared, write

FLEET = """Our fleet
Plant;Fuel;Capacity (MW);Min load (MW);Heat rate (Btu/kWh);Fuel price;VOM ($/MWh);Min up (minutes);Ramp (MW/min)
Coal 1;Coal;100;40;10.000;2;3,5;120;2
CC;Gas;80;30;7.000;4;2;60;5
Wind;Wind;50;;;;0;;
Total;;230;;;;;;
"""
LOADS = "Date,Hour,Demand (MW),Wind (MW)\n2025-03-03,0,150,20\n2025-03-03,1,60,10"


def test_new_makes_a_study_that_solves_from_two_spreadsheets():
    code, out, _ = cli(
        "new", "--units", write("fleet.csv", FLEET), "--periods", write("l.csv", LOADS), "--out", "in/s.toml"
    )
    text, result = Path("in/s.toml").read_text("utf-8"), fmsg.solve("in/s.toml")
    assert code == 0 and "GUESS" in out and '# GUESS: p_max_mw is "Capacity (MW)"' in text
    assert result.total_cost == pytest.approx(150 * 23.5 + 30 * 30)
    coal = fmsg.load("in/s.toml").network.units[0]
    assert (coal.group, coal.ramp_up_mw_per_h, coal.cycling.min_up_h) == ("Coal", 120, 2)
    assert "--units TABLE and --periods TABLE" in cli("new", "--units", "fleet.csv")[2]


def test_the_line_to_paste_for_a_list_of_units():
    table = {"file": write("u.csv", "Generator,Fuel,PMax,Cost\nA,coal,100,20\nB,gas,100,-5")}
    keys = {"unit_table": table, "periods": {"load_mw": [150]}}
    table |= tomllib.loads(re.search("columns = .*", error_of(fmsg.load, keys))[0])
    assert fmsg.solve(keys).total_cost == pytest.approx(50 * 20 - 100 * 5)
    table["where"] = {"Fuel": "gas"}
    assert fmsg.load(keys).totals["units"] == 1


def test_heat_rates_and_several_contracts_in_a_cell():
    write("u.csv", 'name,p_max_mw,heat_rate,contract,cost_per_mwh\nA,100,8,"gas, spot",1\nW,10,0,,0')
    keys = {"unit_table": "u.csv", "periods": {"load_mw": [60]}}
    keys["contracts"] = {"gas": {"price": 2, "max": 100}, "spot": {"price": 3}}
    assert fmsg.solve(keys).total_cost == pytest.approx(50 + 100 * 2 + 300 * 3)
    assert fmsg.solve(keys | {"units": {"A": {"fuel": [0, 2]}}}).total_cost == pytest.approx(50 + 100 * 2)
    assert "Keep one of the two" in error_of(fmsg.load, keys | {"units": {"A": {"fuel": [0, 2], "heat_rate": 3}}})
    assert "row 3: units.W.heat_rate needs a contract" in error_of(
        fmsg.load, keys | {"unit_table": write("v.csv", Path("u.csv").read_text().replace("10,0,", "10,5,"))}
    )


def test_a_cost_for_each_mwh_is_added_to_the_curve():
    keys = {"network": {"file": case()}, "units": {"G1": {"cost_per_mwh": 5}}}
    assert fmsg.solve(keys).total_cost == pytest.approx(1500) and "network's own cost" in fmsg.load(keys).notes[0]
    keys["units"]["G1"]["cost"] = [[0, 0], [50, 100], [200, 700]]
    assert fmsg.solve(keys).total_cost == pytest.approx(300 + 500)
    assert fmsg.solve(keys | {"periods": {"factors": {"G1.cost_per_mwh": 2}}}).total_cost == pytest.approx(300 + 1000)
    assert "no such series" in error_of(fmsg.load, keys | {"periods": {"factors": {"G2.cost_per_mwh": 2}}})


@needs_shared
def test_the_units_of_rts_gmlc_as_they_are_published():
    folder = SHARED / "data/rts-gmlc"
    columns = {"name": "GEN UID", "group": "Category", "p_max_mw": "PMax MW", "p_min_mw": "PMin MW"}
    columns |= {"min_up_h": "Min Up Time Hr", "min_down_h": "Min Down Time Hr"}
    table = {"file": folder / "SourceData/gen.csv", "columns": columns}
    units = fmsg.load({"network": {"file": folder / "RTS_GMLC.m"}, "unit_table": table}).network.units
    read = {
        u.label: [u.group, u.p_max_mw, u.p_min_mw, u.cycling.min_up_h, u.cycling.min_down_h] for u in units if u.label
    }
    theirs = pd.read_csv(table["file"], index_col="GEN UID")[list(columns.values())[1:]]
    assert len(read) == 158 and read == {name: row.tolist() for name, row in theirs.iterrows()}


def with_outages(text, units=None, periods=None, **keys):
    units = {"coal": {"p_min_mw": 30, "p_max_mw": 100, "cost": [0, 20], **(units or {})}}
    return fmsg.load(
        {
            "periods": {"start": "2025-03-03", "load_mw": [100] * 6, **(periods or {})},
            "availability": {"file": write("o.csv", text), **keys},
            "units": units | {"peaker": {"p_max_mw": 400, "cost": [0, 90]}},
        }
    )


def limits(*rows, header="Unit,Start,End,Available MW", **keys):
    return with_outages("\n".join([header, *rows]), **keys).periods.p_max_mw[:, 0].tolist()


def test_an_outage_counts_in_each_period_that_it_touches():
    overlapping = "coal,2025-03-03 00:30,2025-03-03 03:00,60", "COAL,2025-03-03 02:00,2025-03-03 03:01,40"
    assert limits(*overlapping) == [60, 60, 40, 40, 100, 100]
    assert limits("coal,,2025-03-03 01:00,", "coal,45719.2083333,,29") == [0, 100, 100, 100, 100, 0]
    assert limits("coal,03.03.2025,04.03.2025,500") == [100] * 6
    assert limits("coal,2025-03-03 02:00,2025-03-03 03:00", header="Unit,From,To")[2] == 0
    columns = {"start": ["Day", "From"], "end": ["Day", "To"]}
    assert limits("coal,2025-03-03,01:00,02:00", header="Unit,Day,From,To", columns=columns)[:3] == [100, 0, 100]
    in_utc = {"header": "Unit,Start (UTC),End (UTC)", "periods": {"timezone": "Europe/Berlin"}}
    assert limits("coal,2025-03-03 00:00,2025-03-03 01:00", **in_utc)[:3] == [100, 0, 100]


def test_a_unit_that_must_run_keeps_its_minimum_down_time_after_an_outage():
    assert limits("coal,2025-03-03 01:00,2025-03-03 02:00,0", units={"min_down_h": 3}) == [100, 0, 0, 0, 100, 100]
    assert limits("coal,,2025-03-03 01:00,0", units={"min_down_h": 3, "initial_off_h": 1})[:3] == [0, 0, 100]


def test_an_outage_of_a_branch():
    write("o.csv", "Element,Start,End\nl1,2025-03-03 01:00,2025-03-03 02:00")
    keys = {
        "network": {"file": case()},
        "periods": {"start": "2025-03-03", "load_scale": [1, 1]},
        "availability": "o.csv",
    }
    assert np.round(fmsg.solve(keys).periods["cost"].tolist()).tolist() == [1000, 3000]


@pytest.mark.parametrize(
    ("row", "keys", "words"),
    [
        ("cole,2025-03-03,2025-03-04,0", {}, "row 2, column 'Unit': the study has no unit or branch 'cole'. Did you"),
        ("coal,2025-03-03,2025-03-02,0", {}, "row 2, column 'End': the outage does not end after it starts"),
        ("coal,03/03/2025,04/03/2025,0", {}, 'Set date_order = "dmy" or "mdy" under [availability]'),
        ("coal,soon,2025-03-04,0", {}, "row 2, column 'Start': 'soon' is no date"),
        ("coal,2025-03-03,2025-03-04,n/a", {}, "column 'Available MW': 'n/a' is no limit"),
        ("coal,2025-03-03,2025-03-04,-5", {}, "column 'Available MW': -5 is not allowed"),
        ("coal,2025-03-03T00:00Z,2025-03-04T00:00Z,0", {}, "Set `timezone` under [periods]"),
        ("coal,2025-03-03,2025-03-04,5", {"header": "Unit,Start,End,Derate"}, "what the columns Derate are"),
        ("coal,2025-03-03,2025-03-04,5", {"periods": {"start": None}}, "outages need dates"),
    ],
)
def test_faults_in_a_list_of_outages(row, keys, words):
    assert words in error_of(limits, row, **keys)
