"""What blocks that have not been solved would cost and use: the merit order's answers, by column generation.

They are moved by as much as the merit order was wrong in the blocks near them.
"""

import numpy as np

from ...data.groups import Groups
from .merit_order import MeritOrder
from .prices import Measures
from .responses import Columns, Observation, Seen
from .tuning import TUNING

_SAME_PRICE = 1e-9  # of a usual price: the rounding in a master problem's duals


class CoarseResponses:
    least_gain = TUNING.least_gain_of_a_column

    def __init__(self, merit: MeritOrder, measures: Measures, pieces: Groups, block_of_piece: np.ndarray, seen: Seen):
        self.pieces, self._merit, self._measures, self._seen = pieces, merit, measures, seen
        self._block, self._count = block_of_piece, seen.rates.shape[1]
        self._amounts = np.zeros((len(pieces), 0, 1 + len(measures.sizes)))  # by piece and column
        self._tried = np.zeros((len(pieces), 0, len(measures.sizes)))  # the prices at which columns have been sought
        self._errors = np.full((len(pieces), self._count), np.nan)  # of the coarse model, where a piece was seen

    def surround(self, prices: np.ndarray) -> None:
        """Adds columns at these prices, and at several distances from them in each use."""
        every, usual = np.arange(len(self.pieces)), self._measures.prices
        steps = np.r_[
            TUNING.first_price_steps,
            np.negative(TUNING.first_price_steps),
            self._measures.penalty,
            -self._measures.penalty,
        ]
        for step in [0 * usual, *(each * axis for each in steps for axis in np.diag(usual))]:
            self._add(every, self._merit.amounts(self.pieces, every, prices + step))

    def _add(self, chosen: np.ndarray, amounts: np.ndarray) -> None:
        column = np.full((len(self.pieces), 1, amounts.shape[1]), np.nan)
        is_new = ~(self._amounts[chosen] == amounts[:, None]).all(axis=2).any(axis=1)
        column[chosen[is_new], 0] = amounts[is_new]
        self._amounts = np.concatenate([self._amounts, column], axis=1)

    def improve(self, flexible: np.ndarray, prices: np.ndarray) -> bool:
        was_tried = (
            (np.abs(self._tried - prices[:, None]) <= _SAME_PRICE * self._measures.prices).all(axis=2).any(axis=1)
        )
        chosen = np.flatnonzero(is_new := flexible & ~was_tried)
        if not chosen.size:
            return False
        self._tried = np.concatenate([self._tried, np.where(is_new[:, None], prices, np.nan)[:, None]], axis=1)
        amounts, weights = self._merit.amounts(self.pieces, chosen, prices[chosen]), np.c_[flexible, prices][chosen]
        gains = np.nanmin(np.einsum("pck,pk->pc", self._amounts[chosen] - amounts[:, None], weights), axis=1)
        least = self.least_gain * self._measures.cost
        self._add(chosen[gains > least], amounts[gains > least])
        return bool((gains > least).any())

    def errors_at(self, pieces: Groups, chosen: np.ndarray, rates: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """By how much these pieces, which had these rates at these prices, are off the merit order."""
        steps = TUNING.price_step_at_a_jump * np.diag(self._measures.prices)
        amounts = [self._merit.amounts(pieces, chosen, prices + step) for step in (*steps, *-steps)]
        near = np.array(amounts)[..., 1 : 1 + self._count]
        return rates - np.clip(rates, near.min(axis=0), near.max(axis=0))

    @property
    def base_cost(self) -> float:
        """The cost of the columns' bases, beyond which a plan counts its own."""
        return float(self.pieces.hours @ self._amounts[:, 0, 0])

    def observe(self, solve: Observation) -> None:
        """Takes in the merit order's errors in the pieces that were solved.

        A store's price is taken to be the quoted one.
        """
        self._seen.update(self.pieces, solve)
        chosen = np.flatnonzero(solve.solved[self.pieces.firsts])
        if not chosen.size or not self._count:
            return
        prices = self.pieces.mean(np.c_[self._seen.prices, solve.quoted[:, self._count :]])[chosen]
        self._errors[chosen] = self.errors_at(self.pieces, chosen, self.pieces.mean(self._seen.rates)[chosen], prices)

    def expected_errors(self) -> np.ndarray:
        """The merit order's likely error in each piece: a mean of those seen, in which the nearer count more."""
        blocks, was_seen = np.arange(self._block.max() + 1), ~np.isnan(self._errors).any(axis=1)
        of_block = (self._block == blocks[:, None]) * self.pieces.hours
        weights = np.exp(-np.abs(blocks - blocks[:, None]) / TUNING.error_memory) + TUNING.faint_memory
        sums, hours = weights @ (of_block @ np.nan_to_num(self._errors)), weights @ (of_block @ was_seen)
        return (sums / (hours + TUNING.weight_of_no_error * of_block.sum(axis=1))[:, None])[self._block]

    def columns(self, flexible: np.ndarray) -> Columns:
        first = self._amounts[:, 0]
        base = first[:, 1:].copy()
        expected = base[:, : self._count] + self.expected_errors()
        base[:, : self._count] = np.where(flexible[:, None], expected, self.pieces.mean(self._seen.rates))
        column, piece = np.nonzero(~np.isnan(self._amounts[..., 0].T) & flexible)  # so that new ones come last
        changes = self._amounts[piece, column] - first[piece]
        return Columns(base, piece, changes[:, 1:], changes[:, 0], np.ones(len(piece)), are_convex_weights=True)
