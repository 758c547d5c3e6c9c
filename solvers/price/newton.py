"""The prices that would be right if each cell's burns were linear in its prices."""

import numpy as np
import pyomo.environ as pyo

from ...models.components import total
from ..backends.budget import Budget
from ..backends.ipopt import IpoptSession
from .master import Master, Totals

_HINTS = {"tol": 1e-11, "acceptable_tol": 1e-8, "max_iter": 200, "mu_strategy": "adaptive", "bound_relax_factor": 1e-10}


class Newton:
    """A quadratic program on the book. With a price step s, a cell burns burn - H s, at a further cost of s H s / 2.

    Fuel can be bought and sold at `reach` from the present price, which keeps the step within that.
    """

    def __init__(self, master: Master, natural: np.ndarray) -> None:
        self._master, self._natural = master, natural
        self._money = float((natural * master.per_unit).mean())
        book = master.book.model
        book.del_component("newton")
        book.cost.deactivate()
        book.newton = self._block = b = pyo.Block()
        fuel = list(book.pool_fuel.values())
        entries, pools = range(len(fuel)), len(natural)
        b.burn, b.price, b.reach = (pyo.Param(entries, mutable=True, initialize=0.0) for _ in range(3))
        b.fall = pyo.Param(range(len(fuel) * pools), mutable=True, initialize=0.0)
        b.step = pyo.Var(entries, initialize=0.0)
        b.bought, b.sold = (pyo.Var(entries, bounds=(0, None), initialize=0.0) for _ in range(2))
        falls = [total([b.fall[n * pools + j] * b.step[n - n % pools + j] for j in range(pools)]) for n in entries]
        b.link = pyo.Constraint(entries, rule=lambda _, n: fuel[n] + falls[n] - b.bought[n] + b.sold[n] == b.burn[n])
        weights = (natural * master.per_unit / self._money).ravel().tolist()
        terms = [
            weight * (b.step[n] * falls[n] / 2 - b.price[n] * fuel[n] + b.reach[n] * (b.bought[n] + b.sold[n]))
            for n, weight in enumerate(weights)
        ]
        b.cost = pyo.Objective(expr=total([book.cost.expr / self._money, *terms]))
        self._session = IpoptSession(book, {})

    def step(self, at: Totals, curvature: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, float] | None:
        """The prices, and the dual value that is expected at them. `curvature` has a matrix H a cell."""
        b, per_unit, natural = self._block, self._master.per_unit, self._natural
        data = (
            (b.burn, at.cell_burn / per_unit),
            (b.price, at.prices / natural),
            (b.reach, reach / natural),
            (b.fall, curvature * natural / per_unit[:, :, None]),
        )
        for param, values in data:
            param.store_values(dict(enumerate(values.ravel().tolist())), check=False)
        if not self._session.solve(Budget(), _HINTS).converged:
            return None
        duals = np.reshape(self._session.duals(list(b.link.values())), per_unit.shape)  # type: ignore[arg-type]
        return at.prices + duals * self._money / per_unit, pyo.value(b.cost) * self._money + at.priced_cost


def updated(curvature: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """BFGS for each cell, damped so that its matrix stays positive where the burn does not move."""
    expected = np.einsum("kij,kj->ki", curvature, step)
    size, seen = ((step * each).sum(axis=1) for each in (expected, fall))
    moved = size > 0
    size, seen, step, fall, expected = (each[moved] for each in (size, seen, step, fall, expected))
    share = np.where(seen < 0.1 * size, 0.9 * size / np.maximum(size - seen, 0.9 * size), 1.0)[:, None]
    fall = share * fall + (1 - share) * expected
    result = curvature.copy()
    for vector, sign in ((expected, -1), (fall, 1)):
        result[moved] += sign * np.einsum("ki,kj->kij", vector, vector) / (step * vector).sum(axis=1)[:, None, None]
    return result
