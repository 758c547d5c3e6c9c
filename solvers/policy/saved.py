"""A policy's cuts as plain data, in money and in each state's own unit, and what tells the study that they fit."""

from contextlib import suppress
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from ...data.cycling import Cycling
from ...data.digest import digest
from ...data.errors import InputError, listing
from ...data.futures import fixed_keys
from ...data.network import Unit
from ...data.periods import Periods
from ...data.storage import Store
from ...data.study import Study
from .cuts import Cuts
from .graph import Graph
from .passes import AllCuts

Plain = dict[str, object]

_DIGITS = 12  # of a hash
_DEFAULTS = {each.name: each.default for kind in (Unit, Cycling, Store) for each in fields(kind)}


def stages_as_data(graph: Graph, cuts: AllCuts) -> list[Plain]:
    """For the root and each stage: the states that it hands on, and each node's cuts as a level and then slopes."""
    stages: list[Plain] = []
    for level, (state, own) in enumerate(zip(graph.states, cuts, strict=True)):
        nodes = {}
        for name, each in zip(graph.futures.scenarios if level else ["root"], own, strict=True):
            rows = np.c_[each.levels, each.slopes / state.amounts]
            nodes[name] = {"cost": rows[each.is_of_cost] * graph.money, "feasibility": rows[~each.is_of_cost]}
        stages.append({"states": state.names, "cuts": nodes})
    return stages


def cuts_from_data(graph: Graph, stages: list, file: str) -> AllCuts:
    cuts = []
    try:
        for level, (state, stage) in enumerate(zip(graph.states, stages, strict=True)):
            if stage["states"] != state.names:
                raise ValueError
            names = graph.futures.scenarios if level else ["root"]
            cuts.append([_cuts_of(stage["cuts"][name], state.amounts, graph.money) for name in names])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{file}: its cuts are damaged, or are not for this study's states. Plan again.") from None
    return cuts


def start_from_data(graph: Graph, amounts: list[float], file: str) -> np.ndarray:
    if len(amounts) != len(graph.states[0].names):
        raise InputError(f"{file}: its `start` is not for this study's states. Plan again.")
    return np.array(amounts, dtype=float) / graph.states[0].amounts


def shut_from_data(graph: Graph, shut: Any, file: str) -> dict[str, list[str]]:
    names = set(graph.books.ledger.names)
    with suppress(TypeError):
        is_whole = isinstance(shut, dict) and set(shut) in (set(), set(graph.futures.scenarios))
        if is_whole and all(map(names.issuperset, shut.values())):
            return shut
    raise InputError(f"{file}: its `shut` is not for this study's contracts. Plan again.")


def _cuts_of(node: dict, amounts: np.ndarray, money: float) -> Cuts:
    of_cost, others = (np.reshape(node[key], (len(node[key]), len(amounts) + 1)) for key in ("cost", "feasibility"))
    if not np.isfinite(rows := np.r_[of_cost / money, others]).all():
        raise ValueError
    return Cuts(rows[:, 0], rows[:, 1:] * amounts, np.arange(len(rows)) < len(of_cost))


def marks_of(study: Study) -> dict[str, str]:
    """A hash of each part of a study that bears on its policy. The first stage's scenario does not.

    What has its default is left out, so that a key which a later version adds changes no mark.
    """
    assert study.uncertainty
    parts: dict[str, list[object]] = {}
    for key, value in fixed_keys(study).items():
        is_of_a_unit = key.startswith(("units.", "storage.")) and value is not True
        if not is_of_a_unit:
            parts.setdefault(key, []).append(value)
        elif value != _DEFAULTS.get(key.rpartition(".")[2], MISSING):
            parts[key.rpartition(".")[0]].append((key, value))
    parts |= {"risk": [study.risk.model_dump()], "uncertainty": [study.uncertainty.next.round(9)]}
    parts |= {"uncertainty.stage": [study.uncertainty.stage_of(study.periods).tolist()]}
    for name, each in study.scenarios.items():
        own, columns = each.study, [getattr(each.study.periods, field.name) for field in fields(Periods)]
        figures = [
            np.where(np.isnan(values), 0, values).astype(np.float32) for values in columns if values.dtype.kind in "fb"
        ]
        prices = [(terms.price, terms.resale_price) for terms in own.contracts.values()]
        costs = [(unit.cost.coefficients, unit.cost.points) for unit in own.network.units if unit.cost]
        parts[f"the periods of the scenario {name}"] = [*(each for each in figures if each.any()), prices, costs]
    return {key: digest(*values)[:_DIGITS] for key, values in parts.items() if key != "network.model"}


def refuse_a_misfit(study: Study, marks: dict[str, str], name: str, file: str) -> None:
    own = marks_of(study) if study.uncertainty else {}
    keys = [key for key in {**own, **marks} if own.get(key) != marks.get(key)]
    if keys := [key for key in keys if key.rpartition(".")[0] not in keys]:
        how = f"differs in {listing(keys, 5)}" if own else "has no [uncertainty]"
        raise InputError(
            f"{file}: this policy is of the study '{name}', and '{study.name}' {how}. "
            "Name the study as it was planned, or run `fmsg plan` on this one."
        )
