"""Units by their network's names, tables of units, and studies from Python."""

import numpy as np
import pytest

import fmsg
from helpers import SHARED, case, cli, error_of, needs_shared, study, write

NAMES = "mpc.gen_name = {\n'101_CC_1' 'CC';\n'Eskişehir' 'CT';\n};"
NETWORK = '[network]\nfile = "tiny.m"\n'


def test_a_unit_goes_by_its_networks_name_wherever_it_goes_by_number():
    case(NAMES)
    write("p.csv", "101_cc_1.p_max_mw,ESKİŞEHİR.on\n60,1\n")
    write("base.toml", NETWORK + '[periods]\nfile = "p.csv"\n[units.G1]\ncost = [0, 20]\np_min_mw = 5')
    result = fmsg.solve(study("[units.101_CC_1]\ncost = [0, 15]", "base.toml"))
    assert result.total_cost == pytest.approx(60 * 15 + 40 * 30) and list(result.units.index.levels[0]) == ["G1", "G2"]
    assert "101_CC_1" in repr(result) and result.to_dict()["network"]["units"]["G2"]["name"] == "Eskişehir"
    assert "'101_CC_1'?" in error_of(study, NETWORK + "[units.101_CC_2]\non = false")
    assert "has its keys already" in error_of(study, NETWORK + "[units]\nG1.on = true\n101_CC_1.on = true")


def test_a_name_that_several_units_have_is_refused():
    case(NAMES.replace("Eskişehir", "101_CC_1"))
    write("p.csv", "101_CC_1.on\n1\n")
    assert "any of G1, G2" in error_of(study, NETWORK + "[units.101_CC_1]\non = false")
    assert "several elements" in error_of(study, NETWORK + '[periods]\nfile = "p.csv"')


def test_a_whole_unit_under_a_networks_name_is_still_a_new_one():
    case(NAMES)
    problem = study(NETWORK + "[units.101_CC_1]\nbus = 2\np_max_mw = 5\ncost = [0, 1]")
    assert len(problem.network.units) == 3 and "a new unit beside G1" in problem.notes[0]


def test_a_table_of_units():
    case(NAMES)
    rows = "Unit;p_max_mw;cost;contract;fuel;bus;on;Notes\n101_CC_1;30,5;[0, 12];;;;;x\nG2;;;gas;[0, 2];;yes;\n"
    write("u.csv", rows + "new;20;[0, 1];;;2;;\n")
    text = 'unit_table = "u.csv"\n' + NETWORK + "[units.G1]\ncost = [0, 11]\n[contracts.gas]\nprice = 20\ntake = 0"
    assert fmsg.solve(study(text)).total_cost == pytest.approx(20 + 30.5 * 11 + 49.5 * 40)
    for row, words in (
        ("G9;x", "u.csv, row 4, column 'p_max_mw'"),
        ("G9;5", "u.csv, row 4: units.G9"),
        ("G2;5", "row 4, column 'Unit'"),
        ("G9;5;0, 12", "like [120, 5.1, 0.0012]"),
    ):
        write("u.csv", rows + row)
        assert words in error_of(study, text)
    write("u.csv", "unit,p_mx_mw\nG1,5")
    assert "'p_max_mw'?" in error_of(study, text)


def test_a_dict_takes_arrays_and_extends_a_study():
    keys = {"extends": "two-unit", "periods": {"load_mw": np.array([400, 650]), "hours": np.float64(2)}}
    assert fmsg.load(keys).periods.load_mw.ravel().tolist() == [400, 650]
    assert "the study: periods.hours" in error_of(fmsg.load, keys | {"periods": {"hours": (1, -1)}})
    assert "network.file" in error_of(fmsg.load, {"network": {"file": 3}})


def test_a_repeated_note_is_said_once():
    case()
    units = "".join(f"u{n} = {{ bus = 1, p_max_mw = 1, cost = [0] }}\n" for n in range(29))
    (note,) = study(NETWORK + "[units]\n" + units).notes
    assert all(f"u{n}" in note for n in range(29))


def test_summaries_show_the_totals_that_were_read():
    assert "14 buses, 20 branches, 5 units; 6 periods over 24 h" in repr(fmsg.solve("ieee14-day", "direct"))
    assert "MWh in all" in cli("check", "ieee14-day")[1]


def test_check_says_how_well_a_saved_power_flow_is_reproduced():
    fmsg.solve("paper15-case2", "direct").to_matpower("solved.m")
    assert "reproduces the voltages in the network file within" in (good := cli("check", "solved.m")[1])
    with open("solved.m", "a") as file:
        file.write("mpc.branch(1, 4) = 2 * mpc.branch(1, 4);")
    assert "is off by" not in good and "is off by" in cli("check", "solved.m")[1]
    assert "power flow" not in cli("check", case())[1]


@needs_shared
def test_check_reports_on_a_network_that_has_no_costs():
    code, out, err = cli("check", SHARED / "data/psse/wecc240.raw")
    assert code == 2 and "243 buses" in out and "e-06 pu" in out and "no cost for" in err
