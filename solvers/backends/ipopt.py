"""The default back end: Ipopt in this process, on a model that is compiled once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...data.errors import InputError, listing
from ...models.components import Block, Row
from .base import DIVERGED, Options, Outcome, restarting_at
from .budget import Budget
from .libipopt import Problem, why_refused
from .nlp import Nlp

_DEFAULTS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "tol": 1e-8,
    "constr_viol_tol": 2e-7,
    "acceptable_constr_viol_tol": 5e-7,
    "max_iter": 1000,
    # The AMD ordering, with no scaling and no iterative refinement, is faster on power systems. CAREFUL adds both.
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
}
_INVALID_OPTION = -12  # Ipopt's return code
_FIRST_STEP_S = 5e-6  # for each variable and row, as measured
_OUR_HINTS = ("patience", "explosion", "enough", "excess_row")
_WARM = {"warm_start_init_point": "yes", **restarting_at(1e-9)}
_COLD_WITH_MULTIPLIERS = {  # Ipopt's own first point, except that it takes the rows' multipliers from us
    **_WARM,
    **restarting_at(1e-2),
    "warm_start_mult_bound_push": 1.0,
    "mu_init": 0.1,
}
_OUTCOMES = {
    0: Outcome("converged", "optimal"),
    1: Outcome("converged", "acceptable"),
    2: Outcome("infeasible", "locally infeasible"),
    3: Outcome("failed", "step too small"),
    4: DIVERGED,
    5: Outcome("limit", "stopped"),
    6: Outcome("converged", "feasible point found"),
    -1: Outcome("limit", "iteration limit"),
    -2: Outcome("infeasible", "restoration failed"),
    -3: Outcome("failed", "no step could be computed"),
    -4: Outcome("limit", "time limit"),
    -5: Outcome("limit", "time limit"),
    -10: Outcome("failed", "more equations than variables"),
    -11: Outcome("failed", "inconsistent bounds or an empty problem"),
    -13: Outcome("failed", "a function is not defined at the point"),
    -102: Outcome("failed", "out of memory"),
}


class _Stall:
    """Stops a solve that gets no more feasible. Ipopt can take a thousand iterations to call a problem infeasible."""

    def __init__(self, patience: int | None, explosion: float) -> None:
        self._patience, self._explosion, self.found = patience, explosion, False
        self._least, self._when, self._ceiling = np.inf, 0, np.inf

    def is_reached(self, iteration: int, objective: float, infeasibility: float) -> bool:
        if iteration == 0:
            self._ceiling = self._explosion * (abs(objective) + 1)
        if infeasibility < 0.8 * self._least or infeasibility < 1e-5:
            self._least, self._when = infeasibility, iteration
        if self._patience:
            self.found = iteration - self._when > self._patience or objective > self._ceiling
        return self.found


class _BestIterate:
    """The cheapest feasible point on the way, in case the solve does not converge."""

    def __init__(self, nlp: Nlp) -> None:
        self._nlp, self._cost = nlp, np.inf
        self.x: np.ndarray | None = None

    def consider(self) -> None:
        nlp, values = self._nlp, self._nlp.values()
        violation = np.linalg.norm(values[1:] - np.clip(values[1:], nlp.row_low, nlp.row_high))
        if values[0] < self._cost and violation < 3e-7:
            self._cost, self.x = values[0], nlp.x


class _Watch:
    """Sees each iteration, and says whether to go on."""

    def __init__(self, nlp: Nlp, budget: Budget, hints: Options) -> None:
        self._nlp, self._budget = nlp, budget
        self._last_seen = budget.elapsed
        self._enough = hints.get("enough")
        self.stall, self.best, self.has_enough = (
            _Stall(hints.get("patience"), hints.get("explosion", np.inf)),
            _BestIterate(nlp),
            False,
        )

    def __call__(self, iteration: int, objective: float, infeasibility: float) -> bool:
        self._budget.detail(f"iteration {iteration}, objective {objective:,.7g}, infeasibility {infeasibility:.0e}")
        self._budget.end_unless_time_for(self._budget.elapsed - self._last_seen)
        self._last_seen = self._budget.elapsed
        if infeasibility < 1e-5:
            self.best.consider()
        if self._enough and objective <= 0 and infeasibility < 1e-3:
            self._nlp.write(self._nlp.x)
            self.has_enough = self._enough()
        is_over = self.has_enough or self.stall.is_reached(iteration, objective, infeasibility)
        return self._budget.remaining > 0 and not is_over


@dataclass(frozen=True)
class EmbeddedIpopt:
    options: Options = field(default_factory=dict)
    name = "ipopt"

    def attach(self, model: Block) -> "IpoptSession":
        return IpoptSession(model, self.options)


class IpoptSession:
    def __init__(self, model: Block, options: Options, compiled: Nlp | None = None) -> None:
        self._model, self._options, self._compiled = model, options, compiled
        self._paused_at = 0.0  # the barrier at which the last solve had found enough
        self._problem: Problem | None = None
        self.state: np.ndarray | None = None

    def compile(self, budget: Budget) -> Problem:
        """Compiles the model.

        The first solve does this, unless it is done before, so that forked processes need not.
        """
        with budget.preparing("compile"):
            self._problem = self._problem or self._compile(budget)
        return self._problem

    def _compile(self, budget: Budget) -> Problem:
        nlp = self._compiled or Nlp(self._model, budget.check)
        if integers := [v.name for v in nlp.variables if not v.fixed and not v.is_continuous()]:
            raise InputError(f"Ipopt cannot solve for integers: {listing(integers)}. Fix them, or use the solver scip.")
        if kinks := nlp.kinks():
            raise InputError(
                f"Ipopt needs smooth functions, and the model uses {listing(f'{name}()' for name in sorted(kinks))}. "
                "Write abs(x) <= y as two inequalities, or use the solver scip."
            )
        return Problem(nlp)

    @property
    def nlp(self) -> Nlp:
        assert self._problem
        return self._problem.nlp

    @cached_property
    def _row_number(self) -> dict[int, int]:
        return {id(row): i for i, row in enumerate(self.nlp.constraints)}

    def _settle_excess(self, state: np.ndarray, row: Row) -> None:
        """Make the row hold exactly, and give it the multiplier that it has at any optimum, which is 1.

        Ipopt's own guess is near 0. That hides the row's curvature, and the first step then lands far off.
        """
        nlp, i = self.nlp, self._row_number[id(row)]
        excess = nlp.derivatives.columns[0]  # the objective's one variable
        state[excess] += np.nan_to_num(nlp.values()[1 + i] - nlp.row_high[i], posinf=0.0, neginf=0.0)
        state[3 * nlp.size + i] = 1.0

    def solve(self, budget: Budget, hints: Options | None = None, warm: bool = False) -> Outcome:
        problem = self.compile(budget)
        with budget.preparing("compile"):
            nlp, size = problem.nlp, problem.nlp.size
            nlp.refresh()
            warm = warm and self.state is not None
            state = np.array(self.state) if warm else np.r_[nlp.read(), np.zeros(2 * size + len(nlp.constraints))]
            nlp.move(state[:size])
        resumed = {"mu_init": self._paused_at} if self._paused_at else {}
        start: Options = {**_WARM, **resumed} if warm else {}
        if hints and "excess_row" in hints:
            self._settle_excess(state, hints["excess_row"])
            start = start or _COLD_WITH_MULTIPLIERS
        options = {**_DEFAULTS, **start, **(hints or {}), **self._options}
        watch = _Watch(nlp, budget, {key: options.pop(key) for key in _OUR_HINTS if key in options})
        budget.end_unless_time_for(_FIRST_STEP_S * (size + len(nlp.constraints)))
        budget.check()
        budget.solves += 1
        with budget.noting_interrupts(), budget.timing("solver"):
            code = problem.solve(state, options, watch)
            budget.charge("evaluate", problem.evaluating)
        if code == _INVALID_OPTION:
            raise InputError(why_refused(self._options))
        self._paused_at = problem.barrier if watch.has_enough else 0.0
        if np.isfinite(state).all():
            self.state = state
            nlp.write(state[:size])
        if watch.has_enough:
            return Outcome("feasible", "met the bound")
        outcome = _OUTCOMES.get(code, Outcome("failed", f"error {code}"))
        if watch.stall.found:
            outcome = Outcome("infeasible", "stalled")
        if outcome.converged or watch.best.x is None:
            return outcome
        nlp.write(watch.best.x)
        return Outcome("feasible", outcome.message, is_salvage=outcome.status != "limit")

    def duals(self, rows: Sequence[Row]) -> np.ndarray | None:
        if self.state is None:
            return None
        nlp = self.nlp
        multipliers = np.r_[self.state[3 * nlp.size :], 0.0]  # the last serves rows that are not active
        return -nlp.sense / nlp.scale * multipliers[[self._row_number.get(id(row), -1) for row in rows]]
