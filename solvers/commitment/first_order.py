"""Shrinks a relaxation that is too large for the simplex method, whose time grows about as the square of the size.

A first-order method (PDLP: Applegate and others, 2021) soon shows which states are clear, and those are held. What is
left is no relaxation, so the bound comes from its prices, by Lagrangian relaxation of the rows that tie the units.
A state that a unit would choose otherwise at those prices is let go again.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..backends.budget import Budget
from ..backends.mip import Program, Solution, loaded, run_lp
from ..parallel.pool import stoppable
from .tuning import TUNING


def with_clear_states_held(program: Program, states: np.ndarray, budget: Budget) -> Program:
    """The program with those of the columns `states` held that a first-order method finds at 0 or 1."""
    values = stoppable(partial(_first_order_point, program.relaxed, budget.remaining), budget)[states]
    is_clear = np.abs(values - values.round()) < TUNING.clear_within
    return program.holding(states[is_clear], values[is_clear].round())


def _first_order_point(program: Program, seconds: float) -> np.ndarray:
    """HiGHS makes no callbacks from this method, so nothing but its own limits can stop it."""
    h = loaded(program)
    options: dict[str, str | float] = {
        "solver": "pdlp",
        "pdlp_iteration_limit": TUNING.first_order_iterations,
        "time_limit": seconds,
    }
    for key, value in {**options, "presolve": "off"}.items():  # presolve would leave no values at the iteration limit
        h.setOptionValue(key, value)
    h.run()
    return np.array(h.getSolution().col_value)


def lagrangian_optimum(program: Program, duals: np.ndarray, budget: Budget) -> Solution:
    """The optimum with the rows that tie the units priced at these duals. Its value is a bound for any duals."""
    ties = np.diff(program.rows.indptr) > TUNING.most_entries_of_a_unit
    sides = np.where(duals > 0, program.row_low, program.row_high)[ties]
    prices = np.where(np.isfinite(sides), duals[ties], 0.0)
    apart = replace(
        program.relaxed,
        cost=program.cost - program.rows[ties].T @ prices,
        constant=program.constant + float(prices @ np.nan_to_num(sides, posinf=0, neginf=0)),
        rows=program.rows[~ties],
        row_low=program.row_low[~ties],
        row_high=program.row_high[~ties],
    )
    return run_lp(loaded(apart), budget).divided(program.scale)
