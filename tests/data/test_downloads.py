"""Long tables, days by rows, clocks in words, and series of prices. The figures are invented."""

import re
import tomllib
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fmsg
from helpers import cli, error_of, write

UNIT = {"a": {"p_max_mw": 1e6, "cost": [0, 1]}}
BURNER = {"units": {"a": {"p_max_mw": 1e6, "contract": "gas", "heat_rate": 1}}, "contracts": {"gas": {"price": 1}}}


def load(text, **keys):
    return fmsg.load({"periods": {"file": write("t.csv", text), **keys}, "units": UNIT})


def loads(text, **keys):
    return load(text, **keys).periods.load_mw.ravel().tolist()


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def advised(message, key):
    """The key as the message would have it pasted."""
    return tomllib.loads(re.search(rf'{key} = (\{{.*?\}}|"[^"]*")', message)[0])


# A row a day

HOURS = range(1, 25)
HEADERS = {
    "numbers": list(HOURS),
    "fractions": [f"{n}.0" for n in HOURS],
    "from zero": list(range(24)),
    "ending": [f"HE{n:02}" for n in HOURS],
    "words": [f"Hour {n}" for n in HOURS],
    "clocks that end": [f"{n % 24:02}:00" for n in HOURS],
    "clocks that start": [f"{n}:00" for n in range(24)],
    "digits": [f"{n:02}00" for n in HOURS],
    "ranges": [f"{n - 1:02}-{n:02}" for n in HOURS],
    "twelve hours": [f"{(n - 1) % 12 + 1} {'AM' if n % 24 < 12 else 'PM'}" for n in HOURS],
    "half hours": [f"{n // 2:02}:{n % 2 * 3}0" for n in range(1, 49)],
    "quarters": list(range(1, 97)),
}


@pytest.mark.parametrize("name", HEADERS)
def test_a_row_a_day(name):
    count = len(HEADERS[name])
    days = np.arange(1, 2 * count + 1).reshape(2, count)
    rows = [[f"02/0{d + 3}/2025", *day, day.sum()] for d, day in enumerate(days)]
    text = "Hourly load\n\n" + lines(",".join(map(str, ["Date", *HEADERS[name], "Total"])), rows) + "\nTotal,1,2"
    periods = load(text).periods
    assert periods.label[0] == "2025-02-03 00:00" and set(periods.hours) == {24 / count}
    assert periods.load_mw.ravel().tolist() == days.ravel().tolist()


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("unused", ["", 0])
@pytest.mark.parametrize(("extra", "place"), [("HE25", 24), ("HE02*", 2), ("HE02", 2)])
def test_days_of_23_and_25_hours(zone, unused, extra, place):
    headers = [f"HE{n:02}" for n in HOURS]
    headers.insert(place, extra)
    counts, rows = iter(range(1, 10**6)), []
    for day in pd.date_range("2025-03-08", "2025-11-03").strftime("%Y-%m-%d"):
        is_unused = [j == place and day != "2025-11-02" for j in range(25)]
        is_unused[3] |= day == "2025-03-09"
        rows.append([day, *(unused if each else next(counts) for each in is_unused)])
    periods = load(lines(",".join(["Date", *headers]), rows), timezone=zone).periods
    assert set(periods.hours) == {1} and periods.load_mw.ravel().tolist() == list(range(1, 241 * 24 + 1))
    assert periods.label[-1] == "2025-11-03 23:00"


def day_rows(*starts, header="Date"):
    return lines(
        ",".join([header, *map(str, HOURS)]), [[start, *(n + 100 * i for n in HOURS)] for i, start in enumerate(starts)]
    )


def test_faults_in_a_row_a_day_name_their_cell():
    text = day_rows("2025-02-03", "2025-02-04")
    assert "row 3, column '7': the value is missing" in error_of(load, text.replace(",107,", ",,"))
    assert loads(text.replace(",107,", ",,"), fill="interpolate") == loads(text)
    assert "no row after it for 2025-02-04 00:00" in error_of(load, day_rows("2025-02-03", "2025-02-05"))
    with_totals = text.replace(",24\n", ",24,25\n", 1).replace(",24\n", ",24,300\n")
    assert "call it Total" in error_of(load, with_totals) and loads(with_totals.replace(",25\n", ",Total\n")) == loads(
        text
    )
    assert "cover the whole day" in error_of(load, re.sub(r",\d+$", "", text, flags=re.M))
    assert "dates cannot be told" in error_of(load, day_rows("2025,2,3", header="Año,Mes,Día"))
    assert loads(day_rows("2025.0,2.0,3.0", header="Year,Month,Day")) == loads(day_rows("Mon", header="Day"))
    assert "is one hour of each day" in load(text, columns={"load_mw": "17"}).notes[0]


def test_a_row_a_day_for_each_zone_or_for_a_price():
    text = day_rows("2025-02-03,N", "2025-02-03,S", header="Date,Zone")
    assert "for N, S" in error_of(load, text)
    assert loads(text, sum_over="Zone") == [2 * n + 100 for n in HOURS] and loads(text, where={"Zone": "S"})[0] == 101
    more = [{"file": write("p.csv", day_rows("2025-02-03")), "sets": "gas.price"}]
    periods = fmsg.load(
        {"periods": {"start": "2025-02-03", "hours": 12, "load_mw": [1, 1], "more": more}, **BURNER}
    ).periods
    assert periods.fuel_price.ravel().tolist() == [6.5, 18.5]


def test_a_workbook_with_times_for_headers():
    book = openpyxl.Workbook()
    book.active.append(["Day", *(time(n) for n in range(1, 24)), timedelta(hours=24)])
    book.active.append([datetime(2025, 2, 3), *HOURS])
    book.save("t.xlsx")
    periods = fmsg.load({"periods": {"file": "t.xlsx"}, "units": UNIT}).periods
    assert periods.label[0] == "2025-02-03 00:00" and periods.load_mw.ravel().tolist() == list(HOURS)


# Long tables

ZONES = {"EAST": [100, 110, 130], "MID": [20, 25, 21], "WEST": [3, 4, 5]}
COLUMNS = {"period": "Time", "load_mw": "Load"}


def long_table(zones=ZONES, hours=("00", "01", "02"), day="2025-01-15"):
    rows = [
        [f"{day} {hour}:00", name, 60 + n, own[t]]
        for t, hour in enumerate(hours)
        for n, (name, own) in enumerate(zones.items())
    ]
    return lines("Time,Name,PTID,Load", rows)


@pytest.mark.parametrize("keys", [{"columns": COLUMNS}, {"columns": COLUMNS, "hours": 1}])
def test_the_cures_for_several_rows_at_a_time(keys):
    message = error_of(load, long_table(), **keys)
    assert "column 'Name'" in message and "EAST, MID, WEST" in message
    assert loads(long_table(), **keys, **advised(message, "where")) == ZONES["EAST"]
    assert loads(long_table(), **keys, **advised(message, "sum_over")) == [123, 139, 156]


def test_where_and_sum_over():
    keys = {"columns": COLUMNS, "sum_over": "Name"}
    header, *rows = long_table().split("\n")
    assert loads("\n".join([header, *sorted(rows, key=lambda row: row[17:20])]), **keys) == [123, 139, 156]
    assert loads(long_table(), where={"name": ["mid", "WEST"]}, **keys) == [23, 29, 26]
    assert loads(long_table(), where={"PTID": 61}, columns=COLUMNS) == ZONES["MID"]
    assert loads(long_table(hours=("01", "01", "02"), day="2025-11-02"), **keys) == [123, 139, 156]
    assert "Did you mean 'EAST'" in error_of(load, long_table(), where={"Name": "EASTT"}, **keys)
    assert "MID has no value at this time" in error_of(load, "\n".join([header, *rows[:4], *rows[5:]]), **keys)
    assert "in row 6, '2S' is not a number" in error_of(load, long_table().replace(",25", ",2S"), **keys)


def test_a_total_among_the_zones_is_not_added_to_them():
    text = long_table(ZONES | {"ALL": [123, 139, 156]})
    message = error_of(load, text, columns=COLUMNS, sum_over="Name")
    assert loads(text, columns=COLUMNS, **advised(message, "where")) == [123, 139, 156]


def test_a_column_for_each_zone_and_none_for_their_total():
    text = "Date,Hour,Zone A,Zone B\n2025-01-15,0,100,20\n2025-01-15,1,110,25"
    cure = advised(error_of(load, text), "columns")
    assert loads(text, **cure) == [120, 135] and "'Zone B' has no value" in error_of(load, text[:-2], **cure)


def test_prices_are_not_added_up():
    keys = {"file": write("t.csv", long_table()), "columns": COLUMNS | {"gas.price": "PTID"}, "sum_over": "Name"}
    assert "row 3, column 'PTID': the rows of this time differ" in error_of(fmsg.load, {"periods": keys, **BURNER})


@pytest.mark.parametrize(
    ("text", "energy"),
    [(long_table(), 418), (long_table(ZONES | {"ALL": [123, 139, 156]}), 418), (day_rows("2025-02-03"), 300)],
)
def test_new_reads_the_whole_load_of_any_layout(text, energy):
    write("units.csv", "Unit,Capacity (MW),Marginal cost\na,500,1")
    assert cli("new", "--units", "units.csv", "--periods", write("t.csv", text))[0] == 0
    assert fmsg.solve("units.toml").total_cost == pytest.approx(energy)


# Clocks


def first_label(header, *stamps, **keys):
    return load(lines(f"{header},Load (MW)", [[each, 1] for each in stamps]), **keys).periods.label[0]


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("Time (UTC)", "2025-01-14 00:00-06:00"),
        ("HourUTC", "2025-01-14 00:00-06:00"),
        ("INTERVALSTARTTIME_GMT", "2025-01-14 00:00-06:00"),
        ("UTC Time at End of Hour", "2025-01-13 23:00-06:00"),
        ("Time (UTC+01:00)", "2025-01-13 23:00-06:00"),
        ("Time (GMT-5)", "2025-01-14 05:00-06:00"),
        ("Time (GMT/BST)", "2025-01-14 00:00-06:00"),
        ("Time (CET/CEST)", "2025-01-13 23:00-06:00"),
        ("Time (EST)", "2025-01-14 05:00-06:00"),
        ("Time (CST)", "2025-01-14 06:00"),
        ("Dutch time", "2025-01-14 06:00"),
    ],
)
def test_a_header_that_names_its_clock(header, first):
    assert first_label(header, "2025-01-14 06:00", "2025-01-14 07:00", timezone="America/Chicago") == first


def test_utc_has_no_changes_of_the_clock():
    stamps = [f"2025-03-09 0{n}:00" for n in range(6)]
    assert first_label("Time (UTC)", *stamps, timezone="America/New_York") == "2025-03-08 19:00-05:00"
    assert "no row after it" in error_of(first_label, "Time (UTC)", *stamps[:2], *stamps[3:])


def test_hours_with_dots_and_names_of_zones():
    night = ["11/2/2025 12 a.m. EDT", "11/2/2025 1 a.m. EDT", "11/2/2025 1 a.m. EST", "11/2/2025 2 a.m. EST"]
    assert first_label("Time", *night, date_order="mdy") == "2025-11-02 00:00"
    assert first_label("Time", *night, date_order="mdy", timezone="America/Chicago") == "2025-11-01 23:00-05:00"
    assert first_label("Time", "17 Jun 2025 12 p.m.", "17 Jun 2025 1 P.M.") == "2025-06-17 12:00"


def test_whole_days_from_one_period_past_midnight():
    stamps = pd.date_range("2025-04-14 06:00", periods=8, freq="6h").astype(str).tolist()
    assert first_label("SETTLEMENTDATE", *stamps) == "2025-04-14 00:00"
    assert first_label("period", *stamps) == first_label("Time", *stamps[:-1]) == "2025-04-14 06:00"
    assert first_label("Time", *stamps, stamps="start") == "2025-04-14 06:00"
    own_dates = lines("Date,Time,Load (MW)", [["2025-04-14", f"{6 * n % 24}:00", n] for n in (1, 2, 3, 4)])
    assert loads(own_dates) == [1, 2, 3, 4]


@pytest.mark.parametrize("zone", ["Africa/Cairo", "America/Santiago", "America/Havana", "Asia/Beirut"])
@pytest.mark.parametrize("layout", ["stamps", "ends", "numbers"])
def test_days_where_the_clocks_change_at_midnight(zone, layout):
    starts = pd.date_range(pd.Timestamp("2025-01-01", tz=zone), periods=8760, freq="h")
    days = pd.Series(starts.strftime("%Y-%m-%d"))
    table = {
        "stamps": {"Time": starts.tz_localize(None)},
        "ends": {"Hour ending": (starts + pd.Timedelta(hours=1)).tz_localize(None)},
        "numbers": {"Date": days, "Period": days.groupby(days).cumcount() + 1},
    }[layout]
    keys = {"periods": {"file": pd.DataFrame(table | {"load_mw": 1}), "timezone": zone}, **BURNER}
    study = fmsg.load(keys | {"contracts": {"gas": {"price": 1, "settle": "day", "take": 1}}})
    assert study.supplies["gas"].windows.length_h.tolist() == pytest.approx(days.groupby(days).size().tolist())


# Prices


def prices(text, start, days, zone=None, **keys):
    more = [{"file": write("p.csv", text), "columns": {"gas.price": "Price"}, **keys}]
    periods = {"start": start, "hours": 24, "load_mw": [1] * days, "more": more, "timezone": zone}
    return fmsg.load({"periods": periods, **BURNER}).periods.fuel_price.ravel().round(9).tolist()


TRADING = "Date,Price\n2025-01-15,2\n2025-01-16,2\n2025-01-17,$3.00\n2025-01-20,.\n2025-01-21,(1.50)\n2025-01-22,6"


def test_the_cure_for_days_with_no_trading():
    message = error_of(prices, TRADING, "2025-01-17", 6)
    assert "under [[periods.more]]" in message and "`hours`" not in message
    assert prices(TRADING, "2025-01-17", 8, **advised(message, "fill")) == [3, 3, 3, 3, -1.5, 6, 6, 6]


def test_a_price_is_held_for_a_week_at_most():
    assert prices("Date,Price\n2025-01-10,4\n2025-01-03,3", "2025-01-09", 8, fill="hold") == [3] + [4] * 7
    assert "no row for 2025-01-17" in error_of(prices, "Date,Price\n2025-01-10,4", "2025-01-10", 8, fill="hold")
    assert "a week at most" in error_of(prices, "Date,Price\n2025-01-03,3\n2025-01-20,4", "2025-01-09", 3, fill="hold")


@pytest.mark.parametrize("fill", [None, "hold"])
@pytest.mark.parametrize("days", [("03-27", "03-28", "03-31", "04-01"), ("10-23", "10-24", "10-27", "10-28")])
def test_a_weekend_on_which_the_clocks_change(days, fill):
    text = lines("period,gas.price", [[f"2025-{day}", n] for n, day in enumerate(days)])
    hours = pd.date_range(f"2025-{days[1]}", f"2025-{days[3]}", freq="h", tz="Europe/Berlin")
    more = [{"file": write("p.csv", text), "fill": fill}]
    periods = {"start": f"2025-{days[1]}", "load_mw": [1] * len(hours), "timezone": "Europe/Berlin", "more": more}
    read = fmsg.load({"periods": periods, **BURNER}).periods.fuel_price.ravel()
    assert read.tolist() == [1] * (len(hours) - 25) + [2] * 24 + [3]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    "months",
    [
        ["2025-01-01", "2025-02-01", "2025-03-01"],
        ["2025-01-31", "2025-02-28", "2025-03-31"],
        ["2025-01-15", "2025-02-15", "2025-03-15"],
        ["Jan-25", "Feb-25", "Mar-25"],
        [45658, 45689, 45717],
    ],
)
def test_months_have_their_true_lengths(months, zone):
    text = lines("Date,Price", zip(months, (4, 5, 3), strict=True))
    assert prices(text, "2025-01-31", 59, zone) == [4] + [5] * 28 + [3] * 30
    assert "no row for 2025-04-01" in error_of(prices, text, "2025-03-31", 2, zone)
    assert load(text, columns={"load_mw": "Price"}, timezone=zone).periods.hours.tolist() == [
        744,
        672,
        743 if zone else 744,
    ]


def test_a_year_and_a_month_in_two_columns():
    assert prices("Year,Month,Price\n2025,1,4\n2025,2,5", "2025-01-31", 2) == [4, 5]


def test_the_line_to_paste_for_a_table_of_prices():
    more = {"file": write("p.csv", "DATE,DHHNGSP\n2025-01-15,3\n2025-01-16,4\nTotal,7")}
    keys = {"periods": {"start": "2025-01-15", "hours": 24, "load_mw": [1, 1], "more": [more]}, **BURNER}
    more |= advised(error_of(fmsg.load, keys), "columns")
    assert fmsg.load(keys).periods.fuel_price.ravel().tolist() == [3, 4]
