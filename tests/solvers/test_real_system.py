"""RTS-GMLC, whose data is not in the project."""

from pathlib import Path

import numpy as np
import pytest

import fmsg
import rts_gmlc
from helpers import SHARED, error_of, needs_shared, pypower_case, pypower_flow, shared_expected

pytestmark = [needs_shared, pytest.mark.slow]


def test_a_day_is_cheap_proved_close_and_the_same_in_pypower():
    result = fmsg.solve(SHARED / "studies/rts-day.toml", bound=True)
    assert result.status == "optimal" and result.total_cost <= shared_expected("rts-day")[0] and 0 < result.gap < 0.01
    for hour in range(1, 25):
        result.to_matpower("hour.m", hour)
        solved, converged = pypower_flow(pypower_case("hour.m"))
        buses, branches = (table.xs(hour, level="period") for table in (result.buses, result.branches))
        assert converged and np.abs(solved["bus"][:, 7] - buses["vm_pu"]).max() < 1e-5
        flows = branches[["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]].to_numpy()
        assert np.abs(solved["branch"][:, 13:17] - flows).max() / 100 < 1e-5


def test_a_week_in_blocks():
    result = fmsg.solve(SHARED / "studies/rts-week.toml")
    assert (result.ok, result.method, result.to_dict()["dispatch"]) == (True, "price", "fmsg")
    assert result.total_cost <= 1.002 * shared_expected("rts-week")[0]


def test_the_script_writes_the_same_studies():
    rts_gmlc.write_studies(SHARED / "data/rts-gmlc", Path("rts"))
    for name in ("rts-day", "rts-year", "ieee118-week", "ieee118-year"):
        assert fmsg.load(f"rts/{name}.toml").fingerprint == fmsg.load(SHARED / f"studies/{name}.toml").fingerprint
    Path("rts/rts-day.toml").write_text("mine")
    assert "other content" in error_of(rts_gmlc.write_studies, SHARED / "data/rts-gmlc", Path("rts"))
    assert "no gen.csv" in error_of(rts_gmlc.write_studies, Path("rts"), Path("other"))
