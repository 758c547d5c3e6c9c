"""Every name, argument and model component that the manual of release 0.1.0 gives. Add to this; never take away."""

import json
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import fmsg
from helpers import case, cost, study

SAVED = Path(__file__).parent / "saved"
TWO_UNIT = pytest.approx(114938.92, rel=1e-5)
FINDING = {"kind", "element", "period", "amount", "unit", "size", "text"}
TRACE = {"n", "m", "H", "delta", "c", "u_norm", "h_norm", "F", "L", "subproblem", "state"}


def test_the_public_names():
    names = "FMSG InputError Parameters Result Study build_model check compare load load_result solve sweep"
    assert all(name in fmsg.__all__ and callable(getattr(fmsg, name)) for name in names.split())


def test_a_study():
    loaded = fmsg.load(source=SAVED / "taps.toml")
    assert isinstance(loaded, fmsg.Study) and (loaded.name, loaded.currency) == ("A network with taps", "R")
    assert loaded.notes[0] == "Invented." and list(loaded.contracts) == ["gas"]
    gas = loaded.with_terms(contract="gas", take=10, price=2, max=None, rule="exact").contracts["gas"]
    assert (gas.unit, gas.price, gas.take, gas.max, gas.max_per_hour, gas.rule) == ("MMBtu", 2, 10, None, 600, "exact")
    assert loaded.contracts["gas"].take == 7000 and loaded.name in loaded._repr_html_()


def test_an_input_error():
    with pytest.raises(fmsg.InputError) as caught:
        fmsg.load("nowhere.toml")
    assert isinstance(caught.value, ValueError) and caught.value.problems == [str(caught.value)]


def test_every_keyword_of_solve():
    lines = []
    parameters = fmsg.Parameters(alpha=50, lam=1, eps1=1e-6, eps2=0.1, delta=500, c=1e5, max_inner=100)
    assert parameters == fmsg.Parameters(50, 1, 1e-6, 0.1, 500, 1e5, 100)
    result = fmsg.solve(
        problem=fmsg.build_model(study=fmsg.load("two-unit")),
        method="fmsg",
        solver="ipopt",
        solver_options={"max_iter": 300},
        parameters=parameters,
        time_limit=60,
        bound=True,
        keep_start=True,
        seed=0,
        out="out",
        progress=lines.append,
    )
    assert result.total_cost == TWO_UNIT and result.lower_bound <= result.total_cost and 0 <= result.gap < 0.01
    assert lines and all(isinstance(line, str) for line in lines)
    assert fmsg.load_result(path="out").total_cost == result.total_cost
    assert fmsg.solve("two-unit", "price", workers=1, scheduler=None, out="out", resume=True).total_cost == TWO_UNIT


def test_a_result():
    result = fmsg.solve(SAVED / "taps.toml")
    assert isinstance(result, fmsg.Result) and result.ok is True
    assert (result.status, result.method, result.solver) == ("optimal", "fmsg", "ipopt") and type(result.status) is str
    assert "local optimum" in result.message and result.notes == ["Invented."]
    assert result.max_violation < 1e-6 and result.seconds > 0 and result.nlp_solves >= 1 and result.timings["solver"]
    assert result.lower_bound is result.gap is result.security is None
    columns = {
        "units": {"p_mw", "q_mvar"},
        "buses": {"vm_pu", "va_deg", "price"},
        "branches": {"tap", "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar", "loading"},
        "periods": {"label", "hours", "load_mw", "loss_mw", "cost"},
        "contracts": {"burned", "bill", "marginal_price", "unused_take", "unit", "price", "take", "max", "rule"},
        "binding": {"kind", "element", "limit", "unit", "periods"},
        "trace": TRACE,
    }
    for name, wanted in columns.items():
        assert wanted <= set(getattr(result, name)), name
    assert result.units.loc[("G3", 1), "p_mw"] == 0 and result.buses.loc[(1, 3), "vm_pu"] == pytest.approx(1.02)
    assert result.branches.index.names == ["branch", "period"] and result.diagnosis.empty
    assert result.contracts.loc["gas", "take"] == 7000

    result.save(folder="out")
    result.to_excel(path="out/r.xlsx")
    result.to_matpower(path="out/r.m", period=2, outage=None, study=None)
    assert result.to_dict() == json.loads(Path("out/result.json").read_text("utf-8"))
    assert {"generation", "burn", "prices", "voltages", "taps", "loading", "path"} <= set(result.plots)
    assert isinstance(result.plot(name="taps", path="out/r.pdf"), Figure)
    assert all(Path(f"out/r.{kind}").stat().st_size for kind in ("xlsx", "m", "pdf"))


def test_security_and_diagnosis():
    security = fmsg.solve(SAVED / "security.toml").security
    assert {"enforced", "binding", "skipped", "unsurvivable", "cost", "states"} <= set(security)
    assert security["enforced"] == ["L1", "L2", "L3", "L4"] and set(security["binding"][0]) >= {"outage", "periods"}
    assert set(fmsg.solve(SAVED / "infeasible.toml").diagnosis) >= FINDING


def test_check_gives_its_violations_as_plain_dicts():
    audit = fmsg.check(study=SAVED / "infeasible.toml", result=SAVED / "taps.json")
    assert not audit.passed and audit.max_violation > 0.1 and audit.total_cost > 0
    assert json.loads(json.dumps(audit.violations))[0].keys() >= FINDING
    assert audit.violations[0]["kind"] == "flow limit"


def test_compare():
    table = fmsg.compare(study="two-unit", methods=["direct"], solvers=["ipopt"], time_limit=60, progress=None)
    figures = ["total_cost", "gas.burned", "max_violation", "nlp_solves", "seconds"]
    assert list(table) == ["method", "solver", "status", *figures, "remark"] and table["total_cost"][0] == TWO_UNIT


def test_sweep():
    swept = fmsg.sweep(
        study="two-unit",
        term="take",
        values=[44000],
        contract="gas",
        method="direct",
        solver="ipopt",
        solver_options={},
        time_limit=60,
        progress=None,
    )
    assert set(swept.table) >= {"take", "status", "total_cost", "burned", "bill", "marginal_price", "reason"}
    assert swept.table["total_cost"][0] == TWO_UNIT and isinstance(swept.plot(path=None), Figure)
    swept.save(folder="out")
    assert pd.read_csv("out/sweep.csv")["take"].to_list() == [44000] and Path("out/sweep.png").exists()


def test_fmsg_on_any_model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(-5, 5), initialize=1)
    model.cost = pyo.Objective(expr=model.x[1] + model.x[2])
    model.circle = pyo.Constraint(expr=model.x[1] ** 2 + 2 * model.x[2] ** 2 == 6)
    run = fmsg.FMSG(model=model, method="fmsg", solver="ipopt", solver_options={}, parameters=fmsg.Parameters(c=0.1))
    row = run.step()
    assert type(row) is dict and row.keys() >= TRACE and run.status == "running"
    assert len([row, *run]) == len(run.trace) and run.step() is None and run.run() is run
    assert (run.status, run.objective) == ("optimal", pytest.approx(-3, abs=1e-5))
    assert all(run.subproblem.component(name) is not None for name in ("u", "c", "H", "r", "t", "L", "residual"))
    assert fmsg.solve(model, "direct").total_cost == pytest.approx(-3, abs=1e-5)


COMPONENTS = {  # each with one of its indices
    pyo.Set: {"periods": 3, "buses": 4, "units": "G2", "branches": "L5", "tap_changers": "L4", "contracts": "gas"},
    pyo.Var: {
        **dict.fromkeys(("p_pu", "q_pu"), ("G1", 1)),
        **dict.fromkeys(("vm_pu", "va_rad"), (2, 1)),
        "tap": ("L4", 1),
        "extra_share": "gas",
    },
    pyo.Param: {"p_load_pu": (3, 1), "q_load_pu": (3, 1), "take": "gas", "cap": "gas", "fuel_price": "gas"},
    pyo.Expression: {
        **dict.fromkeys(("p_from_pu", "q_from_pu", "p_to_pu", "q_to_pu"), ("L1", 1)),
        "loss_pu": 1,
        "cost_per_hour": ("G1", 1),
        "fuel_per_hour": ("gas", 1),
        "burned": "gas",
        "fuel_cost": "gas",
    },
    pyo.Constraint: {
        **dict.fromkeys(("p_balance", "q_balance"), (3, 1)),
        **dict.fromkeys(("flow_limit_from", "flow_limit_to", "angle_limit"), ("L1", 1)),
        "contract_take": "gas",
        "contract_cap": "gas",
        "pipeline_capacity": ("gas", 1),
    },
    pyo.Block: {"after_outage": ("L1", 2)},
    pyo.Objective: {"total_cost": None},
}


def test_the_models_components():
    model = fmsg.build_model(fmsg.load(SAVED / "security.toml"))
    result = fmsg.solve(model)
    assert isinstance(model, pyo.ConcreteModel) and pyo.value(model.total_cost) == pytest.approx(result.total_cost)
    for kind, components in COMPONENTS.items():
        for name, index in components.items():
            assert model.component(name).ctype is kind and index in model.component(name), name
    assert pyo.value(model.burned["gas"]) == pytest.approx(result.contracts.loc["gas", "burned"])
    assert 100 * model.p_pu["G1", 2].value == pytest.approx(result.units.loc[("G1", 2), "p_mw"])


def test_the_constraints_that_only_some_models_have():
    model = fmsg.build_model(fmsg.load(SAVED / "every-key.toml"))
    assert ("G1", 2) in model.ramp_limit and len(model.valve_point) == 4 and len(model.prohibited_zone) == 2
    dc_line = [1, 2, 1, 0, 0, 0, 0, 1, 1, 0, 50, -50, 50, -50, 50, 0, 0]
    name = case(dcline=[dc_line], gencost=[[1, 0, 0, 3, 0, 0, 60, 600, 200, 6200], cost(0, 30)])
    model = fmsg.build_model(fmsg.load(name))
    assert len(model.piecewise_segment) == 2 and ("DC1", 1) in model.dc_line_balance


def test_the_contracts_params_act():
    model = fmsg.build_model(study("[contracts.gas]\nmax = 60000", "two-unit"))
    model.take["gas"], model.cap["gas"], model.fuel_price["gas"] = 30000, 35000, 0.1
    gas = fmsg.solve(model).contracts.loc["gas"]
    assert (gas["take"], gas["burned"], gas["bill"]) == pytest.approx((30000, 35000, 3500), rel=1e-6)


def test_the_arguments_that_the_manual_shows_in_order_can_be_given_so():
    problem = fmsg.load("ieee14-day")
    fmsg.solve(problem, "direct").to_matpower("hour.m", 2, None, problem)
    assert fmsg.load("hour.m").totals == problem.totals
    assert fmsg.sweep("two-unit", "take", [40000], "gas", "direct").best == 40000
    assert len(fmsg.compare("two-unit", ["direct"], ["ipopt"], 60, None)) == 1
