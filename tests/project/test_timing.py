"""The benchmark's way of timing a run."""

import sys

import pytest

from helpers import EXPECTED
from timed_run import timed, timed_study


@pytest.mark.slow
def test_a_study_is_timed_apart_from_its_bound():
    timing = timed_study(sys.executable, "two-unit", {"bound": True})
    assert timing.cost == pytest.approx(EXPECTED["two-unit"][0], rel=1e-5) and timing.gap < 1e-3
    assert 0 < timing.seconds_to_bound < timing.seconds and timing.peak_gb > 0.01


@pytest.mark.parametrize(("code", "failure"), [("raise SystemExit(1)", "fails"), ("while True: pass", "over 0")])
def test_a_run_with_no_answer_has_no_time(code, failure):
    assert timed([sys.executable, "-c", code], 0.01).cells()[0] == failure
