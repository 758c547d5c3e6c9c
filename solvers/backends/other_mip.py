"""Any MIP solver that Pyomo knows, in place of HiGHS."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import LinearExpression
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from ...data.errors import InputError
from ...models.components import Block, finite
from .budget import TIME_TO_ANSWER_S, Budget
from .mip import Highs, Limits, MipSolver, Program, Solution
from .option_names import limit_options

_ONLY_A_RELAXATION = pyo.TerminationCondition.intermediateNonInteger
_WITHOUT_INTEGERS = ("ipopt", "pounce", "conopt", "snopt", "minos", "filtersqp", "scipy", "clp", "trustregion", "path")


def get_mip_solver(name: str | None) -> MipSolver:
    if name is None or name.lower() == "highs":
        return Highs()
    if any(each in name.lower() for each in _WITHOUT_INTEGERS):
        raise InputError(
            f"--mip-solver {name}: that solver knows no integers. Give it to --solver, which dispatches; "
            "--mip-solver takes such as gurobi, cplex or cbc, and by default HiGHS."
        )
    with LoggingIntercept(level=logging.WARNING, module="pyomo"):
        is_there = name in pyo.SolverFactory and pyo.SolverFactory(name).available(exception_flag=False)
    if not is_there:
        raise InputError(
            f"Pyomo finds no MIP solver '{name}' here. Install it and name it as Pyomo does, such as gurobi, cplex, "
            "cbc or scip_direct; or leave out --mip-solver to use HiGHS."
        )
    return ThroughPyomo(name)


@dataclass(frozen=True)
class ThroughPyomo:
    """It gets the gap and the time limit. Programs without integers stay with HiGHS."""

    name: str

    def solve(self, program: Program, limits: Limits, budget: Budget) -> Solution:
        if not program.integer.any():
            return Highs().solve(program, limits, budget)
        budget.check()
        with budget.preparing("build"):
            model = _as_model(program)
        with budget.timing("mip"), LoggingIntercept(level=logging.WARNING, module="pyomo"):
            results = self._results(model, limits, budget)
            if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
                return Solution(None, bound=np.inf)
            if not len(results.solution) or results.solver.termination_condition == _ONLY_A_RELAXATION:
                return Solution(None)
            results.solver.status = pyo.SolverStatus.ok  # at a limit, Pyomo would refuse the answer
            model.solutions.load_from(results)
        x = np.clip([each.value or 0.0 for each in model.x.values()], program.low, program.high)
        value, bound = float(program.cost @ x + program.constant), results.problem.lower_bound
        bound = bound / program.scale + program.constant if isinstance(bound, int | float) else -np.inf
        return Solution(x, value, min(bound, value))  # in this order a NaN stays, and proves nothing

    def _results(self, model: Block, limits: Limits, budget: Budget) -> Any:
        """The time limit is enforced from outside too, as a solver may count it otherwise."""
        try:
            with budget.enforced(TIME_TO_ANSWER_S):
                solver = pyo.SolverFactory(self.name)
                for key, value in limit_options(self.name, limits.seconds(budget), limits.gap).items():
                    solver.options[key] = value
                if isinstance(solver, PersistentSolver):
                    solver.set_instance(model)
                return solver.solve(model, load_solutions=False)
        except Exception as error:  # each of Pyomo's interfaces has errors of its own
            budget.check()
            why = " ".join(str(error).split())[:200]
            raise budget.stop(
                f"The solver {self.name} ended without an answer ({why}), and that stopped the run"
            ) from None


def _as_model(program: Program) -> Block:
    m = pyo.ConcreteModel()
    bounds = list(zip(finite(program.low), finite(program.high), strict=True))
    m.x = pyo.Var(
        range(len(bounds)),
        bounds=lambda _, j: bounds[j],
        within=lambda _, j: pyo.Integers if program.integer[j] else pyo.Reals,
    )
    x, rows = list(m.x.values()), program.rows

    def linear(columns: np.ndarray, weights: np.ndarray) -> LinearExpression:
        return LinearExpression(linear_coefs=weights.tolist(), linear_vars=[x[j] for j in columns])

    m.rows = pyo.ConstraintList()
    for i, (low, high) in enumerate(zip(finite(program.row_low), finite(program.row_high), strict=True)):
        entries = slice(rows.indptr[i], rows.indptr[i + 1])
        if entries.start < entries.stop and (low, high) != (None, None):
            body = linear(rows.indices[entries], rows.data[entries])
            m.rows.add(body == high if low == high else (low, body, high))
    m.cost = pyo.Objective(expr=linear(np.arange(len(x)), program.cost * program.scale))
    return m
