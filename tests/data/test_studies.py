"""Study files and periods tables, as people write and save them."""

import dataclasses
import random
import re
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import fmsg
from fmsg.data.readers.sources import BUNDLED
from helpers import bus, case, case_text, cli, error_of, study, write

TABLE = "period,hours,load_scale,G2.on\nSabah ığş,2,0.75,1\nÖğle,1.5,1.125,0\n"
WITH_TABLE = '[network]\nfile = "tiny.m"\n[periods]\nfile = "{}"\n'


def periods_of(content, name="p.csv", keys="", **tables):
    case(**tables)
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return study(WITH_TABLE.format(name) + keys).periods


def assert_is_the_table(periods):
    assert periods.label.tolist() == ["Sabah ığş", "Öğle"]
    assert periods.hours.tolist() == [2, 1.5]
    assert periods.load_mw[:, 1].tolist() == [75, 112.5]
    assert periods.unit_on[:, 1].tolist() == [True, False]


FORMS = {
    **{encoding: TABLE.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1254")},
    "semicolons": re.sub(r"(\d)\.(\d)", r"\1,\2", TABLE.replace(",", ";")),
    "tabs": TABLE.replace(",", "\t"),
    "quoted decimal commas": re.sub(r"(\d)\.(\d+)", r'"\1,\2"', TABLE),
    "headers": TABLE.replace("period,hours,load_scale,G2.on", " PERİOD , Hours,Load Scale ,g2 . ON"),
    "empty rows and columns": "\n,,,\n" + TABLE.replace("\n", ",,\n\n , \n"),
    "a title": "Loads; final, v2\nsep=,\n\n" + TABLE,
    "CRLF": TABLE.replace("\n", "\r\n"),
    "remarks": TABLE.replace("G2.on", "G2.on,Remarks,# mine").replace(",1\n", ",1,peak,7\n"),
    "CR": TABLE.replace("\n", "\r"),
    "percent and words": TABLE.replace("0.75,1", "75%,TRUE").replace("1.125,0", "112.5 %,off"),
}


@pytest.mark.parametrize("form", FORMS)
def test_csv_forms(form):
    assert_is_the_table(periods_of(FORMS[form]))


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    rows = [["Title"], [], [None, "Period", "hours", "load_scale", "G2.on"], [None, "Sabah ığş", 2, "0,75", True]]
    sheet = book.create_sheet("loads")
    for row in [*rows, [], [None, "Öğle", 1.5, 1.125, 0]]:
        sheet.append(row)
    book.save("p.xlsx")
    assert_is_the_table(periods_of(None, "p.xlsx"))
    book.copy_worksheet(sheet)
    book.save("p.xlsx")
    assert "sheet =" in error_of(periods_of, None, "p.xlsx")
    assert_is_the_table(periods_of(None, "p.xlsx", 'sheet = "loads"'))


def test_one_column_with_decimal_commas():
    assert periods_of("load_scale\n0,5\n1,25\n").load_mw[:, 1].tolist() == [50, 125]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d-%b-%Y %H:%M",
        '"%B %d, %Y %H:%M"',
    ],
)
def test_time_stamps_give_the_same_labels_and_hours(form):
    stamps = [datetime(2024, 2, 1, 16), datetime(2024, 2, 1, 20), datetime(2024, 2, 2, 0)]
    periods = periods_of("period,load_scale\n" + "".join(f"{stamp.strftime(form)},1\n" for stamp in stamps))
    assert periods.label.tolist() == ["2024-02-01 16:00", "2024-02-01 20:00", "2024-02-02 00:00"]
    assert periods.hours.tolist() == [4, 4, 4]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("load_mw;hours\n1.250;1\n", "p.csv, row 2, column 'load_mw': '1.250' can be read two ways"),
        ("period,load_mw\n01/02/2024,1\n01/03/2024,1\n", "row 2, column 'period': '01/02/2024' can be read day first"),
        ("hours,load_mw\n1,5\n\n1,\n", "row 4, column 'load_mw': the value is missing"),
        ("hours,load_mw\n1,NaN\n", "row 2, column 'load_mw': 'NaN' is not a number"),
        ("hours,load_mw\n-1,5\n", "row 2, column 'hours': -1 is not allowed"),
        ("hours,load_mw\n1,5,5\n", "row 2, column 3"),
        ("hours,G2.on\n1,2\n", "neither on nor off"),
        ("hours,lod_mw\n1,5\n", "Did you mean 'load_mw'?"),
        ("hours,Hours\n1,5\n", "twice"),
        ("load_scale,load_mw\n1,5\n", "Keep one"),
        ("G1.p_min_mw\n10\n300\n", "row 3, column 'G1.p_min_mw': the minimum of 300 MW is above"),
        ("period,load_mw\n1,5\nTotal,5\n", "is no period"),
        ("hours\n", "nothing below the header"),
        pytest.param("hours\n" + "1\n" * 200_001, "limit of 200,000", id="too long"),
    ],
)
def test_faults_in_a_table_are_placed(content, words):
    assert words in error_of(periods_of, content)


def test_dates_as_a_spreadsheets_serial_numbers():
    periods = periods_of("period;load_scale\n45323,25;1\n45323,5;1\n")
    assert (periods.label[0], periods.hours[0]) == ("2024-02-01 06:00", 6)


def test_doubts_can_be_settled():
    assert periods_of("load_mw;hours\n1.250;1\n", keys='decimal = ","').load_mw.sum() == 1250
    assert periods_of("period\n01/02/2024\n01/03/2024\n", keys='date_order = "dmy"').hours[0] == 29 * 24


def test_loads_by_system_area_and_bus():
    buses = [bus(1, 3, 10, 1), bus(2, 2, 30, 3), bus(3, 1, 20, 2, area=2), bus(4, 1, 40, 4, area=2)]
    periods = periods_of("load_mw,area2.load_mw,bus3.p_mw,bus1.q_mvar\n170,90,10,7\n", bus=buses)
    assert periods.load_mw[0].tolist() == pytest.approx([20, 60, 10, 80])
    assert periods.load_mvar[0].tolist() == pytest.approx([7, 6, 4, 8])
    assert "left over" in error_of(periods_of, "load_mw,area2.load_mw\n50,90\n", bus=buses)


def test_all_faults_are_reported_at_once():
    text = """
        nme = "x"
        [periods]
        hours = -4
        [units]
        G1 = { p_min_mw = 400, p_mx_mw = 3 }
        G2 = { cost = [1, nan] }
        G3 = { contract = "gs", fuel = [1] }
        G9 = { p_max_mw = 1 }
        [branches]
        L99 = { limit = 5 }
        L8 = { tap = [1.1, 0.9] }
    """
    with pytest.raises(fmsg.InputError) as caught:
        study(text, "ieee14-day")
    wanted = [
        "'name'?",
        "hours",
        "'p_max_mw'?",
        "entry 2 is nan",
        "'gas'?",
        "needs `bus`",
        "L1 to L20",
        "L8.tap",
        "400 above",
    ]
    assert len(caught.value.problems) == len(wanted)
    assert all(words in str(caught.value) for words in wanted)
    assert all(problem.startswith("study.toml: ") for problem in caught.value.problems)


def test_extends():
    Path("base").mkdir()
    write("base/grid.m", case_text())
    write(
        "base/b.toml",
        '[network]\nfile = "grid.m"\n[periods]\nhours = 2\nload_scale = [1, 1]\n[units.G1]\np_max_mw = 30\n',
    )
    child = study("[periods]\nload_mw = [50]\n[units.G1]\ncost = [0, 20]", "base/b.toml")
    assert fmsg.solve(child).total_cost == pytest.approx(2 * (30 * 20 + 20 * 30))
    write("other.toml", 'extends = "study.toml"')
    assert "circle" in error_of(study, "", "other.toml")


def test_a_study_in_any_encoding():
    text = (BUNDLED / "two-unit.toml").read_text().replace("Two units", "Eskişehir")
    for encoding in ("utf-8-sig", "utf-16", "cp1254"):
        Path("s.toml").write_bytes(text.encode(encoding))
        assert fmsg.load("s.toml").name.startswith("Eskişehir")


def test_a_study_is_frozen():
    frozen = fmsg.load("two-unit")
    with pytest.raises(dataclasses.FrozenInstanceError):
        frozen.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        frozen.periods.hours[0] = 2
    with pytest.raises(ValueError, match="frozen"):
        frozen.contracts["gas"].take = 1


FUZZED = {
    "study.toml": WITH_TABLE.format("p.csv")
    + """hours = 2
[units.G1]
contract = "gas"
fuel = [1, 2, 0.01]
ramp_mw_per_h = 50
[units.G2]
p_max_mw = 150
cost = [5, 30]
[branches.L1]
limit = 80
tap = [0.9, 1.1]
[contracts.gas]
price = 4
take = 500
max = 900
rule = "exact"
""",
    "p.csv": "period,load_mw,G2.on,L1.on,bus2.q_mvar\n2024-01-01,90,1,1,5\n2024-01-02,110,1,1,5\n",
    "tiny.m": case_text(),
}
JUNK = [
    "",
    "0",
    "-1",
    "1e30",
    "1e-30",
    "nan",
    "inf",
    "-inf",
    '"x"',
    "[]",
    "[[1]]",
    "{}",
    "true",
    "ş",
    "\n",
    ",",
    ";",
    "\0",
    "2",
    "999",
    '"',
    "]",
]


def mutate(text, draw):
    pieces = re.findall(r'"[^"\n]*"|[\w.-]+|.|\n', text)
    at = draw.choice(
        [i for i, piece in enumerate(pieces) if piece.strip() and (piece[0].isdigit() or draw.random() < 0.3)]
    )
    pieces[at] = draw.choice([*JUNK, draw.choice(pieces)])
    lines = "".join(pieces).split("\n")
    if draw.random() < 0.2:
        del lines[draw.randrange(len(lines))]
    return "\n".join(lines)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_mutated_input_ends_in_a_result_or_a_clear_error(seed):
    draw, outcomes = random.Random(seed), set()
    for _ in range(60):
        victim = draw.choice(list(FUZZED))
        for name, text in FUZZED.items():
            write(name, mutate(text, draw) if name == victim else text)
        code, out, err = cli(
            "solve", "study.toml", "--method", draw.choice(["fmsg", "direct"]), "--time-limit", 5, "--quiet"
        )
        outcomes.add(code)
        assert (code == 2 and err.startswith("error: ") and not out) or (code in (0, 3, 4) and "Status" in out)
        assert code != 0 or np.isfinite(float(re.search(r"Total cost +(\S+)", out)[1].replace(",", "")))
    assert {0, 2} <= outcomes


@pytest.mark.parametrize(("stated", "cure"), [('"1"', "without quotes"), ("0", "Write format = 1"), ("2", "Upgrade")])
def test_only_a_later_format_calls_for_an_upgrade(stated, cure):
    message = error_of(study, f"format = {stated}", "two-unit")
    assert cure in message and ("Upgrade" in message) == (cure == "Upgrade")
