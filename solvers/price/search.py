"""Finds the fuel prices at which every contract is met.

The burn is the gradient of a concave dual function of the prices. Where it is smooth, quasi-Newton steps converge in a
few passes. Where it is flat or jumps, cutting planes take over, and end with a blend of the passes on either side.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix, hstack, vstack

from ...data.study import Study

_OUT_OF_REACH = 1e3  # times a contract's natural price


@dataclass(frozen=True)
class Totals:
    """One pass. The rows are batches of periods."""

    prices: np.ndarray
    cost: np.ndarray
    burn: np.ndarray


class Terms:
    """Each contract as: fuel up to `free` costs nothing, more costs `price`, and the burn lies in [floor, cap]."""

    def __init__(self, study: Study) -> None:
        rows = []
        for name, terms in study.contracts.items():
            cap = np.inf if terms.max is None else terms.max
            if not study.burners(name):
                rows.append((0.0, 0.0, -np.inf, np.inf, 0.0))
            elif terms.rule == "exact":
                rows.append((terms.price, terms.take, terms.take, terms.take, -np.inf))
            elif terms.rule == "ignore":
                rows.append((terms.price, 0.0, -np.inf, cap, terms.price))
            else:
                rows.append((terms.price, min(terms.take, cap), -np.inf, cap, 0.0))
        self.price, self.free, self.floor, self.cap, self.lowest = np.array(rows).reshape(-1, 5).T
        self.highest = np.where(np.isfinite(self.cap), np.inf, self.price)
        self.scale = np.array([study.fuel_scale(name) for name in study.contracts])

    def residual(self, totals: Totals) -> float:
        """How far, in shares of take, the burn is from one that is right at these prices."""
        prices, burn = totals.prices, totals.burn.sum(axis=0)
        least = np.where(prices <= self.lowest, -np.inf, np.where(prices <= self.price, self.free, self.cap))
        most = np.where(prices < self.price, self.free, self.cap)
        return float(np.max(np.abs(burn - np.clip(burn, least, most)) / self.scale, initial=0.0))

    def allow(self, totals: Totals) -> bool:
        burned, slack = totals.burn.sum(axis=0), 1e-6 * self.scale
        return bool(np.all((self.floor - slack <= burned) & (burned <= self.cap + slack)))

    def dual(self, totals: Totals) -> float:
        prices, cap = totals.prices, np.where(np.isfinite(self.cap), self.cap, 0.0)
        refund = np.minimum(prices, self.price) @ self.free + np.maximum(prices - self.price, 0) @ cap
        return float(totals.cost.sum() + prices @ totals.burn.sum(axis=0) - refund)


@dataclass
class Found:
    prices: np.ndarray
    met: bool
    blend: np.ndarray | None = None  # by pass and batch; None if the last pass is the answer


class Search:
    def __init__(self, terms: Terms, evaluate: Callable[[np.ndarray], Totals]) -> None:
        self.terms, self._evaluate = terms, evaluate
        self.passes: list[Totals] = []

    def evaluate(self, prices: np.ndarray) -> Totals:
        self.passes.append(self._evaluate(prices))
        return self.passes[-1]

    def pass_at(self, prices: np.ndarray) -> Totals:
        return next(each for each in reversed(self.passes) if np.array_equal(each.prices, prices))

    def natural_prices(self) -> np.ndarray:
        """The size of each price: the contract's own, unless that is far below what the system spends."""
        spent = abs(self.passes[0].cost.sum()) / self.terms.scale
        return np.maximum(self.terms.price, np.maximum(0.01 * spent, 1e-9))

    def curvature(self, at: Totals) -> np.ndarray:
        """How fast each burn falls as each price rises, from one more pass a contract."""
        terms, size = self.terms, np.maximum(np.abs(at.prices), 0.1 * self.natural_prices())
        matrix = np.zeros((len(size), len(size)))
        for k in np.flatnonzero(terms.lowest < terms.highest):
            step = 0.01 * size[k] * (1 if at.prices[k] + 0.01 * size[k] <= terms.highest[k] else -1)
            moved = self.evaluate(np.clip(at.prices + step * (np.arange(len(size)) == k), terms.lowest, terms.highest))
            matrix[:, k] = (at.burn - moved.burn).sum(axis=0) / (moved.prices[k] - at.prices[k])
        unit = np.sqrt(np.outer(terms.scale / size, terms.scale / size))
        values, vectors = np.linalg.eigh((matrix + matrix.T) / 2 / unit)
        return (vectors * np.maximum(values, 1e-3)) @ vectors.T * unit

    def run(self, prices: np.ndarray, curvature: np.ndarray | None, tolerance: float, most: int) -> Found:
        terms = self.terms
        here = self.evaluate(prices)
        if terms.residual(here) <= tolerance:
            return Found(prices, True)
        natural, radius, newton = self.natural_prices(), 0.3, True
        curvature = self.curvature(here) if curvature is None else curvature
        while len(self.passes) < most:
            reach = radius * np.maximum(natural, np.abs(here.prices))
            low, high = here.prices - reach, here.prices + reach
            if newton:
                prices = self._newton(here, curvature, low, high)
            else:
                _, blend, gap = self._planes(here, -_OUT_OF_REACH * natural, _OUT_OF_REACH * natural)
                if gap <= max(1e-7, tolerance**2 / 10) * abs(here.cost.sum() + terms.price @ terms.free) + 1e-9:
                    return Found(here.prices, True, blend)
                prices = self._planes(here, low, high)[0]
            new = self.evaluate(prices)
            if terms.residual(new) <= tolerance:
                return Found(prices, True)
            curvature = _updated(curvature, prices - here.prices, (here.burn - new.burn).sum(axis=0))
            closer = terms.residual(new) < 0.5 * terms.residual(here)
            noise = 1e-9 * abs(terms.dual(here))
            if terms.dual(new) > terms.dual(here) - noise * closer:
                radius *= 2 if np.any(np.abs(prices - here.prices) >= 0.99 * reach) else 1
                here, newton = new, closer or not newton
            else:
                radius, newton = max(0.5 * radius, 1e-6), False
            if np.any(np.abs(here.prices) > _OUT_OF_REACH * natural):
                break
        return Found(here.prices, False)

    def _newton(self, at: Totals, curvature: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The prices that would be right if the burn were linear in them, by exact steps in one price at a time."""
        terms, prices = self.terms, at.prices.copy()
        for _ in range(200):
            for k, slope in enumerate(np.diag(curvature)):
                burn = at.burn[:, k].sum() - curvature[k] @ (prices - at.prices)
                to_free, to_cap = (prices[k] + (burn - target[k]) / slope for target in (terms.free, terms.cap))
                best = np.clip(terms.price[k], to_cap, to_free)
                prices[k] = np.clip(np.clip(best, low[k], high[k]), terms.lowest[k], terms.highest[k])
        return prices

    def _planes(self, at: Totals, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The cheapest blend of the passes, batch by batch, when fuel can also be sold at `low` and bought at `high`.

        Returns the prices at which it is the cheapest, its weights, and its cost above the dual value of `at`, which
        is infinite if it needs that trade. All is measured from `at`, so that small differences keep their digits.
        """
        terms, (batches, count) = self.terms, at.burn.shape
        money = max(abs(at.cost.sum()), 1.0) * 1e-4
        fuel = terms.scale * 1e-4
        burns = np.array([each.burn - at.burn for each in self.passes])
        costs = np.array([each.cost - at.cost for each in self.passes]) + burns @ at.prices
        sums = coo_matrix((np.ones(costs.size), (np.arange(costs.size) % batches, np.arange(costs.size))))
        others = np.hstack([-np.eye(count), -np.eye(count), -np.eye(count), np.eye(count)])
        rows = vstack([
            hstack([coo_matrix((burns.reshape(-1, count) / fuel).T), coo_matrix(others)]),
            hstack([sums, coo_matrix((batches, 4 * count))]),
        ])  # fmt: skip
        exact, free = np.isfinite(terms.floor), np.where(terms.lowest > 0, 0.0, np.inf)
        kinds = [np.zeros(count), terms.price, high, -low]  # fuel left unburned, paid for, bought and sold
        margins = np.concatenate(
            [(kind - sign * at.prices) * fuel for kind, sign in zip(kinds, (1, 1, 1, -1), strict=True)]
        )
        least = np.r_[np.where(exact, 0.0, -free), np.zeros(3 * count)]
        most = np.r_[np.zeros(count), (terms.cap - terms.free) / fuel, np.full(2 * count, np.inf)]
        answer = linprog(
            np.r_[costs.ravel(), margins] / money,
            A_eq=rows,
            b_eq=np.r_[(terms.free - at.burn.sum(axis=0)) / fuel, np.ones(batches)],
            bounds=np.c_[np.r_[np.zeros(costs.size), least], np.r_[np.full(costs.size, np.inf), most]],
        )
        if answer.x is None:
            return (low + high) / 2, np.zeros(costs.shape), np.inf
        prices = np.clip(at.prices - answer.eqlin.marginals[:count] * money / fuel, terms.lowest, terms.highest)
        for kink in (terms.price, terms.lowest):
            prices = np.where(np.isclose(prices, kink, rtol=1e-10, atol=1e-12), kink, prices)
        value = answer.fun * money + at.cost.sum() + at.prices @ (at.burn.sum(axis=0) - terms.free)
        traded = answer.x[-2 * count :].max() > 1e-4
        return prices, answer.x[: costs.size].reshape(costs.shape), np.inf if traded else value - terms.dual(at)


def _updated(curvature: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """BFGS, damped so that the matrix stays positive where the burn does not move."""
    expected = curvature @ step
    if not (size := step @ expected) > 0:
        return curvature
    if step @ fall < 0.1 * size:
        share = 0.9 * size / (size - step @ fall)
        fall = share * fall + (1 - share) * expected
    return curvature - np.outer(expected, expected) / size + np.outer(fall, fall) / (step @ fall)
