"""A re-planned study, left as it is, goes on where the result was."""

import random
import tomllib
from pathlib import Path

import numpy as np
import pytest

import fmsg
from helpers import cli, slow_beyond, write


def utility(seed):
    """Four days of three-hour periods, with all that carries a state."""
    draw, hours = random.Random(seed), np.arange(32) * 3
    rows = [
        f"{np.datetime64('2026-01-29T03:00') + np.timedelta64(h, 'h')},"
        f"{130 + 60 * np.sin(h / 4) + draw.uniform(-20, 20):.0f},{draw.uniform(2, 6):.2f},{100 * (h == 60)}"
        for h in hours.tolist()
    ]
    write("hours.csv", "\n".join(["period,load_mw,spot.price,cavern.delivered", *rows]))
    settle, take = draw.choice(
        [('settle = "day"', 9000), ('settle = "month"', 2.6e5), ("settle = 30", 11000), ("", 4e4)]
    )
    per = draw.choice(['"day"', "20"])
    return f"""
    [periods]
    file = "hours.csv"
    [units]
    coal = {{ on = "auto", p_min_mw = 40, p_max_mw = 100, cost = [300, 22], ramp_mw_per_h = 8, min_up_h = 9, min_down_h = 9, start_cost = [[0, 200], [12, 700]], initial_off_h = 4, emits = {{ co2 = 1 }} }}
    "gas #1" = {{ p_max_mw = 200, contract = ["gas", "spot", "cavern"], fuel = [[0, 0], [100, 700], [200, 1600]] }}
    [storage]
    battery = {{ charge_mw = 10, discharge_mw = 10, max_mwh = 60, initial_mwh = 30 }}
    [contracts]
    spot = {{}}
    [contracts.gas]
    price = 4
    anchor = 2025-10-01T06:00:00
    {settle}
    take = {take}
    make_up_above = {1.1 * take}
    fee = {take / 10}
    make_up = 2
    banked = [700]
    bank_value = 1
    carry_forward = 1
    resale_price = 1.5
    limits = [{{ per = {per}, max = 9500, excess_price = 0.3 }}]
    [tanks]
    cavern = {{ contract = "gas", max = 3000, initial = 1000, fill_per_hour = 60, fill_cost = 0.1 }}
    [emissions.co2]
    limits = [{{ max = 5500 }}, {{ per = 36, max = 2000, excess_price = 3 }}]
    """  # noqa: E501


def replanned(study, out, moment, name="rest.toml"):
    """The cost of the result's own schedule from then on."""
    code, said, error = cli("replan", study, out, "--from", moment, "--out", name)
    assert code == 0, error
    return float(said.split()[-1].replace(",", "").rstrip("."))


@pytest.mark.parametrize("seed", slow_beyond([0], 16))
def test_the_rest_costs_what_it_did_in_the_result(seed):
    """The whole is optimal, so a position that asked less or more would make the rest cheaper or dearer."""
    write("study.toml", utility(seed))
    assert fmsg.solve("study.toml", "direct", gap=0, out="whole").ok
    kept = replanned("study.toml", "whole", random.Random(seed).choice(["2026-01-30 06:00", "2026-01-31 15:00"]))
    assert fmsg.solve("rest.toml", "direct", gap=0, out="rest").total_cost == pytest.approx(kept, rel=2e-6)
    kept = replanned("rest.toml", "rest", "2026-02-01", "plans/last.toml")
    assert fmsg.solve("plans/last.toml", "direct", gap=0).total_cost == pytest.approx(kept, rel=2e-6)


LEDGER = """
[periods]
{start}
hours = 12
load_mw = [25, 25, 40, 35, 50, 50]
[units]
turbine = {{ p_max_mw = 120, contract = "gas", fuel = [0, 1] }}
[contracts.gas]
price = 4
settle = {settle}
take = 800
fee = 100
shortfall_price = 3
make_up = 2
"""


@pytest.mark.parametrize(
    ("start", "settle", "moment"), [('start = "2026-01-05"', '"day"', "2026-01-06 12:00"), ("", 24, 4)]
)
def test_the_position_and_the_cost_by_hand(start, settle, moment):
    """The first day is 200 short. The second has had 480, and makes up 100, and the third the other 100."""
    write("study.toml", LEDGER.format(start=start, settle=settle))
    whole = fmsg.solve("study.toml", out="whole")
    kept = replanned("study.toml", "whole", moment)
    gas = tomllib.loads(Path("rest.toml").read_text("utf-8"))["contracts"]["gas"]
    assert gas["lifted_to_date"] == pytest.approx(480) and gas["banked"] == pytest.approx([200])
    assert kept == pytest.approx(4 * (420 + 1200) - 3 * 200 + 150)
    assert kept + 4 * (600 + 480) + 3 * 200 + 150 == pytest.approx(whole.total_cost)


@pytest.mark.slow
def test_a_bundled_study_on_another_network_model_gets_a_name_of_its_own():
    fmsg.solve("ieee14-dual-fuel", network="dc", out="whole")
    assert cli("replan", "ieee14-dual-fuel", "whole", "--from", "2026-01-05")[0] == 0
    rest = fmsg.load("ieee14-dual-fuel-from-2026-01-05.toml")
    assert rest.network_model == "dc" and len(rest.periods) == 4 and rest.tanks["tank"].final == 900


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["study.toml", "whole", "--from", "2026-01-06 05:00"], "Give 2026-01-06 00:00 or 2026-01-06 12:00"),
        (["study.toml", "whole", "--from", "2026-01-05"], "must begin after 2026-01-05 00:00"),
        (["study.toml", "whole", "--from", "2027-01-05"], "no later than 2026-01-07 12:00"),
        (["study.toml", "whole", "--from", "July"], "--from is 'July'. Write it like"),
        (["study.toml", "whole", "--from", "2026-01-06", "--out", "study.toml"], "it exists already"),
        (["other.toml", "whole", "--from", "2026-01-06"], "does not pass the audit against other.toml"),
    ],
)
def test_what_is_refused(arguments, said):
    write("study.toml", text := LEDGER.format(start='start = "2026-01-05"', settle='"day"'))
    write("other.toml", text.replace("price = 4", "price = 5"))
    fmsg.solve("study.toml", out="whole")
    code, _, error = cli("replan", *arguments)
    assert code == 2 and said in error and Path("study.toml").read_text("utf-8") == text
