"""Why no policy serves every future: a future that leads into a dead end, and the limits that stand in its way."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...audit.findings import Kind, figure
from ...models.linear.tableau import ABSENT
from ..backends.budget import Budget
from .cuts import Cuts
from .cutting import Cutting
from .graph import Graph
from .node import Loaded
from .passes import Passes
from .states import MONEY, levels_of

_KINDS = {"take": Kind.TAKE, "max": Kind.CAP}
_MOST_SHOWN = 8


def diagnosis_of(passes: Passes, budget: Budget) -> list[dict[str, Any]]:
    """Follows the proof that training has found.

    A state that breaks a feasibility cut has no solution in some scenario of the next stage. There the policy breaks
    that node's own cuts as little as it can, and so on, until it is the limits of a stage that cannot hold.
    """
    graph, state, path = passes.graph, passes.graph.ranges, [0]
    for level, chances in enumerate(passes.chances):
        answers = passes.solve(level, state[None], chances[path[-1:]] > 0)
        path.append(s := int(np.where(chances[path[-1]] > 0, answers.distances[0], -1.0).argmax()))
        node, cuts = graph.node(level, passes.studies[s]), passes.cuts[level][s]
        if (x := Loaded(node, cuts.as_penalties(1 / MONEY), budget).solve(state).x) is None:
            return _giving_way(graph, path[2:], state, budget) + _lacking(graph, path[2:], state, budget)
        state = x[node.on]
    return []


def _giving_way(graph: Graph, path: list[int], state: np.ndarray, budget: Budget) -> list[dict[str, Any]]:
    """The limits of the path's last stage that would give way least, from this state."""
    futures, stage, cutting = graph.futures, len(path) - 1, graph.giving_way(graph.futures.studies[path[-1]])
    loaded = Loaded(cutting.node(stage), Cuts.none(len(graph.states[stage + 1].names)), budget)
    scenario, after = futures.scenarios[path[-1]], f", after {futures.describe_path(path[:-1])}" * bool(stage)
    where = f"In {futures.describe(stage)}, in the scenario {scenario}{after}"
    if loaded.solve(state).x is None:
        return [{"stage": stage + 1, "scenario": scenario, "text": f"{where}, there is no schedule."}]
    rows, found = np.concatenate(cutting.rows(stage)), dict[tuple[Kind, str], dict[str, Any]]()
    paid, penalties = loaded.lp.penalties_paid[: len(rows)], cutting.plan.penalties[rows]
    for n in sorted(np.flatnonzero(paid).tolist(), key=lambda n: -paid[n]):
        kind, element, how = _limit_of(cutting, rows[n], paid[n] / penalties[n])
        entry = {"stage": stage + 1, "scenario": scenario, "kind": kind.value, "element": element}
        found.setdefault((kind, element), entry | {"text": f"{where}: {how}."})
    return list(found.values())[:_MOST_SHOWN]


def _lacking(graph: Graph, path: list[int], state: np.ndarray, budget: Budget) -> list[dict[str, Any]]:
    """The stores and the tanks with more in which the path's last stage would have a solution."""
    futures, stage, study = graph.futures, len(path) - 1, graph.futures.studies[path[-1]]
    before, node = graph.states[stage], graph.node(stage + 1, study)
    nearest = Loaded(node, Cuts.none(len(graph.states[stage + 1].names)), budget).nearest(state)[2]
    more, place = ((nearest - state) * before.amounts)[before.carried :], {"stage": stage + 1}
    return [
        place | {"scenario": futures.scenarios[path[-1]], "kind": kind.value, "element": name, "text": text}
        for (name, unit, _), amount in zip(levels_of(study), more, strict=False)
        for kind in [Kind.MIN_LEVEL if name in study.tanks else Kind.MIN_ENERGY]
        for text in [f"That stage lacks {figure(amount)} {unit} in {name}, which no policy could have kept for it."]
        if amount > 0
    ]


def _limit_of(cutting: Cutting, row: int, excess: float) -> tuple[Kind, str, str]:
    """The kind and the element of a row of the plan, and in words that it is broken by so much."""
    books, study, own = cutting.books, cutting.plan.study, cutting.plan.accounts.period_of_row
    if row >= len(own):
        term, amount = books.terms[row - len(own)], figure(excess / books.per_amount[row - len(own)])
        windows, unit = (
            books.windows_of(term),
            (study.emissions.get(term.account) or study.contracts[term.account]).unit,
        )
        kind = Kind.MAX_EMISSIONS if term.account in study.emissions else _KINDS.get(term.clause, Kind.MAX_BURN)
        clause = f"entry {term.entry} of the limits" if term.entry else f"the {term.clause}"
        where = f" in {windows.describe(term.window - 1)}" if windows.per else ""
        return kind, term.account, f"{clause} of {term.account} would have to give way by {amount} {unit}{where}"
    for kind, element, rows, size, unit in _families(cutting):
        if row in rows[rows != ABSENT]:
            by = f" by {figure(excess * size)} {unit}" if size else ""
            return (
                kind,
                element,
                f"the {kind} of {element} would have to give way{by} in {study.periods.describe(own[row])}",
            )
    return Kind.FILL_RATE, "a tank", f"a tank would have to be filled faster in {study.periods.describe(own[row])}"


def _families(cutting: Cutting) -> Iterator[tuple[Kind, str, np.ndarray, float, str]]:
    """Each kind of limit and element, with its rows and the amount for which 1 in those stands."""
    operation, fuel, study = cutting.plan.operation, cutting.plan.accounts.fuel, cutting.plan.study
    yield Kind.ACTIVE_BALANCE, "the system", operation.balances, 1.0, "MW"
    yield Kind.FLOW_LIMIT, "a branch", cutting.plan.lines.inputs, 0.0, ""
    for name, rows in fuel.tank_balances.items():
        yield Kind.MIN_LEVEL, name, rows, fuel.sizes[name], study.tanks[name].unit
    for name, rows in fuel.rate_limits.items():
        kind = Kind.DRAW_RATE if name in study.tanks else Kind.PIPELINE_CAPACITY
        yield kind, name, rows, fuel.sizes[name], f"{study.sources[name].unit} an hour"
    for reserve, rows in zip(study.reserves, operation.required.T, strict=True):
        yield Kind.RESERVE, reserve.name, rows, 1.0, "MW"
    for g, rows in zip(study.network.stores, operation.finals.T, strict=True):
        yield Kind.FINAL_ENERGY, study.network.unit_name(g), rows, 1.0, "MWh"
    for g, rows in zip(study.network.stores, operation.releases.T, strict=True):
        yield Kind.MIN_RELEASE, study.network.unit_name(g), rows, 1.0, "MW"
    for name, rows in fuel.nominations.items():
        yield Kind.TERM, name, rows, fuel.sizes[name], f"{study.sources[name].unit} an hour"
    for g, unit in enumerate(study.network.units):
        yield Kind.RAMP_LIMIT, unit.name, np.array([*operation.ramps, *operation.end_limits])[..., g], 1.0, "MW"
