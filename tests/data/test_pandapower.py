"""pandapower networks, against its own runpp and runopp."""

import copy
import gzip
import inspect
import json
import random
import sys
from pathlib import Path

import pandapower as pp
import pandapower.control
import pandapower.networks
import pandas as pd
import pytest

import fmsg
from fmsg.audit.reproduction import reproduce
from fmsg.data.readers.study.load import bare_network
from fmsg.data.readers.study.template import new_study
from helpers import error_of, write

pytestmark = pytest.mark.filterwarnings("ignore")
TIGHT = {f"PDIPM_{name}TOL": 1e-8 for name in ("GRAD", "COMP", "COST")}


def saved(net):
    pp.to_json(net, "net.json")
    return "net.json"


def assert_same_power_flow(net):
    pp.runpp(net, numba=False, calculate_voltage_angles=True, init="dc", tolerance_mva=1e-9, max_iteration=30)
    problem = bare_network(saved(net))
    found = reproduce(problem)
    assert found.converged and found.vm_error_pu < 1e-6 and found.va_error_deg < 1e-4
    supplied = problem.network.buses.number[problem.topology.bus_on[0] & problem.network.buses.is_in_file]
    assert set(supplied - 1) == set(net.res_bus.dropna(subset="vm_pu").index)


def runopp_cost(net):
    """None if it does not converge."""
    for options in ({"init": "pf", **TIGHT}, {"init": "flat", **TIGHT}):
        trial = copy.deepcopy(net)
        try:
            pp.runopp(trial, numba=False, **options)
        except Exception:
            continue
        return trial.res_cost
    return None


def assert_same_optimum(net):
    theirs = runopp_cost(net)
    if theirs is not None:
        result = fmsg.solve(saved(net), "direct")
        assert result.status == "optimal" and result.total_cost == pytest.approx(theirs, rel=1e-5, abs=1e-6)
    return theirs is not None


QUICK = ["case9", "example_multivoltage"]
LARGE = {"case1354pegase", "case1888rte", "case2848rte", "case2869pegase", "case3120sp", "case6470rte", "case6495rte"}
NO_POWER_FLOW = "case11_iwamoto"  # runpp does not converge on it
LARGE |= {"case6515rte", "case9241pegase", "GBnetwork", "ieee_european_lv_asymmetric", "lv_schutterwald"}


def bundled():
    for name, make in vars(pandapower.networks).items():
        is_ours = (
            inspect.isfunction(make)
            and make.__module__.startswith("pandapower.networks")
            and name not in {*LARGE, NO_POWER_FLOW}
        )
        if is_ours and all(
            each.default is not each.empty or each.kind is each.VAR_KEYWORD
            for each in inspect.signature(make).parameters.values()
        ):
            yield pytest.param(make, id=name, marks=[] if name in QUICK else pytest.mark.slow)


@pytest.mark.parametrize("make", list(bundled()))
def test_bundled_networks(make):
    random.seed(0)
    net = make()
    assert_same_power_flow(net)
    assert_same_optimum(net)


def random_net(seed):
    """A 110 kV ring over 20 and 10 kV feeders, with a draw of everything that the reader treats specially."""
    draw, net = random.Random(seed), pp.create_empty_network(sn_mva=random.Random(seed).choice([1, 10, 100]))
    maybe = lambda chance=0.5: draw.random() < chance  # noqa: E731
    limits = {"min_vm_pu": 0.92, "max_vm_pu": 1.08} if maybe(0.8) else {}
    high = [pp.create_bus(net, 110, index=3 * n + 2, **limits) for n in range(4)]
    middle, low = ([pp.create_bus(net, kv, **limits) for _ in range(3)] for kv in (20, 10))
    rating = {"max_loading_percent": draw.uniform(60, 100)}
    for a, b in [*zip(high, high[1:] + high[:1], strict=True), middle[:2]]:
        kind = "149-AL1/24-ST1A 110.0" if a in high else "NA2XS2Y 1x240 RM/25 12/20 kV"
        pp.create_line(
            net, a, b, draw.uniform(1, 8), kind, parallel=draw.choice([1, 2]), df=draw.choice([1, 0.9]), **rating
        )
    if maybe():
        pp.create_switch(net, draw.choice(high[1:3]), 1, "l", closed=False)
    pp.create_switch(net, middle[1], middle[2], "b", closed=maybe(0.8), z_ohm=draw.choice([0, 0, 0.1]))
    pp.create_switch(net, low[0], low[1], "b")
    pp.create_load(net, low[2], 1)  # nothing supplies it
    second_changer = {"tap2_side": "lv", "tap2_neutral": 0, "tap2_pos": draw.randint(-2, 2), "tap2_step_percent": 1.0}
    second_changer |= {"tap2_min": -2, "tap2_max": 2, "tap2_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(
        net, high[1], middle[0], 40, 110, draw.choice([20, 20.5]), 0.3, 12, draw.uniform(0, 60), draw.uniform(0.2, 1),
        tap_side=draw.choice(["hv", "lv"]), tap_neutral=0, tap_min=-9, tap_max=9, tap_step_percent=1.5,
        tap_pos=draw.randint(-1, 1), tap_changer_type="Ratio", **rating, **(second_changer if maybe() else {}),
    )  # fmt: skip
    pp.create_transformer3w(
        net, high[2], middle[0], low[0], "63/25/38 MVA 110/20/10 kV", tap_pos=draw.randint(-1, 1), **rating
    )
    if maybe(0.3):
        pp.create_switch(net, middle[0], 0, "t3", closed=False)
    elif maybe(0.3):
        pp.create_switch(net, middle[0], 0, "t", closed=False)
    for at in (high[3], middle[1], middle[2], low[1]):
        pp.create_load(net, at, draw.uniform(2, 5), draw.uniform(0, 1.5), scaling=draw.uniform(0.5, 1.2))
    pp.create_shunt(net, middle[0], draw.uniform(-1, 1), step=draw.randint(0, 2), max_step=2)
    pp.create_storage(net, low[0], draw.uniform(-2, 2), 10, scaling=draw.choice([1, 0.5]), in_service=maybe())
    pp.create_sgen(net, low[1], 2, 0.3, scaling=draw.uniform(0.2, 1), controllable=False)
    pp.create_ext_grid(
        net, high[0], draw.uniform(1, 1.03), min_p_mw=0, max_p_mw=100, controllable=bool(limits) and maybe()
    )
    own_limits = {"min_vm_pu": 0.97, "max_vm_pu": 1.04} if maybe() else {}
    pp.create_gen(
        net,
        middle[1],
        3,
        1.01,
        min_p_mw=1,
        max_p_mw=12,
        min_q_mvar=-15,
        max_q_mvar=15,
        controllable=maybe(0.8),
        **own_limits,
    )
    if maybe():
        pp.create_pwl_cost(net, 0, "ext_grid", [[0, 10, 30], [10, 100, draw.uniform(35, 60)]])
        pp.create_pwl_cost(net, 0, "gen", [[1, 5, draw.uniform(20, 40)], [5, 12, 50]])
    else:
        pp.create_poly_cost(
            net, 0, "ext_grid", 30, cp0_eur=5, cp2_eur_per_mw2=0.4, cq2_eur_per_mvar2=draw.choice([0, 0.1])
        )
        pp.create_poly_cost(net, 0, "gen", draw.uniform(25, 45), cp0_eur=20, cp2_eur_per_mw2=0.5)
        pp.create_poly_cost(net, 0, "sgen", 7, cp0_eur=3)
    if maybe(0.3):
        pandapower.control.DiscreteTapControl(net, 0, 0.99, 1.01)
    return net


@pytest.mark.parametrize(
    "seeds", [range(1), *(pytest.param(range(n, n + 11), marks=pytest.mark.slow) for n in range(1, 100, 11))], ids=str
)
def test_random_networks(seeds):
    compared = 0
    for seed in seeds:
        assert_same_power_flow(random_net(seed))
        compared += assert_same_optimum(random_net(seed))
    assert compared >= len(seeds) / 2


def test_controllable_loads_wards_impedances_and_dc_lines():
    net = pandapower.networks.case9()
    net.sn_mva = 100
    pp.create_load(net, 4, 10, controllable=True, min_p_mw=0, max_p_mw=30, min_q_mvar=0, max_q_mvar=0)
    pp.create_poly_cost(net, 3, "load", -40)
    pp.create_ward(net, 6, 3, 1, 2, 1)
    pp.create_xward(net, 8, 3, 1, 2, 1, 5, 90, 1.0)
    pp.create_impedance(net, 3, 7, 0.02, 0.2, 100)
    pp.create_motor(net, 5, 4, 0.9)
    reactive = {f"{side}_q_{end}_mvar": q for side, q in (("min", -10), ("max", 10)) for end in ("from", "to")}
    pp.create_dcline(net, 3, 6, 10, 2, 0, 1, 1, max_p_mw=40, **reactive)
    assert_same_power_flow(net)
    assert assert_same_optimum(net)


def test_line_limits_are_on_current():
    net = pandapower.networks.case9()
    net.line["max_loading_percent"] = 45.0
    net.gen["controllable"] = [True, False]
    pp.create_sgen(net, 4, p_mw=20, q_mvar=3, scaling=0.5, controllable=False)
    assert assert_same_optimum(net) and "flow limit" in set(fmsg.solve("net.json").binding["kind"])


def test_what_is_passed_over_or_refused_is_named():
    net = random_net(0)
    pandapower.control.DiscreteTapControl(net, 0, 0.99, 1.01)
    text = pp.to_json(net).replace("pandapower.control.controller.trafo.DiscreteTapControl", "a_users_own_module")
    notes = " ".join(fmsg.load(write("net.json", text)).notes)
    assert "controllers are passed over" in notes and "nothing supplies are left out" in notes
    pp.create_svc(net, 2, 1, -10, 1, 140)
    assert "FACTS devices (svc)" in error_of(fmsg.load, saved(net))
    document = json.loads(text)
    del document["_object"]["line"]["_object"]
    assert "net.json: pandapower cannot use" in error_of(fmsg.load, write("net.json", json.dumps(document)))


def test_without_pandapower_the_message_says_how_to_install_it(monkeypatch):
    name = saved(pandapower.networks.case9())
    monkeypatch.setitem(sys.modules, "pandapower", None)
    assert 'pip install "fmsg-dispatch[pandapower]"' in error_of(fmsg.load, name)


def small_net():
    net = pp.create_empty_network()
    high, low = pp.create_bus(net, 110), pp.create_bus(net, 20)
    pp.create_poly_cost(net, pp.create_ext_grid(net, high), "ext_grid", 10)
    pp.create_transformer(net, high, low, "25 MVA 110/20 kV")
    pp.create_load(net, low, 8)
    return net


def test_a_controllable_store_is_held_to_its_energy():
    net = small_net()
    limits = {"min_p_mw": -5, "max_p_mw": 4, "min_q_mvar": 0, "max_q_mvar": 0}
    pp.create_storage(net, 1, 0, 10, soc_percent=40, min_e_mwh=1, controllable=True, **limits)
    assert fmsg.solve(saved(net)).storage.loc[("S1", 1), ["p_mw", "energy_mwh"]].tolist() == pytest.approx(
        [3, 1], abs=1e-4
    )


def test_a_new_study_offers_the_ranges_and_steps():
    net = small_net()
    pp.create_shunt(net, 1, q_mvar=-2, step=1, max_step=3)
    text = new_study(saved(net), Path())
    assert "# L1 = { tap = [0.865, 1.135], tap_step = 0.015 }" in text  # 9 steps of 1.5% each way
    assert "# 2 = { shunt_mvar = [0, 6], shunt_step_mvar = 2 }" in text


def test_a_study_as_a_dict_with_a_net_and_data_frames():
    net = pp.networks.case9()
    loads = pd.DataFrame({"load_scale": [1, 1]}, pd.date_range("2024-02-05", periods=2, freq="30min", tz="Asia/Tokyo"))
    units = pd.DataFrame({"p_max_mw": [299.0, None]}, ["G1", "G2"])
    keys = {
        "network": {"file": net},
        "periods": {"file": loads},
        "unit_table": units,
        "buses": {5: {"vm_min_pu": 0.91}},
    }
    before = copy.deepcopy(net)
    result = fmsg.solve(keys)
    assert result.total_cost == pytest.approx(fmsg.solve(net).total_cost) == pytest.approx(5311.9, abs=0.1)
    assert result.periods["label"][1] == "2024-02-05 00:00+09:00" and keys["periods"] == {"file": loads}
    assert fmsg.load(keys).network.units[0].p_max_mw == 299 and pp.toolbox.nets_equal(net, before)


COSTS_BY_RUNOPP = {  # of pandapower 3.5.6
    "pp-pwl-first-point": 1609.61,
    "pp-no-voltage-limits": 1324.89,
    "pp-fixed-sgen-cost": 1063.17,
    "pp-magnetising": 1577.79,
    "pp-open-switch": 1217.32,
    "pp-old-json": 1217.32,
}


@pytest.mark.parametrize("name", COSTS_BY_RUNOPP)
def test_small_files_of_the_kinds_that_people_have(name):
    (file,) = (Path(__file__).parent / "inputs" / name).glob("*.json.gz")
    file = write("grid.json", gzip.decompress(file.read_bytes()).decode())
    assert fmsg.solve(file).total_cost == pytest.approx(COSTS_BY_RUNOPP[name], abs=0.01)
