"""What solved blocks would cost at other uses: a parabola through the last solve, whose slopes BFGS updates."""

import numpy as np

from ...data.groups import Groups
from .merit_order import MeritOrder
from .prices import Measures
from .responses import Columns, Observation, Seen
from .tuning import TUNING

_NO_CHANGE = 1e-7  # a smaller step is the solver's noise, and tells nothing of a slope
_GOLDEN = (5**0.5 - 1) / 2  # staggers the pieces' tiers, so that together they have no steps


class LocalResponses:
    """The responses of pieces that have all been solved at least once."""

    def __init__(self, measures: Measures, pieces: Groups, seen: Seen) -> None:
        self.pieces, self._measures, self._seen = pieces, measures, seen
        self._least, self._most = pieces.mean(seen.least), pieces.mean(seen.most)

    def improve(self, flexible: np.ndarray, prices: np.ndarray) -> bool:
        return False

    def observe(self, solve: Observation) -> None:
        seen, pieces, (per_rate, per_price) = self._seen, self.pieces, self._measures.balanced(solve.rates.shape[1])
        assert seen.slopes is not None
        rates, prices, slopes = seen.rates, seen.prices, pieces.mean(seen.slopes)
        seen.update(pieces, solve)
        if rates.shape[1] and (chosen := pieces.mean(1.0 * ~(solve.solved & solve.is_like_before)) == 0).any():
            step, fall = pieces.mean(seen.prices - prices) / per_price, pieces.mean(rates - seen.rates) / per_rate
            slopes[chosen] = _updated(slopes[chosen], step[chosen], fall[chosen])
            seen.slopes = np.where(chosen[pieces.of_period, None, None], slopes[pieces.of_period], seen.slopes)

    def columns(self, flexible: np.ndarray) -> Columns:
        """Each parabola as linear tiers along its principal directions, which grow wider with their distance."""
        assert self._seen.slopes is not None
        rates, prices, slopes = map(self.pieces.mean, (self._seen.rates, self._seen.prices, self._seen.slopes))
        chosen, count, measures = np.flatnonzero(flexible), rates.shape[1], self._measures
        is_inside = np.minimum(self._most - rates, rates - self._least) > self._seen.hair
        are_tied = (is_inside[:, None] & is_inside[..., None]) | np.eye(count, dtype=bool)  # one at a limit stays there
        values, vectors = np.linalg.eigh((slopes * are_tied)[chosen])
        values, vectors = np.tile(values, 2), np.concatenate([vectors, -vectors], axis=2).transpose(0, 2, 1)
        per_rate = measures.balanced(count)[0]
        directions = vectors * per_rate  # by piece, direction and use
        room = np.where(directions > 0, (self._most - rates)[chosen, None], (rates - self._least)[chosen, None])
        is_main = np.abs(vectors) > TUNING.main_part
        reach = np.where(is_main, room.clip(0) / np.abs(np.where(is_main, directions, 1)), np.inf)
        steps = self._price_steps(chosen, count)[:, None]
        widths = np.diff(np.minimum(values[..., None] * steps, reach.min(axis=2, initial=np.inf)[..., None]), axis=2)
        value = np.einsum("pdk,pk->pd", directions, prices[chosen])
        cost = (steps[..., 1:] + steps[..., :-1]) / 2 * measures.cost - value[..., None]
        p, d, _ = kept = np.nonzero(widths > 0)
        stores = (0, 0), (0, len(measures.sizes) - count)
        return Columns(np.pad(rates, stores), chosen[p], np.pad(directions[p, d], stores), cost[kept], widths[kept])

    def _price_steps(self, chosen: np.ndarray, uses: int) -> np.ndarray:
        """How far the price has moved at the ends of each piece's tiers."""
        count = int(np.clip(TUNING.most_columns / (2 * uses * len(self.pieces) or 1), *TUNING.tier_counts))
        places = (np.arange(count) + (chosen * _GOLDEN % 1)[:, None]) / (count - 1)
        return np.pad(TUNING.nearest_tier * (self._measures.penalty / TUNING.nearest_tier) ** places, ((0, 0), (1, 0)))


def first_slopes(merit: MeritOrder, measures: Measures, pieces: Groups, prices: np.ndarray) -> np.ndarray:
    """The merit order's slopes near these prices, by period. The prices are by piece."""
    every, count = np.arange(len(pieces)), prices.shape[1]
    per_rate, per_price = measures.balanced(count)
    slopes = np.zeros((len(pieces), count, count))
    for k, step in enumerate(TUNING.price_step_for_slopes * np.diag(per_price)):
        fall = merit.amounts(pieces, every, prices - step) - merit.amounts(pieces, every, prices + step)
        slopes[:, k] = fall[:, 1:] / per_rate / (2 * TUNING.price_step_for_slopes)
    least = np.maximum(
        TUNING.least_first_slope[0] * np.linalg.eigvalsh(slopes).mean(axis=0), TUNING.least_first_slope[1]
    )
    return _within(slopes, least, TUNING.slope_range[1])[pieces.of_period]


def _updated(slopes: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """The slopes after a BFGS update, from a step of each piece's prices and the fall of its rates.

    Either may be zero.
    """
    step, fall = (
        step + TUNING.damping * np.linalg.solve(slopes, fall[..., None])[..., 0],
        fall + TUNING.damping * np.einsum("pij,pj->pi", slopes, step),
    )
    expected, result = np.einsum("pij,pj->pi", slopes, step), slopes.copy()
    sizes = np.linalg.norm(step, axis=1) * np.linalg.norm(fall, axis=1)
    tells = ((step * fall).sum(axis=1) > TUNING.damping * sizes) & (sizes > _NO_CHANGE**2)
    for vector, sign in ((expected[tells], -1), (fall[tells], 1)):
        result[tells] += sign * np.einsum("pi,pj->pij", vector, vector) / (step[tells] * vector).sum(1)[:, None, None]
    return _within(result, *TUNING.slope_range)


def _within(slopes: np.ndarray, least: np.ndarray | float, most: float) -> np.ndarray:
    """These slopes made symmetric, and with each principal slope between the two limits."""
    values, vectors = np.linalg.eigh((slopes + slopes.transpose(0, 2, 1)) / 2)
    return (vectors * np.clip(values, least, most)[:, None]) @ vectors.transpose(0, 2, 1)
