"""Takes Pyomo expressions apart into a linear part and groups of nonlinear terms of the same shape.

The walk goes down many expressions at once, a whole column of nodes at a time, so that the loops run inside `map`
and NumPy. This makes it about as cheap as building the expressions was.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from operator import attrgetter, is_, itemgetter, methodcaller
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.base.param import ParamData
from pyomo.core.base.units_container import _PyomoUnit
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr as nodes_of
from pyomo.core.expr.numvalue import NumericConstant

from ...data.errors import InputError
from ...models.components import Term

NUMBER, VARIABLE, PARAMETER, NAMED = "number", "variable", "parameter", "named"
SUM, NEGATION, PRODUCT, DIVISION, POWER, FUNCTION = "sum", "negation", "product", "division", "power", "function"
_LONG_COLUMN = 20  # a shorter one is walked again sooner than it is looked up
_LONG_SUM = 8  # a longer sum that is multiplied by something is multiplied out, to keep the terms small

_KINDS = (
    (VarData, VARIABLE),
    ((ParamData, NumericConstant, _PyomoUnit), PARAMETER),
    (NamedExpressionData, NAMED),
    (nodes_of.SumExpression, SUM),
    (nodes_of.NegationExpression, NEGATION),
    (nodes_of.ProductExpression, PRODUCT),
    (nodes_of.DivisionExpression, DIVISION),
    (nodes_of.PowExpression, POWER),
    (nodes_of.UnaryFunctionExpression, FUNCTION),
)
_args, _first, _second = attrgetter("args"), itemgetter(0), itemgetter(1)

# A shape is (kind, child, ...), where the kind of a function is its name. A leaf is (NUMBER, values), or
# (VARIABLE or PARAMETER, ids), with one entry for each term of the group.
Shape = tuple[Any, ...]
Nodes = Sequence[Term]
Level = tuple[Nodes, np.ndarray, np.ndarray]  # nodes still to be opened, with their rows and weights


@cache
def _kind(cls: type) -> str:
    if cls in native_numeric_types or issubclass(cls, int | float | np.number):
        return NUMBER
    for base, kind in _KINDS:
        if issubclass(cls, base):
            return kind
    raise InputError(
        f"The model holds a {cls.__name__}, which fmsg cannot differentiate. "
        "Write it with smooth functions, or use --method direct with a solver that supports it."
    )


def _split(nodes: Nodes, keys: list[Any]) -> Iterator[tuple[Any, np.ndarray, Nodes]]:
    """The nodes that share each key, with their positions."""
    if keys and keys.count(keys[0]) == len(keys):
        yield keys[0], np.arange(len(keys)), nodes
        return
    codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
    coded = np.fromiter(map(codes.__getitem__, keys), np.intp, len(keys))
    for key, code in codes.items():
        at = np.flatnonzero(coded == code)
        yield key, at, _pick(nodes, at)


def _by_kind(nodes: Nodes) -> Iterator[tuple[str, np.ndarray, Nodes]]:
    classes = list(map(type, nodes))
    if classes and classes.count(classes[0]) == len(classes):
        return iter([(_kind(classes[0]), np.arange(len(classes)), nodes)])
    kinds = {cls: _kind(cls) for cls in set(classes)}
    return _split(nodes, list(map(kinds.__getitem__, classes)))


def _pick(nodes: Nodes, at: np.ndarray) -> Nodes:
    return nodes if len(at) == len(nodes) else list(map(nodes.__getitem__, at.tolist()))


def _ids(nodes: Nodes) -> np.ndarray:
    return np.fromiter(map(id, nodes), np.int64, len(nodes))


def _subset(shape: Shape, at: np.ndarray) -> Shape:
    if shape[0] in (NUMBER, VARIABLE, PARAMETER):
        return shape[0], shape[1][at]
    return shape[0], *(_subset(child, at) for child in shape[1:])


Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # rows, columns and weights


@dataclass
class Terms:
    """Row i of the expressions is constants[i] + its `linear` entries + its `nonlinear` entries."""

    constants: np.ndarray
    _check: Callable[[], None]
    variables: dict[int, Term] = field(default_factory=dict)  # by id, in order of first appearance
    parameters: dict[int, Term] = field(default_factory=dict)
    linear: list[Entries] = field(default_factory=list)  # a column is the id of a variable or a parameter
    nonlinear: list[Entries] = field(default_factory=list)  # a column is the id of a term
    groups: list[tuple[np.ndarray, Shape]] = field(default_factory=list)  # the ids of terms, and their shape
    _terms: dict[int, Term] = field(default_factory=dict)
    _met: dict[tuple[int, int, int], tuple[Nodes, list[tuple[np.ndarray, Shape]]]] = field(default_factory=dict)

    @classmethod
    def of(cls, expressions: Nodes, check: Callable[[], None]) -> "Terms":
        """`check` is called now and then, and may raise to end a long walk."""
        terms = cls(np.zeros(len(expressions)), check)
        pending = [(expressions, np.arange(len(expressions)), np.ones(len(expressions)))]
        while pending:
            check()
            nodes, rows, weights = pending.pop()
            for kind, at, part in _by_kind(nodes):
                pending += terms._open(kind, part, rows[at], weights[at])
        found = list(terms._terms.values())
        ids = _ids(found)
        try:
            terms.groups = [(ids[at], shape) for at, shape in terms._match(found)]
        except RecursionError:
            raise InputError(
                "An expression is nested too deeply. Give its inner parts variables of their own."
            ) from None
        return terms

    def _open(self, kind: str, nodes: Nodes, rows: np.ndarray, weights: np.ndarray) -> Iterator[Level]:
        """Record what is a leaf or a term, and yield the rest, one level down."""
        if kind == NUMBER:
            np.add.at(self.constants, rows, weights * np.array(nodes, dtype=float))
        elif kind in (VARIABLE, PARAMETER):
            self.linear.append((rows, self._leaves(kind, nodes), weights))
        elif kind in (NAMED, NEGATION):
            yield list(map(_first, map(_args, nodes))), rows, weights if kind == NAMED else -weights
        elif kind == SUM:
            args = list(map(_args, nodes))
            counts = np.fromiter(map(len, args), np.intp, len(args))
            pairs = np.flatnonzero(counts == 2).tolist()  # the halves of p² + q² share most of their work
            if whole := [j for j in pairs if type(args[j][0]) is type(args[j][1]) is nodes_of.PowExpression]:
                self._add_terms([nodes[j] for j in whole], rows[whole], weights[whole])
                counts[whole] = 0
            children = list(chain.from_iterable(_pick(args, np.flatnonzero(counts))))
            yield children, np.repeat(rows, counts), np.repeat(weights, counts)
        elif kind in (PRODUCT, DIVISION):
            yield from self._open_products(kind, nodes, rows, weights)
        else:
            self._add_terms(nodes, rows, weights)

    def _open_products(self, kind: str, nodes: Nodes, rows: np.ndarray, weights: np.ndarray) -> Iterator[Level]:
        args = list(map(_args, nodes))
        sides = list(map(_first, args)), list(map(_second, args))
        left = np.ones(len(nodes), dtype=bool)
        for side in (0, 1) if kind == PRODUCT else (1,):
            for factor, at, _ in _by_kind(sides[side]) if left.any() else ():
                if factor == NUMBER and (at := at[left[at]]).size:
                    numbers = np.array(_pick(sides[side], at), dtype=float)
                    factors = numbers if kind == PRODUCT else 1 / numbers
                    yield _pick(sides[1 - side], at), rows[at], weights[at] * factors
                    left[at] = False
        for side in (0, 1) if kind == PRODUCT else (0,):
            for factor, at, part in _by_kind(sides[side]) if left.any() else ():
                for j, node in zip(at, part, strict=True) if factor in (SUM, NAMED) else ():
                    while _kind(node.__class__) == NAMED:
                        node = node.args[0]
                    if left[j] and _kind(node.__class__) == SUM and node.nargs() > _LONG_SUM:
                        other, left[j] = sides[1 - side][j], False
                        make = nodes_of.ProductExpression if kind == PRODUCT else nodes_of.DivisionExpression
                        spread = [make((each, other)) for each in node.args]
                        yield spread, np.full(len(spread), rows[j]), np.full(len(spread), weights[j])
        if left.any():
            self._add_terms(_pick(nodes, np.flatnonzero(left)), rows[left], weights[left])

    def _add_terms(self, nodes: Nodes, rows: np.ndarray, weights: np.ndarray) -> None:
        self._terms.update(zip(map(id, nodes), nodes, strict=True))  # a term that rows share is evaluated once
        self.nonlinear.append((rows, _ids(nodes), weights))

    def _leaves(self, kind: str, nodes: Nodes) -> np.ndarray:
        ids = list(map(id, nodes))
        (self.variables if kind == VARIABLE else self.parameters).update(zip(ids, nodes, strict=True))
        return np.array(ids, dtype=np.int64)

    def _match(self, nodes: Nodes) -> list[tuple[np.ndarray, Shape]]:
        """Sort nodes into groups of one shape. A column that was met before is not walked again."""
        if len(nodes) < _LONG_COLUMN:
            return list(self._match_anew(nodes))
        self._check()
        key = id(nodes[0]), id(nodes[-1]), len(nodes)
        if key not in self._met or not all(map(is_, self._met[key][0], nodes)):
            self._met[key] = nodes, list(self._match_anew(nodes))
        return self._met[key][1]

    def _match_anew(self, nodes: Nodes) -> Iterator[tuple[np.ndarray, Shape]]:
        for kind, at, part in _by_kind(nodes):
            if kind == NUMBER:
                yield at, (NUMBER, np.array(part, dtype=float))
            elif kind in (VARIABLE, PARAMETER):
                yield at, (kind, self._leaves(kind, part))
            elif kind == NAMED:
                yield from ((at[sub], shape) for sub, shape in self._match(list(map(_first, map(_args, part)))))
            else:
                args = list(map(_args, part))
                keys = list(map(methodcaller("getname"), part)) if kind == FUNCTION else list(map(len, args))
                for key, sub, alike in _split(args, keys):
                    for members, children in self._match_children(alike):
                        yield at[sub[members]], (key if kind == FUNCTION else kind, *children)

    def _match_children(self, args: Nodes) -> list[tuple[np.ndarray, list[Shape]]]:
        groups: list[tuple[np.ndarray, list[Shape]]] = [(np.arange(len(args)), [])]
        for j in range(len(args[0])):
            column, refined = list(map(itemgetter(j), args)), []
            for members, children in groups:
                for sub, shape in self._match(_pick(column, members)):
                    before = children if len(sub) == len(members) else [_subset(child, sub) for child in children]
                    before.append(shape)
                    refined.append((members[sub], before))
            groups = refined
        return groups
