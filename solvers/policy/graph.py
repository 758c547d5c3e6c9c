"""The policy graph: each scenario's plan, cut into a node for each stage, with a root that chooses the sizes."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ...data.contracts import Contracts
from ...data.futures import Futures
from ...data.groups import Groups
from ...data.offers import Offers
from ...data.scales import usual_price
from ...data.study import Study
from ...data.tanks import most_per_hour
from ..backends.budget import Budget
from ..backends.lp import Lazy
from ..backends.mip import Program
from ..plan.choices import Choices
from ..plan.exact import is_exact, with_idle_units_on
from ..plan.ledger import Ledger, spans_of
from ..plan.like_periods import like_periods, spans_for
from ..plan.model import Plan, linearised
from ..plan.stages import SMALL
from .books import Books
from .cuts import Cuts
from .cutting import Cutting
from .node import Node
from .states import FAR, MONEY, USUAL, state_after, usual_cost

_LEAST_WEIGHT = 1e-4  # of the expected cost. With none, a stage of a cheap future would be free to waste
_SOLVES = 1000  # for how many a study that is not linear is to be merged


class Graph:
    """Level 0 is the root, and level n is stage n - 1. `states[level]` is what a level hands on."""

    def __init__(self, futures: Futures, offers: Offers, budget: Budget) -> None:
        """The `futures` have the greatest sizes of the `offers`."""
        self.offers, self._has_cargoes = offers, bool(futures.studies[0].open_cargoes)
        self.futures = futures = self.as_its_own(futures)
        self._budget, first = budget, futures.studies[0]
        self.risk = first.risk.model_copy(update={"weight": min(first.risk.weight, 1 - _LEAST_WEIGHT)})
        self.money, self.is_linear = MONEY * usual_cost(first), all(map(is_exact, futures.studies))
        spans = spans_of(first) if self.is_linear else spans_for(first, _SOLVES)
        self.spans = Groups.by(first, futures.stage_of, spans.of_period)
        self._books, self._cuttings = dict[tuple[float, ...], Books](), dict[Study, Cutting]()
        self.shut: Mapping[str, list[str]] = {}
        self._restricted: dict[Study, Cutting] = {}
        greatest, self.books = offers.greatest, self.books_of(first)
        self.states = [
            state_after(stage, self.books, greatest, bool(self.risk.weight), self._ramping_into(after))
            for stage, after in enumerate(futures.edges.tolist(), -1)
        ]

    def as_its_own(self, futures: Futures) -> Futures:
        return replace(futures, studies=tuple(_without_cargoes(each, self.offers) for each in futures.studies))

    @property
    def is_exact(self) -> bool:
        """Whether its nodes are the whole of the study. They cannot know if a unit was off in another scenario."""
        studies = self.futures.studies
        units, on = studies[0].network.units, np.array([each.periods.unit_on for each in studies])
        differs = np.ptp(1 * on, axis=0)
        at_an_end, ever = differs[self.futures.edges[1:-1] - 1].sum(axis=0), differs.sum(axis=0)
        return (
            self.is_linear
            and not self._has_cargoes
            and not any((unit.has_ramp and at_an_end[g]) or (unit.cycling and ever[g]) for g, unit in enumerate(units))
        )

    def _ramping_into(self, t: int) -> list[int]:
        """The units whose output before this period may limit that in it."""
        studies, periods = self.futures.studies, self.futures.studies[0].periods
        is_merged = not self.is_linear and any(each.periods.unit_on.sum() > SMALL for each in studies)
        if is_merged or not 0 < t < len(periods):
            return []
        return [
            g
            for g, unit in enumerate(studies[0].network.units)
            if min(unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h) * periods.hours[t - 1 : t + 1].mean()
            < unit.p_max_mw - unit.p_min_mw
            and all(each.periods.unit_on[t - 1, g] and not each.periods.unit_auto[:, g].any() for each in studies)
        ]

    def books_of(self, study: Study) -> Books:
        """Scenarios share them, unless they never mix and their takes have other prices."""
        key = tuple(each.shortfall_price * bool(each.terms.take) for each in study.supplies.values())
        if key not in self._books:
            self._books[key] = Books(Ledger(study, self.spans), self.futures.stage_of)
        return self._books[key]

    @property
    def has_one_ledger(self) -> bool:
        return len(set(map(self.books_of, self.futures.studies))) == 1

    def plan_of(self, study: Study, ledger: Ledger, penalty: float = np.inf) -> Plan:
        """The linear model of a scenario, or of any future. With a `penalty` on a MWh, its limits may give way."""
        if self.is_linear:
            return Plan(with_idle_units_on(study), self._budget, penalty, None, ledger)
        return Plan(linearised(study), self._budget, penalty, like_periods(study, _SOLVES, self.spans), ledger)

    def cutting(self, study: Study) -> Cutting:
        if study not in self._cuttings:
            self._cuttings[study] = self._cut(study, 1 - self.risk.weight, np.inf)
        if self.shut and study not in self._restricted:
            scenario = study.scenario or self.futures.scenarios[0]
            self._restricted[study] = self._cuttings[study].with_shut(self.shut[scenario])
        return self._restricted.get(study) or self._cuttings[study]

    def with_shut(self, shut: Mapping[str, list[str]]) -> "Graph":
        """A restriction: by scenario, the names of the ledger's variables that are held at 0."""
        other = copy(self)
        other.shut, other._restricted = shut, {}
        return other

    def giving_way(self, study: Study) -> Cutting:
        """Nodes whose limits may give way, and in which nothing else costs."""
        cutting = self._cut(study, 0.0, price := usual_price(study) or 1.0)
        plan, books = cutting.plan, cutting.books
        sizes = books.ledger.sizes[[books.accounts.index(term.account) for term in books.terms]]
        # The plan lets fuel go unbooked. Here the ledger's rows give way at that price instead, as they have names.
        plan.penalties[plan.accounts.links] = np.inf
        plan.penalties[len(plan.accounts.period_of_row) :] = price / (sizes * books.per_amount)
        return cutting

    def _cut(self, study: Study, weight: float, penalty: float) -> Cutting:
        with self._budget.preparing("build"):
            books = self.books_of(study)
            plan = self.plan_of(study, books.ledger, penalty)
            return Cutting(plan, books, self.states, list(self.offers.greatest), weight, self.money)

    def node(self, level: int, study: Study) -> Node:
        return self.cutting(study).node(level - 1) if level else self._root

    @cached_property
    def _root(self) -> Node:
        """It is given the least and the most of each size, and hands on the sizes and minus the value at risk.

        The whole numbers of the offers' rules follow those.
        """
        sizes, state, (rules, least, most) = len(self.offers), self.states[0], self.offers.rules()
        one, risks = np.eye(sizes), len(state.names) - sizes
        within = np.c_[np.kron(-np.eye(2), one), np.tile(one, (2, 1)), np.zeros((2 * sizes, risks + 2 * sizes + 1))]
        ruled = np.c_[
            np.zeros((len(rules), 2 * sizes)),
            rules[:, :sizes] / USUAL,
            np.zeros((len(rules), risks)),
            rules[:, sizes:],
            0 * most,
        ]
        cost = np.r_[np.zeros(3 * sizes), -self.risk.weight * state.amounts[sizes:], np.zeros(2 * sizes), self.money]
        low, high = np.r_[np.repeat([0.0, -np.inf], sizes), least], np.r_[np.repeat([np.inf, 0.0], sizes), most]
        on, none = slice(2 * sizes, 3 * sizes + risks), slice(0, 0)
        is_whole = (np.arange(len(cost)) >= on.stop) & (cost == 0)
        lowest = np.where(is_whole, 0.0, np.r_[np.full(len(cost) - 1, -FAR * USUAL), -FAR / MONEY])
        highest = np.r_[np.full(on.stop, FAR * USUAL), np.full(sizes, np.inf), np.ones(sizes), np.inf]
        rows, is_whole = csr_matrix(np.r_[within, ruled]), is_whole & bool(len(rules))
        program = Program(cost, rows, low, high, lowest, highest, is_whole, 0.0, 1 / self.money)
        lazy = Lazy(program, np.zeros(len(low), dtype=bool), np.full(len(low), np.inf))
        costs, weights, accounts = np.zeros((2, len(cost) + 1)), np.ones(2 * sizes + 1), len(self.books.accounts)
        prices, choices = (csr_matrix((accounts, 0)), np.zeros(accounts)), Choices.of(len(cost), (), None)
        return Node(
            lazy, none, slice(0, 2 * sizes), on, none, self.money, costs, weights, *prices, choices, self.ranges
        )

    @property
    def ranges(self) -> np.ndarray:
        """The root's state with every size free."""
        return USUAL * np.r_[self.offers.least, np.ones(len(self.offers))]

    def ranges_at(self, k: int, count: int) -> np.ndarray:
        """The same with offer k held at each of so many sizes, all over its range."""
        is_held = np.arange(len(self.ranges)) % len(self.offers) == k
        return np.where(is_held, np.c_[np.linspace(self.ranges[k], USUAL, count)], self.ranges)

    def factors(self, state: np.ndarray) -> dict[str, float]:
        """On the offers' greatest sizes, as any state has them."""
        return {
            name: float(np.clip(each / USUAL, 0, 1)) for name, each in zip(self.offers.greatest, state, strict=False)
        }

    def with_ledger(self, level: int, state: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A state with what these columns of the ledger leave in its open rows."""
        rows, kept = self.states[level].rows, len(state) - len(self.states[level].rows)
        amounts = self.books.program.rows[rows] @ columns / self.books.per_amount[rows]
        return np.r_[state[:kept], amounts / self.states[level].amounts[kept:]]

    def first_cuts(self, level: int) -> Cuts:
        """After the last stage there is no cost but the risk's, on what the cost has passed the value at risk by."""
        state = self.states[level]
        if level < self.futures.stages:
            return Cuts.none(len(state.names))
        slopes = np.zeros((1 + bool(self.risk.weight), len(state.names)))
        if self.risk.weight:
            slopes[1, len(self.offers)] = self.risk.weight / self.risk.worst_share * state.amounts[len(self.offers)]
        return replace(
            Cuts.none(0),
            levels=np.zeros(len(slopes)),
            slopes=slopes / self.money,
            is_of_cost=np.ones(len(slopes), bool),
        )


def _without_cargoes(study: Study, offers: Offers) -> Study:
    """Such a contract flows instead, as fast as its cargoes could come. That limit would wrongly grow with a size."""
    contracts = dict(study.contracts)
    for name in study.open_cargoes:
        terms, most = contracts[name], contracts[name].max_per_hour
        if terms.cargo and terms.cargo_gap_h and name not in offers.greatest:
            most = min(most_per_hour(terms), terms.cargo / min(terms.cargo_gap_h, study.periods.hours.sum()))
        contracts[name] = terms.model_copy(update={"cargo": None, "max_per_hour": most})
    return replace(study, contracts=Contracts(contracts)) if study.open_cargoes else study
