"""Places the cargoes and the overhauls, by one MILP on the plan. Any method then solves the study with them held."""

from dataclasses import dataclass, replace

import numpy as np

from ...data.study import Study
from ..backends.budget import Budget
from ..backends.mip import Limits, MipSolver, Solution
from .exact import has_linear_dispatch, is_exact, penalty_of, with_idle_units_on
from .ledger import Ledger
from .like_periods import like_periods, spans_for
from .model import GAP, Plan, linearised

_SOLVES = 1000  # for how many a long study is merged
_WORK = 1e7  # nodes times columns: about half a minute
_GOOD_ENOUGH = 1e-4  # the gap that will do after a tenth of those nodes, as the rest go mostly to the proof
_MOST_ROUNDS = 4  # each adds the rows and the choices that the last has broken


@dataclass(frozen=True)
class Placed:
    study: Study | None  # None if the dates contradict each other
    value: float  # the plan's cost with those dates, and its least with any; that is inf if it has no solution
    bound: float
    is_proved: bool  # whether that bound holds for the study itself


def placed(study: Study, budget: Budget, mip: MipSolver, gap: float | None = None) -> Placed:
    """If no dates meet the plan's limits, they are those with which the limits give way least."""
    budget.stage("Placing the cargoes and overhauls")
    spans = spans_for(study, _SOLVES)
    groups, bounds = like_periods(study, _SOLVES, spans), []
    is_whole = is_exact(study) and len(groups) == len(study.periods)
    model = with_idle_units_on(study) if is_whole else linearised(study)
    for penalty in (np.inf, penalty_of(study)):
        with budget.preparing("build"):
            plan = Plan(model, budget, penalty, None if is_whole else groups, Ledger(study, spans))
        found = _whole_optimum(plan, budget, mip, gap)
        bounds.append(found.bound)
        if found.x is not None:
            break
    is_proved = has_linear_dispatch(study) and len(groups) == len(study.periods) and plan.is_a_relaxation
    return Placed(None if found.x is None else plan.dates.held(found.x, study), found.value, bounds[0], is_proved)


def _whole_optimum(plan: Plan, budget: Budget, mip: MipSolver, gap: float | None) -> Solution:
    lp, choices, counts, program = plan.lp, plan.choices, plan.dates.counts, plan.lp.program
    if (found := lp.solve(budget)).x is None:
        return found
    chosen, best, bound = np.arange(len(plan.accounts.windows)), Solution(None), found.bound
    for _ in range(_MOST_ROUNDS):
        loaded, nodes = lp.as_loaded, int(_WORK / len(program.cost)) + 1
        whole = choices.as_binaries(replace(loaded, integer=np.isin(np.arange(len(loaded.cost)), counts)), chosen)
        kept_s = budget.remaining / 3 if np.isfinite(budget.remaining) else 0.0  # for the solve that follows
        limits = Limits(gap or GAP, nodes, fallback=(nodes // 10, _GOOD_ENOUGH), seconds_kept=kept_s)
        found = mip.solve(whole, limits, budget)
        if (bound := max(bound, found.bound)) == np.inf or found.x is None:
            break
        x = found.x[: len(program.cost)]
        chosen = np.union1d(chosen, choices.open_in(lp, x))
        lp.update(program.holding(counts, x[counts].round()))
        own = plan.solve()
        lp.update(program)
        best = min(best, replace(own, x=x), key=lambda each: each.value) if best.x is not None else replace(own, x=x)
        if best.value - found.value <= max(gap or GAP, (found.value - bound) / abs(bound or 1.0)) * abs(found.value):
            break
    return replace(best, bound=bound)
