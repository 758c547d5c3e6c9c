"""Studies drawn from all features together, by every method."""

import re

import pytest

import fmsg
from drawing import drawn_features, drawn_study
from fmsg.data.features import Feature, features_of
from fmsg.solvers.methods import METHODS
from helpers import ROOT, error_of, slow_beyond, tune

BY_TITLE = {
    "Ramps": ("ramps", Feature.RAMPS),
    "Valve points and zones": ("valleys", Feature.NONCONVEX),
    "Windows, make-up and limits": ("terms", Feature.TERMS),
    "Discounting": ("discounting", Feature.DISCOUNT),
    "Several contracts to a unit": ("suppliers", Feature.SUPPLIERS),
    "Tanks": ("tanks", Feature.TANKS),
    "Commitment": ("commitment", Feature.COMMITMENT),
    "Starts and stops of given states": ("cycling", Feature.CYCLING),
    "Reserves": ("reserves", Feature.RESERVES),
    "Unserved load": ("unserved", Feature.UNSERVED),
    "Emissions": ("emissions", Feature.EMISSIONS),
    "Storage": ("storage", Feature.STORAGE),
    "Phase shifters and shunts": ("controls", Feature.CONTROLS),
    "Controls in steps": ("steps", Feature.STEPS),
    "N-1 security": ("security", Feature.SECURITY),
}


@pytest.fixture(autouse=True)
def few_generations(monkeypatch):
    tune(monkeypatch, "genetic", generations=3)


def table_in_the_manual():
    """By title and method: whether it is honoured."""
    text = (
        (ROOT / "docs/commands.md").read_text("utf-8").partition("## What each method honours")[2].partition("\n## ")[0]
    )
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if line[:1] == "|"
    )
    columns = [re.findall("`(.+?)`", cell) for cell in header[1:]]
    return {
        title: {method: cell == "yes" for methods, cell in zip(columns, cells, strict=True) for method in methods}
        for title, *cells in rows
    }


def test_the_table_has_every_feature_and_method():
    table = table_in_the_manual()
    assert {feature for _, feature in BY_TITLE.values()} == set(Feature) - {Feature.CYCLIC}  # which only PyPSA has
    assert set(table) == {*BY_TITLE, "Changes to the model"} and all(set(row) == set(METHODS) for row in table.values())


@pytest.mark.parametrize("title", [*BY_TITLE, "Changes to the model"])
def test_the_table_is_true(title):
    drawn, feature = BY_TITLE.get(title, (None, None))
    problem = drawn_study(5, [drawn] if drawn else [])
    assert feature is None or feature in features_of(problem)
    for method, is_honoured in table_in_the_manual()[title].items():
        given = problem if drawn else fmsg.build_model(problem)
        if not is_honoured:
            assert f"The method {method} " in error_of(fmsg.solve, given, method)
        else:
            assert fmsg.check(problem, fmsg.solve(given, method)).passed


@pytest.mark.parametrize("seed", slow_beyond([1], 60))
def test_a_drawn_study_ends_in_a_schedule_a_diagnosis_or_a_refusal(seed):
    problem, results = drawn_study(seed, drawn_features(seed)), {}
    for name, method in METHODS.items():
        if beyond := [each for each in features_of(problem) if each not in method.honours]:
            assert beyond[0].value in error_of(fmsg.solve, problem, name)
            continue
        result = results[name] = fmsg.solve(problem, name, bound=name == "direct")
        assert fmsg.check(problem, result).passed if result.ok else len(result.diagnosis)
    costs = {name: each.total_cost for name, each in results.items() if each.ok}
    assert len({each.status for name, each in results.items() if name != "genetic"}) == 1
    assert all(cost == pytest.approx(costs["direct"], rel=1e-4) for name, cost in costs.items() if name != "genetic")
    assert all(results["direct"].lower_bound <= cost * (1 + 1e-7) for cost in costs.values())
