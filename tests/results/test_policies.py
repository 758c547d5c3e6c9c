"""A saved policy, its report, and the monthly routine, through the command."""

import json
from pathlib import Path

import pytest

import fmsg
from helpers import ROOT, cli, error_of, write

WINTER = """
extends = "utility-policy"
periods = { start = "2025-10-01 06:00", end = "2026-01-01 06:00" }
[contracts.gas]
settle = "quarter"
take = 5_500_000
fee = 0
[uncertainty]
now = "usual"
[scenarios]
calm.weight = 0
slump.weight = 0
"""


@pytest.fixture(scope="module")
def winter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("winter")
    study = write(folder / "winter.toml", WINTER)
    code, out, _ = cli("plan", study, "--out", folder / "policy", "--quiet", "--workers", 1)
    assert code == 0
    return study, folder / "policy", out


def test_the_summary_opens_with_the_decision(winter):
    _, folder, out = winter
    policy, first = json.loads((folder / "policy.json").read_text()), fmsg.load_result(folder / "first-stage")
    gas, lines = policy["contracts"]["gas"], out.splitlines()
    assert lines[1].startswith(
        f"  Lift {round(gas['nomination'], -3):,.0f} MMBtu of gas this month, and dispatch it at"
    )
    assert "never burned" in lines[2] and policy["format"] == 1 and list(policy["quantiles"]) == ["p10", "p50", "p90"]
    assert first.contracts.loc["gas", "lifted"] == gas["nomination"] and len(first.periods) == 62
    assert first.windows["open"].loc["gas"].all() and first.contracts.loc["gas", "marginal_price"] == pytest.approx(
        gas["marginal_price"]
    )
    assert policy["on_the_mean_future"]["saving"] >= 0 and (folder / "report.html").read_text().count("<img") == 3


def test_the_more_is_lifted_the_dearer_is_the_rest(winter):
    policy = fmsg.load_policy(winter[1])
    for _, curve in policy.prices.groupby(["stage", "scenario"]):
        assert curve["price"].diff().min() > -1e-5
    last = policy.prices.query("stage == 3 and scenario == 'glut'")["price"]
    assert last.iloc[0] < last.iloc[-1] == pytest.approx(3.9)
    assert "Did you mean 'prices'?" in error_of(policy.plot, "price") and repr(policy) in winter[2]


def test_the_monthly_routine(winter):
    """Planning the rest anew, with the scenario that has come, gives the decision that the policy had for it."""
    study, folder, _ = winter
    code, out, _ = cli("replan", study, folder / "first-stage", "--from", "2025-11-01", "--out", "rest.toml")
    text = Path("rest.toml").read_text()
    assert (
        code == 0
        and "fmsg plan rest.toml" in out
        and fmsg.load("rest.toml").uncertainty.now[0] == pytest.approx(0.6 + 0.4 * 4 / 7)
    )
    write("rest.toml", "\n".join('now = "glut"' if line.startswith("now") else line for line in text.splitlines()))
    assert cli("solve", study, "--policy", folder, "--scenario", "usual,glut", "--out", "future", "--quiet")[0] == 0
    lifted = fmsg.load_result("future").lifting.loc["gas", "lifted"].iloc[62:122].sum()
    assert fmsg.plan("rest.toml").contracts.loc["gas", "nomination"] == pytest.approx(lifted, rel=1e-4)
    assert cli("check", study, "future")[0] == cli("replan", study, "future", "--from", "2025-12-01")[0] == 0
    assert (
        "ends at 2025-11-01 06:00"
        in cli("replan", study, folder / "first-stage", "--from", "2025-12-01", "--out", "-")[2]
    )


@pytest.mark.parametrize(
    ("more", "keywords", "words"),
    [
        ({"contracts": {"gas": {"take": 1}}}, {}, "differs in contracts.gas.take"),
        ({"units": {"cc1": {"heat_rate": 9}}}, {}, "differs in units.cc1"),
        ({"uncertainty": {"persistence": 0.1}}, {}, "differs in uncertainty"),
        ({"scenarios": {"cold": {"periods": {"factors": {"load": 1.1}}}}}, {}, "the periods of the scenario cold"),
        ({"extends": "two-unit"}, {}, "has no [uncertainty]"),
        ({}, {"scenario": "usual,clod"}, "Did you mean 'cold'?"),
        ({}, {"scenario": ["usual"] * 4}, "the study has 3 stages"),
        ({}, {"scenario": "calm"}, "had no chance"),
        ({}, {"size": {"gas": 2}}, "is for gas at size 1"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(winter, more, keywords, words):
    assert words in error_of(fmsg.solve, {"extends": str(winter[0])} | more, policy=winter[1], **keywords)


def test_a_damaged_policy_and_a_later_format(winter):
    policy = json.loads((winter[1] / "policy.json").read_text())
    assert "Upgrade fmsg" in error_of(fmsg.load_policy, write("later.json", json.dumps(policy | {"format": 2})))
    assert "not a policy" in error_of(fmsg.load_policy, winter[1] / "first-stage/result.json")
    policy["stages"][1]["cuts"]["usual"]["cost"][0].pop()
    assert "cuts are damaged" in error_of(fmsg.solve, winter[0], policy=write("cut.json", json.dumps(policy)))
    assert "needs [uncertainty]" in cli("plan", "two-unit")[2]
    assert "Choose another --out" in error_of(fmsg.solve, winter[0], policy=winter[1], out=winter[1])


def test_a_policy_of_format_1_is_still_followed():
    """It has a state of each kind. The cost is that of the day on which it was saved."""
    folder = ROOT / "tests/release/policy-1"
    assert "Lift" in repr(policy := fmsg.load_policy(folder)) and policy.plot("levels")
    cost = json.loads((folder / "cost.json").read_text())
    assert fmsg.solve(folder / "study.toml", policy=folder, scenario="cold,mild").total_cost == pytest.approx(
        cost, rel=1e-7
    )
