"""What AC solves have shown of a network, in a form that holds in any period."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_MOST_KEPT = 1500


@dataclass(frozen=True, eq=False)
class Facet:
    """With these branches on: worth · net injection >= level. Both have each bus's P, and then each bus's Q."""

    topology: bytes
    worth: np.ndarray
    level: float


class Facets:
    def __init__(self, known: Iterable[Facet] = ()) -> None:
        self._facets = dict.fromkeys(known)  # the latest used come last
        self._tables: dict[bytes, tuple[list[Facet], np.ndarray, np.ndarray]] = {}

    def add(self, facet: Facet) -> None:
        self._facets[facet] = None
        self._tables.pop(facet.topology, None)

    def most_broken(self, topology: bytes, low: np.ndarray, high: np.ndarray) -> tuple[Facet | None, float]:
        """With what the best injections within these ranges still lack."""
        if topology not in self._tables:
            own = [each for each in self._facets if each.topology == topology]
            self._tables[topology] = own, np.array([each.worth for each in own]), np.array([each.level for each in own])
        facets, worths, levels = self._tables[topology]
        if not facets:
            return None, 0.0
        lacks = levels - np.maximum(worths, 0) @ high - np.minimum(worths, 0) @ low
        worst = facets[int(np.argmax(lacks))]
        self._facets[worst] = self._facets.pop(worst)
        return worst, float(lacks.max())

    def worth_keeping(self) -> tuple[Facet, ...]:
        return tuple(self._facets)[-_MOST_KEPT:]
