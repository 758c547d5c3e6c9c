"""Evaluates the MATLAB expressions that case files use: tables, and arithmetic on them."""

import re
from typing import Any, TypeAlias

import numpy as np

from .statements import PLAIN_TABLE, STRING

Value: TypeAlias = Any  # a 2-D array, a string, or a list of strings for a cell array

_FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
_OPERATORS: dict[str, tuple[int, np.ufunc]] = {
    "+": (1, np.add), "-": (1, np.subtract), "*": (2, np.multiply), ".*": (2, np.multiply),
    "/": (2, np.divide), "./": (2, np.divide), "^": (4, np.power), ".^": (4, np.power),
}  # fmt: skip
_MAX_RANGE = 10_000_000

_TOKEN = re.compile(
    rf"\s*({PLAIN_TABLE}|\[[^][]*\]|{STRING}|(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
    r"|[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*|\.[*/^]|\S)"
)


class Unreadable(Exception):
    def __init__(self, reason: str, lines_down: int = 0) -> None:
        self.reason, self.lines_down = reason, lines_down


class Parser:
    """Evaluates one expression by precedence climbing. Every number is a 2-D array, as in MATLAB."""

    def __init__(self, text: str, names: dict[str, Value]) -> None:
        self.tokens: list[str] = _TOKEN.findall(text.replace("...\n", " "))[::-1]
        self.names = names

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self, expected: str = "") -> str:
        if not self.tokens or expected not in ("", self.peek()):
            raise Unreadable(f"'{self.peek()[:20]}' is not understood" if self.tokens else "it ends too early")
        return self.tokens.pop()

    def whole(self) -> Value:
        value = self.range()
        if self.tokens:
            raise Unreadable(f"'{self.peek()[:20]}' is not understood")
        return value

    def range(self) -> Value:
        parts = [self.expression()]
        while self.peek() == ":" and len(parts) < 3:
            self.take()
            parts.append(self.expression())
        if len(parts) == 1:
            return parts[0]
        first, step, last = parts[0].item(), parts[1].item() if len(parts) == 3 else 1.0, parts[-1].item()
        if not step or not (last - first) / step < _MAX_RANGE:
            raise Unreadable("the range is too long")
        return np.arange(first, last + step * 1e-9, step)[None]

    def expression(self, floor: int = 0) -> Value:
        left = self.atom()
        while self.peek() in _OPERATORS and _OPERATORS[self.peek()][0] > floor:
            symbol = self.take()
            rank, operate = _OPERATORS[symbol]
            right = self.expression(rank)
            many = np.size(left) > 1, np.size(right) > 1
            if {"*": all(many), "/": many[1], "^": any(many)}.get(symbol):
                raise Unreadable("matrix algebra is not supported")
            left = operate(left, right)
        return left

    def atom(self) -> Value:
        token = self.take()
        if token in ("+", "-"):
            return np.multiply(self.expression(3), -1.0 if token == "-" else 1.0)
        if token[0] in "'\"" and len(token) > 1:
            return token[1:-1]
        if token[0] == "[" and len(token) > 1:
            return self.table(token[1:-1])
        if re.match(r"\.?\d", token):
            return np.array([[float(token.lower().replace("d", "e"))]])
        if token == "(" or (token in _FUNCTIONS and token not in self.names and self.take("(")):
            value = self.range()
            self.take(")")
            return value if token == "(" else _FUNCTIONS[token](value)
        value = self.lookup(token)
        return value[np.ix_(*self.indices(value))] if self.peek() == "(" else value

    def lookup(self, name: str) -> Value:
        if name in self.names:
            return self.names[name]
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        raise Unreadable(f"'{name}' is neither a number nor a name defined above")

    def indices(self, table: np.ndarray) -> list[np.ndarray]:
        found, outer = [], self.names
        for size, opening in zip(np.shape(table), "(,", strict=True):
            self.take(opening)
            self.names = {**outer, "end": np.array([[float(size)]])}
            chosen = np.arange(1, size + 1) if self.peek() == ":" and self.take() else np.ravel(self.range())
            if not np.all((chosen >= 1) & (chosen <= size) & (chosen % 1 == 0)):
                raise Unreadable("an index lies outside the table")
            found.append(chosen.astype(int) - 1)
        self.names = outer
        self.take(")")
        return found

    def table(self, body: str) -> np.ndarray:
        rows: list[list[float]] = []
        for down, line in enumerate(body.split("\n")):
            for row in line.split(";"):
                try:
                    cells = list(map(float, row.replace(",", " ").split()))
                except ValueError:
                    cells = self.row(row, down)
                if cells and rows and len(cells) != len(rows[0]):
                    raise Unreadable(f"this row has {len(cells)} values and the first has {len(rows[0])}", down)
                if cells:
                    rows.append(cells)
        return np.array(rows, dtype=float) if rows else np.zeros((0, 0))

    def row(self, text: str, lines_down: int) -> list[float]:
        """A row with names or arithmetic in it. As in MATLAB, `1 -2` is two values and `1 - 2` is one."""
        text = re.sub(r"\s*([*/^:])\s*|\s*([+-])\s+|(\()\s*|\s*(\))", lambda m: m[m.lastindex or 0], text)
        try:
            cells = re.split(r"[\s,]+(?![^(]*\))", text.strip(" \t,"))
            return [float(x) for cell in cells for x in np.ravel(Parser(cell, self.names).whole())]
        except Unreadable as error:
            raise Unreadable(error.reason, lines_down) from None
