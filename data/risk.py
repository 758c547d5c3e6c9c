"""How a buyer weighs a study's scenarios."""

from typing import Annotated

import numpy as np
from pydantic import Field

from .schema import Section


class Risk(Section):
    """The objective is (1 - weight) * the expected cost + weight * the expected cost of the worst outcomes (CVaR)."""

    worst_share: Annotated[float, Field(gt=0, le=1)] = Field(default=0.1, description="Of outcomes, by their weights")
    weight: Annotated[float, Field(ge=0, le=1)] = 0.0

    def worst_cost(self, costs: np.ndarray, shares: np.ndarray) -> float:
        """`shares` are the scenarios' weights, and add up to 1."""
        order = np.argsort(-costs, kind="stable")
        counted = np.diff(np.minimum(np.cumsum(shares[order]), self.worst_share), prepend=0.0)
        return float(costs[order][counted > 0] @ counted[counted > 0] / self.worst_share)

    def objective(self, costs: np.ndarray, shares: np.ndarray) -> float:
        if not np.isfinite(costs).all():
            return np.inf
        return float((1 - self.weight) * (costs @ shares) + self.weight * self.worst_cost(costs, shares))
