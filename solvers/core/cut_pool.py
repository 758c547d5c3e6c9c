"""Benders cuts on the buses' net injections, which hold in every period that has the same branches on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

_MOST_KEPT = 1500  # for a later job, which must be sent them all


@dataclass(frozen=True, eq=False)
class NetworkCut:
    """The cut weights · net injection >= level. Both vectors have each bus's P, and then each bus's Q."""

    topology: bytes
    weights: np.ndarray
    level: float

    @property
    def key(self) -> bytes:
        return self.topology + self.weights.tobytes()


class CutPool:
    """The cuts that are known, by the topology in which they hold."""

    def __init__(self, known: Iterable[NetworkCut] = ()) -> None:
        self._cuts = {each.key: each for each in known}
        self._used: dict[bytes, NetworkCut] = {}
        self._tables: dict[bytes, tuple[list[NetworkCut], np.ndarray, np.ndarray]] = {}

    def add(self, cut: NetworkCut) -> None:
        self._use(cut)
        self._tables.pop(cut.topology, None)

    def _use(self, cut: NetworkCut) -> None:
        self._cuts[cut.key] = self._used[cut.key] = cut

    @property
    def used(self) -> tuple[NetworkCut, ...]:
        """The cuts that were added, or found broken, since the pool was made."""
        return tuple(self._used.values())

    def most_broken(self, topology: bytes, low: np.ndarray, high: np.ndarray, by: float) -> dict[int, NetworkCut]:
        """For each row of these ranges, the cut that even the best injections break most, if `by` more than this."""
        if topology not in self._tables:
            own = [each for each in self._cuts.values() if each.topology == topology]
            weights = np.reshape([each.weights for each in own], (len(own), low.shape[1]))
            by_sign = np.c_[weights.clip(0), weights.clip(None, 0)]
            self._tables[topology] = own, by_sign, np.array([each.level for each in own])
        cuts, weights, levels = self._tables[topology]
        violations = levels - np.c_[high, low] @ weights.T
        broken = np.flatnonzero(violations.max(axis=1, initial=0.0) > by).tolist()
        worst = {row: cuts[int(np.argmax(violations[row]))] for row in broken}
        for cut in worst.values():
            self._use(cut)
        return worst


def latest_cuts(cuts: Sequence[NetworkCut]) -> tuple[NetworkCut, ...]:
    """The newest of these cuts, each once, and no more than are worth sending to a later job."""
    return tuple({each.key: each for each in reversed(cuts)}.values())[:_MOST_KEPT][::-1]
