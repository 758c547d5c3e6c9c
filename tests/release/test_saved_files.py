"""Studies and results that a release saved open, whole, in every later one."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import fmsg
from helpers import cli

SAVED = Path(__file__).parent / "saved"
WITH_A_SCHEDULE = {  # the result, and its study
    "taps": "taps",
    "taps-by-price": "taps",
    "security": "security",
    "every-key": "every-key",
}
TABLES = ("periods", "units", "buses", "branches", "contracts", "binding", "diagnosis", "trace")


def saved(name):
    return json.loads((SAVED / f"{name}.json").read_text("utf-8"))


@pytest.mark.parametrize("name", [*WITH_A_SCHEDULE, "infeasible"])
def test_a_saved_result_loads_shows_and_exports_whole(name):
    content, result = saved(name), fmsg.load_result(SAVED / f"{name}.json")
    assert result.to_dict() == content
    assert content["name"] in repr(result) and content["message"] in result._repr_html_()
    result.save("out")
    result.to_excel("out/result.xlsx")
    assert json.loads(Path("out/result.json").read_text("utf-8")) == content
    assert Path("out/report.html").read_text("utf-8").count("<img") == len(result.plots)
    sheets = openpyxl.load_workbook("out/result.xlsx").sheetnames
    for table in TABLES:
        if content.get(table):
            assert len(pd.read_csv(f"out/{table}.csv")) == len(getattr(result, table)) > 0
            assert table in sheets


@pytest.mark.parametrize(("name", "study"), WITH_A_SCHEDULE.items())
def test_a_saved_schedule_passes_the_audit(name, study):
    code, out, _ = cli("check", SAVED / f"{study}.toml", SAVED / f"{name}.json")
    assert code == 0 and f"Audit passed: cost {saved(name)['total_cost']:,.2f}" in out


@pytest.mark.parametrize("name", ["taps", "security", "every-key"])
def test_a_saved_study_costs_what_it_did(name):
    upgraded = {"security": {"hold_set_points": False}} if name == "security" else {}  # as the changelog says
    content, result = saved(name), fmsg.solve({"extends": SAVED / f"{name}.toml", **upgraded})
    assert result.total_cost == pytest.approx(content["total_cost"], rel=1e-6)
    assert result.periods["label"].to_list() == content["periods"]["label"]
    worth = content["contracts"]["gas"]["marginal_price"]
    assert result.contracts.loc["gas", "marginal_price"] == pytest.approx(worth, rel=1e-3)


@pytest.mark.parametrize("name", ["security", "infeasible"])
def test_a_new_result_has_every_key_of_a_saved_one(name):
    def keys(value, path=()):
        if isinstance(value, dict):
            return {each for key, inner in value.items() for each in {(*path, key)} | keys(inner, (*path, key))}
        return keys(value[0], path) if isinstance(value, list) and value else set()

    now = fmsg.solve(SAVED / f"{name}.toml", bound=True).to_dict()
    assert keys(saved(name)) - keys(now) == set()


def test_the_infeasible_study_still_has_its_cause():
    result = fmsg.solve(SAVED / "infeasible.toml")
    assert result.status == "infeasible" and result.diagnosis["kind"][0] == saved("infeasible")["diagnosis"][0]["kind"]
    code, _, err = cli("check", SAVED / "infeasible.toml", SAVED / "infeasible.json")
    assert code == 2 and "no schedule to audit" in err


def test_a_saved_outage_exports_with_its_study():
    result, study = fmsg.load_result(SAVED / "security.json"), fmsg.load(SAVED / "security.toml")
    state = result.security["states"][0]
    result.to_matpower("after.m", state["period"], outage=state["outage"], study=study)
    assert f"after the loss of {state['outage']}" in Path("after.m").read_text("utf-8")
    assert fmsg.solve("after.m").ok


def test_a_result_of_format_1_with_only_the_agreed_keys_opens():
    path = SAVED / "result-1.json"
    result = fmsg.load_result(path)
    assert result.units.loc["a", "p_mw"].to_list() == [60, 60] and "2,160.00" in repr(result)
    assert fmsg.check(SAVED / "study-1.toml", path).passed
    assert fmsg.solve(SAVED / "study-1.toml").total_cost == pytest.approx(result.total_cost)
    result.save("out")
