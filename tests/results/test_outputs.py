"""Result files, reports, sweeps and the command line."""

import csv
import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fmsg
from helpers import cli, error_of, pypower_case, pypower_flow, quick_first, study, write

NAMES = ["<script>alert(1)</script>", "=1+1", "Eskişehir", "$\\frac$ [red]\x1b[2J"]


def awkward():
    script, formula, turkish, odd = (json.dumps(name) for name in NAMES)
    write("p.csv", f"period,load_mw\n{NAMES[1]},100\n{NAMES[0]},120\n")
    return study(f"""
        name = {script}
        currency = {odd}
        periods.file = "p.csv"
        units.{formula} = {{ p_max_mw = 200, cost = [0, 9, 0.01] }}
        units.{turkish} = {{ p_max_mw = 90, contract = {script}, fuel = [0, 1] }}
        contracts.{script} = {{ unit = {formula}, price = 20, take = 100 }}
    """)


def test_the_result_file_has_the_agreed_layout_and_loads_back_whole():
    result = fmsg.solve("ieee14-day", out="out", bound=True)
    saved = json.loads(Path("out/result.json").read_text("utf-8"))
    assert (saved["format"], saved["status"], saved["method"], saved["solver"]) == (1, "optimal", "fmsg", "ipopt")
    assert {"hours", "load_mw", "loss_mw", "cost"} <= set(saved["periods"])
    assert set(saved["buses"]["1"]) == {"vm_pu", "va_deg", "price"} and len(saved["units"]["G1"]["q_mvar"]) == 6
    assert {"tap", "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"} <= set(saved["branches"]["L8"])
    loaded = fmsg.load_result("out")
    assert loaded.to_dict() == result.to_dict() == saved and repr(loaded) == repr(result)
    for name in ("periods", "units", "buses", "branches", "contracts", "binding", "trace"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name))
    assert pd.read_csv("out/units.csv")["p_mw"].to_numpy() == pytest.approx(result.units["p_mw"].to_numpy())
    loaded.save("again")
    assert Path("again/report.html").read_bytes().count(b"<img") == 7


def test_names_stay_text():
    awkward()
    code, out, _ = cli("solve", "study.toml", "--out", "out", "--excel", "--plots", "svg")
    assert code == 0 and all(name in out for name in NAMES[:3]) and "\x1b" not in out
    page = Path("out/report.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "Eskişehir" in page
    with open("out/units.csv", encoding="utf-8-sig") as file:
        assert {row["unit"] for row in csv.DictReader(file)} == {"'=1+1", "Eskişehir"}
    cells = [cell for sheet in openpyxl.load_workbook("out/result.xlsx") for row in sheet for cell in row]
    assert set(NAMES[:3]) <= {cell.value for cell in cells} and all(cell.data_type != "f" for cell in cells)
    assert set(fmsg.load_result("out").units.index.levels[0]) == set(NAMES[1:3])
    assert "<script" not in fmsg.load("study.toml")._repr_html_() + fmsg.load_result("out")._repr_html_()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_reports_in_a_browser():
    from playwright.sync_api import sync_playwright

    fmsg.solve("paper15-case2", out="paper")
    fmsg.solve(awkward(), out="awkward")
    fmsg.solve(study("[branches.L1]\nlimit = 40", "ieee14-day"), out="impossible")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, noise = browser.new_page(), []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: noise.append(what))
        page.on(
            "request",
            lambda request: (
                request.url.endswith("report.html") or request.url.startswith("data:") or noise.append(request)
            ),
        )
        for folder, words, images in (
            ("paper", "stand-in", 7),
            ("awkward", NAMES[0], 4),
            ("impossible", "Flow limit of L1", 1),
        ):
            page.goto(Path(folder, "report.html").resolve().as_uri())
            assert words in page.inner_text("body")
            assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") == images
        browser.close()
    assert not noise


@pytest.mark.parametrize("name", ["ieee14-day", "paper15-case3", "pglib:case89_pegase"])
def test_an_exported_period_replays_in_pypower(name):
    result = fmsg.solve(name)
    t = len(result.periods)
    result.to_matpower("2 solved.m", t)
    solved, converged = pypower_flow(pypower_case("2 solved.m"))
    buses, branches = (table.xs(t, level="period") for table in (result.buses, result.branches))
    assert converged and solved["bus"][:, 7:9] == pytest.approx(buses[["vm_pu", "va_deg"]].to_numpy(), abs=1e-5)
    flows = branches[["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]].to_numpy()
    assert solved["branch"][:, 13:17] / 100 == pytest.approx(flows / 100, abs=1e-5)
    assert fmsg.load("2 solved.m").periods.load_mw.sum() == pytest.approx(result.periods["load_mw"][t])


def test_a_full_disk_leaves_the_earlier_result_whole(monkeypatch):
    fmsg.solve("two-unit", out="out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}

    def full(parts, path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("fmsg.results.export._write_csv_parts", full)
    code, out, err = cli("solve", "ieee14-day", "--out", "out")
    assert code == 2 and "No space left" in err and "61,984" in out
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_an_earlier_results_tables_do_not_linger():
    fmsg.solve("oil-tank", out="out")
    write("out/mine.csv", "keep")
    assert Path("out/tanks.csv").exists()
    fmsg.solve("two-unit", out="out")
    assert not Path("out/tanks.csv").exists() and Path("out/mine.csv").exists()


def test_the_studys_own_table_is_never_overwritten():
    write("periods.csv", "period,load_mw\n1,400\n")
    problem = study('[periods]\nfile = "periods.csv"', "two-unit")
    assert "periods.csv" in error_of(fmsg.solve, problem, out=".")
    assert Path("periods.csv").read_text() == "period,load_mw\n1,400\n"


def test_an_unwritable_folder_is_caught_before_the_solve():
    steps = []
    assert "cannot write" in error_of(fmsg.solve, "two-unit", out=Path(write("file", ""), "out"), progress=steps.append)
    assert not steps


def test_the_slope_of_a_sweep_is_price_minus_marginal_price():
    table = fmsg.sweep("ieee14-day", "take", np.linspace(3000, 9000, 20)).table
    margins = 4.0 - table["marginal_price"].rolling(2).mean()[1:]
    assert (table["total_cost"].diff() / table["take"].diff())[1:].to_list() == pytest.approx(
        margins.to_list(), rel=1e-3
    )


def test_a_sweep_goes_on_past_an_impossible_point():
    code, out, _ = cli("sweep", "ieee14-day", "--take", "5000,99000,6000", "--out", "out")
    table = pd.read_csv("out/sweep.csv")
    assert code == 0 and table["status"].to_list() == ["optimal", "infeasible", "optimal"] and "above the most" in out
    assert table["total_cost"][2] == pytest.approx(61984.18, rel=2e-6) and Path("out/sweep.png").stat().st_size


@pytest.mark.parametrize(
    ("term", "values"), [("price", [0.5, 0, 2]), ("max", [50000, 30000]), ("take", [0, 30000, 90000])]
)
def test_sweep_points_match_separate_solves(term, values):
    table = fmsg.sweep("two-unit", term, values).table
    alone = [fmsg.solve(study(f"[contracts.gas]\n{term} = {value}", "two-unit")).total_cost for value in values]
    assert table["total_cost"].to_list() == pytest.approx(alone, rel=1e-6)


@pytest.mark.slow
def test_compare():
    code, out, _ = cli(
        "compare",
        "two-unit",
        "--method",
        "direct",
        "--method",
        "price",
        "--solver",
        "ipopt",
        "--solver",
        "scip",
        "--out",
        "out",
    )
    table = pd.read_csv("out/compare.csv")
    assert code == 0 and out.count("44,000.00") == 4
    assert table["total_cost"].to_list() == pytest.approx([114938.92] * 4, rel=2e-6)
    assert fmsg.compare("pjm5-commit", ["genetic"], ["ipopt"])["status"].to_list() == ["refused"]


@pytest.mark.parametrize(
    "arguments",
    [
        "solve nowhere.toml",
        "solve pglib:case15",
        "solve two-unit --excel",
        "solve two-unit --resume",
        "solve two-unit --lam 3",
        "solve two-unit --time-limit -1",
        "solve two-unit --out o --matpower 9",
        "check two-unit nowhere",
        "sweep ieee118-day --take 1",
        "new two-unit",
    ],
)
def test_bad_usage_exits_with_2(arguments):
    code, out, err = cli(*arguments.split())
    assert (code, out) == (2, "") and err.startswith("error: ")


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fmsg", "--help"], capture_output=True, text=True, check=True
    )
    assert "solve" in run.stdout and "argparse" in run.stderr
    assert not any(name in run.stderr for name in ("pyomo", "casadi", "pandas", "numpy"))


@pytest.mark.parametrize("locked", quick_first("units.csv", "result.json", "buses.csv"))
def test_a_file_that_is_open_in_excel_leaves_the_old_result_whole(monkeypatch, locked):
    """On Windows such a file can be neither replaced, moved nor deleted."""
    fmsg.solve("ieee14-day", "direct", out="out")
    before, replace = {path: path.read_bytes() for path in Path("out").iterdir()}, Path.replace

    def refusing(source, target):
        if locked in (source.name, target.name):
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    assert f"{locked}: cannot be written" in error_of(fmsg.solve("two-unit").save, "out")
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
