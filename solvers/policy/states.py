"""The state between two stages: all that the past leaves to the future."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...data.scales import usual_price
from ...data.study import Study
from ..plan.ledger import Term
from .books import Books

USUAL = 100.0  # a state of its usual size, as the solver has it
MONEY = 1e-4  # of the usual cost: the unit of the nodes' values. The solver's tolerance is then 1e-11 of the cost
FAR = 1e3  # times its usual size: a bound on the value at risk or a cost, which matters only until there are cuts

# Of its usual price, a reward on each amount that a stage hands on. Among decisions that cost the same, a stage then
# always takes one, so the states that training has visited are those that a user's future meets.
_TIE_BREAK = 1e-8


@dataclass(frozen=True)
class State:
    """It has the sizes, the cost so far if there is a risk, the levels, the outputs of `units`, and the open `rows`."""

    names: list[str]
    amounts: np.ndarray  # for which 1 in each stands
    rewards: np.ndarray  # on 1 in each
    carried: int  # how many come first, and go through every stage
    units: list[int]
    rows: np.ndarray

    def far_from(self, state: np.ndarray) -> np.ndarray:
        """States beyond any that a stage could reach, on both sides along each axis. Cuts there show hard limits."""
        steps = 2 * USUAL * np.eye(len(state))[self.carried :]
        return state + np.r_[steps, -steps]


def usual_cost(study: Study) -> float:
    return (usual_price(study) or 1.0) * (float(study.periods.hours @ np.abs(study.periods.load_mw).sum(axis=1)) or 1.0)


def levels_of(study: Study) -> list[tuple[str, str, float]]:
    """The name, the unit and the first level of each store and each tank, in the order of their states."""
    stores = [(study.network.unit_name(g), "MWh", each.initial_mwh) for g, each in study.network.stores.items()]
    return stores + [(name, each.unit, each.initial) for name, each in study.tanks.items()]


def state_after(stage: int, books: Books, offers: Mapping[str, float], has_risk: bool, units: list[int]) -> State:
    """Stage -1 is the root, which chooses the sizes. `offers` have their greatest sizes."""
    study, rows = books.ledger.study, books.open_after(stage)
    network, total, hours = study.network, usual_cost(study), study.periods.hours.sum()
    per_mwh = usual_price(study) or 1.0
    parts = [(f"contracts.{name}.size", most or 1.0, 0.0) for name, most in offers.items()]
    parts += [("cost beyond the value at risk", total, 0.0)] * has_risk
    carried = len(parts)
    for g, store in network.stores.items() if stage >= 0 else ():
        usual = min(store.max_mwh, store.initial_mwh + hours * max(store.discharge_mw, store.charge_mw))
        parts.append((f"storage.{network.unit_name(g)}.energy_mwh", usual or 1.0, per_mwh))
    for name in study.tanks if stage >= 0 else ():
        parts.append((f"tanks.{name}.level", study.usual_level(name), total / hours / study.usual_rate(name)))
    for unit in map(network.units.__getitem__, units):
        parts.append((f"units.{unit.name}.p_mw", min(unit.p_max_mw - unit.p_min_mw, 1e4), per_mwh))
    for term, usual in zip(map(books.terms.__getitem__, rows), books.usual_amounts(rows), strict=True):
        rate = books.ledger.sizes[books.accounts.index(term.account)] * USUAL
        parts.append((_name_of(study, term), usual, total / hours / rate))
    amounts, prices = (np.array([each[n] for each in parts], dtype=float) for n in (1, 2))
    unlike = np.random.default_rng(stage + 1).uniform(1, 3, len(parts))
    rewards = _TIE_BREAK * unlike * prices * amounts / USUAL
    return State([each[0] for each in parts], amounts / USUAL, rewards, carried, units, rows)


def _name_of(study: Study, term: Term) -> str:
    section, entry = (
        "emissions" if term.account in study.emissions else "contracts",
        f".{term.entry}" * bool(term.entry),
    )
    return f"{section}.{term.account}.{term.clause}{entry}, window {term.window}"
