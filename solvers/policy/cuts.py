"""The cuts of one node: planes under the expected cost of its future, and rows that keep it out of a dead end."""

from dataclasses import dataclass

import numpy as np

_GAIN = 1e-6  # by which a new cut must pass the others at its own state: ten times the solver's tolerance


@dataclass(frozen=True)
class Cuts:
    """Each is level + slopes · state <= the future's cost if it `is_of_cost`, and else <= 0."""

    levels: np.ndarray
    slopes: np.ndarray
    is_of_cost: np.ndarray

    @classmethod
    def none(cls, states: int) -> "Cuts":
        return cls(np.zeros(0), np.zeros((0, states)), np.zeros(0, dtype=bool))

    def room(self, state: np.ndarray, more_cost: float) -> tuple[np.ndarray, np.ndarray]:
        """How far down and up each part of a state may go alone, if the future may cost so much more."""
        values = self.levels + self.slopes @ state
        slack = (np.where(self.is_of_cost, values[self.is_of_cost].max() + more_cost, 0.0) - values).clip(0)
        steps = slack[:, None] / np.maximum(np.abs(self.slopes), 1e-12)
        return np.where(self.slopes < 0, steps, np.inf).min(0), np.where(self.slopes > 0, steps, np.inf).min(0)

    def as_penalties(self, price: float) -> "Cuts":
        """The feasibility cuts alone, with this price on the one that is most broken."""
        levels, slopes = (price * each[~self.is_of_cost] for each in (self.levels, self.slopes))
        return Cuts(levels, slopes, np.ones(len(levels), dtype=bool))

    def with_planes(self, states: np.ndarray, values: np.ndarray, slopes: np.ndarray, is_of_cost: bool) -> "Cuts":
        """With each plane through these points that is the highest at one of them (de Matos and others, 2015)."""
        if not len(states):
            return self
        levels, own = values - (slopes * states).sum(axis=1), self.is_of_cost == is_of_cost
        old = (self.levels[own] + states @ self.slopes[own].T).max(axis=1, initial=-np.inf if is_of_cost else 0.0)
        new = (levels + states @ slopes.T)[values > old + _GAIN]
        kept = np.unique((new >= new.max(axis=1, keepdims=True) - _GAIN / 2).argmax(axis=1))
        kinds = np.r_[self.is_of_cost, np.full(len(kept), is_of_cost)]
        return Cuts(np.r_[self.levels, levels[kept]], np.r_[self.slopes, slopes[kept]], kinds) if kept.size else self
