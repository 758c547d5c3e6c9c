"""Differentiates each shape once with CasADi, and evaluates it for all its terms in whole-array operations."""

from collections.abc import Callable, Sequence, Sized

import casadi as ca
import numpy as np

from ...data.errors import InputError
from .shapes import DIVISION, NEGATION, NUMBER, PARAMETER, POWER, PRODUCT, SUM, VARIABLE, Shape

_SMOOTH = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
_KINKED = {"abs": ca.fabs, "ceil": ca.ceil, "floor": ca.floor}
_OPERATIONS: dict[str, Callable[..., ca.SX]] = {
    SUM: lambda *terms: sum(terms[1:], terms[0]) if terms else ca.SX(0),
    NEGATION: lambda x: -x,
    PRODUCT: lambda x, y: x * y,
    DIVISION: lambda x, y: x / y,
    POWER: lambda x, y: x**y,
    **{name: getattr(ca, name) for name in _SMOOTH.split()},
    **_KINKED,
}
_FEW_TERMS = 48  # up to here a plain loop over the terms is as fast, and quicker to set up


class Kernel:
    """One shape as a scalar expression of its distinct leaves. Each leaf is a column with an entry for each term."""

    def __init__(self, shape: Shape, count: int) -> None:
        self.count = count
        self.leaves: list[tuple[str, np.ndarray]] = []
        self.kinks: set[tuple[str, int]] = set()  # a function, and a leaf in its argument that is a variable
        self._symbols: dict[tuple[str, bytes], ca.SX] = {}
        self.value = ca.cse(self._expression(shape))
        self.variables = [j for j, (kind, _) in enumerate(self.leaves) if kind == VARIABLE]

    def _expression(self, shape: Shape) -> ca.SX:
        kind = shape[0]
        if kind == NUMBER and (shape[1] == shape[1][0]).all():
            return ca.SX(float(shape[1][0]))
        if kind in (NUMBER, VARIABLE, PARAMETER):
            key = kind, shape[1].tobytes()
            if key not in self._symbols:
                self._symbols[key] = ca.SX.sym("leaf")
                self.leaves.append((kind, shape[1]))
            return self._symbols[key]
        if kind not in _OPERATIONS:
            raise InputError(
                f"The model uses {kind}(), which fmsg cannot differentiate. Write it with smooth functions."
            )
        value = _OPERATIONS[kind](*map(self._expression, shape[1:]))
        for j, ((of_leaf, _), symbol) in enumerate(self._symbols.items()) if kind in _KINKED else ():
            if of_leaf == VARIABLE and ca.depends_on(value, symbol):
                self.kinks.add((kind, j))
        return value

    def derivatives(self) -> tuple[list[ca.SX], list[ca.SX], list[tuple[int, int]]]:
        """The gradient, the nonzeros of the Hessian's lower triangle, and the two leaves that each belongs to."""
        symbols = list(self._symbols.values())
        if not self.variables:
            return [], [], []
        hessian, gradient = ca.hessian(self.value, ca.vertcat(*(symbols[j] for j in self.variables)))
        lower = ca.tril(hessian)
        pairs = [(self.variables[a], self.variables[b]) for a, b in zip(*lower.sparsity().get_triplet(), strict=True)]
        return ca.densify(gradient).nonzeros(), lower.nonzeros(), pairs

    def over_terms(self, outputs: list[ca.SX]) -> ca.Function:
        """A function from a column for each leaf to a column for each of `outputs`, which are scalar expressions."""
        scalar = ca.Function("term", list(self._symbols.values()), ca.cse(outputs))
        if self.count <= _FEW_TERMS:
            return scalar.map(self.count)
        columns = [ca.MX.sym("leaf", self.count) for _ in self.leaves]
        work: dict[int, ca.MX] = {}
        results: list[ca.MX] = [None] * len(outputs)
        for k in range(scalar.n_instructions()):  # replay the scalar algorithm on whole columns
            op, given, made = scalar.instruction_id(k), scalar.instruction_input(k), scalar.instruction_output(k)
            if op == ca.OP_CONST:
                work[made[0]] = ca.MX(scalar.instruction_constant(k))
            elif op == ca.OP_INPUT:
                work[made[0]] = columns[given[0]]
            elif op == ca.OP_OUTPUT:
                value = ca.densify(work[given[0]])
                results[made[0]] = value if value.numel() == self.count else ca.repmat(value, self.count)
            elif len(given) == 1:
                work[made[0]] = ca.MX.unary(op, work[given[0]])
            else:
                work[made[0]] = ca.MX.binary(op, work[given[0]], work[given[1]])
        return ca.Function("terms", columns, results)


class Evaluator:
    """Computes expressions of all kernels from `source`, their leaves' columns end to end, without copying."""

    def __init__(self, kernels: Sequence[Kernel], source: np.ndarray, *sections: Sequence[list[ca.SX]]) -> None:
        """A section has a list of expressions for each kernel, and gives one array: their columns end to end."""
        leaves = _columns(source, kernels, [kernel.leaves for kernel in kernels])
        sizes = [sum(k.count * len(own) for k, own in zip(kernels, section, strict=True)) for section in sections]
        self._targets = [np.zeros(size) for size in sizes]
        views = [_columns(target, kernels, section) for target, section in zip(self._targets, sections, strict=True)]
        self._calls = []
        for j, kernel in enumerate(kernels):
            if outputs := [expression for section in sections for expression in section[j]]:
                buffer, call = kernel.over_terms(outputs).buffer()
                for i, column in enumerate(leaves[j]):
                    buffer.set_arg(i, column.data)
                for i, column in enumerate(column for section in views for column in section[j]):
                    buffer.set_res(i, column.data)
                self._calls.append((call, buffer))

    def __call__(self) -> list[np.ndarray]:
        for call, _ in self._calls:
            call()
        return self._targets


def _columns(array: np.ndarray, kernels: Sequence[Kernel], items: Sequence[Sized]) -> list[np.ndarray]:
    """For each kernel, a view of `array` with one row for each of its items."""
    views, start = [], 0
    for kernel, own in zip(kernels, items, strict=True):
        views.append(array[start : start + kernel.count * len(own)].reshape(len(own), kernel.count))
        start += views[-1].size
    return views
