"""What subproblems have shown of a network, in a form that holds in any period."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_MOST_KEPT = 1500  # for a later job: they are most of a checkpoint


@dataclass(frozen=True, eq=False)
class NetworkCut:
    """With these branches on: weights · net injection >= level. Both have each bus's P, and then each bus's Q."""

    topology: bytes
    weights: np.ndarray
    level: float


class CutPool:
    def __init__(self, known: Iterable[NetworkCut] = ()) -> None:
        self._cuts = dict.fromkeys(known)  # the latest used come last
        self._tables: dict[bytes, tuple[list[NetworkCut], np.ndarray, np.ndarray, np.ndarray]] = {}

    def add(self, cut: NetworkCut) -> None:
        self._cuts[cut] = None
        self._tables.pop(cut.topology, None)

    def most_broken(self, topology: bytes, low: np.ndarray, high: np.ndarray, by: float) -> NetworkCut | None:
        """Of those that even the best injections within these ranges break `by` more than this."""
        if topology not in self._tables:
            own = [each for each in self._cuts if each.topology == topology]
            weights = np.reshape([each.weights for each in own], (len(own), len(low)))
            self._tables[topology] = own, weights.clip(0), weights.clip(None, 0), np.array([each.level for each in own])
        cuts, rising, falling, levels = self._tables[topology]
        violations = levels - rising @ high - falling @ low
        if violations.max(initial=0.0) <= by:
            return None
        worst = cuts[int(np.argmax(violations))]
        self._cuts[worst] = self._cuts.pop(worst)
        return worst

    def worth_keeping(self) -> tuple[NetworkCut, ...]:
        return tuple(self._cuts)[-_MOST_KEPT:]
