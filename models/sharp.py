"""The sharp augmented Lagrangian of any Pyomo model (equations 17, 18, 20 and 28), in a smooth and sparse form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from .components import (
    Block,
    Row,
    Term,
    Variable,
    entries,
    sharing_with,
    total,
)

_ETA = 1e-7  # smooths the norm at 0, and is below any tolerance of the residuals
_NAMED_ROWS = 5000  # larger models number their rows, as making the names would take longer than solving


@dataclass(frozen=True)
class Residuals:
    """Which residuals the constraints give. An equality has one; an inequality has one for each side that it has."""

    row: np.ndarray  # by residual: its constraint
    side: np.ndarray  # by residual: 0 for an equality, 1 for an upper bound, -1 for a lower bound
    scale: np.ndarray  # by constraint

    @classmethod
    def of(
        cls, model: Block, constraints: Sequence[Row], low: np.ndarray, high: np.ndarray, weights: np.ndarray
    ) -> "Residuals":
        """A model's residuals.

        The `scaling_factor` suffix scales a row; or else its weight, and to percent of a bound above 100.
        """
        equal = np.array([row.equality for row in constraints], dtype=bool)
        row, kind = np.nonzero(np.c_[equal, ~equal & np.isfinite(high), ~equal & np.isfinite(low)])
        size = np.fmin(np.abs(low), np.abs(high)) * weights
        scale = weights * 100 / np.maximum(np.nan_to_num(size, posinf=0), 100)
        if stated := {id(each): factor for each, factor in entries(model, "scaling_factor").items()}:
            scale = np.array([stated.get(id(each), own) for each, own in zip(constraints, scale.tolist(), strict=True)])
        return cls(row, np.array([0, 1, -1])[kind], scale)

    def are_signed(self, u: np.ndarray) -> np.ndarray:
        """Which residuals have the bound r >= 0. For an inequality it only matters once its u is not zero."""
        return np.isin(self.row, self.row[u != 0]) & (self.side != 0)

    def at(self, bodies: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The exact h(x): the error of an equality, or max(0, g(x)) as in equation 18."""
        value = bodies[self.row]
        gap = np.where(self.side < 0, low[self.row] - value, value - high[self.row]) * self.scale[self.row]
        return np.where(self.side == 0, gap, np.maximum(gap, 0))


def build_subproblem(
    model: Block,
    objective: Term,
    variables: Sequence[Variable],
    constraints: Sequence[Row],
    residuals: Residuals,
    unit: float,
) -> Block:
    """L = F(x) + c ((Σr² + η²) / 2t + t/2) - u·r, where r stands for h(x), and the least value over t is c ‖r‖.

    The subproblem shares the model's variables, whose bounds are the set K. It has no objective yet: see
    the three `ask_for` functions.
    """
    m = sharing_with(model, "F-MSG subproblem")
    m.unit = unit  # of cost; as a number, and not a Param, it leaves L a sum of small terms
    m.x = pyo.Reference(list(variables))
    names = [each.name for each in constraints] if len(constraints) <= _NAMED_ROWS else []
    pairs = list(zip(residuals.row.tolist(), residuals.side.tolist(), strict=True))
    keys = [names[i] + ("", " above", " below")[side] for i, side in pairs] if names else range(len(pairs))
    m.residuals = pyo.Set(initialize=keys)
    m.r = pyo.Var(m.residuals, initialize=0.0, doc="h(x), scaled")
    m.t = pyo.Var(bounds=(0, None), initialize=1.0, doc="Stands for the norm of r")
    m.u = pyo.Param(m.residuals, mutable=True, within=pyo.Any, initialize=0.0)
    m.c = pyo.Param(mutable=True, within=pyo.Reals, initialize=1.0)
    m.H = pyo.Param(mutable=True, within=pyo.Reals, initialize=0.0)
    m.eta = pyo.Param(mutable=True, within=pyo.Reals, initialize=_ETA)

    r = list(m.r.values())
    shifts: list[list[Term]] = [[] for _ in constraints]
    for variable, (i, side) in zip(r, pairs, strict=True):
        shifts[i].append(variable if side < 0 else -variable)
    m.residual = pyo.Constraint(pyo.Any, doc="Each constraint, met once its residual is taken off")
    for i, (constraint, scale) in enumerate(zip(constraints, residuals.scale.tolist(), strict=True)):
        low, body, high = constraint.to_bounded_expression()
        if scale != 1:
            low, body, high = (None if part is None else scale * part for part in (low, body, high))
        body = total([body, *shifts[i]])
        m.residual[names[i] if names else i] = (body, high) if constraint.equality else (low, body, high)

    squares = total([m.eta**2, *(variable**2 for variable in r)])
    products = total([u * variable for u, variable in zip(m.u.values(), r, strict=True)])
    m.L = pyo.Expression(expr=total([objective, squares * (m.c / (2 * m.t)), m.c * m.t / 2, -products]))
    return m


def ask_for_any_point(m: Block) -> None:
    """Equation 28: minimise 0 subject to L <= H."""
    m.t.lower = _ETA
    m.level = pyo.Constraint(expr=m.L - m.H <= 0)
    m.objective = pyo.Objective(expr=0.0)


def ask_for_least_excess(m: Block) -> None:
    """Equation 28 in the form that a solver would give it: (L - H) / unit <= excess, which is to be brought to 0."""
    m.excess = pyo.Var(bounds=(0, None), initialize=0.0)
    m.level = pyo.Constraint(expr=(m.L - m.H) / m.unit - m.excess <= 0)
    m.objective = pyo.Objective(expr=m.excess)


def ask_for_minimum(m: Block) -> None:
    m.objective = pyo.Objective(expr=m.L)
