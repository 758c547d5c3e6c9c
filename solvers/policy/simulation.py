"""What a policy really costs in many futures, each of which is billed by the contracts' true ledgers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...audit.ledger import Ledger, cost_to_minimise, ledger_of
from ..backends.budget import Budget
from ..plan.model import GAP
from .graph import Graph
from .passes import Passes, Walk
from .paths import count_of_paths, mean_of
from .training import Trained, Training

_PATHS_FOR_A_CONTROL = 5  # with fewer, the fit would hide the error that it is to show


@dataclass(frozen=True)
class Billed:
    """The arrays are by path."""

    graph: Graph
    walk: Walk

    @cached_property
    def ledgers(self) -> list[dict[str, Ledger]]:
        graph, walk, ledgers = self.graph, self.walk, []
        for path, state, columns in zip(walk.paths, walk.states[0], walk.ledgers, strict=True):
            books = graph.books_of(graph.futures.studies[path[1]])
            parts = zip(books.supplies_at(graph.factors(state)).items(), books.rates_of(columns).T, strict=False)
            ledgers.append({name: ledger_of(supply, rates, 0 * rates) for (name, supply), rates in parts})
        return ledgers

    @cached_property
    def costs(self) -> np.ndarray:
        return self.walk.costs[:, 1] + [
            sum(sum(each.present.values()) for each in own.values()) for own in self.ledgers
        ]

    @cached_property
    def minimised(self) -> np.ndarray:
        """The same, but for any take whose rule is `ignore`."""
        supplies = self.graph.books.ledger.supplies
        bills = [sum(cost_to_minimise(supplies[name], each) for name, each in own.items()) for own in self.ledgers]
        return self.walk.costs[:, 1] + bills


@dataclass(frozen=True)
class Estimate:
    objective: float
    expected_cost: float
    half_width: float  # of the latter

    @property
    def at_most(self) -> float:
        return self.objective + self.half_width


def is_whole(passes: Passes, walk: Walk) -> bool:
    """Whether every path of the tree was walked."""
    return count_of_paths(passes.chances) == np.count_nonzero(walk.weights)


def estimate_of(passes: Passes, trained: Trained, true: Billed, booked: Walk) -> Estimate:
    """`booked` has the same paths as they were trained: its mean objective is known, as the bound and the gap."""
    graph, weights, risk = passes.graph, true.walk.chances, passes.graph.futures.studies[0].risk
    if is_whole(passes, true.walk):
        return Estimate(risk.objective(true.minimised, weights), float(weights @ true.costs), 0.0)
    at_risk = -true.walk.states[0][0, -1] * graph.states[0].amounts[-1] if risk.weight else 0.0

    def weighed(costs: np.ndarray) -> np.ndarray:
        return (1 - risk.weight) * costs + risk.weight * (costs - at_risk).clip(0) / risk.worst_share

    known = trained.bound + trained.gap
    objective = known + mean_of(weighed(true.minimised) - weighed(booked.costs[:, 0]), weights, False)[0]
    plain = mean_of(_controlled(passes, true), weights, False)
    more, half_width = mean_of(true.costs - booked.costs[:, 0], weights, False)
    if risk.weight:
        return Estimate(objective, *plain)
    if plain[1] < (half_width := float(np.hypot(half_width, trained.half_width))):  # as while the gap is still wide
        return Estimate(objective + plain[0] - known - more, *plain)
    return Estimate(objective, known + more, half_width)


@dataclass(frozen=True)
class Found:
    """A policy, with its simulated futures and what it costs."""

    passes: Passes
    trained: Trained
    true: Billed
    estimate: Estimate

    @property
    def is_misbilled(self) -> bool:
        """Whether the true ledgers cost more than training had found."""
        booked = self.trained.bound + self.trained.gap
        return self.estimate.objective - booked > GAP * abs(booked)


def found_by(training: Training, budget: Budget, saved: Callable[[], None] = lambda: None) -> Found | None:
    """Trains a policy and simulates it. A run that is stopped has the futures of its last iteration."""
    passes, walks = training.passes, None
    with budget.until_stopped():
        training.try_sizes()
        training.run(saved)
        walks = training.simulate() if training.latest else None
    if (trained := training.latest) is None:
        return None
    passes.go_back_to(trained.cuts)
    walk, booked = walks or (trained.walk, trained.walk)
    return Found(passes, trained, true := Billed(passes.graph, walk), estimate_of(passes, trained, true, booked))


def _controlled(passes: Passes, true: Billed) -> np.ndarray:
    """The costs, less what follows from how often each scenario came beyond its chance. Those are control variates."""
    chances, paths = np.array(passes.reach[1:]), true.walk.paths[:, 1:]
    surplus = (paths[..., None] == np.arange(chances.shape[1])) - chances
    for controls in (surplus.reshape(len(paths), -1), surplus.sum(axis=1)):
        if controls.shape[1] * _PATHS_FOR_A_CONTROL <= len(paths):
            fitted = np.linalg.lstsq(controls - controls.mean(axis=0), true.costs - true.costs.mean(), 1e-9)[0]
            return true.costs - controls @ fitted
    return true.costs
