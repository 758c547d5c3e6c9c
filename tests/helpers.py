"""Small networks of our own, and bridges to the tools that results are checked against."""

import contextlib
import importlib
import io
import json
import logging
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest

import fmsg
from fmsg.cli.main import main
from fmsg.data.readers.matpower.matlab import read_struct
from fmsg.data.readers.sources import find_pglib

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the folder ../shared, which is not in the project")

# Cost and marginal prices from a separate implementation (Ipopt at 1e-9); two-unit by equal incremental cost.
EXPECTED = {
    "two-unit": (114938.92, {"gas": 0.7947}),
    "ieee14-day": (61984.18, {"gas": 1.0102}),
    "ieee30-mw-limits": (21002.81, {"gas": 0.4195}),
    "ieee118-day": (1970537.94, {"pipeline": 3.3544, "lng": 2.8687}),
    "ieee118-day-ramps": (1971029.2, {"pipeline": 3.3625, "lng": 2.8686}),
}


def quick_first(first, *others):
    """Cases of which all but the first are left to the slow command."""
    return [first, *(pytest.param(each, marks=pytest.mark.slow) for each in others)]


def slow_beyond(quick, count):
    """Seeds up to `count`, of which all but these are left to the slow command."""
    return [seed if seed in quick else pytest.param(seed, marks=pytest.mark.slow) for seed in range(count)]


def shared_expected(name):
    entry = json.loads((SHARED / "studies/expected.json").read_text())[name]
    return entry["total_cost"], {key: each["marginal_price"] for key, each in entry.get("contracts", {}).items()}


def assert_meets(result, expected):
    cost, prices = expected
    is_cut = result.method == "price" and "not proved best" in result.message
    assert result.status == ("feasible" if is_cut else "optimal"), result
    assert result.total_cost == pytest.approx(cost, rel=2e-6)
    assert result.max_violation <= 1e-6
    for name, price in prices.items():
        assert result.contracts.loc[name, "marginal_price"] == pytest.approx(price, rel=2e-3)


def bus(number, kind=1, p=0, q=0, area=1, gs=0, bs=0, low=0.9, high=1.1):
    return [number, kind, p, q, gs, bs, area, 1, 0, 110, 1, high, low]


def gen(at, high=200, low=0, q=200, on=1):
    return [at, 0, 0, q, -q, 1, 100, on, high, low]


def line(start, end, r=0, x=0.1, b=0, limit=0, tap=0, shift=0, on=1, angles=(0, 0)):
    return [start, end, r, x, b, limit, 0, 0, tap, shift, on, *angles]


def cost(*ascending):
    return [2, 0, 0, len(ascending), *ascending[::-1]]


def case_text(tail="", **tables):
    """By default: 100 MW at bus 2, a unit at 10 $/MWh behind a lossless line, and one at 30 beside the load."""
    default = {
        "bus": [bus(1, 3), bus(2, 2, p=100)],
        "gen": [gen(1), gen(2)],
        "branch": [line(1, 2)],
        "gencost": [cost(0, 10), cost(0, 30)],
    }
    text = "function mpc = tiny\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in (default | tables).items():
        if rows is not None:
            width = max(map(len, rows), default=0)
            body = "".join("\t" + "\t".join(map(str, [*row, *[0] * (width - len(row))])) + ";\n" for row in rows)
            text += f"mpc.{name} = [\n{body}];\n"
    return text + tail


def write(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def case(tail="", **tables):
    return write("tiny.m", case_text(tail, **tables))


def study(text, extends=None):
    return fmsg.load(write("study.toml", (f'extends = "{extends}"\n' if extends else "") + text))


def error_of(function, *arguments, **keywords):
    with pytest.raises(fmsg.InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


@contextlib.contextmanager
def no_library_warns():
    """Fails on what a user would be shown. It is gathered in a file, to which forked workers write too."""
    with tempfile.TemporaryFile("a+") as file, warnings.catch_warnings():
        handler = logging.StreamHandler(file)
        handler.setLevel(logging.WARNING)
        warnings.resetwarnings()
        for unseen in (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", unseen)
        warnings.showwarning = lambda *shown: print(warnings.formatwarning(*shown[:4]), file=file, flush=True)
        logging.root.addHandler(handler)
        try:
            yield
        finally:
            logging.root.removeHandler(handler)
        file.seek(0)
        assert not (said := file.read()), said


def cli(*arguments):
    """The exit code, standard output and standard error of a command, run in this process."""
    out, err = io.StringIO(), io.StringIO()
    with no_library_warns(), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(argument) for argument in arguments])
    return code, out.getvalue(), err.getvalue()


def with_costs_filled_in(path):
    """A study from `fmsg new`, with a cost for each unit that its network has none for."""
    return write(path, Path(path).read_text("utf-8").replace("# cost = [0, ?]", "cost = [0, 20, 0.01]"))


def spawn(*arguments, **keywords):
    command = [sys.executable, "-m", "fmsg", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **keywords)


def pypower_case(name):
    path = find_pglib(name.removeprefix("pglib:")) if str(name).startswith("pglib:") else Path(name)
    tables = read_struct(path.read_text("utf-8"), str(path))
    units = np.zeros((len(tables["gen"]), 21))
    units[:, : tables["gen"].shape[1]] = tables["gen"]
    return {"version": "2", "baseMVA": tables["baseMVA"].item(), "gen": units, "gencost": tables["gencost"]} | {
        key: tables[key][:, :13] for key in ("bus", "branch")
    }


def pypower_optimum(ppc):
    from pypower.api import ppoption, runopf

    tight = {f"PDIPM_{name}TOL": 1e-8 for name in ("GRAD", "COMP", "COST")}
    solved = runopf(ppc, ppoption(VERBOSE=0, OUT_ALL=0, **tight))
    assert solved["success"]
    return solved


def pypower_flow(ppc):
    """From flat voltages at the load buses, so that the answer is PYPOWER's own."""
    from pypower.api import ppoption, runpf

    ppc["bus"][:, 7] = 1
    ppc["bus"][ppc["bus"][:, 1] != 3, 8] = 0
    with np.errstate(all="ignore"):
        return runpf(ppc, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10, PF_MAX_IT=30))


def tune(monkeypatch, package, **fields):
    """For one test, changes some tunables of a package of `solvers`."""
    tuning = importlib.import_module(f"fmsg.solvers.{package}.tuning").TUNING
    for name, value in fields.items():
        assert name in vars(tuning)
        monkeypatch.setitem(vars(tuning), name, value)
