"""Mixed-integer linear programs, on HiGHS or on any solver that Pyomo knows."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import LinearExpression
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from scipy.sparse import csr_matrix

from ...data.errors import InputError
from ...models.components import Block, finite
from .budget import Budget
from .option_names import limit_options

BY_LARGEST_ENTRY = {"simplex_scale_strategy": 4}  # the usual scaling is misled by the tiny entries of dense cuts
_BROKEN_DOWN = (
    highspy.HighsModelStatus.kUnknown,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kNotset,
)


@dataclass(frozen=True)
class Program:
    """Minimise constant + cost · x subject to row_low <= rows x <= row_high and low <= x <= high."""

    cost: np.ndarray
    rows: csr_matrix
    row_low: np.ndarray
    row_high: np.ndarray
    low: np.ndarray
    high: np.ndarray
    whole: np.ndarray  # which variables are integers
    constant: float = 0.0
    scale: float = 1.0  # by what a solver is to multiply the cost; a Solution has the cost itself


@dataclass(frozen=True)
class Effort:
    """A limit in nodes, and not in seconds, keeps a search deterministic."""

    gap: float
    nodes: int
    start: np.ndarray | None = None
    highs_options: dict[str, Any] = field(default_factory=dict)
    basis: Any = None  # from an earlier solution of the same program, which may have had fewer rows


@dataclass(frozen=True)
class Solution:
    x: np.ndarray | None
    value: float = np.inf
    bound: float = -np.inf  # inf if the program is proved infeasible
    duals: np.ndarray | None = None  # of the rows; only without integers, and not from every solver
    basis: Any = None

    def divided(self, scale: float) -> "Solution":
        duals = None if self.duals is None else self.duals / scale
        return replace(self, value=self.value / scale, bound=self.bound / scale, duals=duals)


class MipSolver(Protocol):
    def solve(self, program: Program, effort: Effort, budget: Budget) -> Solution:
        """When the budget ends, it returns the best that it has."""


def get_mip_solver(name: str | None) -> MipSolver:
    if name is None or name.lower() == "highs":
        return Highs()
    with LoggingIntercept(level=logging.WARNING, module="pyomo"):
        is_there = name in pyo.SolverFactory and pyo.SolverFactory(name).available(exception_flag=False)
    if not is_there:
        raise InputError(
            f"Pyomo finds no MIP solver '{name}' here. Install it and name it as Pyomo does, such as gurobi, cplex, "
            "cbc or scip_direct; or leave out --mip-solver to use HiGHS."
        )
    return ThroughPyomo(name)


def loaded(program: Program, basis: Any = None) -> highspy.Highs:
    """On one thread, so that the same program gives the same answer. Its cost is multiplied by the scale."""
    h, rows = highspy.Highs(), program.rows
    h.silent()
    h.setOptionValue("parallel", "off")
    h.passModel(
        len(program.cost), rows.shape[0], rows.nnz, int(highspy.MatrixFormat.kRowwise), 1,
        program.constant * program.scale, program.cost * program.scale,
        program.low, program.high, program.row_low, program.row_high,
        rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data, program.whole.astype(np.int32),
    )  # fmt: skip
    if basis is not None and len(basis.col_status) == len(program.cost):
        statuses = basis.row_status
        basis.row_status = statuses + [highspy.HighsBasisStatus.kBasic] * (rows.shape[0] - len(statuses))
        h.setBasis(basis)
        h.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex, whose weights cost nothing to set up
    return h


def run_lp(h: highspy.Highs) -> None:
    """From a basis the simplex method now and then breaks down. It then starts afresh."""
    h.run()
    if h.getModelStatus() in _BROKEN_DOWN:
        h.clearSolver()
        h.run()


class Highs:
    def solve(self, program: Program, effort: Effort, budget: Budget) -> Solution:
        budget.check()
        h, is_mip = loaded(program, effort.basis), bool(program.whole.any())
        options = {"mip_rel_gap": effort.gap, "mip_max_nodes": effort.nodes, "time_limit": min(budget.remaining, 1e9)}
        for key, value in (options | effort.highs_options).items():
            h.setOptionValue(key, value)
        if is_mip and effort.start is not None:
            known = np.flatnonzero(np.isfinite(effort.start))
            h.setSolution(len(known), known.astype(np.int32), effort.start[known])
        h.cbMipInterrupt += lambda event: event.interrupt(not budget.remaining)
        with budget.noting_interrupts(), budget.timing("mip"):
            h.run() if is_mip else run_lp(h)
        return _solution_in(h, is_mip).divided(program.scale)


def _solution_in(h: highspy.Highs, is_mip: bool) -> Solution:
    status, info = h.getModelStatus(), h.getInfo()
    if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
        return Solution(None, bound=np.inf)
    is_optimal, answer = status == highspy.HighsModelStatus.kOptimal, h.getSolution()
    if not is_mip and is_optimal:
        value = info.objective_function_value
        return Solution(np.array(answer.col_value), value, value, np.array(answer.row_dual), h.getBasis())
    if is_mip and info.primal_solution_status == highspy.kSolutionStatusFeasible:
        return Solution(np.array(answer.col_value), info.objective_function_value, info.mip_dual_bound)
    return Solution(None)


@dataclass(frozen=True)
class ThroughPyomo:
    """It gets the gap and the time limit. Programs without integers stay with HiGHS."""

    name: str

    def solve(self, program: Program, effort: Effort, budget: Budget) -> Solution:
        if not program.whole.any():
            return Highs().solve(program, effort, budget)
        budget.check()
        model, solver = _as_model(program), pyo.SolverFactory(self.name)
        for key, value in limit_options(self.name, budget.remaining, effort.gap).items():
            solver.options[key] = value
        if isinstance(solver, PersistentSolver):
            solver.set_instance(model)
        with budget.timing("mip"), LoggingIntercept(level=logging.WARNING, module="pyomo"):
            results = solver.solve(model, load_solutions=False)
            if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
                return Solution(None, bound=np.inf)
            if not len(results.solution):
                return Solution(None)
            model.solutions.load_from(results)
        x = np.clip([each.value or 0.0 for each in model.x.values()], program.low, program.high)
        value, bound = float(program.cost @ x + program.constant), results.problem.lower_bound
        bound = bound / program.scale + program.constant if isinstance(bound, int | float) else -np.inf
        return Solution(x, value, min(value, bound))


def _as_model(program: Program) -> Block:
    m = pyo.ConcreteModel()
    bounds = list(zip(finite(program.low), finite(program.high), strict=True))
    m.x = pyo.Var(
        range(len(bounds)),
        bounds=lambda _, j: bounds[j],
        within=lambda _, j: pyo.Integers if program.whole[j] else pyo.Reals,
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
