"""Chooses sizes by cutting planes: each cost that is worked out gives a plane under that scenario's cost."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from ...data.offers import Offers
from ...data.risk import Risk
from ..backends.budget import Budget
from ..backends.mip import Highs, Limits, Program
from .cost_model import Cost, CostModel
from .tuning import TUNING

Point = tuple[float, ...]  # by offer: its size, as a factor on its greatest

_MOST_NODES = 10_000  # far more than a few offers need
_DIGITS = 7  # of a factor, so that a point that comes up again is known
_MONEY = 1e-3  # of the cost: the planes' unit, so that the solver's tolerance is far inside the gap
_MARGIN = 1e-6  # of a factor, so that its rounding cannot take it back to where the limits are broken


class Costs:
    """The scenarios' costs at any sizes. Each is worked out once."""

    def __init__(self, models: Sequence[CostModel], shares: np.ndarray, risk: Risk, offers: Offers) -> None:
        self.models, self.shares, self.risk, self.offers, self.least = models, shares, risk, offers, offers.least
        self.gap = TUNING.gap if all(each.is_exact for each in models) else TUNING.survey_gap
        self._known: list[dict[Point, Cost]] = [{} for _ in models]

    def shift(self, s: int, amount: float) -> None:
        """Adds to all costs of a scenario what a solve has shown its model to miss."""
        self.models[s].offset += amount
        self._known[s] = {
            point: replace(cost, value=cost.value + amount * cost.is_possible) for point, cost in self._known[s].items()
        }

    def of(self, s: int, point: Point) -> Cost:
        if point not in self._known[s]:
            self._known[s][point] = self.models[s].cost(np.array(point), gap=self.gap)
        return self._known[s][point]

    def at(self, point: Point, prices: Mapping[str, float] | None = None) -> np.ndarray:
        """Each scenario's cost at these sizes, which is inf where its limits cannot be met."""
        costs = [
            model.cost(np.array(point), prices) if prices else self.of(s, point) for s, model in enumerate(self.models)
        ]
        return np.array([each.if_possible for each in costs])

    def objective(self, point: Point, prices: Mapping[str, float] | None = None) -> float:
        return self.risk.objective(self.at(point, prices), self.shares)

    def slope(self, point: Point, k: int, prices: Mapping[str, float]) -> float:
        """What one more of an offer's factor adds to the objective."""
        costs = [model.cost(np.array(point), prices) for model in self.models]
        values, slopes = np.array([(each.if_possible, each.slopes[k]) for each in costs]).T
        before, after = (self.risk.objective(each, self.shares) for each in (values, values + _MARGIN * slopes))
        return (after - before) / _MARGIN

    @property
    def points(self) -> list[Point]:
        """The points at which every scenario's cost is known."""
        return [point for point in self._known[0] if all(point in own for own in self._known)]

    def point_of(self, factors: np.ndarray, preferred: Point | None = None) -> Point:
        """The nearest that may be signed. Of two rivals, that which is greater in the `preferred` point is kept."""
        return tuple(self.offers.allowed(factors.round(_DIGITS), np.array(preferred or factors)).tolist())

    def best(self, only: int | None = None) -> Point:
        """The best sizes for all scenarios together, or for `only` one."""
        chosen = list(range(len(self.models))) if only is None else [only]
        shares, risk = (self.shares, self.risk) if only is None else (np.ones(1), Risk())
        points = list(self._known[only]) if only is not None else self.points
        points = [each for each in points if np.allclose(each, self.point_of(np.array(each)), 0, _MARGIN)] or [
            self.point_of((self.least + 1) / 2)
        ]

        def objective(point: Point) -> float:
            return risk.objective(np.array([self.of(s, point).if_possible for s in chosen]), shares)

        best = min(sorted(points, reverse=True), key=objective)  # if none is possible, the greatest is likeliest to be
        for _ in range(TUNING.most_planes * len(self.least) * (1 + len(self.offers.rivals))):
            least, point = self._least_on_the_planes(chosen, shares, risk)
            if point in points or objective(best) - least <= self.gap * abs(objective(best)) < np.inf:
                break
            points.append(point)
            best = min(sorted([best, point], reverse=True), key=objective)
        return best

    def _least_on_the_planes(self, chosen: list[int], shares: np.ndarray, risk: Risk) -> tuple[float, Point]:
        """The least objective that the planes allow, and the sizes at which it lies.

        Its variables: the factors, each scenario's cost, each one's excess over the value at risk, and that value.
        Then come the whole numbers of the offers' rules.

        The greatest sizes come next if some scenario has no plane, as it is mostly a small size that has no answer.
        """
        planes = [[(p, cost) for p, cost in self._known[s].items() if cost.is_possible] for s in chosen]
        each_greatest = [
            self.point_of(np.ones(len(self.least)), tuple(own)) for own in np.eye(len(self.least)).tolist()
        ]
        for greatest in each_greatest:
            if not all(planes) and any(greatest not in self._known[s] for s in chosen):
                return -np.inf, greatest
        count, money = (
            len(chosen),
            _MONEY * (float(max((abs(cost.value) for own in planes for _, cost in own), default=1.0)) or 1.0),
        )
        one, none = np.eye(count), np.zeros(count)
        rows = [np.r_[cost.slopes / money, -one[n], none, 0] for n, own in enumerate(planes) for _, cost in own]
        levels = [(cost.slopes @ point - cost.value) / money for own in planes for point, cost in own]
        rows += [np.r_[0 * self.least, own, -own, -1] for own in one]
        cuts = [cut for s in chosen for cut in self._feasibility_cuts(s)]
        rows += [np.r_[slopes, none, none, 0] for slopes, _ in cuts]
        weights = np.r_[
            0 * self.least, (1 - risk.weight) * shares, risk.weight * shares / risk.worst_share, risk.weight
        ]
        rules, least, most = self.offers.rules()
        offers, no_planes = len(self.least), np.array([not own for own in planes])
        low = np.r_[self.least, np.where(no_planes, 0.0, -np.inf), none, -np.inf, np.zeros(2 * offers)]
        high = np.r_[np.ones(offers), np.full(2 * count + 1 + offers, np.inf), np.ones(offers)]
        matrix = np.r_[
            np.pad(rows, ((0, 0), (0, 2 * offers))), np.insert(rules, [offers] * (2 * count + 1), 0.0, axis=1)
        ]
        limits = np.r_[np.full(len(rows), -np.inf), least], np.r_[levels, none, [level for _, level in cuts], most]
        is_whole = (np.arange(len(low)) >= len(weights)) & bool(len(rules))
        program = Program(np.r_[weights, np.zeros(2 * offers)], csr_matrix(matrix), *limits, low, high, is_whole)
        found = Highs().solve(program, Limits(0.0, _MOST_NODES), Budget())
        if found.x is None:
            return -np.inf, greatest
        return found.value * money, self.point_of(found.x[:offers])

    def _feasibility_cuts(self, s: int) -> Iterator[tuple[np.ndarray, float]]:
        """Rows that shut out sizes with no answer, such as a cap under what is lifted: slopes · factors <= level."""
        for point, cost in self._known[s].items():
            if not cost.is_possible and (length := np.abs(cost.slopes).sum()):
                yield cost.slopes / length, (cost.slopes @ point - cost.value) / length - _MARGIN
