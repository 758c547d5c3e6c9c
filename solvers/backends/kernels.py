"""Differentiates each shape once with CasADi, and evaluates it for all its terms in whole-array operations."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ...data.errors import InputError
from .shapes import DIVISION, NEGATION, NUMBER, PARAMETER, POWER, PRODUCT, SUM, VARIABLE, Shape

_SMOOTH = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
_KINKED = {"abs": ca.fabs, "ceil": ca.ceil, "floor": ca.floor}
_OPERATIONS: dict[str, Any] = {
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
        self.kinks: set[str] = set()
        self._symbols: dict[tuple[str, bytes], Any] = {}
        self.value = ca.cse(self._expression(shape))
        self.variables = [j for j, (kind, _) in enumerate(self.leaves) if kind == VARIABLE]

    def _expression(self, shape: Shape) -> Any:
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
            raise InputError(f"The model uses {kind}(), which fmsg cannot differentiate. Write it with smooth functions.")
        value = _OPERATIONS[kind](*map(self._expression, shape[1:]))
        if kind in _KINKED and any(key[0] == VARIABLE and ca.depends_on(value, s) for key, s in self._symbols.items()):
            self.kinks.add(kind)
        return value

    def derivatives(self) -> tuple[Any, Any, list[tuple[int, int]]]:
        """The gradient, the nonzeros of the Hessian's lower triangle, and the two leaves that each belongs to."""
        symbols = list(self._symbols.values())
        if not self.variables:
            return ca.SX(0, 1), ca.SX(0, 1), []
        hessian, gradient = ca.hessian(self.value, ca.vertcat(*(symbols[j] for j in self.variables)))
        lower = ca.tril(hessian)
        pairs = [(self.variables[a], self.variables[b]) for a, b in zip(*lower.sparsity().get_triplet(), strict=True)]
        return ca.densify(gradient), ca.vertcat(ca.SX(0, 1), *lower.nonzeros()), pairs

    def over_terms(self, outputs: Any, columns: Sequence[Any]) -> list[Any]:
        """`outputs`, a vector of expressions of the leaves, for all terms: output after output."""
        if not outputs.numel():
            return []
        scalar = ca.Function("kernel", [ca.vertcat(ca.SX(0, 1), *self._symbols.values())], [ca.cse(outputs)])
        if self.count <= _FEW_TERMS:
            table = ca.horzcat(*columns).T if columns else ca.MX(0, self.count)
            return [ca.vec(scalar.map(self.count)(table).T)]
        work: dict[int, Any] = {}
        results: list[Any] = [None] * outputs.numel()
        for k in range(scalar.n_instructions()):  # replay the scalar algorithm on whole columns
            op, given, made = scalar.instruction_id(k), scalar.instruction_input(k), scalar.instruction_output(k)
            if op == ca.OP_CONST:
                work[made[0]] = ca.MX(scalar.instruction_constant(k))
            elif op == ca.OP_INPUT:
                work[made[0]] = columns[given[1]]
            elif op == ca.OP_OUTPUT:
                value = ca.densify(work[given[0]])
                results[made[1]] = value if value.numel() == self.count else ca.repmat(value, self.count)
            elif len(given) == 1:
                work[made[0]] = ca.MX.unary(op, work[given[0]])
            else:
                work[made[0]] = ca.MX.binary(op, work[given[0]], work[given[1]])
        return results


class Evaluator:
    """Computes `outputs` of all kernels from `source`, their leaves' values, into `target`, without copying."""

    def __init__(self, kernels: Sequence[Kernel], outputs: Sequence[Sequence[Any]], source: np.ndarray) -> None:
        """`outputs` has, for each kernel, the same number of vectors. `target` holds all the first, then the second."""
        packed = ca.MX.sym("leaves", len(source))
        sizes = [kernel.count for kernel in kernels for _ in kernel.leaves]
        columns = iter(ca.vertsplit(packed, np.cumsum([0, *sizes]).tolist()) if sizes else [])
        sections: list[list[Any]] = [[] for _ in (outputs[0] if outputs else ())]
        for kernel, vectors in zip(kernels, outputs, strict=True):
            own = [next(columns) for _ in kernel.leaves]
            results = kernel.over_terms(ca.vertcat(*vectors), own)
            ends = np.cumsum([0, *(vector.numel() for vector in vectors)])
            if kernel.count <= _FEW_TERMS and results:
                parts = [[part] for part in ca.vertsplit(results[0], (ends * kernel.count).tolist())]
            else:
                parts = [results[start:end] for start, end in zip(ends, ends[1:], strict=False)]
            for section, part in zip(sections, parts, strict=True):
                section += part
        whole = ca.densify(ca.vertcat(ca.MX(0, 1), *(part for section in sections for part in section)))
        self.target = np.zeros(whole.numel())
        self._function = ca.Function("terms", [packed], [whole])
        self._buffer, self._run = self._function.buffer()
        if self.target.size:
            self._buffer.set_arg(0, memoryview(source))  # type: ignore[arg-type]
            self._buffer.set_res(0, memoryview(self.target))  # type: ignore[arg-type]

    def __call__(self) -> np.ndarray:
        if self.target.size:
            self._run()
        return self.target
