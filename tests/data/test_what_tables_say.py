"""What a title, a header or a row of measures says counts, and advice that is followed gives the right figure."""

import re
import tomllib
from datetime import date, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import fmsg
from helpers import error_of, write

INPUTS = Path(__file__).parent / "inputs"
PLANT = {"plant": {"p_max_mw": 1e6, "cost_per_mwh": 1}}
DAYS = {"start": "2027-02-08", "hours": 24, "load_mw": [100] * 4}


def half_hours(header, above="", under=""):
    return f"{above}Time,{header}\n{under}2027-02-08 00:00,2\n2027-02-08 00:30,2\n"


def periods_of(text, study=(), **keys):
    return fmsg.load({"periods": {"file": write("t.csv", text), **keys}, "units": PLANT, **dict(study)}).periods


def advice_in(error, key):
    return tomllib.loads(re.search(rf"{key} = (\{{.*?\}}|\".*?\")", error)[0].replace("FACTOR", "10"))


@pytest.mark.parametrize(
    ("header", "mw"),
    [
        *(("Load (kW)", 0.002), ("load_gw", 2000), ("Load [MWh]", 4), ("Load (MWh/h)", 2), ("Load (GJ)", 4 / 3.6)),
        *(("Load (10^4 kW)", 20), ("Load (10⁴ kW)", 20), ("Load (10000 kW)", 20), ("Load ('000 MW)", 2000)),
        *(("Load (x10 MW)", 20), ("Load (thousand kW)", 2), ("Load 1e4 kW", 20), ("Load (10**4 kW)", 20)),
        *(
            ("负荷(万千瓦)", 20),
            ("需要(万kWh)", 40),
            ("Нагрузка (тыс. кВт·ч)", 4),
            ("Load (MU)", 4000),
            ("Load (kW) (net)", 0.002),
        ),
        *(("Load (North)", 2), ("Load (A)", 2), ("Zone 5 MW", 2), ("Load 2027 MW", 2), ("Load (avg. MW)", 2)),
        *(("Total Load [MW] - BZN|DE", 2), ("Import/Export MW", 2), ("Load (MW 15 min)", 2)),
        *(("Load (24 h)", 2), ("Load (hour ending)", 2), ("GW North load MW", 2), ("Load (MW, 2027)", 2)),
    ],
)
def test_a_load_in_any_measure(header, mw):
    loads = periods_of(half_hours(f'"{header}"'), columns={"period": "Time", "load_mw": header}).load_mw
    assert loads.ravel() == pytest.approx([mw, mw])


@pytest.mark.parametrize("text", [half_hours("Load", above="Demand in GW\n"), half_hours("Load", under=",[GW]\n")])
def test_a_measure_in_a_title_or_a_row_of_its_own(text):
    assert periods_of(text).load_mw.ravel().tolist() == [2000, 2000]


@pytest.mark.parametrize(
    "measure", ["hp", "MVA", "%", "p.u.", "25 kW", "100 MW", "1000 MW", "千万kW", "$/MWh", "kW/m2"]
)
@pytest.mark.parametrize("is_in_a_row", [False, True])
def test_a_measure_that_cannot_be_read_needs_a_scale(measure, is_in_a_row):
    header = "Load" if is_in_a_row else f"Load ({measure})"
    text, columns = half_hours(header, under=f",{measure}\n" * is_in_a_row), {"load_mw": header}
    scale = advice_in(error_of(periods_of, text, columns=columns), "scale")
    assert periods_of(text, columns=columns, **scale).load_mw.ravel().tolist() == [20, 20]


@pytest.mark.parametrize("title", ["Grids (over 10 GW)", "Peak (1000 MW)", "Load in 2027"])
def test_a_size_in_a_title_is_no_measure(title):
    assert periods_of(half_hours("Load (MW)", above=f"{title}\n")).load_mw[0] == 2
    assert periods_of(half_hours("Load", above=f"{title}\n"), columns={"load_mw": "Load"}).load_mw[0] == 2


def test_times_in_minutes():
    columns = {"name": "Unit", "p_max_mw": "MW", "min_up_h": "Min up minutes", "ramp_mw_per_h": "Ramp (MW/min)"}
    table = {"file": write("u.csv", f"{','.join(columns.values())}\nu,50,90,2\n"), "columns": columns}
    study = fmsg.load({"periods": {"load_mw": [1]}, "unit_table": table, "units": {"u": {"cost_per_mwh": 1}}})
    assert (study.network.units[0].cycling.min_up_h, study.network.units[0].ramp_up_mw_per_h) == (1.5, 120)


def test_a_scale_takes_the_place_of_the_measure_and_must_name_a_column():
    text = half_hours("Load (10^4 kW)")
    assert periods_of(text, scale={"load_mw": 10}).load_mw[0] == 20
    assert "`scale` names laod_mw" in error_of(periods_of, text, scale={"laod_mw": 10})


@pytest.mark.parametrize(
    ("measure", "unit", "price"),
    [("p/therm", "MMBtu", 0.2), ("EUR/MWh", "GJ", 2 / 3.6), ("ct/kWh", "MWh", 20), ("TL per 1000 m3", "m3", 0.002),
     ("$/bbl", "barrels", 2), ("eur_mwh", "GJ", 2 / 3.6), ("kWh", "MWh", 2000), ("Tsd. EUR/t", "kg", 2),
     ("$/MMBtu", "units", 2), ("$", "ccf", 2), ("Dollars per Million Btu", "MMBtu", 2), ("$/Mcf", "ccf", 0.2)],
)  # fmt: skip
def test_a_fuels_price_is_for_its_contracts_unit(measure, unit, price):
    keys = {"units": {"u": {"p_max_mw": 9, "fuel": [0, 1], "contract": "gas"}}, "contracts": {"gas": {"unit": unit}}}
    text = f"load_mw,Price ({measure})\n1,2\n"
    read = periods_of(text, keys, columns={"load_mw": "load_mw", "gas.price": f"Price ({measure})"})
    assert read.fuel_price[0, 0] == pytest.approx(price)


def fleet(header, rate, contract, **keys):
    columns = {"name": "Plant", "p_max_mw": "MW", "heat_rate": header}
    table = {"file": write("u.csv", f"Plant,MW,{header}\nccgt,150,{rate}\n"), "columns": columns, **keys}
    study = {
        "unit_table": table,
        "units": {"ccgt": {"contract": "gas"}},
        "contracts": {"gas": {"price": 1, **contract}},
    }
    return fmsg.solve({"periods": {"load_mw": [100]}, **study}, "direct").total_cost


def test_heat_rates_are_put_into_their_contracts_unit():
    costs = [fmsg.solve(INPUTS / "header-units-ignored" / name).total_cost for name in ("kcal.toml", "kj.toml")]
    assert costs == pytest.approx([4800, 5307.78], abs=0.01)
    assert fleet("HR (Btu/kWh)", 10_000, {}) == pytest.approx(1000)
    assert fleet("HR (Btu/kWh)", 10_000, {"unit": "therm"}) == pytest.approx(10_000)
    assert fleet("local_hr_kj_kwh", 7000, {}) == fleet("HR (kWh/kWh)", 7, {}) == pytest.approx(700)
    for unit in ("ccf", "truckloads"):
        assert "scale" in error_of(fleet, "HR (Btu/kWh)", 10_000, {"unit": unit})


def test_a_heat_rate_that_is_plainly_in_another_measure():
    assert re.search(r"u.csv, row 2.*scale = \{ heat_rate", error_of(fleet, "HR", 10_000, {"unit": "MMBtu"}))
    assert fleet("HR", 10_000, {"unit": "MMBtu"}, scale={"heat_rate": 0.001}) == pytest.approx(1000)


@pytest.mark.parametrize(
    ("title", "header", "first"),
    [("Times are GMT+1", "Time", "05:00"), ("Times in Europe/Berlin", "Time", "05:00"),
     ("Hour ending", "Time", "02:00"), ("Load", "Weekend", "03:00"),
     ("Made 2027-03-01 09:00 UTC", "Time", "03:00"), ("Week ending 14 Feb", "Time", "03:00"), ("UTC", "Local", "03:00"),
     ("Stamps mark the end of each hour", "Time", "02:00"), ("Load", "PeriodEnd", "02:00")],
)  # fmt: skip
def test_what_is_said_of_the_clock_and_of_the_stamps_end(title, header, first):
    text = f"{title}\n{header},load_mw\n2027-02-08 03:00,1\n2027-02-08 04:00,1\n"
    assert periods_of(text, timezone="Europe/Istanbul").label[0][11:16] == first


def test_a_week_ending_on_a_date_includes_it():
    assert periods_of("Week ending,load_mw\n2027-02-07,1\n2027-02-14,1\n").label[0] == "2027-02-01 00:00"


@pytest.mark.parametrize(
    "labels", ["27-Jan,27-Feb", "Jan27,Feb27", "JAN 27,FEB 27", "Jan,Feb", "1/27,2/27", "F27,G27", "202701,202702"]
)
@pytest.mark.parametrize("header", ["period", "Month"])
def test_a_month_that_cannot_be_read_is_refused(labels, header):
    error = error_of(periods_of, f"{header},load_mw\n" + "".join(f"{each},1\n" for each in labels.split(",")))
    assert "row 2" in error and ("no year" in error) == (labels[:3] not in ("F27", "202"))


def test_labels_that_are_no_months():
    for labels in (["H01", "H02"], ["market", "marginal"], ["peak", "off-peak"]):
        assert periods_of(f"period,load_mw\n{labels[0]},1\n{labels[1]},1\n").label.tolist() == labels


def test_the_inputs_that_must_be_refused_name_their_cause():
    assert "'27-Jan' looks like a time, but has no year" in error_of(fmsg.load, INPUTS / "month-codes/study.toml")
    assert re.search(r"formula in \S+!B3 has no saved", error_of(fmsg.load, INPUTS / "formula-no-value/study.toml"))


def test_a_lone_column_is_the_load_only_if_it_says_so():
    assert periods_of(half_hours("Demand (MW)")).load_mw[0] == 2
    assert "load_mw =" not in error_of(periods_of, half_hours("Wind (MW)"))


@pytest.mark.parametrize("form", ["{}時", "{} Uhr", "{}. Stunde", "{}h (kW)", "Godz. {}"])
def test_no_one_hour_is_advised_as_a_days_load(form):
    text = f"Date,{','.join(form.format(h) for h in range(1, 25))}\n2027-02-08{',1000' * 24}\n"
    if form.startswith("Godz"):
        assert "load_mw =" not in error_of(periods_of, text)
    else:
        assert periods_of(text).load_mw.ravel().tolist() == [1 if "kW" in form else 1000] * 24


def with_outages(file, periods=DAYS, **keys):
    file = write("o.csv", file) if not file.endswith(".xlsx") else file
    units = {"coal": {"p_max_mw": 300, "cost_per_mwh": 1}, **PLANT}
    return fmsg.load({"periods": periods, "units": units, "availability": {"file": file, **keys}}).periods


def test_mw_lost():
    study = tomllib.loads((INPUTS / "outage-mw-lost/study.toml").read_text())
    study["availability"]["file"] = str(INPUTS / "outage-mw-lost/outages.csv")
    advised = advice_in(error_of(fmsg.load, study), "lost_mw")
    study["availability"]["columns"] |= {"p_max_mw": None, **advised}
    assert fmsg.solve(study).total_cost == pytest.approx(21_200)
    text = "Unit,Start,End,Lost (GW)\ncoal,2027-02-08,2027-02-09,0.06\ncoal,2027-02-09,2027-02-10,0.04\n"
    assert with_outages(text).p_max_mw[:, 0].tolist() == [240, 200, 260, 300]


def test_a_bare_date_is_the_last_day_out():
    text = "Unit,Start,End\ncoal,2027-02-09,2027-02-10\n"
    assert with_outages(text).unit_on[:, 0].tolist() == [True, False, False, True]
    assert with_outages(text, end_day="excluded").unit_on[:, 0].tolist() == [True, False, True, True]
    for end, days_out in ((date(2027, 2, 10), 2), (datetime(2027, 2, 10), 1)):
        book = openpyxl.Workbook()
        book.active.append(["Unit", "Start", "End"])
        book.active.append(["coal", date(2027, 2, 9), end])
        book.save("o.xlsx")
        assert (~with_outages("o.xlsx").unit_on[:, 0]).sum() == days_out


@pytest.mark.parametrize("text", ["", "Unit,Start,End\n"])
def test_an_empty_list_of_outages(text):
    assert with_outages(text, where={"Unit": "coal"}).unit_on.all()


def test_a_markets_list_is_read_by_following_the_advice_and_a_typing_slip_is_not():
    text = "Unit,Start,End\nfar hydro,2027-02-08,2027-02-08\ncoal,2027-02-09,2027-02-09\n"
    where = advice_in(error_of(with_outages, text), "where")
    assert with_outages(text, **where).unit_on[:, 0].tolist() == [True, False, True, True]
    assert "no unit or branch 'col'" in error_of(with_outages, text, where={"Unit": ["col", "plant"]})


@pytest.mark.parametrize("seed", range(5))
def test_an_outage_costs_its_own_hours_and_no_more(seed):
    start, end = np.datetime64("2027-03-27T00:00") + 15 * np.sort(np.random.default_rng(seed).choice(380, 2, False))
    periods = DAYS | {"start": "2027-03-27", "timezone": "Europe/Berlin"}
    read = with_outages(f"Unit,Start,End\ncoal,{start}+01:00,{end}+01:00\n", periods)
    assert read.hours.sum() == 96 and read.hours[~read.unit_on[:, 0]].sum() == (end - start).astype(int) / 60
    later = with_outages(f"Unit,Start,End\ncoal,{start}+01:00,{end}+01:00\n", periods | {"skip": 3})
    assert later.label.tolist() == read.label[3:].tolist()


@pytest.mark.parametrize(
    ("rows", "keys", "arrived"),
    [
        ("2027-02-10 13:00,5\n2027-02-08 00:00,7\n2027-02-10 13:00,1\n2027-05-01 00:00,9", {}, [7, 0, 6, 0]),
        ("2027-02-09,5", {}, [0, 5, 0, 0]),
        ("2027-05-09,5", {}, [0, 0, 0, 0]),
        ("2027-02-09,6", {"hours": 72}, [0, 2, 2, 2]),
        ("2027-02-08 12:00 - 2027-02-09 12:00,6", {}, [3, 3, 0, 0]),
    ],
)
def test_a_cargo_arrives_on_its_date(rows, keys, arrived):
    more = [{"file": write("c.csv", f"period,lng.delivered\n{rows}\n"), **keys}]
    units = {"u": {"p_max_mw": 200, "fuel": [0, 1], "contract": "lng"}}
    study = fmsg.load({"periods": DAYS | {"more": more}, "units": units, "tanks": {"lng": {"max": 99, "initial": 0}}})
    assert (study.periods.delivered.ravel() * 24).tolist() == pytest.approx(arrived)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Заречная", "cp1251"), ("Afşin Çayırhan", "cp1254"), ("Genève Süd", "cp1252"), ("柏崎刈羽発電所", "cp932")],
)
def test_names_in_a_code_page(name, encoding):
    Path("u.csv").write_bytes(f"name,p_max_mw,cost_per_mwh\n{name},200,20\n".encode(encoding))
    assert [unit.name for unit in fmsg.load({"periods": {"load_mw": [1]}, "unit_table": "u.csv"}).network.units] == [
        name
    ]


def test_a_name_in_a_code_page_that_is_not_recognised_adds_no_unit():
    Path("u.csv").write_bytes("name,p_max_mw,cost_per_mwh\nBełchatów,200,20\n".encode("cp1250"))
    study = {"periods": {"load_mw": [1]}, "units": {"Bełchatów": {"p_max_mw": 100, "cost_per_mwh": 25}}}
    advised = advice_in(error_of(fmsg.load, study | {"unit_table": "u.csv"}), "encoding")
    assert len(fmsg.load(study | {"unit_table": {"file": "u.csv", **advised}}).network.units) == 1


def test_fuels_with_no_unit_take_that_of_their_heat_rate_and_so_do_their_prices():
    write("u.csv", 'Plant,MW,HR (Btu/kWh),Fuel\nccgt,150,10000,"gas,spot"\n')
    columns = {"name": "Plant", "p_max_mw": "MW", "heat_rate": "HR (Btu/kWh)", "contract": "Fuel"}
    periods = {"file": write("t.csv", "MW,$/therm\n100,0.2\n"), "columns": {"load_mw": "MW", "spot.price": "$/therm"}}
    study = {"unit_table": {"file": "u.csv", "columns": columns}, "contracts": {"gas": {"price": 3}, "spot": {}}}
    assert fmsg.solve({"periods": periods, **study}, "direct").total_cost == pytest.approx(1000 * 2)


def test_a_header_of_two_lines_over_an_unnamed_column_of_times():
    text = ',"Load\n(kW)"\n2027-02-08 00:00,1500.5\n2027-02-08 01:00,500\n'
    assert periods_of(text).load_mw.ravel().tolist() == pytest.approx([1.5005, 0.5])
    assert "only times" in error_of(periods_of, text, more=[{"file": write("m.csv", "period\n2027-02-08\n")}])
