"""Every command and flag of release 0.1.0. Add to this; never take away."""

from pathlib import Path

import pandas as pd
import pytest

import fmsg
from helpers import cli

SAVED = Path(__file__).parent / "saved"
SOLVER = "--solver ipopt --solver-option max_iter=300 --time-limit 60 --quiet"


def test_solve_with_every_output():
    flags = f"--method direct {SOLVER} --bound --out out --excel --matpower 1 --matpower 3 --plots svg"
    code, out, err = cli("solve", SAVED / "taps.toml", *flags.split())
    assert (code, err) == (0, "") and "Lower bound" in out
    tables = [f"{name}.csv" for name in ("periods", "units", "buses", "branches", "contracts", "binding")]
    wanted = {"result.json", "report.html", "result.xlsx", "period1.m", "period3.m", "generation.svg", *tables}
    assert wanted <= {path.name for path in Path("out").iterdir()}
    assert cli("check", SAVED / "taps.toml", "out")[0] == 0


@pytest.mark.parametrize(
    "flags",
    [
        "--method fmsg --alpha 50 --lam 0.9 --eps1 1e-7 --eps2 0.1 --delta 500 --c 1e5 --max-inner 100",
        "--method fmsg-paper --delta 2000",
        "--method price --workers 1 --resume",
        "--method genetic --seed 3",
    ],
)
def test_each_method_with_its_flags(flags):
    assert cli("solve", "two-unit", "--out", "out", *flags.split())[0] == 0
    result = fmsg.load_result("out")
    assert result.method == flags.split()[1] and result.total_cost == pytest.approx(114938.92, rel=0.02)
    assert Path("out/trace.csv").exists()


def test_the_scheduler_flag():
    code, _, err = cli("solve", "two-unit", "--scheduler", "tcp://127.0.0.1:1")
    assert code == 2 and "--method price" in err


def test_exit_codes():
    assert cli("check", SAVED / "taps.toml")[0] == 0
    assert cli("solve", "nowhere.toml")[0] == 2
    assert cli("solve", SAVED / "infeasible.toml", "--out", "out")[0] == 3 and Path("out/diagnosis.csv").exists()
    assert cli("check", SAVED / "infeasible.toml", SAVED / "taps.json")[0] == 3
    assert cli("solve", "ieee14-day", "--time-limit", 1e-9)[0] == 4


def test_compare():
    flags = "--method direct --method fmsg --solver ipopt --time-limit 60 --quiet --out out"
    assert cli("compare", "two-unit", *flags.split())[0] == 0
    assert pd.read_csv("out/compare.csv")["method"].to_list() == ["direct", "fmsg"]


@pytest.mark.parametrize(
    ("flag", "points", "term", "values"),
    [
        ("--take", "40000:44000:3", "take", [40000, 42000, 44000]),
        ("--max", "50000,60000", "max", [50000, 60000]),
        ("--price", "1,2", "price", [1, 2]),
    ],
)
def test_sweep(flag, points, term, values):
    flags = f"--contract gas --method direct {SOLVER} --out out"
    assert cli("sweep", "two-unit", flag, points, *flags.split())[0] == 0
    assert pd.read_csv("out/sweep.csv")[term].to_list() == values


def test_new():
    assert cli("new", SAVED / "grid.m")[0] == 0 and fmsg.solve("grid.toml").ok
    assert cli("new", SAVED / "grid.m", "--out", "other.toml")[0] == 0
    assert cli("new", SAVED / "grid.m", "--out", "-")[1] == Path("other.toml").read_text("utf-8")


def test_list_and_the_bundled_studies():
    code, out, _ = cli("list")
    studies = "two-unit ieee14-day ieee30-mw-limits ieee118-day ieee118-day-ramps paper15-case1 paper15-case2"
    others = "paper15-case3 fmsg fmsg-paper direct price genetic ipopt ipopt-exe pounce scip"
    assert code == 0 and set(f"{studies} {others}".split()) <= set(out.split())


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_version_and_help(flag):
    with pytest.raises(SystemExit) as caught:
        cli(flag)
    assert caught.value.code == 0


@pytest.mark.parametrize("method", ["fmsg", "fmsg-paper", "direct", "price"])
def test_each_exact_method_meets_the_tolerance_that_it_promises(method):
    code, out, _ = cli("solve", "two-unit", "--method", method, "--quiet")
    cost = float(out.partition("Total cost")[2].split()[0].replace(",", ""))
    assert code == 0 and cost == pytest.approx(114938.92, rel=2e-6)
