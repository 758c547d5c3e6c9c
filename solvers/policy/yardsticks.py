"""What a policy is measured against: knowing each future from the start, and planning anew on the mean future."""

from functools import partial

import numpy as np

from ...data.futures import Futures
from ..backends.budget import Budget
from ..parallel.forks import on_all_cores
from ..parallel.runner import Runner
from ..plan.ledger import Ledger
from .passes import Passes
from .paths import mean_of
from .simulation import Billed
from .training import simulated_of
from .tuning import TUNING


def worth_of_foresight(signed: Futures, true: Billed, budget: Budget) -> float:
    """What the futures cost more under the policy than each by itself would. `signed` has the sizes that were chosen.

    Some paths stand for all. The last stage's prices show best how far a policy has missed, so the sample
    is stratified by those.
    """
    graph, count = true.graph, round(TUNING.share_with_foresight * simulated_of(true.graph))
    walk, chosen, weights = true.walk, np.flatnonzero(true.walk.chances), true.walk.chances[true.walk.chances > 0]
    if len(chosen) > count:
        order = np.lexsort((true.costs[chosen], (walk.prices[chosen, -1] @ graph.books.ledger.sizes).round(3)))
        places = np.searchsorted(np.cumsum(weights[order]), (np.arange(count) + 0.5) / count * weights.sum())
        chosen, weights = np.unique(chosen[order[places]], return_counts=True)

    def least_cost(n: int) -> float:
        study = signed.along(walk.paths[n, 1:].tolist())
        first = signed.studies[walk.paths[n, 1]]
        return graph.plan_of(study, Ledger(first, graph.spans)).solve(TUNING.gap / 100).value

    budget.stage("Solving some futures with foresight")
    with budget.quiet():
        least = list(on_all_cores([partial(least_cost, n) for n in chosen.tolist()], budget))
    return mean_of((true.minimised[chosen] - least).clip(0), weights, True)[0]


def against_the_mean(passes: Passes, runner: Runner, true: Billed, budget: Budget) -> dict[str, float]:
    """What the policy saves in the futures that such planning gets through, and the chance that it breaks a limit.

    To plan each stage on the mean future is the policy of a chain that always goes on to that future.
    """
    graph, walk, mean = passes.graph, true.walk, len(passes.studies)
    budget.stage("Planning on the mean future")
    chances = np.tile(np.arange(mean + 1) == mean, (mean + 2, 1)) * 1.0
    naive = Passes(graph, runner, [*passes.studies, graph.futures.mean()], chances)
    sizes, count = np.tile(walk.states[0][0, : len(graph.offers)], 2), min(TUNING.paths[1], len(walk.paths))
    for n in range(TUNING.most_iterations[1]):
        paths = np.r_[np.roll(walk.paths, n * count, axis=0)[:count], [[0, *[mean] * graph.futures.stages]]]
        own = naive.forward(paths, np.ones(len(paths)), sizes)
        if own.is_served.all() and own.gaps.mean() <= TUNING.gap * abs(walk.bounds[0]):
            break
        naive.backward(own, np.arange(len(paths)))
    other = Billed(graph, naive.forward(walk.paths, walk.weights, sizes, measures=False, is_true=True))
    weights = walk.chances * other.walk.is_served
    figures = {"chance_of_a_broken_limit": float(walk.chances @ ~other.walk.is_served)}
    if weights.any():
        risk = graph.futures.studies[0].risk
        ours, theirs = (risk.objective(each.minimised, weights / weights.sum()) for each in (true, other))
        figures["saving"] = theirs - ours
    return figures
