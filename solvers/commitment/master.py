"""The master problem: the commitment MILP, and the rows that are added to it as they are broken."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, hstack, vstack

from ...audit.schedule import Schedule
from ...models.contracts import LIMITS_OF_RESOURCES
from ..backends.loaded_lp import LoadedLp
from ..backends.mip import Limits, Program, Solution
from ..core.job import Job
from .added_rows import AddedRows
from .changes import UsersChanges
from .dive import Dive
from .first_order import lagrangian_optimum, with_clear_states_held
from .matrices import Matrices
from .proposal import Cut, Proposal
from .tuning import TUNING

_MAY_GIVE_WAY = (
    *LIMITS_OF_RESOURCES, "island_balance", "reserve_required", "ramp_limit", "running_ramp_limit", "users_rows",
    "final_energy", "boundary_limit",
)  # fmt: skip
_PRICE_OF_GIVING_WAY = 100.0  # times the greatest cost


class Master:
    """The MILP, and its relaxation, which stays loaded.

    `broken` gives the cuts that a point breaks, with no subproblem solved.
    """

    def __init__(
        self, job: Job, changes: UsersChanges | None, broken: Callable[[Proposal], Iterable[Cut]], tolerance: float
    ) -> None:
        self._job, self._broken = job, broken
        self.matrices = Matrices(job, changes)
        self._program = self.matrices.program
        self._added = AddedRows(len(self._program.cost))
        self.suits_the_simplex = self._program.rows.nnz <= TUNING.most_entries_for_simplex
        self._holds_states = not self.suits_the_simplex  # in its LP
        states = self.matrices.on[self.matrices.is_decided]
        self._load(with_clear_states_held(self._program, states, job.budget) if self._holds_states else self._program)
        self.bound = -np.inf  # on its optimum, with the rows that it has now; inf if it has none
        self.iterations = 0  # of the simplex method, in the MILPs
        self.tolerance = tolerance  # the share of a curve's value that its stand-in may miss
        self.gives_way = False

    def relaxed(self) -> Proposal | None:
        """The optimum of the LP relaxation, with the states as fractions."""
        solution, point = self._with_all_rows(self._lp)
        if not self._holds_states:
            self.bound = max(self.bound, solution.bound)
        elif solution.duals is None:  # the states were not as clear as they seemed
            self._holds_states = False
            self._load(self._program)
            return self.relaxed()
        elif self.bound == -np.inf:
            return self._with_doubtful_states_free(solution.duals) or point
        return point

    def _with_doubtful_states_free(self, duals: np.ndarray) -> Proposal | None:
        """Solves again without holding the states that their units would choose otherwise at these prices.

        Those prices also give a bound.
        """
        apart, held = lagrangian_optimum(self._whole_program(), duals, self._job.budget), self._lp.program
        if apart.x is None:
            return None
        self.bound, states = apart.value, self.matrices.on[self.matrices.is_decided]
        clear = states[(held.low == held.high)[states] & (np.abs(apart.x - held.low)[states] < 0.5)]
        self._load(self._program.holding(clear, held.low[clear]))
        return self._with_all_rows(self._lp)[1]

    def _load(self, program: Program) -> None:
        self._lp = self._loaded(program)

    def _loaded(self, program: Program) -> LoadedLp:
        """The program's relaxation with the added rows."""
        lp = LoadedLp(program)
        lp.add_rows(self._added.matrix, self._added.levels)
        return lp

    def held(self, proposal: Proposal) -> Proposal | None:
        """The best outputs for this proposal's commitment and its other integers."""
        integers = np.flatnonzero(self._program.integer)
        program = self._program.holding(integers, proposal.x[integers].round())
        idle = np.flatnonzero(self.matrices.of_idle_units(program)[1])
        return self._with_all_rows(self._loaded(program.holding(idle, np.zeros(len(idle)))))[1]

    def dived(self, at_least: np.ndarray, weights: np.ndarray, two_way_steps: int) -> Proposal | None:
        """A commitment with these states on. Each state has a weight, as `Dive` has it; other integers have none."""
        decided, columns = self.matrices.is_decided, np.flatnonzero(self._lp.program.integer)
        on, units, weight = np.zeros((3, len(self._program.cost)))
        units -= 1 + np.arange(len(units))
        states = self.matrices.on[decided]
        on[states], units[states], weight[states] = at_least[decided], np.nonzero(decided)[1], weights[decided]

        def solve(with_all_rows: bool) -> Solution:
            solution = self._with_all_rows(self._lp)[0] if with_all_rows else self._lp.solve(self._job.budget)
            self._job.budget.check()
            return solution

        solution = Dive(self._lp, solve, columns, units[columns], weight[columns]).run(on[columns], two_way_steps)
        return None if solution.x is None else self.matrices.proposal(solution, is_integer=True)

    def solve(self, limits: Limits, held: np.ndarray | None = None) -> Proposal | None:
        """Solves the MILP, with the states `held` that are not NaN.

        Its answer may break rows that are yet to be added.
        """
        program = self._whole_program() if held is None else self._holding(held)
        rows, columns = (np.flatnonzero(~idle) for idle in self.matrices.of_idle_units(program))
        limits = replace(limits, start=None if limits.start is None else limits.start[columns])
        solution = self._job.mip.solve(program.part(rows, columns), limits, self._job.budget)
        self.iterations += solution.iterations
        if held is None:
            self.bound = max(self.bound, solution.bound)
        if solution.x is None:
            return None
        x = np.zeros(len(program.cost))
        x[columns] = solution.x
        return self.matrices.proposal(Solution(x, solution.value), is_integer=True)

    def _holding(self, held: np.ndarray) -> Program:
        """The MILP with the states `held` that are not NaN."""
        decided = (held == held.round()) & self.matrices.is_decided
        return self._whole_program().holding(self.matrices.on[decided], held[decided])

    def _whole_program(self) -> Program:
        program, levels = self._program, self._added.levels
        return replace(
            program,
            rows=vstack([program.rows, self._added.matrix], "csr"),
            row_low=np.r_[program.row_low, levels],
            row_high=np.r_[program.row_high, np.full(len(levels), np.inf)],
        )

    def _with_all_rows(self, lp: LoadedLp) -> tuple[Solution, Proposal | None]:
        """Solves with all the rows that it breaks."""
        separations, budget = TUNING.most_separations, self._job.budget
        while True:
            latest = lp.solve(budget)
            if latest.x is not None and separations and self._adds_broken_rows(lp, self.matrices.proposal(latest)):
                separations -= 1
            else:
                budget.check()
                return latest, None if latest.x is None else self.matrices.proposal(latest)

    def _adds_broken_rows(self, lp: LoadedLp, point: Proposal) -> bool:
        before = len(self._added)
        self.add(self._broken(point), point)
        self._add_rows(*self.matrices.tangents(point, self.tolerance))
        if lp is not self._lp:
            lp.add_rows(self._added.matrix[before:], self._added.levels[before:])
        return len(self._added) > before

    def add(self, cuts: Iterable[Cut], broken_by: Proposal | None = None) -> None:
        """Adds these cuts.

        With `broken_by`, only those that this point breaks once their levels are corrected and eased.
        """
        if cuts := list(cuts):
            before = len(self._added)
            rows = self.matrices.rows_of(cuts, len(self._program.cost), self.gives_way)
            self._added.add_cuts(rows, cuts, broken_by.x if broken_by else None)
            self._lp.add_rows(self._added.matrix[before:], self._added.levels[before:])

    def _add_rows(self, rows: csr_matrix, levels: np.ndarray) -> None:
        if len(levels):
            rows.resize(len(levels), len(self._program.cost))
            self._added.add_exact(rows, levels)
            self._lp.add_rows(rows, levels)

    def correct_estimates(self, errors: np.ndarray) -> None:
        """Moves the linear network's rows by their errors, by period and row. An error of -inf drops its rows."""
        before = self._added.levels
        self._added.correct(errors)
        self._pass_on_levels(before)

    @contextmanager
    def with_margins(self, margins: np.ndarray) -> Iterator[None]:
        """A context in which the cuts of each period must be met with so much to spare. The bound stays as it is."""
        bound = self.bound
        self._set_margins(margins)
        try:
            yield
        finally:
            self._set_margins(0 * margins)
            self.bound = bound

    def _set_margins(self, margins: np.ndarray) -> None:
        before = self._added.levels
        self._added.set_margins(margins)
        self._pass_on_levels(before)

    def make_exact_at(self, schedule: Schedule, is_audited: bool) -> None:
        """Adds tangents at a dispatch, and eases any cut that it breaks if it has passed the audit.

        The network is not convex, so a cut can be wrong.
        """
        point, before = self.matrices.point_of(schedule), self._added.levels
        if is_audited:
            self._added.ease_to(np.r_[point.x, np.zeros(len(self._program.cost) - len(point.x))])
            self._pass_on_levels(before)
        self._add_rows(*self.matrices.tangents(point, -np.inf))

    def _pass_on_levels(self, before: np.ndarray) -> None:
        levels = self._added.levels
        changed = np.flatnonzero(levels != before)
        self._lp.set_levels(changed, levels[changed])
        if (levels[changed] < before[changed] - AddedRows.TOLERANCE).any():
            self.bound = -np.inf

    def exclude(self, commitment: np.ndarray) -> None:
        """Rules out one commitment, with a no-good cut: at least one state must differ."""
        decided = self.matrices.is_decided
        signs = np.where(commitment[decided], -1.0, 1.0)
        row = csr_matrix((signs, self.matrices.on[decided], [0, len(signs)]), (1, len(self._program.cost)))
        self._add_rows(row, np.array([1.0 - commitment[decided].sum()]))

    def give_way(self) -> None:
        """Lets the limits give way, so that the master finds the commitment that breaks them least."""
        program, periods = self._program, len(self._job.study.periods)
        rows = self.matrices.rows_in(_MAY_GIVE_WAY)
        sizes = abs(program.rows[rows]).max(axis=1).toarray().ravel().clip(1e-9)
        slacks = csr_matrix((sizes, (rows, np.arange(len(rows)))), (program.rows.shape[0], len(rows)))
        count = periods + 2 * len(rows)  # the first serve the cuts of each period
        self._program = replace(
            program,
            cost=np.r_[program.cost / (np.abs(program.cost).max() or 1.0), np.full(count, _PRICE_OF_GIVING_WAY)],
            scale=1.0,
            rows=hstack([program.rows, csr_matrix((program.rows.shape[0], periods)), slacks, -slacks], "csr"),
            low=np.r_[program.low, np.zeros(count)],
            high=np.r_[program.high, np.full(count, np.inf)],
            integer=np.r_[program.integer, np.zeros(count, dtype=bool)],
        )
        self._added.give_way(len(self._program.cost))
        self._load(self._program)
        self.gives_way, self._holds_states, self.bound = True, False, -np.inf
