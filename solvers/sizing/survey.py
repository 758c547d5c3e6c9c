"""What a buyer wants to know round the chosen sizes. All of it comes from the scenarios' cost models."""

from functools import cache

import numpy as np

from ...results.sizing import Offer, Survey
from .choice import Costs, Point
from .tuning import TUNING

NEAR = 1e-3  # of the objective
_JUST_SIGNED = 1e-4  # of the greatest size: far above the solver's tolerance, and below any size that matters
_NO_GAIN = 1e-7  # of the objective: the solver's error
_PRICE_WITHIN = 1e-4  # the report gives four digits
_MOST_BRACKETS = 5  # an offer that pays at a thousand times its price has no break-even price worth telling


def survey(costs: Costs, best: Point, greatest: dict[str, float]) -> Survey:
    """The curves, regrets and break-even prices. `greatest` has the size for which a factor of 1 stands, by offer."""
    costs.gap = TUNING.survey_gap
    sizes, count = np.array(list(greatest.values())), len(costs.models)
    offers = {name: _offer(costs, best, k, name, sizes[k]) for k, name in enumerate(greatest)}
    own_bests = [costs.best(only=s) for s in range(count)]
    likeliest = int(np.argmax(costs.shares))
    return Survey(
        offers=offers,
        own_sizes=np.multiply(own_bests, sizes),
        regrets=np.array([costs.of(s, best).value - costs.of(s, own_bests[s]).value for s in range(count)]).clip(0),
        with_no_contract=costs.objective((0.0,) * len(best)),
        likeliest=likeliest,
        on_the_likeliest=costs.objective(own_bests[likeliest]),
    )


def _moved(best: Point, k: int, factor: float) -> Point:
    return (*best[:k], float(factor), *best[k + 1 :])


def _offer(costs: Costs, best: Point, k: int, name: str, greatest: float) -> Offer:
    """The figures of one offer, while its rivals are not signed and the other offers keep their sizes."""
    best, is_signed = (
        tuple(np.where(costs.offers.rivals_of(k), 0.0, best).tolist()),
        best[k] > 0 or not np.dot(costs.offers.rivals_of(k), best),
    )
    for factor in np.linspace(costs.least[k], 1, TUNING.curve_points):
        costs.at(_moved(best, k, factor))
    near = [_end_of_the_range(costs, best, k, side) if is_signed else 0.0 for side in (-1, 1)]
    if step := costs.offers.steps[k]:
        near = [best[k] + step * np.trunc((each - best[k]) / step * (1 + 1e-6)) for each in near]
    factors = [each for each in _along(costs, best, k) if each >= costs.least[k]]
    price = float(costs.models[int(np.argmax(costs.shares))].study.supplies[name].price.mean())
    return Offer(
        sizes=greatest * np.array(factors),
        costs=np.array([costs.at(_moved(best, k, each)) for each in factors]),
        near=(greatest * near[0], greatest * near[1]),
        price=price,
        break_even=price * _break_even(costs, best, k, name) if greatest else np.nan,
        break_even_size=greatest * costs.least[k],
        is_beaten=not is_signed,
    )


def _along(costs: Costs, best: Point, k: int) -> list[float]:
    return sorted(point[k] for point in costs.points if _moved(point, k, best[k]) == best)


def _end_of_the_range(costs: Costs, best: Point, k: int, side: int) -> float:
    """One end of the sizes that are near the best, found by false position between known sizes."""
    limit, end = costs.objective(best) + NEAR * abs(costs.objective(best)), best[k]
    for _ in range(TUNING.range_refinements + 1):
        costs.at(_moved(best, k, end))
        factors = [each for each in _along(costs, best, k)[::side] if side * (each - best[k]) >= 0]
        values = np.array([costs.objective(_moved(best, k, each)) for each in factors])
        if not (values > limit).any() or not (n := int(np.argmax(values > limit))):
            return max(factors[-1], costs.least[k])
        share = (limit - values[n - 1]) / (values[n] - values[n - 1]) if np.isfinite(values[n]) else 0.0
        end = factors[n - 1] + share * (factors[n] - factors[n - 1])
    return max(end, costs.least[k])


def _break_even(costs: Costs, best: Point, k: int, name: str) -> float:
    """The factor on its price above which no size of an offer beats not signing it, or NaN if there is none.

    The objective is convex in the size, so the least size is the last to pay. If that is 0, its slope there decides.
    """
    from scipy.optimize import brentq  # here, or every command would wait for it

    unsigned, least = costs.objective(_moved(best, k, 0.0)), costs.least[k]

    @cache
    def loss(factor: float) -> float:
        if least:
            return costs.objective(_moved(best, k, least), {name: factor}) - unsigned
        return costs.slope(_moved(best, k, _JUST_SIGNED), k, {name: factor})

    def gain(factor: float) -> float:
        """It is below 0 where a dear offer is just not used."""
        return -loss(factor) - _NO_GAIN * abs(unsigned)

    if not np.isfinite(unsigned + loss(1.0)):
        return np.nan
    brackets = ((4.0**n, 4.0 ** (n + 1)) for n in range(_MOST_BRACKETS)) if gain(1.0) > 0 else [(0.0, 1.0)]
    bracket = next(((low, high) for low, high in brackets if gain(low) > 0 >= gain(high)), None)
    return float(brentq(gain, *bracket, rtol=_PRICE_WITHIN)) if bracket else np.nan
