"""A Pyomo model compiled into functions of a vector. Params, bounds and fixed values may change afterwards."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from operator import attrgetter

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import csc_matrix, csr_matrix

from ...data.errors import InputError
from ...models.components import Block, Component, Term, Variable, no_garbage_collection, restated
from .kernels import Evaluator, Kernel
from .shapes import NUMBER, Entries, Terms

_NOT_ALGEBRAIC = ("SOSConstraint", "LogicalConstraint", "Disjunct", "Disjunction", "Complementarity", "ContinuousSet")


def objective_of(model: Block) -> Component:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"The model has {len(objectives)} active objectives. Leave exactly one active.")
    return objectives[0]


def scale_of(objective: Component) -> float:
    """By what a solver is to multiply it: the `scaling_factor` suffix, as Pyomo has it."""
    factors = objective.parent_block().component("scaling_factor")
    return float(factors.get(objective, 1.0)) if isinstance(factors, pyo.Suffix) else 1.0


def give_scale(objective: Component, scale: float) -> None:
    """Sets the scale of the objective of a new block, which has no `scaling_factor` suffix yet."""
    block = objective.parent_block()
    block.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    block.scaling_factor[objective] = scale


@contextmanager
def scaled_objective(model: Block) -> Iterator[float]:
    """A context in which the objective is scaled, for a solver that reads the model itself. It yields the scale."""
    objective = objective_of(model)
    scale = scale_of(objective)
    with restated(objective, scale * objective.expr):
        yield scale


def bounds_of(variables: Sequence[Variable]) -> tuple[np.ndarray, np.ndarray]:
    """The variables' lower and upper bounds. Both are the value of a variable that is fixed."""
    bounds = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
    low, high = np.array(bounds, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


class Nlp:
    """Minimise row 0 subject to bounds on the other rows and on x. A maximised objective is negated.

    Call `refresh` after changing the model's data, and `move` before asking for values or derivatives.
    """

    scale = 1.0  # of the objective, for a solver to apply

    def __init__(self, model: Block, check: Callable[[], None] = lambda: None, objective_only: bool = False) -> None:
        for component in model.component_objects(active=True):
            if component.ctype.__name__ in _NOT_ALGEBRAIC:
                raise InputError(f"{component.name} is a {component.ctype.__name__}. Write it as plain constraints.")
        with no_garbage_collection():
            objective = objective_of(model)
            self.sense, self.scale = int(objective.sense), scale_of(objective)
            self.constraints = [] if objective_only else list(model.component_data_objects(pyo.Constraint, active=True))
            parts = [row.to_bounded_expression() for row in self.constraints]
            self._row_bounds = (
                _Bounds([part[0] for part in parts], -np.inf),
                _Bounds([part[2] for part in parts], np.inf),
            )
            bodies = [part[1] for part in parts]
            self._compile(Terms.of([self.sense * objective.expr, *bodies], check))
        self.refresh()

    def _compile(self, terms: Terms) -> None:
        self.variables, self._parameters = list(terms.variables.values()), list(terms.parameters.values())
        self.kernels = [Kernel(shape, len(ids)) for ids, shape in terms.groups]
        slot = _Numbering([*terms.variables, *terms.parameters])
        self._columns = [
            [values if kind == NUMBER else slot(values) for kind, values in kernel.leaves] for kernel in self.kernels
        ]
        self._z = np.zeros(slot.size)  # variables, then parameters
        self._source = _joined([column for columns in self._columns for column in columns], float)
        varies = _joined([np.full(k.count, kind != NUMBER) for k in self.kernels for kind, _ in k.leaves], bool)
        self._gather = np.flatnonzero(varies), self._source[varies].astype(np.intp)
        self._constants = terms.constants
        self._linear = _matrix(terms.linear, slot, len(terms.constants))
        term = _Numbering(_joined([ids for ids, _ in terms.groups], np.int64))
        self._weights = _matrix(terms.nonlinear, term, len(terms.constants))
        self._terms = Evaluator(self.kernels, self._source, [[kernel.value] for kernel in self.kernels])

    def refresh(self) -> None:
        """Read the Params and the rows' bounds from the model."""
        self._z[len(self.variables) :] = [parameter() for parameter in self._parameters]
        self.row_low, self.row_high = (bounds.values() for bounds in self._row_bounds)
        self._held: np.ndarray | None = None

    def _is_held(self) -> np.ndarray:
        """By variable: whether it is fixed, or its bounds meet. It is then a constant."""
        if self._held is None:
            self._held = np.equal(*self.variable_bounds())
        return self._held

    def kinks(self) -> set[str]:
        """The functions that are not smooth, and whose argument can vary."""
        return {
            name
            for kernel, columns in zip(self.kernels, self._columns, strict=True)
            for name, leaf in kernel.kinks
            if not self._is_held()[columns[leaf]].all()
        }

    @property
    def size(self) -> int:
        return len(self.variables)

    def variable_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return bounds_of(self.variables)

    def read(self) -> np.ndarray:
        """The variables' values in the model; 0 for one that has none."""
        return np.nan_to_num(np.array(list(map(attrgetter("value"), self.variables)), dtype=float))

    def write(self, x: np.ndarray) -> None:
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(value, True)

    def move(self, x: np.ndarray) -> None:
        self._z[: len(x)] = x
        self._source[self._gather[0]] = self._z[self._gather[1]]
        self._values: np.ndarray | None = None
        self._slopes: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def x(self) -> np.ndarray:
        return self._z[: len(self.variables)].copy()

    def values(self) -> np.ndarray:
        """The objective, then the constraints' bodies."""
        if self._values is None:
            self._values = self._weights @ self._terms()[0] + self._linear @ self._z + self._constants
        return self._values

    def gradient(self) -> np.ndarray:
        """The objective's gradient."""
        d, gradient = self.derivatives, np.zeros(len(self.variables))
        gradient[d.columns[: d.in_objective]] = self.jacobian()[: d.in_objective]
        return gradient

    def jacobian(self) -> np.ndarray:
        """The entries at `derivatives.rows` and `derivatives.columns`; those of row 0 come first."""
        return self._differentiate()[0]

    def hessian(self, multipliers: np.ndarray) -> np.ndarray:
        """The lower triangle of the rows' weighted sum, at `derivatives.lower` and `derivatives.upper`."""
        d = self.derivatives
        second = self._differentiate()[1]
        return d.into_hessian @ (second * (d.rows_of_terms @ multipliers)[d.term_of_second])

    def _differentiate(self) -> tuple[np.ndarray, np.ndarray]:
        if self._slopes is None:
            d = self.derivatives
            first, second = d.evaluate()
            if not np.isfinite(first.sum() + second.sum()):
                d.drop_constants(first, second, self._is_held())
            self._slopes = d.into_jacobian @ first + d.constant, second
        return self._slopes

    @cached_property
    def derivatives(self) -> "_Derivatives":
        size = len(self.variables)
        return _Derivatives(self.kernels, self._columns, self._source, self._weights, self._linear[:, :size])


class _Derivatives:
    """The sparsity patterns, and the matrices that scatter the terms' derivatives into them."""

    def __init__(
        self,
        kernels: list[Kernel],
        columns: list[list[np.ndarray]],
        source: np.ndarray,
        weights: csr_matrix,
        linear: csr_matrix,
    ) -> None:
        size, start, gradients, hessians = max(linear.shape[1], 1), 0, [], []
        first: list[np.ndarray] = []  # (term, variable) of each first derivative
        second: list[np.ndarray] = []  # (term, variable, variable, factor) of each second
        for kernel, leaves in zip(kernels, columns, strict=True):
            gradient, hessian, pairs = kernel.derivatives()
            gradients.append(gradient)
            hessians.append(hessian)
            terms, start = np.arange(start, start + kernel.count), start + kernel.count
            first += [np.array([terms, leaves[j]]) for j in kernel.variables]
            for a, b in pairs:  # two leaves may be one variable in some terms; the entry then counts twice
                x, y = leaves[a], leaves[b]
                second.append(np.array([terms, np.maximum(x, y), np.minimum(x, y), 1 + ((x == y) & (a != b))]))
        self.evaluate = Evaluator(kernels, source, gradients, hessians)

        term, variable = np.hstack([np.zeros((2, 0), dtype=np.int64), *first])
        self._of_first = np.array([term, variable], dtype=np.int32)
        by_entry = weights.tocsc()[:, term]
        uses, linear = by_entry.tocoo(), linear.tocoo()
        nonzeros = np.r_[uses.row * np.int64(size) + variable[uses.col], linear.row * np.int64(size) + linear.col]
        nonzeros, nonzero_of = _distinct(nonzeros)
        self.rows, self.columns = np.divmod(nonzeros, size)
        self.in_objective = int(np.searchsorted(self.rows, 1))
        self.into_jacobian = csc_matrix(
            (uses.data, nonzero_of[: uses.nnz], by_entry.indptr), (len(nonzeros), len(term))
        )
        self.constant = np.bincount(nonzero_of[uses.nnz :], linear.data, len(nonzeros))

        self.term_of_second, lower, upper, factor = np.hstack([np.zeros((4, 0), dtype=np.int64), *second])
        self._of_second = np.array([lower, upper], dtype=np.int32)
        nonzeros, nonzero_of = _distinct(lower * size + upper)
        self.lower, self.upper = np.divmod(nonzeros, size)
        by_column = factor.astype(float), nonzero_of, np.arange(len(factor) + 1)
        self.into_hessian = csc_matrix(by_column, (len(nonzeros), len(factor)))
        self.rows_of_terms = weights.T.tocsr()

    def drop_constants(self, first: np.ndarray, second: np.ndarray, is_held: np.ndarray) -> None:
        """Drops the slopes in variables that are held. One that is held at zero can make 0/0 of its term's others."""
        term, variable = self._of_first
        has_one = np.bincount(term, is_held[variable]) > 0
        first[is_held[variable] | (np.isnan(first) & has_one[term])] = 0
        second[is_held[self._of_second].any(axis=0) | (np.isnan(second) & has_one[self.term_of_second])] = 0


class _Bounds:
    """One side of the rows' bounds. Only those that are not plain numbers are read again."""

    def __init__(self, bounds: list[Term], absent: float) -> None:
        self._changing = [i for i, bound in enumerate(bounds) if type(bound) not in (float, int, type(None))]
        self._expressions = [bounds[i] for i in self._changing]
        for i in self._changing:
            bounds[i] = None
        self._values = np.array([absent if bound is None else bound for bound in bounds], dtype=float)

    def values(self) -> np.ndarray:
        self._values[self._changing] = [each() if callable(each) else each for each in self._expressions]
        return self._values


class _Numbering:
    """Numbers ids by their order in a list."""

    def __init__(self, ids: ArrayLike) -> None:
        ids = np.asarray(ids, dtype=np.int64)
        self.size, self._order = len(ids), np.argsort(ids)
        self._sorted = ids[self._order]

    def __call__(self, ids: np.ndarray) -> np.ndarray:
        return self._order[np.searchsorted(self._sorted, ids)]


def _distinct(nonzeros: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, sorted.

    Asking for the index too makes NumPy use a merge sort, which gains from sorted runs.
    """
    values, _, inverse = np.unique(nonzeros, return_index=True, return_inverse=True)
    return values, inverse


def _joined(arrays: Sequence[np.ndarray], dtype: DTypeLike) -> np.ndarray:
    return np.concatenate([np.zeros(0, dtype), *arrays], dtype=dtype)


def _matrix(parts: list[Entries], numbering: _Numbering, height: int) -> csr_matrix:
    rows, ids, weights = (_joined([each[j] for each in parts], kind) for j, kind in enumerate((int, np.int64, float)))
    return csr_matrix((weights, (rows, numbering(ids))), (height, numbering.size))
