"""A convex restriction of the contracts, for where a policy of their relaxation would be misled.

In the relaxation a window may both give and receive, so a bank never expires, and a policy puts off its make-up for
good. Here each choice of the ledger is made in advance, on the side that the scenarios would take by themselves.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..backends.budget import Budget
from .graph import Graph
from .passes import Passes
from .tuning import TUNING


def restricted(passes: Passes, start: np.ndarray, budget: Budget) -> Graph:
    """The graph with the sides that suit the sizes of this first state. Scenarios that never mix have their own."""
    graph, studies, chances = passes.graph, passes.graph.futures.studies, np.sum(passes.reach[1:], axis=0)
    groups = connected_components(graph.futures.uncertainty.next > 0, directed=False)[1]
    shut: dict[str, list[str]] = {}
    budget.stage("Choosing which windows are short and which are long")
    for group in np.unique(groups):
        members, ledger = np.flatnonzero(groups == group), graph.books_of(studies[np.argmax(groups == group)]).ledger
        used = np.zeros(len(graph.books.of_column))
        for s in sorted(members[chances[members] > 0], key=lambda s: -chances[s])[: TUNING.scenarios_for_sides]:
            (plan := graph.plan_of(studies[s], ledger)).change(graph.factors(start), {})
            if (x := plan.solve(TUNING.gap).x) is not None:
                used += chances[s] * x[-len(used) :]
        lesser = [min(choice, key=lambda columns: used[columns].sum()) for choice in ledger.choices]
        shut |= {
            graph.futures.scenarios[s]: [ledger.names[j] for j in np.unique(np.concatenate(lesser))] for s in members
        }
    return graph.with_shut(shut)
