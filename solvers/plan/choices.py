"""A linear program with either-or choices, by branch and bound on the loaded program.

The choices are whether a window is short or long, and on which side of a corner of its curves an output lies. The
latter keep a unit from burning more than its curve says, and a store from charging and discharging at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import bmat, csr_matrix, vstack

from ...models.linear.outputs import Outputs
from ..backends.budget import Budget
from ..backends.lp import Lp
from ..backends.mip import Program, Solution
from ..core.branch_and_bound import BranchAndBound, Relaxation

Held = tuple[int, ...]  # sides: twice the number of a choice, and 1 more for its second

_OPEN = 1e-6  # of a MW, or of a window's take: the audit's tolerance, or less
_FAR = 1e6  # in MW: stands for an output without a limit
_WORK = 3e7  # solves times columns: a few seconds
_FEWEST_SOLVES, _MOST_SOLVES = 60, 3000


@dataclass(frozen=True)
class Choices:
    """Each side is a row of `sides`. It holds the columns with 1 at their least, and those with -1 at their most."""

    sides: csr_matrix

    @classmethod
    def of(cls, width: int, groups: Sequence[Sequence[np.ndarray]], outputs: Outputs | None) -> "Choices":
        """The choices between these groups of columns, and those at the corners of the `outputs`."""
        columns = [group for choice in groups for group in choice]
        entries = np.concatenate([np.zeros(0, dtype=int), *columns])
        parts = [
            csr_matrix((np.ones(len(entries)), entries, np.cumsum([0, *map(len, columns)])), (len(columns), width))
        ]
        if outputs:
            segments = outputs.segments
            bends = sum(np.abs(np.diff(segments.slopes[kind])) for kind in ("fuel", "drain", "discharge")) > 0
            for j in np.flatnonzero(bends & (segments.rank[1:] > 0)).tolist():
                own = np.flatnonzero(segments.unit == segments.unit[j])
                used = outputs.columns[outputs.columns[:, j] >= 0][:, own]
                rows = 2 * np.arange(len(used))[:, None] + (own > j)
                signs = np.broadcast_to(np.where(own > j, 1.0, -1.0), rows.shape)
                parts.append(csr_matrix((signs.ravel(), (rows.ravel(), used.ravel())), (2 * len(used), width)))
        return cls(vstack(parts, "csr"))

    def of_columns(self, columns: np.ndarray, width: int, skipped: int) -> "Choices":
        """Those but the first so many that lie in these columns, in a program of this width that begins with them."""
        sides = self.sides[2 * skipped :][:, columns]
        sides = sides[np.repeat(np.diff(sides.indptr[::2]) > 0, 2)]
        return Choices(csr_matrix((sides.data, sides.indices, sides.indptr), (sides.shape[0], width)))

    def are_open(self, lp: Lp, x: np.ndarray) -> bool:
        return bool(self.open_in(lp, x).size)

    def open_in(self, lp: Lp, x: np.ndarray) -> np.ndarray:
        return np.flatnonzero(self.distances(lp, x).min(axis=1) > _OPEN)

    def distances(self, lp: Lp, x: np.ndarray) -> np.ndarray:
        """How far a solution is from each side, by choice."""
        program, sides = lp.program, self.sides
        bounds = np.where(sides.data > 0, program.low[sides.indices], program.high[sides.indices])
        away = np.abs(x[sides.indices] - bounds)
        return np.bincount(np.repeat(np.arange(sides.shape[0]), np.diff(sides.indptr)), away, sides.shape[0]).reshape(
            -1, 2
        )

    def as_binaries(self, program: Program, chosen: np.ndarray) -> Program:
        """The program with a last column for each of these choices, which is 1 for its second side."""
        sides = self.sides[(2 * chosen[:, None] + [0, 1]).ravel()]
        sides.resize(sides.shape[0], len(program.cost))
        low, high = program.low.clip(-_FAR), program.high.clip(None, _FAR)
        at_bounds = sides.maximum(0) @ low + sides.minimum(0) @ high
        ranges, is_second, ones = abs(sides) @ (high - low), np.arange(sides.shape[0]) % 2, np.ones(len(chosen))
        switches = csr_matrix(
            (ranges * (2 * is_second - 1), (np.arange(len(ranges)), np.arange(len(ranges)) // 2)),
            (len(ranges), len(ones)),
        )
        rows = bmat([[program.rows, None], [sides, switches]], "csr")
        limits = np.r_[program.row_low, -np.inf + ranges], np.r_[program.row_high, at_bounds + ranges * is_second]
        columns = np.r_[program.low, 0 * ones], np.r_[program.high, ones], np.r_[program.integer, ones > 0]
        return Program(np.r_[program.cost, 0 * ones], rows, *limits, *columns, program.constant, program.scale)

    def hold(self, lp: Lp, held: Held) -> None:
        program, sides = lp.program, self.sides[list(held)]
        low, high = program.low.copy(), program.high.copy()
        at_least, at_most = sides.indices[sides.data > 0], sides.indices[sides.data < 0]
        high[at_least], low[at_most] = program.low[at_least], program.high[at_most]
        lp.set_bounds(low, high)


def optimum(lp: Lp, choices: Choices, gap: float, budget: Budget, effort: float = 1.0) -> Solution:
    """The best solution that makes every choice. Its bound holds for all choices, and is inf if there is none.

    A dive first holds all open choices on their nearer sides. Where that is free, the relaxation's duals are true.
    """
    best, tree, solves = Solution(None), BranchAndBound[Held](gap), 0

    def solved(held: Held) -> tuple[Solution, np.ndarray]:
        """The solution with these sides held, and the nearer sides of its open choices, the most open first."""
        nonlocal best, solves
        choices.hold(lp, held)
        found, solves = lp.solve(budget), solves + 1
        if found.x is None:
            return found, np.zeros(0, dtype=int)
        distances = choices.distances(lp, found.x)
        overlaps = distances.min(axis=1)
        left = np.flatnonzero(overlaps > _OPEN)
        left = left[np.argsort(-overlaps[left], kind="stable")]
        if not left.size and found.value < best.value:
            best, tree.best = found, found.value
        return found, 2 * left + distances[left].argmin(axis=1)

    def relaxation(held: Held, found: Solution, sides: np.ndarray) -> Relaxation[Held] | None:
        parts = [(*held, side ^ flip) for side in sides[:1].tolist() for flip in (0, 1)]
        return None if found.x is None else Relaxation(found.value, parts)

    root, first_sides = solved(())
    if root.x is None or not first_sides.size:
        return root
    held: Held | None = ()
    sides = first_sides
    while sides.size:
        sides = solved(held := (*(held or ()), *sides.tolist()))[1]
    if not tree.could_beat_best(root.value):
        is_same = best.value - root.value <= 1e-9 * abs(root.value)
        return replace(best, bound=root.value, duals=root.duals if is_same else best.duals)
    tree.start(relaxation((), root, first_sides))
    most = solves + min(effort * max(_WORK / len(root.x), _FEWEST_SOLVES), _MOST_SOLVES)
    with budget.until_stopped():
        while solves < most and (held := tree.ask()) is not None:
            budget.detail(f"settling the choices of contracts and stores, solve {solves}")
            tree.tell(relaxation(held, *solved(held)))
    return replace(best, bound=min(tree.bound, best.value))
