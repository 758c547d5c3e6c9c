"""The audit, and what is said when there is no schedule."""

import json
import signal
import sys
from types import SimpleNamespace

import pytest

import fmsg
from fmsg.audit.audit import audit
from fmsg.results.decisions import schedule_of
from helpers import bus, case, cli, error_of, gen, line, quick_first, study, write


@pytest.fixture(scope="module")
def good():
    return fmsg.solve("ieee14-day").to_dict()


def test_tampering_with_any_one_value_is_caught(good):
    problem = fmsg.load("ieee14-day")
    assert fmsg.check(problem, write("r.json", json.dumps(good))).passed
    families = {"units": ("p_mw", "q_mvar"), "buses": ("vm_pu", "va_deg"), "branches": ("tap", "p_to_mw")}
    places = [each[key] for family, keys in families.items() for each in good[family].values() for key in keys]
    for n, values in enumerate(places):
        kept = values[n % 6]
        for wrong in (kept + 1e-3, None):
            values[n % 6] = wrong
            assert not fmsg.check(problem, write("r.json", json.dumps(good))).passed
        values[n % 6] = kept


def test_a_misstated_cost_is_caught(good):
    code, out, _ = cli("check", "ieee14-day", write("r.json", json.dumps(good | {"total_cost": 60000})))
    assert code == 3 and "total_cost" in out


def test_another_studys_result(good):
    name = write("r.json", json.dumps(good))
    assert "another study" in error_of(fmsg.check, "two-unit", name)
    for keys, kind in (
        ("[contracts.gas]\ntake = 6001", "take"),
        ("[contracts.gas]\nmax_per_hour = 250", "pipeline capacity"),
        ("[units.G1]\nramp_mw_per_h = 5", "ramp limit"),
        ("[units.G2]\nprohibited_mw = [[30, 31]]", "prohibited zone"),
        ("[branches.L1]\nlimit = 150", "flow limit"),
        ("[branches.L9]\ntap = [0.95, 1]", "minimum tap"),
        ("[buses.1]\nvm_max_pu = 1.05", "maximum voltage"),
    ):
        assert [each["kind"] for each in fmsg.check(study(keys, "ieee14-day"), name).violations] == [kind]


WEAK = "[units]\n" + "".join(f"G{g}.q_max_mvar = 2\n" for g in range(1, 6))
IMPOSSIBLE = {  # the keys; then the kind, element and period that must come first, and whether that is proved
    "load": ("[periods]\nload_scale = [1, 1, 1.6, 1, 1, 1]", "load above capacity", "the system", 3, True),
    "load and losses": ("[periods]\nload_scale = [1, 1, 1.52, 1, 1, 1]", "active power balance", None, 3, False),
    "low load": (
        "[periods]\nload_scale = [0.3, 1, 1, 1, 1, 1]\n[units.G1]\np_min_mw = 150",
        "load below minimum",
        "the system",
        1,
        False,
    ),
    "take": ("[contracts.gas]\ntake = 20000", "take", "gas", None, True),
    "cap": ('[contracts.gas]\nrule = "ignore"\nmax = 100', "cap", "gas", None, True),
    "pipeline": ("[contracts.gas]\nmax_per_hour = 10", "pipeline capacity", "gas", 1, True),
    "line": ("[branches.L1]\nlimit = 40", "flow limit", "L1 (bus 1 to 2)", 4, False),
    "reactive": (WEAK, "maximum reactive output", None, 4, False),
    "voltage": ("[buses.14]\nvm_min_pu = 1.09\nvm_max_pu = 1.1", "minimum voltage", "bus 14", 4, False),
}


@pytest.mark.parametrize("method", quick_first("direct", "fmsg", "price"))
@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_the_planted_cause_comes_first(name, method):
    keys, kind, element, period, proved = IMPOSSIBLE[name]
    result = fmsg.solve(study(keys, "ieee14-day"), method)
    first = result.to_dict()["diagnosis"][0]
    assert (result.status, result.total_cost, len(result.units)) == ("infeasible", None, 0)
    assert first["kind"] == kind and element in (None, first["element"])
    assert first["period"] == period
    assert result.to_dict()["proved"] == proved == ("Proved" in result.message)


@pytest.mark.slow
def test_the_amount_is_in_the_planners_units():
    case(gen=[gen(1), gen(2, high=20)], branch=[line(1, 2, limit=50)])
    write("s.toml", '[network]\nfile = "tiny.m"\nflow_limit = "mw"')
    for method in ("fmsg", "fmsg-paper", "genetic"):
        code, out, _ = cli("solve", "s.toml", "--method", method, "--quiet")
        assert code == 3 and "1. Flow limit of L1 (bus 1 to 2): 30 MW above 50 MW in period 1." in out


def test_a_ramp_that_cannot_follow_the_load():
    text = "[periods]\nload_mw = [10, 50]\n[units.a]\np_max_mw = 99\ncost = [0, 1]\nramp_mw_per_h = 15"
    assert "Ramp limit of a: 25 MW above 15 MW in period 2" in repr(fmsg.solve(study(text)))


def test_a_time_limit_keeps_the_best_audited_schedule(monkeypatch):
    assert cli("solve", "ieee14-day", "--time-limit", 1e-9)[0] == 4
    clock = SimpleNamespace(perf_counter=lambda: 0.0)
    monkeypatch.setattr("fmsg.solvers.backends.budget.time", clock)

    def slow(text):
        if "loop 3" in text:
            clock.perf_counter = lambda: 9.0

    result = fmsg.solve("two-unit", "fmsg-paper", time_limit=3, progress=slow)
    assert result.status == "feasible" and "time limit" in result.message
    assert result.trace["n"].max() == 3 and fmsg.check("two-unit", result).passed


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("name", "method", "cue", "status"),
    [
        ("two-unit", "fmsg-paper", "loop 3", "feasible"),
        ("two-unit", "genetic", "Generation 3", "feasible"),
        ("ieee14-day", "direct", "iteration 2", "failed"),
        ("ieee14-day", "price", "Pass 1", "failed"),
        ({"extends": "ieee14-day", "contracts": {"gas": {"rule": "take-or-pay"}}}, "price", "Pass 2", "feasible"),
    ],
)
def test_ctrl_c(name, method, cue, status):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = fmsg.solve(
            name, method, out="out", progress=lambda text: cue in text and signal.raise_signal(signal.SIGINT)
        )
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == fmsg.load_result("out").status == status and "Ctrl-C" in result.message


def test_a_study_too_large_for_memory_points_to_price(monkeypatch):
    monkeypatch.setattr("fmsg.solvers.core.memory.bytes_available", lambda: 1e6)
    assert "--method price" in error_of(fmsg.solve, "ieee118-day", "fmsg")
    assert "--method price" in error_of(fmsg.solve, "ieee14-day")  # the free memory never chooses the method
    monkeypatch.setattr("fmsg.solvers.core.memory.MOST_BYTES_WHOLE", 1e6)
    result = fmsg.solve("ieee14-day")
    assert result.ok and result.method == "price" and "too long for one model" in result.notes[-1]


def test_the_schedule_says_which_units_run():
    problem = fmsg.load("two-unit")
    schedule = schedule_of(problem, fmsg.solve(problem).to_dict(), "")
    whole = audit(problem, schedule)
    schedule.on[4, 1] = False
    found = audit(problem, schedule)
    assert whole.passed and found.ledgers["gas"].lifted[0] < whole.ledgers["gas"].lifted[0] - 4 * 300
    assert {(each.kind, each.element, each.period) for each in found.violations} >= {
        ("state", "turbine", 5),
        ("maximum output", "turbine", 5),
    }


CYCLING = """
[periods]
hours = [1, 2, 1, 1]
load_mw = [50, 150, 150, 50]
[units]
base = { p_max_mw = 110, cost = [0, 10] }
peak = { on = "auto", p_min_mw = 20, p_max_mw = 80, cost = [100, 30], start_cost = 70, initial_off_h = 2 }
[reserves.spin]
mw = 10
"""


@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        ("[units.peak]\nmin_up_h = 3.5", "minimum up time"),
        ("[units.peak]\nmin_down_h = 3.5", "minimum down time"),
        ("[units.peak]\nstart_max_mw = 30", "output after a start"),
        ("[units.peak]\nstop_max_mw = 30", "output before a stop"),
        ("[units.peak]\non = true", "state"),
        ("[units.peak]\nstart_cost = [[0, 70], [3, 90]]", "stated figure"),
        ("[reserves.spin]\nmw = 11", "reserve"),
        ("[units.peak]\np_max_mw = 45", "reserve held"),
    ],
)
def test_states_starts_and_reserves_are_checked_from_the_schedule(keys, kind):
    result = fmsg.solve(write("base.toml", CYCLING))
    assert result.total_cost == pytest.approx(10 * 430 + 3 * (100 + 30 * 40) + 70)
    assert kind in [each["kind"] for each in fmsg.check(study(keys, "base.toml"), result).violations]


@pytest.mark.parametrize(("conductance", "is_proved"), [(0, True), (-10, False)])
def test_a_load_without_a_unit_is_no_proof_where_a_shunt_can_supply_it(conductance, is_proved):
    buses = [bus(1, 3), bus(2, 2, p=100), bus(3, p=10, gs=conductance)]
    result = fmsg.solve(case(bus=buses), "direct")
    assert result.message.startswith("Proved") == is_proved
    assert is_proved or result.total_cost == pytest.approx(1000, rel=1e-6)
