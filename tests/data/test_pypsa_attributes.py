"""Each input attribute in PyPSA's own tables gives PyPSA's cost, or is refused by name."""

import math

import pandas as pd
import pytest

import fmsg

pytestmark = pytest.mark.filterwarnings("ignore")

CHANGED = {
    "Bus": "c", "Load": "town", "ShuntImpedance": "coil", "Line": "ab", "Transformer": "bc", "Link": "cable",
    "Generator": "coal", "StorageUnit": "pond", "Carrier": "wind",
}  # fmt: skip
VALUES = {  # those that bind; any other attribute gets 0.6, 2, or the opposite of its default
    "bus": ["b"], "bus0": ["d"], "bus1": ["a", "d"], "carrier": ["DC", "heat"], "control": ["Slack"], "model": ["pi"],
    "x": [0.6], "p_nom": [70.0], "s_nom": [35.0], "v_nom": [2.0], "p_set": [25.0], "p_init": [10.0],
    "e_sum_min": [380.0], "e_sum_max": [150.0], "v_ang_max": [1.0], "p_min_pu": [0.6, -0.3], "tap_side": [1],
    "marginal_cost": [33.0, -4.0], "start_up_cost": [900.0], "stand_by_cost": [700.0], "inflow": [3.0, -1.0],
    "ramp_limit_up": [0.1], "ramp_limit_down": [0.1], "ramp_limit_start_up": [0.3], "ramp_limit_shut_down": [0.3],
    "up_time_before": [0], "phase_shift": [1.0], "phase_shift_min": [-3.0], "phase_shift_max": [3.0],
    "state_of_charge_initial": [30.0], "marginal_cost_quadratic": [0.1], "v_mag_pu_max": [1.05], "sign": [-1.0, 1.0],
}  # fmt: skip
PIECES = [{0.0: 0.0, 0.4: 15.0, 1.0: 45.0}, {0.0: 0.0, 0.4: 45.0, 1.0: 15.0}]
SNAPSHOTS = pd.date_range("2027-02-08", periods=4, freq="2h")


def network(kind, changes, committable):
    import pypsa

    n = pypsa.Network(snapshots=SNAPSHOTS)
    n.snapshot_weightings.loc[:, :] = 2.0
    rules = {"committable": True, "p_min_pu": 0.25} if committable else {}
    for own, name, keys in [
        *(("Bus", name, {}) for name in "abcd"),
        ("Carrier", "wind", {}),
        ("Load", "town", {"bus": "c", "p_set": pd.Series([150.0, 10, 190, 60], SNAPSHOTS)}),
        ("Load", "isle", {"bus": "d", "p_set": 30}),
        ("ShuntImpedance", "coil", {"bus": "c"}),
        ("Line", "ab", {"bus0": "a", "bus1": "b", "x": 1e-3, "s_nom": 90}),
        ("Line", "ac", {"bus0": "a", "bus1": "c", "x": 1e-3, "s_nom": 50}),
        ("Transformer", "bc", {"bus0": "b", "bus1": "c", "x": 0.1, "s_nom": 100}),
        ("Link", "cable", {"bus0": "a", "bus1": "d", "p_nom": 28, "efficiency": 0.9}),
        ("Generator", "coal", {"bus": "a", "p_nom": 120, "marginal_cost": 20, **rules}),
        *(("Generator", f"oil {bus}", {"bus": bus, "p_nom": 200, "marginal_cost": 90}) for bus in "cd"),
        ("Generator", "export", {"bus": "a", "p_nom": 200, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": 1}),
        ("StorageUnit", "pond", {"bus": "c", "p_nom": 20, "max_hours": 3}),
    ]:
        n.add(own, name, **keys | (changes if (own, name) == (kind, CHANGED[kind]) else {}))
    return n


def settings(kind):
    import pypsa

    for attribute, row in pypsa.Network().components[kind].defaults.iterrows():
        if "Output" in str(row.status) or attribute in ("name", "type"):
            continue
        usual = {bool: [not row.default], int: [2], float: [0.6], str: ["other"]}[row.typ]
        for value in VALUES.get(attribute, usual):
            yield attribute, value
            if row.varying:
                yield attribute, pd.Series([value, value / 2, value, value / 2], SNAPSHOTS)
        if "piecewise" in row.type:
            yield from ((attribute, each) for each in PIECES)


def is_as_in_pypsa(kind, changes, committable=False):
    """Or else it is refused by name. What PyPSA itself refuses, or finds infeasible, has no cost to compare."""
    try:
        n = network(kind, changes, committable)
    except ValueError:
        return None
    try:
        result = fmsg.solve({"network": {"file": n, "model": "dc"}}, "direct", gap=0)
    except fmsg.InputError as error:
        return None if any(words in str(error) for words in (*changes, "a bus to itself")) else str(error)
    try:
        is_solved = n.optimize(solver_options={"mip_rel_gap": 0, "output_flag": False})[0] == "ok"
    except ValueError:
        return None
    if not is_solved:
        return None
    return (
        result.ok and math.isclose(result.total_cost, n.objective, rel_tol=1e-5)
    ) or f"{result.total_cost}, {n.objective}"


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "committable"), [*((kind, False) for kind in CHANGED), ("Generator", True)])
def test_each_attribute_in_turn(kind, committable):
    chosen = [each for each in settings(kind) if not (committable and "quadratic" in each[0])]  # HiGHS has no MIQP
    outcomes = [(name, value, is_as_in_pypsa(kind, {name: value}, committable)) for name, value in chosen]
    assert not [
        f"{name} = {getattr(value, 'values', value)}: {text}" for name, value, text in outcomes if type(text) is str
    ]
    assert any(text is True for _, _, text in outcomes)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("Generator", {"marginal_cost": PIECES[0], "stand_by_cost": 50.0, "e_sum_max": 400.0}),
        ("Transformer", {"phase_shift_min": -2.0, "phase_shift_max": 0.5, "tap_side": 1, "v_ang_max": 2.0}),
        ("StorageUnit", {"cyclic_state_of_charge": True}),
        ("Link", {"p_min_pu": -1.0, "marginal_cost": 3.0}),
    ],
)
@pytest.mark.slow
def test_attributes_together_with_commitment(kind, changes):
    assert is_as_in_pypsa(kind, changes, committable=True) is True


def test_an_attribute_of_a_later_pypsa_is_refused():
    n = network("Bus", {}, False)
    n.generators["levy"] = [0.0, 5.0, 0.0, 0.0]
    n.components["Generator"].defaults.loc["levy"] = n.components["Generator"].defaults.loc["fom_cost"]
    try:
        with pytest.raises(fmsg.InputError, match="the generators oil c have levy"):
            fmsg.load(n)
    finally:
        n.components["Generator"].defaults.drop("levy", inplace=True)
