"""What the release at commit a61f859 added: sizing, re-plans, tanks and emissions. Never take away."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import fmsg
from helpers import cli

SAVED = Path(__file__).parent / "saved/a61f859"
RESULTS = {  # and the study of each
    "fuel/result.json": "fuel.toml",
    "rest.json": "rest.toml",
    "offer/scenarios/usual/result.json": "offer.toml",
    "offer/scenarios/cold/result.json": "offer.toml",
}
COST = pytest.approx(134342.25, rel=1e-6)


def saved(name):
    return json.loads((SAVED / name).read_text("utf-8"))


def keys_in(value, path=()):
    if isinstance(value, dict):
        return {each for key, inner in value.items() for each in {(*path, key)} | keys_in(inner, (*path, key))}
    return keys_in(value[0], path) if isinstance(value, list) and value else set()


@pytest.mark.parametrize(("name", "study"), RESULTS.items())
def test_a_saved_result_opens_whole_and_passes_the_audit(name, study):
    result = fmsg.load_result(SAVED / name)
    assert result.to_dict() == saved(name) and "Tank cavern" in repr(result) and "Emission co2" in repr(result)
    assert len(result.tanks) == len(result.emissions) == len(result.periods)
    assert fmsg.check(SAVED / study, result).passed


def test_a_saved_result_is_saved_again_with_the_same_tables():
    fmsg.load_result(SAVED / "fuel").save("out")
    for path in Path("out").glob("*.csv"):
        assert path.read_bytes() == (SAVED / "fuel" / path.name).read_bytes(), path.name
    assert json.loads(Path("out/result.json").read_text("utf-8")) == saved("fuel/result.json")


@pytest.mark.parametrize("name", ["fuel/result.json", "rest.json"])
def test_a_saved_study_costs_what_it_did_and_its_result_has_every_key(name):
    result, by_default = (fmsg.solve(SAVED / RESULTS[name], each) for each in (saved(name)["method"], None))
    assert [result.total_cost, by_default.total_cost] == pytest.approx([saved(name)["total_cost"]] * 2, rel=1e-6)
    lost = keys_in(saved(name)) - keys_in(result.to_dict())
    assert lost <= {("timings", "mip")}  # the timings name only the stages that ran


def test_a_saved_result_is_planned_again_as_it_was():
    shutil.copytree(SAVED, "saved")
    code, out, _ = cli("replan", "saved/fuel.toml", "saved/fuel", "--from", "2026-01-06 12:00", "--out", "again.toml")
    assert code == 0 and "85,006.09" in out
    assert fmsg.check("again.toml", SAVED / "rest.json").passed


def test_a_sizing_has_the_answer_and_every_key_of_the_saved_one():
    lines, before = [], saved("offer/sizing.json")
    keywords = {"network": "none", "solver": "ipopt", "solver_options": {}, "mip_solver": "highs", "gap": 0.001}
    keywords |= {"time_limit": 600, "workers": 1, "scheduler": None, "resume": False, "progress": lines.append}
    sizing = fmsg.size(study=SAVED / "offer.toml", method="direct", estimate=False, out="out", **keywords)
    assert (sizing.status, sizing.estimate, list(sizing.results)) == ("optimal", False, ["usual", "cold"]) and lines
    assert sizing.sizes == pytest.approx(before["sizes"], rel=0.01)
    assert sizing.objective == sizing.expected_cost == pytest.approx(before["objective"], rel=1e-4)
    assert sizing.worst_cost == sizing.table.loc["cold", "total_cost"] == sizing.results["cold"].total_cost
    assert keys_in(before) - keys_in(json.loads(Path("out/sizing.json").read_text("utf-8"))) == set()
    assert set(pd.read_csv(SAVED / "offer/sizing.csv")) <= set(pd.read_csv("out/sizing.csv"))
    assert isinstance(sizing.plot(path="sizes.png"), Figure) and Path("sizes.png").stat().st_size


def test_a_program_on_the_python_page():
    loads = pd.DataFrame({"load_mw": [400, 650]}, pd.date_range("2026-01-15", periods=2, freq="4h"))
    assert "2 periods" in repr(fmsg.load({"extends": "two-unit", "periods": {"file": loads}}))
    study = fmsg.load(SAVED / "offer.toml")
    result = fmsg.solve(study, "price", scenario="usual", size={"gas": 1}, network="none", dispatch="direct", workers=1)
    assert result.ok and result.total_cost == COST
    assert result.tanks.loc["cavern", "level"].iloc[-1] == pytest.approx(1000, abs=0.1)
    assert result.emissions.loc["co2", "emitted"].sum() <= 3200.01 and len(result.lifting.loc["gas"]) == 6
    result.save("out", parquet=True)
    assert len(pd.read_parquet("out/tanks.parquet")) == 6 and fmsg.check(study, fmsg.load_result("out")).passed
    sweep = fmsg.sweep(study, "take", [4000, 6000], "gas", "direct", network="none", scenario="usual", size={"gas": 1})
    assert sweep.best == 4000 and sweep.table["total_cost"].to_list() == [COST, COST]
    table = fmsg.compare(SAVED / "fuel.toml", ["direct"], ["ipopt"], time_limit=120, progress=None, networks=["none"])
    assert table["total_cost"].to_list() == [COST]
