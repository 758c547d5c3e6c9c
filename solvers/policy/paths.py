"""Paths through the scenarios. Each has a column for the root, and then one for each stage."""

from collections.abc import Sequence

import numpy as np

Chances = Sequence[np.ndarray]  # by level: by the scenario before it, and then by its own


def count_of_paths(chances: Chances) -> float:
    counts = np.ones(1)
    for each in chances:
        counts = np.minimum(counts @ (each > 0), 1e15)
    return float(counts.sum())


def paths_of(chances: Chances, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Every path with its chance, if there are no more than `count`. Or else so many, by Latin hypercube sampling."""
    is_whole = count_of_paths(chances) <= count
    paths = np.zeros((1 if is_whole else count, 1), dtype=int)
    weights = np.full(len(paths), 1 / len(paths))
    for each in chances[1:]:
        following = each[paths[:, -1]]
        if is_whole:
            earlier, own = np.nonzero(following)
            paths, weights = np.c_[paths[earlier], own], weights[earlier] * following[earlier, own]
        else:
            shares, below = (random.permutation(count) + random.random(count)) / count, np.cumsum(following, axis=1)
            paths = np.c_[paths, (shares[:, None] * below[:, -1:] < below).argmax(axis=1)]
    return paths, weights


def mean_of(values: np.ndarray, weights: np.ndarray, is_whole: bool) -> tuple[float, float]:
    """The mean over some paths, and its 95% half width. That is 0 if they are the whole tree."""
    mean, count = float(weights @ values / weights.sum()), int(np.count_nonzero(weights))
    variance = float(weights @ (values - mean) ** 2 / weights.sum()) / max(count - 1, 1)
    return mean, 0.0 if is_whole else 1.96 * variance**0.5


def quantiles_of(values: np.ndarray, weights: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """Along the first axis, which is that of the paths."""
    return np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf")
