"""Trains a policy: a forward pass measures its gap, and a backward pass adds cuts.

The total cost varies by several percent among futures, so a mean of costs could not show a gap of 0.01%. The sum along
a path of what the cuts understate varies hardly at all, and its mean is the gap.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..backends.budget import Budget
from .graph import Graph
from .passes import DEAREST, AllCuts, Passes, Walk
from .paths import count_of_paths, mean_of, paths_of
from .tuning import TUNING

_MOST_SIMULATIONS = 4
_SIZES_TRIED = 7  # of each offer, in the rough iterations


@dataclass(frozen=True)
class Trained:
    """A policy, with the forward pass that has measured it."""

    cuts: AllCuts
    walk: Walk
    gap: float  # in money, like the next
    half_width: float
    iterations: int
    is_converged: bool

    @property
    def bound(self) -> float:
        return float(self.walk.bounds[0])


def simulated_of(graph: Graph) -> int:
    """How many paths a simulation has."""
    columns = len(graph.cutting(graph.futures.studies[0]).plan.lazy.program.cost)
    return int(np.clip(TUNING.work_of_the_simulation / columns, *TUNING.simulated))


class Training:
    """`latest` is the last policy that has served all its paths. There is none if it `is_impossible`."""

    def __init__(self, passes: Passes, budget: Budget, random: np.random.Generator, gap: float | None) -> None:
        self.passes, self._budget, self._random = passes, budget, random
        self.simulated, tree = simulated_of(passes.graph), count_of_paths(passes.chances)
        *self._first_counts, self._last_count = TUNING.paths
        if is_small := tree <= self.simulated:
            self._first_counts, self._last_count = [each for each in self._first_counts if 4 * each < tree], int(tree)
        self._gap = max(TUNING.exact_gap, TUNING.gap * (not is_small) if gap is None else gap)
        self._most = TUNING.most_iterations[2 if is_small or gap is not None else 1]
        self.latest: Trained | None = None
        self.is_impossible, self.iterations = False, 0

    def run(self, saved: Callable[[], None] = lambda: None) -> None:
        """`saved` is called after each backward pass."""
        for count in self._first_counts:
            self._iterate(count, TUNING.most_iterations[0], max(self._gap, TUNING.gap), saved)
        self._iterate(self._last_count, self._most, self._gap, saved)

    def _iterate(self, count: int, most: int, gap: float, saved: Callable[[], None]) -> None:
        """With so many paths each time, until the gap is reached or nothing more is learned."""
        passes, budget = self.passes, self._budget
        for _ in range(most):
            is_late = budget.elapsed > TUNING.time_to_train * (budget.elapsed + budget.remaining)
            if self.is_impossible or (self.latest and is_late):
                return
            walk = self._forward(count)
            if walk.bounds[0] == np.inf:
                self.is_impossible, self.latest = True, None
                return
            if walk.is_served.all() and self._measure(walk, count) <= gap:
                return
            before = passes.count_of_cuts
            self._backward(walk)
            saved()
            if passes.count_of_cuts == before:
                return

    def simulate(self) -> tuple[Walk, Walk]:
        """Many futures under the latest policy: as they really go, and as the nodes would book them.

        One that meets a hard limit shows a cut that is lacking, and training goes on. If that does not mend it, it
        gets no weight.
        """
        paths, weights = paths_of(self.passes.chances, self.simulated, self._random)
        for left in reversed(range(_MOST_SIMULATIONS)):
            self.passes.go_back_to(self.latest.cuts if self.latest else self.passes.cuts)
            self._budget.stage(f"Simulating {len(paths):,} futures")
            true = self.passes.forward(paths, weights, measures=False, is_true=True)
            if true.is_served.all() or not left or self.latest is None:
                break
            self._backward(true)
            self.run()
        return true, self.passes.forward(paths, weights, measures=False) if true.is_corrected.any() else true

    def try_sizes(self) -> None:
        """Adds cuts all over each offer's range. They steady the first choices, and give the cost against the size."""
        graph = self.passes.graph
        ranges = [each for k in range(len(graph.offers)) for each in graph.ranges_at(k, _SIZES_TRIED)]
        for n in range(TUNING.rough_iterations if ranges else 0):
            self._budget.stage(f"Trying sizes, iteration {n + 1} of {TUNING.rough_iterations}")
            paths = self._random.permutation(paths_of(self.passes.chances, self.simulated, self._random)[0])
            paths = np.resize(paths, (len(ranges), paths.shape[1]))
            self._backward(self.passes.forward(paths, np.ones(len(paths)), np.array(ranges), measures=False))

    def _forward(self, count: int) -> Walk:
        """A sample gets one more path, of no weight, which seeks out the dearest future. Hard limits are met there."""
        paths, weights = paths_of(self.passes.chances, count, self._random)
        if count_of_paths(self.passes.chances) > count:
            paths, weights = np.r_[paths, np.full((1, paths.shape[1]), DEAREST)], np.r_[weights, 0.0]
        self.iterations += 1
        return self.passes.forward(paths, weights)

    def _backward(self, walk: Walk) -> None:
        """Along the paths that have failed, and those with the greatest gaps."""
        order = np.lexsort((-walk.gaps * (walk.weights + walk.weights.mean()), walk.is_served))[: TUNING.paths[-1]]
        self.passes.backward(walk, order)

    def _measure(self, walk: Walk, count: int) -> float:
        """Takes the policy as the latest. Returns the most that its gap may be, as a share of the cost."""
        passes = self.passes
        gap, half_width = mean_of(walk.gaps, walk.weights, count_of_paths(passes.chances) <= count)
        share = (gap + half_width) / max(abs(walk.bounds[0]), passes.graph.money)
        is_converged = count == self._last_count and share <= self._gap
        figures = "first cuts"
        if share < 1:  # until then the bound says nothing
            cuts, figures = (
                [*map(list, passes.cuts)],
                f"the lower bound is {walk.bounds[0]:,.0f}, and the gap {share:.3%}",
            )
            self.latest = Trained(cuts, walk, max(gap, 0.0), half_width, self.iterations, is_converged)
        self._budget.stage(f"Training the policy, iteration {self.iterations}: {figures}")
        return share
