"""The minimisation of L, put together from the model's own compiled functions. It spares a second compilation."""

from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...models.sharp import Residuals
from ..backends.nlp import Nlp
from .point import Multipliers


class CompiledSubproblem(Nlp):
    """What compiling `build_subproblem` and `ask_for_minimum` would give, with t held. Its x is the model's, and r."""

    def __init__(self, inner: Nlp, residuals: Residuals) -> None:
        self._inner, self._residuals, self._split = inner, residuals, inner.size
        self.sense, self.scale, self.variables, self.constraints = 1, inner.scale, inner.variables, inner.constraints
        self._signs, self._scales = np.where(residuals.side < 0, 1.0, -1.0), np.r_[1, residuals.scale]
        self.r = self._r = np.zeros(len(residuals.row))  # as written, and as moved to
        self.multipliers, self.t = Multipliers(self.r, 1.0), 1.0
        self.in_k = np.zeros(len(self.r), dtype=bool)  # the residuals that are held at zero

    @property
    def size(self) -> int:
        return self._split + len(self.r)

    def refresh(self) -> None:
        inner = self._inner
        inner.refresh()
        self.row_low, self.row_high = inner.row_low * self._scales[1:], inner.row_high * self._scales[1:]

    def kinks(self) -> set[str]:
        return self._inner.kinks()

    def variable_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        (low, high), is_signed = self._inner.variable_bounds(), self._residuals.are_signed(self.multipliers.u)
        return np.r_[low, np.where(is_signed | self.in_k, 0, -np.inf)], np.r_[high, np.where(self.in_k, 0, np.inf)]

    def read(self) -> np.ndarray:
        return np.r_[self._inner.read(), self.r]

    def write(self, x: np.ndarray) -> None:
        self._inner.write(x[: self._split])
        self.r = x[self._split :].copy()

    def move(self, x: np.ndarray) -> None:
        self._inner.move(x[: self._split])
        self._r = x[self._split :].copy()

    @property
    def x(self) -> np.ndarray:
        return np.concatenate([self._inner.x, self._r])

    def values(self) -> np.ndarray:
        r, u, c = self._r, self.multipliers.u, self.multipliers.c
        added = np.bincount(self._residuals.row + 1, self._signs * r, len(self._scales)).astype(float, copy=False)
        added[0] = c * self.t / 2 + (r * (c / (2 * self.t) * r - u)).sum()
        return self._inner.values() * self._scales + added

    def _slopes_in_r(self) -> np.ndarray:
        return self.multipliers.c / self.t * self._r - self.multipliers.u

    def gradient(self) -> np.ndarray:
        return np.concatenate([self._inner.gradient(), self._slopes_in_r()])

    def jacobian(self) -> np.ndarray:
        return np.concatenate([self._slopes_in_r(), self._inner.jacobian() * self._scale_of_entries, self._signs])

    def hessian(self, multipliers: np.ndarray) -> np.ndarray:
        in_r = np.full(len(self.r), multipliers[0] * self.multipliers.c / self.t)
        return np.concatenate([self._inner.hessian(multipliers * self._scales), in_r])

    @cached_property
    def _scale_of_entries(self) -> np.ndarray:
        return self._scales[self._inner.derivatives.rows]

    @cached_property
    def derivatives(self) -> Any:
        inner, of_r = self._inner.derivatives, np.arange(self._split, self.size)
        return SimpleNamespace(
            rows=np.r_[0 * of_r, inner.rows, self._residuals.row + 1],
            columns=np.r_[of_r, inner.columns, of_r],
            in_objective=len(of_r) + inner.in_objective,
            lower=np.r_[inner.lower, of_r],
            upper=np.r_[inner.upper, of_r],
        )
