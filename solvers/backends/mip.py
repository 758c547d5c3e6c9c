"""Mixed-integer linear programs, and their solution by HiGHS."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import highspy
import numpy as np
from scipy.sparse import csr_matrix

from ...data.errors import InputError
from .budget import Budget

# On our programs strong branching, restarts and the heuristics that solve sub-MIPs cost HiGHS more than they save.
LEAN_SEARCH = {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}
# For a bound, which needs no answer.
ROOT_CUTS = {**LEAN_SEARCH, "mip_find_analytic_centre": False}
# With no start, one sub-MIP finds a good answer much sooner than the analytic centre of the relaxation does.
FIRST_SEARCH = {**ROOT_CUTS, "mip_heuristic_run_rens": True}
HOLDS_WITHIN = 1e-7  # by which HiGHS lets a row be broken
INTEGER_WITHIN = 1e-6  # by which it lets an integer be off
_LARGE_COST = 1e6  # beyond which HiGHS warns that its dual ratio test may fail
_FOR_EVER_S = 1e9  # stands in for no time limit
_Status = highspy.HighsModelStatus
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_BROKEN_DOWN = _Status.kUnknown, _Status.kSolveError, _Status.kNotset
_AT_A_LIMIT = _Status.kTimeLimit, _Status.kIterationLimit, _Status.kSolutionLimit, _Status.kInterrupt


@dataclass(frozen=True)
class Program:
    """Minimise constant + cost · x subject to row_low <= rows x <= row_high and low <= x <= high."""

    cost: np.ndarray
    rows: csr_matrix
    row_low: np.ndarray
    row_high: np.ndarray
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray  # which variables are integers
    constant: float = 0.0
    scale: float = 1.0  # by what a solver is to multiply the cost; a Solution has the cost itself

    @property
    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def part(self, rows: np.ndarray, columns: np.ndarray | slice) -> "Program":
        """The program of these rows and columns, with the other columns at zero."""
        by_column = {name: getattr(self, name)[columns] for name in ("cost", "low", "high", "integer")}
        by_row = {name: getattr(self, name)[rows] for name in ("row_low", "row_high")}
        return replace(self, rows=self.rows[rows][:, columns], **by_column, **by_row)

    def holding(self, columns: np.ndarray, values: np.ndarray) -> "Program":
        low, high = self.low.copy(), self.high.copy()
        low[columns] = high[columns] = values
        return replace(self, low=low, high=high, integer=self.integer & (low < high))


@dataclass(frozen=True)
class Limits:
    """When a MILP solve may stop. Other solvers than HiGHS get only the gap and the time.

    A limit in nodes, and not in seconds, keeps a search deterministic.
    """

    gap: float
    nodes: int
    start: np.ndarray | None = None
    highs_options: dict[str, Any] = field(default_factory=dict)
    fallback: tuple[int, float] | None = None  # after so many nodes, this wider gap will do
    seconds_kept: float = 0.0  # of the budget, for what follows the solve

    def seconds(self, budget: Budget) -> float:
        return float(np.clip(budget.remaining - self.seconds_kept, 0.0, _FOR_EVER_S))


@dataclass(frozen=True)
class Solution:
    x: np.ndarray | None
    value: float = np.inf
    bound: float = -np.inf  # what is proved, with or without an x; inf if the program is infeasible
    duals: np.ndarray | None = None  # of the rows; only without integers, and not from every solver
    iterations: int = 0  # of the simplex method, if the solver tells

    def __post_init__(self) -> None:
        if np.isnan(self.bound):  # as a solver may report before it has one
            object.__setattr__(self, "bound", -np.inf)

    def divided(self, scale: float) -> "Solution":
        duals = None if self.duals is None else self.duals / scale
        return replace(self, value=self.value / scale, bound=self.bound / scale, duals=duals)


class MipSolver(Protocol):
    @property
    def name(self) -> str: ...

    def solve(self, program: Program, limits: Limits, budget: Budget) -> Solution:
        """Solves the program. When the budget ends, it returns the best that it has."""


def loaded(program: Program) -> highspy.Highs:
    """A HiGHS instance that holds the program, with its cost multiplied by the scale.

    It has one thread, so that the same program gives the same answer.
    """
    h, rows = highspy.Highs(), program.rows
    h.silent()
    h.setOptionValue("parallel", "off")
    taken(h.passModel(
        len(program.cost), rows.shape[0], rows.nnz, int(highspy.MatrixFormat.kRowwise), 1,
        program.constant * program.scale, program.cost * program.scale,
        program.low, program.high, program.row_low, program.row_high,
        rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data, program.integer.astype(np.int32),
    ))  # fmt: skip
    return h


def taken(status: highspy.HighsStatus) -> None:
    """Raises an error if HiGHS has refused some data. It raises none itself, and would go on without them."""
    if status == highspy.HighsStatus.kError:
        raise InputError(
            "The study's figures differ too much in size for HiGHS to take its model: one is about 1e15 times "
            "another. Look for a figure in the wrong measure, or for a huge one that stands for no limit."
        )


def add_columns(h: highspy.Highs, program: Program, columns: np.ndarray) -> None:
    """Adds these columns of a program whose rows HiGHS holds."""
    entries = program.rows[:, columns].tocsc()
    taken(h.addCols(
        len(columns), program.cost[columns] * program.scale, program.low[columns], program.high[columns],
        entries.nnz, entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32), entries.data,
    ))  # fmt: skip


def set_row_bounds(h: highspy.Highs, rows: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    for row, least, most in zip(rows.tolist(), low.tolist(), high.tolist(), strict=True):
        taken(h.changeRowBounds(row, least, most))


def run_lp(h: highspy.Highs, budget: Budget) -> Solution:
    """Solves the linear program that HiGHS holds. The cost is as HiGHS has it, and so still scaled.

    The simplex method now and then breaks down, from a basis or on large costs. It then starts afresh, on smaller ones.
    """
    budget.check()
    h.setOptionValue("time_limit", min(h.getRunTime() + budget.remaining, _FOR_EVER_S))

    def interrupt(event: Any) -> None:
        event.interrupt(not budget.remaining)

    h.cbSimplexInterrupt += interrupt
    with budget.noting_interrupts(), budget.timing("mip"):
        h.run()
        if h.getModelStatus() in _BROKEN_DOWN:
            h.clearSolver()
            largest = np.abs(h.getLp().col_cost_).max(initial=_LARGE_COST)
            h.setOptionValue("user_objective_scale", int(np.floor(np.log2(_LARGE_COST / largest))))
            h.run()
            h.setOptionValue("user_objective_scale", 0)
    h.cbSimplexInterrupt -= interrupt
    status, info = h.getModelStatus(), h.getInfo()
    if not h.getNumCol():
        return _with_no_columns(h.getLp())
    # HiGHS doubts an optimum of about 0 whose terms are large, as its primal and dual costs then differ by a share.
    is_feasible_both_ways = info.primal_solution_status == info.dual_solution_status == _FEASIBLE
    if status != _Status.kOptimal and not (status == _Status.kUnknown and is_feasible_both_ways):
        return Solution(None, bound=np.inf if _is_infeasible(h, budget) else -np.inf)
    answer, value = h.getSolution(), info.objective_function_value
    return Solution(np.array(answer.col_value), value, value, np.array(answer.row_dual), info.simplex_iteration_count)


def _is_infeasible(h: highspy.Highs, budget: Budget) -> bool:
    """Whether the last run proves that. Where it cannot tell that from unbounded, a copy with no cost can."""
    if h.getModelStatus() != _Status.kUnboundedOrInfeasible:
        return h.getModelStatus() == _Status.kInfeasible
    lp, again = h.getLp(), highspy.Highs()
    lp.col_cost_ = np.zeros(lp.num_col_)
    again.silent()
    taken(again.passModel(lp))
    again.setOptionValue("time_limit", min(budget.remaining, _FOR_EVER_S))
    again.run()
    return again.getModelStatus() in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)


def _with_no_columns(lp: highspy.HighsLp) -> Solution:
    """The solution of a program that HiGHS only calls empty."""
    if max([0.0, *lp.row_lower_, *np.negative(lp.row_upper_)]) > HOLDS_WITHIN:
        return Solution(None, bound=np.inf)
    return Solution(np.zeros(0), lp.offset_, lp.offset_, np.zeros(lp.num_row_))


def _run_mip(h: highspy.Highs, limits: Limits, budget: Budget) -> Solution:
    options = {"mip_rel_gap": limits.gap, "mip_max_nodes": limits.nodes, "time_limit": limits.seconds(budget)}
    for key, value in options.items():
        h.setOptionValue(key, value)
    if limits.start is not None:
        known = np.flatnonzero(np.isfinite(limits.start))
        h.setSolution(len(known), known.astype(np.int32), limits.start[known])
    nodes, gap = limits.fallback or (np.inf, 0.0)
    h.cbMipInterrupt += lambda event: event.interrupt(
        not budget.remaining or (event.data_out.mip_node_count > nodes and event.data_out.mip_gap <= gap)
    )
    with budget.noting_interrupts(), budget.timing("mip"):
        h.run()
    status, info = h.getModelStatus(), h.getInfo()
    has_bound = status == _Status.kOptimal or status in _AT_A_LIMIT
    bound = info.mip_dual_bound if has_bound else np.inf if _is_infeasible(h, budget) else -np.inf
    found = Solution(None, bound=bound, iterations=max(info.simplex_iteration_count, 0))
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return found
    return replace(found, x=np.array(h.getSolution().col_value), value=info.objective_function_value)


class Highs:
    name = "highs"

    def solve(self, program: Program, limits: Limits, budget: Budget) -> Solution:
        budget.check()
        h = loaded(program)
        for key, value in limits.highs_options.items():
            h.setOptionValue(key, value)
        return (_run_mip(h, limits, budget) if program.integer.any() else run_lp(h, budget)).divided(program.scale)
