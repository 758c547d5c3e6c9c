"""PyPSA networks, against PyPSA's own optimisation and power flow."""

import random
import sys

import numpy as np
import pandas as pd
import pytest

import fmsg
from helpers import cli, error_of, slow_beyond, write

pytestmark = pytest.mark.filterwarnings("ignore")


def network(seed=0):
    import pypsa

    draw, n = random.Random(seed), pypsa.Network()
    hours = draw.choice([1, 2])
    n.set_snapshots(pd.date_range("2025-01-01", periods=6, freq=f"{hours}h"))
    n.snapshot_weightings.loc[:, :] = hours

    def series(low, high):
        return pd.Series([draw.uniform(low, high) for _ in n.snapshots], n.snapshots)

    for name, kv in (("north", 220), ("south", 220), ("town", 110), ("port", 110)):
        n.add("Bus", name, v_nom=kv)
    n.add("Line", "a", bus0="north", bus1="south", x=20, r=2, b=1e-4, s_nom=110, s_max_pu=0.9)
    n.add("Line", "b", bus0="town", bus1="port", type="243-AL1/39-ST1A 110.0", length=20, s_nom=120)
    n.add("Transformer", "t", bus0="south", bus1="town", x=0.1, r=0.004, s_nom=150, tap_ratio=1.02)
    n.add("Transformer", "u", bus0="north", bus1="port", x=0.12, s_nom=90, tap_ratio=0.98, tap_side=1)
    n.add("Load", "homes", bus="town", p_set=series(40, 190), q_set=10)
    n.add("Load", "mill", bus="town", p_set=15)
    rules = {"committable": True, "p_min_pu": 0.3, "start_up_cost": 400, "shut_down_cost": 50, "stand_by_cost": 90}
    ramps = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.4, "ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.6}
    before = draw.choice([{}, {"up_time_before": 0}, {"up_time_before": 0, "down_time_before": 1}, {"p_init": 120}])
    n.add(
        "Generator",
        "coal",
        bus="north",
        p_nom=200,
        marginal_cost=20,
        min_up_time=3,
        min_down_time=2,
        **rules | ramps | before,
    )
    n.add(
        "Generator", "gas", bus="port", p_nom=90, marginal_cost=series(15, 60), min_up_time=2, up_time_before=0, **rules
    )
    n.add("Generator", "wind", bus="south", p_nom=70, p_max_pu=series(0, 1), carrier="wind")
    n.add("Generator", "oil", bus="town", p_nom=250, marginal_cost=150)
    n.add("Generator", "retired", bus="town", p_nom=250, active=False)
    store = {"efficiency_store": 0.95, "efficiency_dispatch": 0.9, "state_of_charge_initial": 20, "marginal_cost": 2}
    n.add("StorageUnit", "pond", bus="town", p_nom=30, max_hours=3, inflow=series(0, 4), **store)
    return n


@pytest.mark.parametrize("seed", slow_beyond([0], 12))
def test_the_cost_in_dc_is_that_of_pypsas_own_optimisation(seed):
    n = network(seed)
    n.export_to_netcdf("grid.nc")
    n.export_to_csv_folder("grid")
    assert n.optimize(solver_options={"mip_rel_gap": 0, "output_flag": False})[0] == "ok"
    for source in ("grid.nc", "grid", n):
        assert fmsg.solve(source, network="dc", gap=0).total_cost == pytest.approx(n.objective, rel=1e-6)


def test_the_voltages_in_ac_are_those_of_pypsas_power_flow():
    n = network()
    n.transformers.loc["u", "phase_shift"] = 2
    result = fmsg.solve(n, "direct")
    for g, name in enumerate(["coal", "gas", "wind", "oil"], 1):
        n.generators_t.p_set[name], n.generators_t.q_set[name] = (
            result.units.loc[f"G{g}", ["p_mw", "q_mvar"]].to_numpy().T
        )
    n.storage_units_t.p_set["pond"] = result._document["storage"]["pond"]["p_mw"]
    n.buses_t.v_mag_pu_set["north"] = result.buses.loc[1, "vm_pu"].to_numpy()
    n.pf()
    assert np.allclose(n.buses_t.v_mag_pu["town"], result.buses.loc[3, "vm_pu"], atol=1e-6)
    assert np.allclose(n.generators_t.p["coal"], result.units.loc["G1", "p_mw"], atol=1e-3)


@pytest.mark.slow
def test_a_study_adds_a_contract_to_the_network():
    network().export_to_netcdf("grid.nc")
    assert cli("new", "grid.nc")[0] == 0 and len(fmsg.load("grid.toml").periods) == 6
    keys = {
        "extends": "grid.toml",
        "units": {"coal": {"contract": "pit", "heat_rate": 10}},
        "contracts": {"pit": {"price": 2}},
    }
    with_contract, plain = (fmsg.solve(each, network="none", gap=0) for each in (keys, "grid.nc"))
    idle = 90 * with_contract.units.loc["G1", "on"].to_numpy() @ with_contract.periods["hours"].to_numpy()
    assert with_contract.total_cost <= plain.total_cost <= with_contract.total_cost + idle + 1e-6


def test_what_has_no_counterpart_is_refused_by_name():
    n = network()
    n.add("Link", "cable", bus0="north", bus1="port", bus2="town", p_nom=10)
    n.storage_units_t.inflow["pond"] = -1.0
    n.add("Store", "tank", bus="port", e_nom=10)
    n.add("GlobalConstraint", "carbon", constant=5)
    n.generators.loc["oil", "p_nom_extendable"] = n.generators.loc["gas", "maintainable"] = True
    n.generators.loc["gas", "maintenance_pu"] = 0.5
    n.lines_t.s_max_pu["a"] = np.linspace(0.5, 1, 6)
    message = error_of(fmsg.load, n)
    for words in (
        "cable have bus2",
        "stores (tank)",
        "(carbon)",
        "oil have p_nom_extendable",
        "pond have a negative inflow",
        "gas have a maintenance_pu below 1",
        "a have a s_max_pu",
    ):
        assert words in message
    assert "PyPSA cannot read" in error_of(fmsg.load, write("empty.nc", "no network"))


def test_the_extra_is_named_if_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    assert 'pip install "fmsg-dispatch[pypsa]"' in error_of(fmsg.load, write("grid.nc", ""))


def test_the_extra_for_hdf5_is_named_if_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "tables", None)
    assert 'pip install "fmsg-dispatch[pypsa-hdf5]"' in error_of(fmsg.load, write("grid.h5", ""))


def test_the_tests_have_a_recent_pypsa():
    import pypsa

    assert tuple(map(int, pypsa.__version__.split(".")[:2])) >= (1, 4)


def test_a_cyclic_store_is_solved_whole_and_can_be_planned_on():
    n = network()
    n.storage_units.loc["pond", "cyclic_state_of_charge"] = True
    n.export_to_netcdf("grid.nc")
    write("s.toml", '[network]\nfile = "grid.nc"\nmodel = "dc"\n')
    result = fmsg.solve("s.toml", gap=0, out="out", bound=True)
    n.optimize(solver_options={"mip_rel_gap": 0, "output_flag": False})
    assert result.total_cost == pytest.approx(n.objective, rel=1e-6)
    assert "cyclic stores" in error_of(fmsg.solve, "s.toml", "price")
    assert cli("replan", "s.toml", "out", "--from", str(n.snapshots[3]), "--out", "rest.toml")[0] == 0
    store, levels = fmsg.load("rest.toml").network.units[-1].store, result._document["storage"]["pond"]["energy_mwh"]
    assert not store.is_cyclic and [store.initial_mwh, store.final_mwh] == pytest.approx(
        [levels[2], levels[-1]], abs=1e-4
    )


def test_a_studys_contract_cannot_displace_a_limit_on_energy():
    n = network()
    n.generators.loc["coal", "e_sum_max"] = 300
    keys = {"network": {"file": n}, "units": {"coal": {"contract": "pit", "heat_rate": 9}}}
    assert "limits on energy" in error_of(fmsg.load, keys | {"contracts": {"pit": {"price": 2}}})


@pytest.mark.parametrize("method", ["direct", "fmsg", "price"])
def test_a_free_shift_in_dc_stays_as_it_is_after_an_outage(method):
    """Three equal branches of 100 MW. Any two must carry the flow, and a shift can only make them unequal."""
    import pypsa

    n = pypsa.Network()
    n.add("Bus", ["a", "b"])
    n.add("Line", ["one", "two"], bus0="a", bus1="b", x=1e-3, s_nom=100)
    n.add("Transformer", "t", bus0="a", bus1="b", x=0.1, s_nom=100, phase_shift_min=-9, phase_shift_max=7)
    n.add("Generator", ["cheap", "dear"], bus=["a", "b"], p_nom=400, marginal_cost=[10, 50])
    n.add("Load", "town", bus="b", p_set=350)
    result = fmsg.solve({"network": {"file": n, "model": "dc"}, "security": {"outages": "all"}}, method)
    assert result.total_cost == pytest.approx(200 * 10 + 150 * 50, rel=1e-5)
