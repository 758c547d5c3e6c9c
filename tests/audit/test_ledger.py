"""The ledger, against figures worked by hand, and the audit of what a result says of its fuel."""

import json
import random

import numpy as np
import pytest

import fmsg
from fmsg.audit.ledger import ledger_of
from helpers import write


def ledger(burns, **terms):
    units = {"turbine": {"p_max_mw": 1, "contract": "gas", "fuel": [0, 1]}}
    gas = {"price": 4, "take": 800, "settle": 1} | terms
    study = fmsg.load({"periods": {"load_mw": [1] * len(burns)}, "units": units, "contracts": {"gas": gas}})
    return ledger_of(study.supplies["gas"], np.array(burns, dtype=float), np.zeros(len(burns)))


def test_credit_is_used_oldest_first_and_lapses():
    found = ledger([900, 850, 700, 600, 1000], carry_forward=2)
    assert found.shortfall.tolist() == [0, 0, 0, 150, 0] and found.credit.tolist() == [0, 0, 100, 50, 0]
    assert found.bill.tolist() == [3600, 3400, 2800, 3000, 4000]


def test_make_up_costs_only_what_has_not_been_paid_and_expires():
    found = ledger([600, 900, 1000], make_up=1, shortfall_price=3)
    assert found.make_up.tolist() == [0, 100, 0] and found.expired.tolist() == [0, 100, 0]
    assert found.bank.tolist() == [200, 0, 0]
    assert found.bill.tolist() == [4 * 600 + 3 * 200, 4 * 900 - 3 * 100, 4000]


def test_an_opening_bank_ages_from_before_the_study():
    found = ledger([830, 900, 900], make_up=2, banked=[999, 50, 60])
    assert found.make_up.tolist() == [30, 60, 0] and found.expired.tolist() == [20, 0, 0]


@pytest.mark.parametrize("seed", range(20))
def test_what_is_banked_is_made_up_or_expires_or_is_left(seed):
    draw = random.Random(seed)
    burns = [draw.uniform(400, 1200) for _ in range(12)]
    found = ledger(burns, make_up=draw.randint(1, 4), carry_forward=draw.randint(0, 3), banked=[70])
    assert 70 + found.shortfall.sum() == pytest.approx(found.make_up.sum() + found.expired.sum() + found.bank[-1])
    assert np.minimum(burns, 800) + found.credit + found.shortfall == pytest.approx(800)


@pytest.fixture(scope="module")
def solved():
    study = fmsg.load("ieee14-windows")
    return study, fmsg.solve(study, "direct").to_dict()


def passes(study, document):
    return fmsg.check(study, write("result.json", json.dumps(document))).passed


def every_figure(document):
    """Each list of draws, burns and bills, with a place in it; and each total."""
    lists = [*document["units"]["G2"]["drawn"].values(), document["periods"]["cost"]]
    for contract in document["contracts"].values():
        yield from ((contract, key) for key in ("burned", "bill", "unused_take"))
        lists += [
            contract["windows"][key] for key in ("take", "burned", "shortfall", "make_up", "credit", "expired", "bill")
        ]
        lists += [contract["burned_by_period"], *(limit["burned"] for limit in contract.get("limits", []))]
    yield from ((values, n) for values in lists for n in range(len(values)))


def test_the_audit_rejects_any_draw_burn_or_bill_that_is_tampered_with(solved):
    study, document = solved
    assert passes(study, document)
    for holder, key in every_figure(document):
        true = holder[key]
        holder[key] = true + 2
        assert not passes(study, document), key
        holder[key] = true


@pytest.mark.parametrize("moved", [50, -50])
def test_fuel_cannot_be_moved_between_contracts(solved, moved):
    study, document = solved[0], json.loads(json.dumps(solved[1]))
    drawn = document["units"]["G2"]["drawn"]
    drawn["gas"][0], drawn["spot"][0] = drawn["gas"][0] - moved, drawn["spot"][0] + moved
    assert not passes(study, document)
