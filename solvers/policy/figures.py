"""A policy's figures for a buyer, from its simulated futures."""

from typing import Any

import numpy as np

from ...results.offers import terms_to_sign
from .passes import Passes
from .paths import quantiles_of
from .simulation import Billed, is_whole
from .states import levels_of

Figures = dict[str, Any]

_FAN = {"p0": 0.0, "p10": 0.1, "p50": 0.5, "p90": 0.9, "p100": 1.0}
_NOTICED = 1e-6  # of a take: less is the solver's error
_BINS, _POINTS = 24, 25  # of the spread of the cost, and of a curve of price against the amount lifted


def figures_of(passes: Passes, true: Billed) -> Figures:
    graph, walk, study = passes.graph, true.walk, passes.graph.futures.studies[0]
    spans, books = graph.spans, graph.books
    by_stage = (books.of_span <= np.arange(graph.futures.stages)[:, None]) * spans.hours
    so_far = by_stage @ books.rates_of(walk.ledgers)  # by path, stage and account
    likeliest = graph.futures.uncertainty.now.argmax()
    first = int(np.argmax((walk.paths[:, 1] == likeliest) * walk.chances))
    scenarios = {
        graph.futures.scenarios[s]: {
            "nomination": dict(zip(books.accounts, so_far[n, 0].tolist(), strict=True)),
            "marginal_price": dict(zip(books.accounts, walk.prices[n, 0].tolist(), strict=True)),
            "expected_cost": np.average(true.costs, weights=own),
        }
        for s in np.unique(walk.paths[walk.chances > 0, 1]).tolist()
        for own in [(walk.paths[:, 1] == s) * walk.chances]
        for n in [int(own.argmax())]
    }
    accounts = {
        name: {"nomination": so_far[first, 0, k], "marginal_price": walk.prices[first, 0, k]}
        | {"so_far": _fan(so_far[..., k], walk.chances)}
        for k, name in enumerate(books.accounts)
    }
    chances, edges = np.histogram(true.costs[walk.chances > 0], _BINS, weights=walk.chances[walk.chances > 0])
    return {
        "paths": int(np.count_nonzero(walk.chances)),
        "is_whole": is_whole(passes, walk),
        "chance_of_a_broken_limit": float(walk.weights @ ~walk.is_served),
        "scenarios": scenarios,
        "quantiles": {key: float(each) for key, each in _fan(true.costs, walk.chances).items() if 0 < _FAN[key] < 1},
        "worst_cost": study.risk.worst_cost(true.costs, walk.chances),
        "spread": {"edges": edges, "chances": chances},
        "contracts": {name: accounts[name] | _of_a_contract(true, name) for name in study.contracts},
        "emissions": {name: accounts[name] | {"unit": each.unit} for name, each in study.emissions.items()},
        "levels": _levels(true, first),
    }


def _fan(values: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(_FAN, quantiles_of(values[weights > 0], weights[weights > 0], list(_FAN.values())), strict=True))


def _of_a_contract(true: Billed, name: str) -> Figures:
    """A shortfall counts once it is due, and if it is never made up."""
    graph, weights = true.graph, true.walk.chances
    supply = graph.books.supplies_at(graph.factors(true.walk.states[0][0]))[name]
    ledgers, terms = [each[name] for each in true.ledgers], graph.futures.studies[0].supplies[name]
    unused = np.array([each.shortfall.sum() - each.make_up.sum() for each in ledgers])
    paid = np.array([each.lines["shortfall"].sum() + each.lines["make_up"].sum() for each in ledgers]).clip(0)
    is_short = unused > _NOTICED * supply.scale.sum()
    return {
        "unit": supply.terms.unit,
        "signed": terms_to_sign(terms, graph.factors(true.walk.states[0][0]).get(name, 1.0)),
        "price": float(terms.price.mean()),
        "take": float(supply.take.sum() - supply.to_date.sum() * supply.take.any()),
        "chance_of_shortfall": float(weights @ is_short),
        "expected_shortfall_paid": float(weights @ (paid * is_short)),
        "expected_provisional": float(weights @ [each.lines["provisional"].sum() for each in ledgers]),
    }


def _levels(true: Billed, first: int) -> Figures:
    """Of the stores and the tanks: at the start, and at each stage's end. The `first` path gives what is planned."""
    graph, study, levels = true.graph, true.graph.futures.studies[0], {}
    for k, (name, unit, initial) in enumerate(levels_of(study), graph.states[0].carried):
        own = np.transpose([each[:, k] * graph.states[1].amounts[k] for each in true.walk.states[1:]])
        levels[name] = {"unit": unit, "initial": initial, "planned": own[first, 0], **_fan(own, true.walk.chances)}
    return levels


def price_curves(passes: Passes, true: Billed) -> dict[str, list[Figures]]:
    """By contract and stage: the dispatch price in each scenario, against what was lifted before the stage.

    The rest of the state is that of the median future. A contract whose past does not count has no curves.
    """
    graph, walk, books = passes.graph, true.walk, passes.graph.books
    curves: dict[str, list[Figures]] = {}
    for stage in range(1, graph.futures.stages):
        state, is_past = graph.states[stage], books.of_span < stage
        so_far = (graph.spans.hours * is_past) @ books.rates_of(walk.ledgers)
        is_wanted = np.tile(passes.reach[stage + 1] > 0, (_POINTS, 1))
        for k, name in enumerate(graph.futures.studies[0].contracts):
            counts = books.of_lifting(stage - 1)[state.rows, k].toarray().ravel() != 0
            if not counts.any():
                continue
            low, middle, high = quantiles_of(so_far[:, k], walk.chances, [0.0, 0.5, 1.0])
            margin = (
                max(
                    so_far[:, k].max() / stage, books.usual_amounts(state.rows[counts]).min() / graph.futures.stages / 4
                )
                / 2
            )
            lifted, step = np.linspace(max(low - margin, 0.0), high + margin, _POINTS), np.zeros(len(state.names))
            step[len(step) - len(counts) :] = counts / state.amounts[len(step) - len(counts) :]
            states = walk.states[stage][np.argmin(np.abs(so_far[:, k] - middle))] + np.outer(lifted - middle, step)
            answers = passes.solve(stage + 1, states, is_wanted)
            prices = np.where(answers.values < np.inf, answers.prices[..., k], np.nan).T
            by_scenario = dict(zip(graph.futures.scenarios, prices, strict=True))
            curves.setdefault(name, []).append({"stage": stage + 1, "lifted": lifted, "prices": by_scenario})
    return curves


def size_curves(passes: Passes) -> dict[str, Figures]:
    """By offer: what the cuts say that the objective is at least, over its range. The other sizes are free."""
    graph, curves = passes.graph, {}
    for k, (name, most) in enumerate(graph.offers.greatest.items()):
        values = passes.solve(0, graph.ranges_at(k, _POINTS), np.ones((_POINTS, 1), dtype=bool)).values[:, 0]
        curves[name] = {
            "size": most * np.linspace(graph.offers.least[k], 1, _POINTS),
            "lower_bound": values * graph.money,
        }
    return curves
