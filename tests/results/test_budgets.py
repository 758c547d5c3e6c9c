"""The budget, the calendar, and two results side by side."""

from pathlib import Path

import pandas as pd
import pytest
from deals import TERMS, drawn_deal

import fmsg
from helpers import ROOT, cli, error_of


@pytest.fixture(scope="module")
def pair():
    return [fmsg.solve(fmsg.load(drawn_deal(seed, TERMS[:-1]))) for seed in (0, 1)]


def test_the_budget_and_the_calendar_are_saved(pair):
    pair[0].save("a")
    budget, calendar, document = pd.read_csv("a/budget.csv"), pd.read_csv("a/calendar.csv"), pair[0].to_dict()
    assert len(budget) == 2 and budget.filter(like="cost.").sum().sum() == pytest.approx(document["undiscounted_cost"])
    assert budget["energy_mwh"].sum() == pytest.approx(24 * sum(document["periods"]["load_mw"]))
    assert calendar.query("event == 'cargo'")["amount"].sum() == pytest.approx(budget["lifted.lng"].sum())
    assert sorted(calendar.query("of == 'base'")["amount"]) == [2, 3]
    assert "Cargo of lng" in Path("a/report.html").read_text("utf-8")


def test_the_lines_of_a_diff_add_up(pair):
    diff, (a, b) = fmsg.diff(*pair), pair
    assert diff.costs["change"].sum() == pytest.approx(b.total_cost - a.total_cost) == diff.change
    assert diff.fuel.loc["lng (units)", "b"] == pytest.approx(b.contracts.loc["lng", "lifted"])
    assert diff.energy["a"].sum() == pytest.approx(24 * a.periods["load_mw"].sum())
    assert (
        ("less" in repr(diff).splitlines()[0]) == (diff.change < 0) != ("less" in repr(fmsg.diff(b, a)).splitlines()[0])
    )


def test_the_command_compares_a_result_of_the_release_too(pair):
    pair[0].save("a")
    saved = next((ROOT / "tests/release/saved").rglob("result.json"))
    code, out, _ = cli("diff", "a", "a", "--out", "same")
    assert code == 0 and "the same as" in out and "the same as" in Path("same/diff.html").read_text("utf-8")
    assert fmsg.diff(saved, saved).costs["a"].sum() == pytest.approx(fmsg.load_result(saved).total_cost)
    assert "nowhere" in error_of(fmsg.diff, "a", "nowhere")


def test_a_dated_axis_shows_dates(pair):
    axes = pair[0].plot("generation").axes[0]
    assert "Feb" in [each.get_text() for each in axes.get_xticklabels()] and axes.get_xlabel() == "Date"
