"""Long studies cut into blocks, against the same studies solved whole."""

import random
from pathlib import Path

import numpy as np
import pytest

import fmsg
from helpers import bus, case, cost, gen, line, study, tune


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    tune(monkeypatch, "decomposition", most_periods=12, span_h=24, most_states_whole=0, most_hours_whole=0)


def daily(count, mean, swing, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.15, count)
    return (mean + swing * (np.sin(np.arange(count) * np.pi / 12) + noise)).round(3).tolist()


def one_bus(seed, count=48):
    """Units to commit, with some of ramps, a reserve, a store and any of a contract's terms."""
    draw, units = random.Random(seed), {}
    for name in "abc":
        high = draw.randrange(80, 160, 10)
        units[name] = {"on": "auto", "p_min_mw": round(0.3 * high), "p_max_mw": high}
        units[name]["cost"] = [draw.randrange(100, 500), draw.randrange(15, 35)]
        optional = {
            "min_up_h": draw.choice([3, 8, 15]),
            "min_down_h": draw.choice([2, 6, 14]),
            "start_cost": draw.choice([600, [[0, 300], [14, 900]]]),
            "ramp_mw_per_h": draw.choice([15, 40]),
            "start_max_mw": 0.6 * high,
            "stop_max_mw": 0.7 * high,
            draw.choice(["initial_on_h", "initial_off_h"]): draw.choice([1, 8]),
        }
        units[name] |= {key: value for key, value in optional.items() if draw.random() < 0.6}
    units["c"] |= {"cost": [40, 1], "contract": "gas", "fuel": [60, 7], "start_fuel": draw.choice([0, 100])}
    units["peak"] = {"p_max_mw": 300, "cost": [0, 70]}
    terms = [
        {"take": 400 * count},
        {"take": 400 * count, "rule": "exact"},
        {"price": 1.5, "max": 300 * count},
        {"take": 7000, "settle": 16, "make_up": 1, "shortfall_price": 3},
        {"take": 300 * count, "limits": [{"per": 24, "min": 2000, "max": 11000}]},
    ]
    keys = {"units": units, "contracts": {"gas": {"price": 4} | terms[seed % len(terms)]}}
    keys["periods"] = {"load_mw": daily(count, 200, 80, seed)}
    if draw.random() < 0.5:
        keys["reserves"] = {"spin": {"mw": 20, "minutes": 30}}
    if draw.random() < 0.6:
        store = {"charge_mw": 20, "discharge_mw": 20, "max_mwh": draw.choice([60, 400]), "initial_mwh": 40}
        keys["storage"] = {"pond": store | {"charge_efficiency": 0.9}}
    return fmsg.load(keys)


def in_blocks(problem, **keywords):
    result = fmsg.solve(problem, "price", **keywords)
    assert result.message.startswith(("Converged", "This is the optimum")), result
    assert result.status == "feasible" or result.gap <= 0.005, result
    assert len(result.trace) and "solved whole" not in " ".join(result.notes) and fmsg.check(problem, result).passed
    return result


def loss_to_the_cutting(seed):
    """Against the exact MILP of the whole, dispatched by HiGHS, as Ipopt ends 1e-8 beyond its bounds."""
    problem = one_bus(seed, 72)
    whole, cut = fmsg.solve(problem, "direct", solver="highs", gap=1e-4), in_blocks(problem, bound=True)
    assert cut.lower_bound <= whole.total_cost <= cut.total_cost * (1 + 1e-4) and cut.gap < 0.1
    return cut.total_cost / whole.total_cost - 1


@pytest.mark.slow
def test_the_cut_study_is_close_to_the_whole_and_its_bound_lies_below(monkeypatch):
    tune(monkeypatch, "decomposition", most_periods=24)
    assert loss_to_the_cutting(0) < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 6, 17, 19])
def test_a_burn_that_jumps_at_a_price_is_held_to_the_plans(seed, monkeypatch):
    """One unit burns the gas, and at any one price it burns far too much or too little for these hard limits."""
    tune(monkeypatch, "decomposition", most_periods=24)
    assert loss_to_the_cutting(seed) < 0.01  # as any seed must be. By prices alone these lose 15% to 60%


@pytest.mark.slow
def test_little_is_lost_to_the_cutting_into_days(monkeypatch):
    tune(monkeypatch, "decomposition", most_periods=24)
    losses = list(map(loss_to_the_cutting, range(30)))
    assert np.median(losses) < 0.002 and max(losses) < 0.01


def test_prices_at_the_boundaries_are_those_of_finite_differences(monkeypatch):
    """Each block ends in a peak that only the battery can serve. With its level held, the price is 5,000."""
    tune(monkeypatch, "decomposition", most_periods=24)
    loads = np.roll(np.tile([80.0] * 20 + [125, 130, 128, 122], 4), 2) + np.linspace(0, 3, 96)
    keys = {"units": {"a": {"p_max_mw": 110, "cost": [0, 20, 0.05], "ramp_mw_per_h": 20}}, "unserved_price": 5000}
    store = {"charge_mw": 30, "discharge_mw": 30, "max_mwh": 150, "initial_mwh": 60, "charge_efficiency": 0.9}
    keys["storage"] = {"battery": store}
    result = in_blocks(fmsg.load(keys | {"periods": {"load_mw": loads.tolist()}}))
    for t in (23, 24, 47, 48):
        costs = [
            fmsg.solve(keys | {"periods": {"load_mw": (loads + step * (np.arange(96) == t)).tolist()}}, "direct")
            for step in (-0.01, 0.01)
        ]
        assert result.buses["price"].iloc[t] == pytest.approx(
            (costs[1].total_cost - costs[0].total_cost) / 0.02, rel=0.01
        )


def test_a_lake_is_planned_with_the_fuel():
    """The gas is paid for and left over in the first half, so the water is kept for the second."""
    keys = {"periods": {"load_mw": [100] * 96}}
    keys["units"] = {"gas": {"p_max_mw": 100, "contract": "gas", "fuel": [0, 10]}}
    keys["contracts"] = {"gas": {"price": 4, "settle": 48, "take": [60_000, 0]}}
    keys["storage"] = {"lake": {"discharge_mw": 50, "max_mwh": 2000, "initial_mwh": 2000, "final_mwh": 0}}
    assert in_blocks(fmsg.load(keys)).total_cost == pytest.approx(4 * (60_000 + 10 * (4800 - 2000)), rel=1e-6)


@pytest.mark.slow
def test_commitment_in_blocks_on_an_ac_network():
    keys = {"extends": "pjm5-commit", "periods": {"hours": 1, "load_scale": daily(24, 0.8, 0.15)}}
    keys["contracts"] = {"gas": {"take": 27_000}}
    whole, cut = fmsg.solve(keys, "direct", gap=0.001), in_blocks(fmsg.load(keys))
    assert cut.total_cost == pytest.approx(whole.total_cost, rel=0.005) and cut.buses["price"].notna().all()
    assert cut.to_dict()["dispatch"] == "fmsg" and "dispatches by F-MSG" in str(cut)


def test_a_unit_is_started_for_two_hours_and_a_dearer_one_never():
    units = {
        "base": {"on": "auto", "p_max_mw": 100, "cost": [50, 10]},
        "peak": {"on": "auto", "p_max_mw": 50, "cost": [500, 20]},
        "dear": {"on": "auto", "p_max_mw": 50, "cost": [900, 90]},
    }
    result = in_blocks(fmsg.load({"periods": {"load_mw": [90] * 30 + [140] * 2 + [90] * 4}, "units": units}), workers=1)
    assert result.total_cost == pytest.approx(34 * 950 + 2 * (1050 + 1300), rel=1e-6)


@pytest.mark.slow
def test_a_store_that_would_waste_a_surplus_never_charges_and_discharges_at_once():
    """Wind that must be curtailed makes a MWh worth nothing, so the relaxed store charges and discharges at once."""
    keys = {"network": {"file": "pglib:case5_pjm"}, "periods": {"file": "wind.csv"}}
    keys["units"] = {"wind": {"bus": 2, "p_max_mw": 1500, "cost": [0]}, "G4": {"on": "auto", "start_cost": 400}}
    rows = zip(daily(24, 0.6, 0.15), [0] * 4 + [1500] * 5 + [0] * 10 + [1500] * 5, strict=True)
    Path("wind.csv").write_text("load_scale,wind.p_max_mw\n" + "".join(f"{load},{wind}\n" for load, wind in rows))
    store = {"charge_mw": 50, "discharge_mw": 50, "max_mwh": 60, "initial_mwh": 0, "charge_efficiency": 0.8}
    keys["storage"] = {"cell": store | {"bus": 2}}
    whole = fmsg.solve(keys, "direct")
    assert in_blocks(fmsg.load(keys), workers=1).total_cost == pytest.approx(whole.total_cost, rel=2e-3)


def test_a_minimum_time_longer_than_a_block():
    """The cheap unit cannot run in the dip, and must then rest for 30 h."""
    loads = [100] * 10 + [10] + [100] * 49
    units = {
        "cheap": {"on": "auto", "p_min_mw": 50, "p_max_mw": 100, "cost": [0, 10], "min_down_h": 30, "initial_on_h": 99},
        "dear": {"p_max_mw": 100, "cost": [0, 50]},
    }
    result = in_blocks(fmsg.load({"periods": {"load_mw": loads}, "units": units}))
    assert result.total_cost == pytest.approx(30 * 100 * 10 + (29 * 100 + 10) * 50, rel=1e-6)


def test_a_block_that_its_neighbour_leaves_no_way_through_is_solved_with_it():
    """The slow unit must begin to climb long before the block in which the load rises."""
    units = {
        "slow": {"p_max_mw": 200, "cost": [0, 50], "ramp_mw_per_h": 10},
        "cheap": {"p_max_mw": 120, "cost": [0, 10]},
    }
    keys = {"periods": {"load_mw": [120] * 15 + [230] * 21}, "units": units, "reserves": {"spin": {"mw": 1}}}
    problem = fmsg.load(keys)
    assert in_blocks(problem).total_cost == pytest.approx(fmsg.solve(problem, "direct").total_cost, rel=1e-6)


def test_a_reservoir_keeps_its_water_for_a_dear_block_far_ahead():
    keys = {"periods": {"load_mw": [80] * 84 + [150] * 12}}
    keys["units"] = {"cheap": {"p_max_mw": 100, "cost": [0, 10]}, "dear": {"p_max_mw": 100, "cost": [0, 50]}}
    keys["storage"] = {"lake": {"charge_mw": 0, "discharge_mw": 50, "max_mwh": 600, "initial_mwh": 600, "final_mwh": 0}}
    assert in_blocks(fmsg.load(keys)).total_cost == pytest.approx(10 * (84 * 80 + 12 * 100), rel=2e-3)


@pytest.mark.slow
def test_a_block_with_no_schedule_is_named():
    case(branch=[line(1, 2, limit=60)], gen=[gen(1), gen(2, high=50)])
    loads = [100] * 30 + [130] + [100] * 5
    result = fmsg.solve(
        study(f'[network]\nfile = "tiny.m"\n[periods]\nload_mw = {loads}\n[reserves.spin]\nmw = 1'), "price"
    )
    assert result.status == "infeasible" and result.diagnosis["period"][0] == 31
    assert "No schedule was found for period 31." in result.diagnosis["text"].iloc[-1]
    linked = fmsg.solve({"extends": "study.toml", "units": {"G2": {"start_cost": 1}}}, "price")
    assert (
        linked.diagnosis["period"][0] == 31
        and "No schedule was found for the block" in linked.diagnosis["text"].iloc[-1]
    )


def ac_days(more, count=36):
    periods = f"[periods]\nhours = 1\nload_scale = {daily(count, 0.8, 0.15)}\n"
    return study(f"{periods}[contracts.gas]\ntake = {250 * count}\n{more}", "ieee14-day")


@pytest.mark.parametrize(
    ("more", "within"),
    [
        pytest.param("[units.G1]\nramp_mw_per_h = 8", 1e-4, marks=pytest.mark.slow),
        ("[storage.cell]\nbus = 9\ncharge_mw = 20\ndischarge_mw = 20\nmax_mwh = 80\ninitial_mwh = 40", 1e-3),
        pytest.param("[branches.L8]\ntap = [0.9, 1.1]\ntap_step = 0.025", 1e-4, marks=pytest.mark.slow),
    ],
    ids=["ramps", "storage", "steps"],
)
def test_in_ac(more, within):
    problem = ac_days(more, 24 if "step" in more else 36)
    whole, cut = fmsg.solve(problem, "direct"), in_blocks(problem, bound=True)
    assert cut.total_cost == pytest.approx(whole.total_cost, rel=within) and 0 <= cut.gap < 0.01


@pytest.mark.slow
def test_with_security_and_commitment():
    case(
        bus=[bus(1, 3), bus(2, 2, p=100, q=10)],
        branch=[line(1, 2, r=0.01, limit=80), line(1, 2, r=0.01, limit=80)],
        gen=[gen(1), gen(2, low=20)],
        gencost=[cost(0, 10), cost(200, 30)],
    )
    text = f'[network]\nfile = "tiny.m"\n[periods]\nload_mw = {daily(30, 80, 30)}\n[units.G2]\non = "auto"\n'
    problem = study(text + "min_up_h = 4\nstart_cost = 100\n[security]\noutages = 'all'\nredispatch_mw = 5")
    whole, cut = fmsg.solve(problem, "direct"), in_blocks(problem)
    assert cut.total_cost == pytest.approx(whole.total_cost, rel=1e-4) and cut.security["enforced"] == ["L1", "L2"]
    assert 0 < cut.units.loc["G2", "on"].sum() < 30


@pytest.mark.slow
def test_workers_and_resuming_do_not_change_the_answer():
    problem, lines = one_bus(3, 48), []
    first = in_blocks(problem, workers=1, out="out", progress=lines.append)
    assert any("(50%)" in line and "left" in line for line in lines)
    for path in sorted(Path("out/checkpoint").glob("*.npz"), key=lambda path: path.stat().st_mtime)[4:]:
        path.unlink()
    resumed = in_blocks(problem, workers=2, out="out", resume=True)
    assert resumed.total_cost == first.total_cost and resumed.units.equals(first.units)
    assert len(list(Path("out/checkpoint").glob("*.npz"))) > 4


@pytest.mark.slow
def test_a_study_with_too_many_states_goes_to_price_by_itself(monkeypatch):
    tune(monkeypatch, "decomposition", most_states_whole=50)
    result = fmsg.solve(one_bus(0, 24))
    assert result.ok and result.method == "price" and "too long for one model" in result.notes[-1]


def test_a_unit_may_stop_where_two_spans_meet():
    units = {"base": {"p_max_mw": 100, "cost": [0, 10]}, "peak": {"on": "auto", "p_max_mw": 50, "cost": [500, 20]}}
    loads = [90] * 34 + [140] * 2 + [90] * 36
    result = in_blocks(fmsg.load({"periods": {"load_mw": loads}, "units": units}))
    assert result.total_cost == pytest.approx(70 * 900 + 2 * (1000 + 1300), rel=1e-6)


@pytest.mark.slow
def test_states_chosen_at_too_low_a_fuel_price_are_chosen_again(monkeypatch):
    """The capped fuel is worth about 6, and far less with the states as fractions."""
    tune(monkeypatch, "decomposition", most_periods=24)
    result = in_blocks(one_bus(22, 72), dispatch="direct")
    assert result.total_cost == pytest.approx(260_610.45, rel=0.005)  # the exact MILP's


@pytest.mark.parametrize("seed", [1, 3, 8])
def test_linear_blocks_keep_their_ends_and_targets(seed, monkeypatch):
    """A study too large for one plan is dispatched in blocks. With the same states, that must cost about the same."""
    tune(monkeypatch, "decomposition", most_unseen=np.inf, most_outputs_in_one_plan=0)
    cut = in_blocks(study := one_bus(seed))
    names = [unit.name for unit in study.network.units]
    on = cut.units["on"].unstack(0).reindex(columns=names, fill_value=1).to_numpy() == 1
    assert cut.trace["gas.burned"].notna().iloc[-1]  # which only blocks report
    assert 1 - 1e-5 < cut.total_cost / fmsg.solve(study.committed(on)).total_cost < 1.005
