"""Load tables as operators publish them. The layouts are theirs; the figures are invented."""

import random
import re
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fmsg
from helpers import SHARED, bus, case, cli, error_of, needs_shared, slow_beyond, write

UNIT = {"a": {"p_max_mw": 1e6, "cost": [0, 1]}}


def load(text, **keys):
    return fmsg.load({"periods": {"file": write("t.csv", text), **keys}, "units": UNIT})


def read(text, **keys):
    """The first label, the hours and the loads."""
    periods = load(text, **keys).periods
    return periods.label[0], periods.hours.tolist(), periods.load_mw.ravel().tolist()


def table(header, *labels):
    return "\n".join([header, *(f"{label},{10 * n}" for n, label in enumerate(labels, 1))])


def hourly(first, count, hours=1):
    return first, [hours] * count, [10.0 * n for n in range(1, count + 1)]


@pytest.mark.parametrize(
    ("labels", "hours"),
    [
        (["05.02.2024 00:00 - 05.02.2024 00:15", "05.02.2024 00:15 - 05.02.2024 00:30"], 0.25),
        (["2024-02-05 00:00-00:30", "2024-02-05 00:30-01:00"], 0.5),
        (["2024-02-05 00:00 – 00:59", "2024-02-05 01:00 – 01:59"], 1),
        (["2024-02-05T00:00/2024-02-05T02:00", "2024-02-05T02:00/2024-02-05T04:00"], 2),
        (["05.02.2024 00:00 (CET) - 05.02.2024 00:15 (CET)"], 0.25),
        (["05.02.2024 - 11.02.2024", "12.02.2024 - 18.02.2024"], 168),
        (["2024-02-05 12:00", "2024-02-05 24:00", "2024-02-06 12:00"], 12),
        (["2024020500", "2024020501"], 1),
        (["20240205 0000", "20240205 0030"], 0.5),
        (["2024-02-05T00", "2024-02-05T03"], 3),
        (["Mon 5 Feb 2024 12:00 AM", "Mon 5 Feb 2024 1:00 AM"], 1),
        (["5 Feb 2024 12 AM", "5 Feb 2024 4 AM"], 4),
    ],
)
def test_stamps_and_intervals(labels, hours):
    assert read(table("period,load_mw", *labels)) == hourly("2024-02-05 00:00", len(labels), hours)


@pytest.mark.parametrize(
    ("header", "labels", "hours"),
    [
        ("Date,Time", ["2024-02-05,00:00", "2024-02-05,00:30"], 0.5),
        ("Date,Time", ["2024-02-05,00:00 - 01:00", "2024-02-05,01:00 - 02:00"], 1),
        ("Date,Hour", ["2024-02-05,00-01", "2024-02-05,01-02"], 1),
        ("Date,Hour", ["2024-02-05,0", "2024-02-05,1"], 1),
        ("Date,Hour", [f"2024-02-05,{n}" for n in range(1, 25)], 1),
        ("Date,Hour", [f"2024-02-05,{n}" for n in (6, 12, 18, 24)], 6),
        ("Date,Hour Ending", ["2024-02-05,1", "2024-02-05,2"], 1),
        ("Date,Hour Ending", ["2024-02-05,01:00", "2024-02-05,02:00"], 1),
        ("Date,Hour,Minute", ["2024-02-05,0,0", "2024-02-05,0,15"], 0.25),
        ("Date,Hour Ending,Interval", [f"2024-02-05,{h},{n}" for h in (1, 2) for n in (1, 2, 3, 4)], 0.25),
        ("Date,From,To", ["2024-02-05,00:00,12:00", "2024-02-05,12:00,00:00"], 12),
        ("SETTLEMENT_DATE,SETTLEMENT_PERIOD", [f"05-FEB-2024,{n}" for n in range(1, 49)], 0.5),
        ("Year,Month,Day,Period", ["2024,2,5,1", "2024,2,5,2", "2024,2,5,3"], 1),
        ("Day,Month,Year,Period", [f"5,2,2024,{n}" for n in range(1, 289)], 1 / 12),
        ("Start date,End date", [f"2024-02-05 0{n}:00,2024-02-05 0{n + 1}:00" for n in range(3)], 1),
        ("Hour Ending", ["02/05/2024 12:00", "02/05/2024 24:00", "02/06/2024 12:00"], 12),
    ],
)
def test_times_under_the_files_own_headers(header, labels, hours):
    assert read(table(f"{header},Demand (MW)", *labels)) == hourly("2024-02-05 00:00", len(labels), hours)


def test_times_without_dates():
    text = table("period,load_mw", "23:00", "23:30", "00:00")
    assert read(text) == hourly("23:00", 3, 0.5)
    assert read(text, start="2024-02-05") == hourly("2024-02-05 23:00", 3, 0.5)
    assert read(table("period,load_mw", "06:00-17:00", "17:00-22:00", "22:00-06:00"))[1] == [11, 5, 8]
    assert read(table("period,load_mw", "02:00", "01:00", "00:00")) == ("00:00", [1, 1, 1], [30, 20, 10])


def test_months_are_as_long_as_the_calendar_says():
    assert read(table("period,load_mw", "Jan 2024", "2024-02"))[1] == [31 * 24, 29 * 24]


def test_stamps_that_end_their_periods():
    text = table("period,load_mw", "2024-02-05 06:00", "2024-02-05 12:00", "2024-02-05 24:00")
    assert read(text, stamps="end")[:2] == ("2024-02-05 00:00", [6, 6, 12])
    assert read(text)[:2] == ("2024-02-05 06:00", [6, 12, 12])


@pytest.mark.parametrize(
    "labels",
    [
        ["2024-10-27T01:00+02:00", "2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00", "2024-10-27T03:00+01:00"],
        ["2024-11-03 00:00-04:00", "2024-11-03 01:00-04:00", "2024-11-03 01:00-05:00", "2024-11-03 02:00-05:00"],
        ["2024-03-10 00:00", "2024-03-10 01:00", "2024-03-10 03:00", "2024-03-10 04:00"],
        ["11/03/2024 01:00", "11/03/2024 02:00", "11/03/2024 02:00 DST", "11/03/2024 03:00"],
        ["2024-10-06 00:00", "2024-10-06 01:00", "2024-10-06 03:00", "2024-10-06 04:00"],  # in Sydney
        [f"31.03.2024 0{a}:00 - 31.03.2024 0{b}:00" for a, b in ("01", "13", "34", "45")],
        [f"27.10.2024 0{a}:00 - 27.10.2024 0{b}:00" for a, b in ("12", "22", "23", "34")],
        [f"27.10.2024 0{a}:00 - 27.10.2024 0{b}:00" for a, b in ("12", "23", "23", "34")],
    ],
)
def test_clock_changes(labels):
    assert read(table("period,load_mw", *labels))[1:] == hourly("", 4)[1:]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("backwards", [False, True])
def test_a_year_of_local_quarter_hours(zone, backwards):
    stamps = pd.date_range("2023-12-31 23:00", periods=366 * 96, freq="15min", tz="UTC").tz_convert("Europe/Berlin")
    rows = [f"{label},{n}" for n, label in enumerate(stamps.tz_localize(None).astype(str))]
    study = load("\n".join(["Time,Load (MW)", *(rows[::-1] if backwards else rows)]), timezone=zone)
    assert (study.periods.hours == 0.25).all() and (study.periods.load_mw.ravel() == np.arange(len(rows))).all()
    assert any("forward on 2024-03-31, back on 2024-10-27" in note for note in study.notes) == (zone is None)


def test_a_skipped_hour_that_is_listed_empty():
    text = "period,load_mw\n2024-03-31 01:00,10\n2024-03-31 02:00,\n2024-03-31 03:00,20\n2024-03-31 04:00,30"
    assert read(text) == hourly("2024-03-31 01:00", 3) == read(text, timezone="Europe/Paris")


@pytest.mark.parametrize(("day", "count"), [("2024-03-31", 46), ("2024-10-27", 50)])
def test_numbered_periods_on_a_short_and_a_long_day(day, count):
    after = date.fromisoformat(day) + timedelta(1)
    labels = [f"{day},{n}" for n in range(1, count + 1)] + [f"{after},{n}" for n in range(1, 49)]
    assert read(table("Date,Period,load_mw", *labels)) == hourly(f"{day} 00:00", count + 48, 0.5)


def test_the_time_zone_settles_it():
    days = table("period,load_mw", "2024-03-30", "2024-03-31", "2024-04-01", "2024-04-02")
    assert read(days, timezone="Europe/Berlin")[1] == [24, 23, 24, 24] and read(days)[1] == [24] * 4
    spring = table("Time,load_mw", *(f"2024-03-31 0{n}:00" for n in (0, 1, 3, 4)))
    assert "no row after it for 2024-03-31 02:00" in error_of(load, spring, timezone="Europe/Istanbul")
    steady = table("period,load_mw", *(f"2024-03-31 0{n}:00" for n in range(4)))
    assert "row 4, column 'period': '2024-03-31 02:00' never came" in error_of(load, steady, timezone="Europe/Berlin")
    assert read(table("period,load_mw", "2024-02-04T21:00Z"), timezone="Europe/Istanbul")[0] == "2024-02-05 00:00+03:00"


def test_rows_out_of_order():
    text = table("period,load_mw", "2024-02-05 02:00", "2024-02-05 00:00", "2024-02-05 01:00")
    assert read(text) == ("2024-02-05 00:00", [1, 1, 1], [20, 30, 10]) == read(text, hours=1)
    assert read(text, hours=[5, 6, 7]) == ("2024-02-05 02:00", [5, 6, 7], [10, 20, 30])


def test_a_missing_row():
    labels = [f"2024-02-05 0{n}:00" for n in (0, 1, 3, 4)]
    for header in ("period,load_mw", "Time,Load (MW)"):
        assert read(table(header, *labels), fill="interpolate")[1:] == ([1] * 5, [10, 20, 25, 30, 40])
    assert "row 3, column 'Time': there is no row after it" in error_of(load, table("Time,Load (MW)", *labels))
    assert read(table("Time,Load (MW)", *labels), start="2024-02-05 03:00")[2] == [30, 40]
    ours = load(table("period,load_mw", *labels))
    assert ours.periods.hours.tolist() == [1, 2, 1, 1] and "longer: 2024-02-05 01:00" in ours.notes[0]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (table("period,load_mw", "5 Şubat 2024 00:00", "5 Şubat 2024 00:15"), {}, "row 2, column 'period': '5 Şubat"),
        (table("period,load_mw", "2024-Q1", "2024-Q2"), {}, "looks like a time"),
        (table("period,load_mw", "2024-02-28", "2024-02-29", "2024-02-30"), {}, "row 4, column 'period'"),
        (table("period,load_mw", "2024-02-05 01:00", "2024-02-05 01:00"), {}, "also the time of row 2"),
        (table("period,load_mw", "2024-02-05 00:00 - 02:00", "2024-02-05 01:00 - 02:00"), {}, "starts before"),
        (table("period,load_mw", "2024-02-05"), {"start": "2025-01-01"}, "its periods are 2024-02-05 00:00 to"),
        (table("period,load_mw", "peak"), {"end": "2025-01-01"}, "`end` needs dates"),
        (table("period,load_mw", "2024-02-05"), {"start": "5/2/24"}, "periods.start is '5/2/24'"),
        (table("period,load_mw", "2024-02-05"), {"timezone": "Europe/Istambul"}, "'Europe/Istanbul'?"),
        (table("Time,Load", "2024-02-05"), {"columns": {"load_mw": "Lod"}}, "Did you mean 'Load'?"),
        (table("Time,Load", "2024-02-05"), {"columns": {"lod_mw": "Load"}}, "Did you mean 'load_mw'?"),
        ("period,load_mw\n1,\n2,5", {"fill": "interpolate"}, "between two values"),
        ("period,load_mw\n0,5\n" + "x,\n" * 7 + "9,5", {"fill": "interpolate"}, "up to 3 periods or 6 h"),
        ("period,load_mw\n0,5\n1,5O\n2,5", {"fill": "interpolate"}, "'5O' is not a number written like"),
        (table("period,load_mw", "1"), {"more": [{"file": "t.csv", "fil": 1}]}, "periods.more.fil"),
    ],
)
def test_faults_name_the_place_and_the_cure(text, keys, words):
    assert words in error_of(load, text, **keys)


def test_energy_and_other_measures_become_mw():
    labels = "2024-02-05 00:00", "2024-02-05 00:15"
    assert read(table("Time,Verbrauch [MWh]", *labels))[2] == [40, 80]
    assert read(table("Time,Demand GW", *labels))[2] == [1e4, 2e4]
    assert "Price (EUR/MWh)" in error_of(load, table("Time,Price (EUR/MWh)", *labels))


DOWNLOADS = {
    "ENTSO-E": '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|FR","Actual Total Load [MW] - BZN|FR"\n'
    '"05.02.2024 00:00 - 05.02.2024 01:00","99","10"\n"05.02.2024 01:00 - 05.02.2024 02:00","99","20"\n',
    "ERCOT": "Hour Ending,COAST,EAST,ERCOT\n02/05/2024 01:00,4,6,10\n02/05/2024 02:00,8,12,20\n",
    "PJM": "datetime_beginning_utc,datetime_beginning_ept,zone,mw,is_verified\n"
    "2/15/2024 5:00:00 AM,2/15/2024 12:00:00 AM,AE,10,True\n2/15/2024 6:00:00 AM,2/15/2024 1:00:00 AM,AE,20,True\n",
    "IESO": "\\\\Hourly Demand Report,,,\n\\\\Created at 2024-02-06 07:30:11,,,\n\\\\For 2024,,,\n"
    "Date,Hour,Market Demand,Ontario Demand\n2024-02-05,1,10,9\n2024-02-05,2,20,19\n",
    "AEMO": "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"
    "NSW1,2024/02/05 01:00:00,10,55,TRADE\nNSW1,2024/02/05 02:00:00,20,60,TRADE\n",
}


@pytest.mark.parametrize("name", DOWNLOADS)
def test_the_error_has_the_line_to_paste_and_new_writes_it(name):
    line = re.search(r"columns = .*", error_of(load, DOWNLOADS[name]))[0]
    assert cli("new", case(), "--periods", "t.csv", "--out", "in/s.toml")[0] == 0
    with open("in/s.toml", encoding="utf-8") as file:
        assert line in file.read()
    periods = fmsg.load("in/s.toml").periods
    assert (periods.hours.tolist(), periods.load_mw.sum(axis=1).tolist()) == ([1, 1], [10, 20])


def test_a_workbook_with_its_own_dates_and_times():
    book = openpyxl.Workbook()
    for row in [["Gerçek Zamanlı Tüketim"], [], ["Tarih", "Saat", "Tüketim Miktarı (MWh)"]]:
        book.active.append(row)
    for n in range(2):
        book.active.append([datetime(2024, 2, 5), time(0, 30 * n), 5.25])
    book.save("t.xlsx")
    periods = fmsg.load({"periods": {"file": "t.xlsx"}, "units": UNIT}).periods
    assert periods.label.tolist() == ["2024-02-05 00:00", "2024-02-05 00:30"] and periods.load_mw.sum() == 21


def test_start_dates_a_study_without_stamps():
    keys = {"load_mw": [1, 2, 3], "hours": 12, "start": date(2024, 3, 30), "timezone": "Europe/Berlin"}
    periods = fmsg.load({"periods": keys, "units": UNIT}).periods
    assert periods.label.tolist() == ["2024-03-30 00:00", "2024-03-30 12:00", "2024-03-31 00:00"]
    assert len(fmsg.load({"periods": keys | {"end": "2024-03-31"}, "units": UNIT}).periods) == 2


def with_more(main, more, **keys):
    return load(main, more=[{"file": write("more.csv", more), "sets": "p_max_mw", **keys}]).periods.p_max_mw.ravel()


def test_further_tables_are_joined_on_time():
    main = table("period,load_mw", "2024-02-05 22:00", "2024-02-05 23:00", "2024-02-06 00:00")
    assert with_more(
        main, table("Time,a", *(f"05.02.2024 {n}:00" for n in (21, 22, 23)), "06.02.2024 00:00")
    ).tolist() == [20, 30, 40]
    assert with_more(main, table("Date,a", "2024-02-05", "2024-02-06")).tolist() == [10, 10, 20]
    halves = [f"2024-02-05 {22 + n // 2}:{n % 2 * 3}0" for n in range(4)] + ["2024-02-06 00:00", "2024-02-06 00:30"]
    assert with_more(main, table("Time,a", *halves)).tolist() == [15, 35, 55]
    assert "no row for 2024-02-06 00:00" in error_of(with_more, main, table("Time,a", *halves[:5]))
    in_utc = table("Time,a", *(f"2024-02-05T{n}:00Z" for n in range(18, 23)))
    assert "Set `timezone`" in error_of(with_more, main, in_utc)
    more = [{"file": "more.csv", "sets": "p_max_mw"}]
    assert load(main, more=more, timezone="Europe/Istanbul").periods.p_max_mw.ravel().tolist() == [20, 30, 40]
    assert "no column b.p_max_mw" in error_of(with_more, main, table("Date,b", "2024-02-05"))


def test_areas_by_dotted_keys():
    case(bus=[bus(1, 3, p=1), bus(2, 2, p=1, area=2)])
    write("t.csv", "Date,1,2\n2024-02-05,30,40\n")
    for keys in ('columns = { area1.load_mw = "1", "area2.load_mw" = 2 }', 'sets = "load_mw"'):
        name = write("s.toml", f'[network]\nfile = "tiny.m"\n[periods]\nfile = "t.csv"\n{keys}')
        assert fmsg.load(name).periods.load_mw.tolist() == [[30, 40]]


@needs_shared
def test_rts_gmlc_as_it_is_published():
    folder = SHARED / "data/rts-gmlc"
    files = folder / "timeseries_data_files"
    sources = [path for kind in ("WIND", "PV", "RTPV", "Hydro") for path in (files / kind).iterdir()]
    names = [name for path in sources for name in pd.read_csv(path, nrows=0).columns[4:]]
    study = fmsg.load(
        {
            "network": {"file": folder / "RTS_GMLC.m"},
            "periods": {
                "file": files / "Load/DAY_AHEAD_regional_Load.csv",
                "columns": {"period": ["Year", "Month", "Day", "Period"]} | {f"area{n}.load_mw": n for n in "123"},
                "more": [{"file": path, "sets": "p_max_mw"} for path in sources],
            },
            "units": {name: {"on": True, "p_min_mw": 0} for name in names},
        }
    )
    network, periods, theirs = study.network, study.periods, pd.read_csv(SHARED / "studies/rts-2020.csv")
    assert periods.label.tolist() == theirs["period"].to_list() and len(names) == 80
    for area in (1, 2, 3):
        ours = periods.load_mw[:, network.buses.area == area].sum(axis=1)
        assert np.abs(ours - theirs[f"area{area}.load_mw"]).max() <= 0.0501
    limits = theirs.filter(like="p_max_mw")
    ours = periods.p_max_mw[:, [network.unit_position[name.partition(".")[0]] for name in limits]]
    assert limits.shape[1] == 80 and np.abs(ours - limits.to_numpy()).max() <= 0.0501


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", slow_beyond([0], 3))
def test_a_damaged_table_gives_what_the_damage_says_or_a_clear_error(seed):
    draw = random.Random(seed)
    rows = [f"15.02.2024;{n // 4:02}:{n % 4 * 15:02};1.{100 + n},50" for n in range(12)]
    whole = "\n".join(["Tarih;Saat;Tüketim (MW)", *rows])
    _, hours, loads = read(whole)

    def attempt(text):
        try:
            return read(text)[1:]
        except fmsg.InputError as error:
            assert all(problem.startswith(("t.csv", "the study")) for problem in error.problems)

    for _ in range(40):
        assert attempt(draw.choice(["# a comment\n", "Export; v2\n\n", "Time;2024\n"]) + whole) == (hours, loads)
        if cut := attempt(whole[: draw.randrange(len(whole))]):
            assert cut[1][:-1] == loads[: len(cut[1]) - 1] and (len(cut[0]) == 1 or set(cut[0]) == {0.25})
        n = draw.randrange(len(rows))
        fields = rows[n].split(";")
        del fields[draw.randrange(3)]
        assert attempt(whole.replace(rows[n], ";".join(fields))) is None
        assert attempt(whole.replace(f"\n{rows[n]}", "")) in (None, (hours[1:], loads[1:]), (hours[1:], loads[:-1]))
