"""Reads the part of MATLAB that case files use: tables, and arithmetic on them.

Nothing is executed. A statement outside this small grammar is refused with its line, since skipping it could
change the problem.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .errors import InputError

_INDEX_FUNCTIONS = {  # what MATPOWER's idx_* functions return, in order
    "idx_bus": "PQ=1 PV=2 REF=3 NONE=4 BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST "
    "ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN "
    "PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "idx_cost": "PW_LINEAR=1 POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST",
}
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    "+": (1, np.add), "-": (1, np.subtract), "*": (2, np.multiply), ".*": (2, np.multiply),
    "/": (2, np.divide), "./": (2, np.divide), "^": (4, np.power), ".^": (4, np.power),
}  # fmt: skip
_MAX_RANGE = 10_000_000

_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.M | re.S)
_PLAIN_TABLE = r"\[[^][(){}'\"]*\]"
_STRUCTURE = re.compile(rf"{_PLAIN_TABLE}|{_STRING}|\.\.\.\n|[][(){{}};,\n]")
_TOKEN = re.compile(
    rf"\s*({_PLAIN_TABLE}|\[[^][]*\]|{_STRING}|(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
    r"|[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*|\.[*/^]|\S)"
)


class _Unreadable(Exception):
    def __init__(self, reason: str, lines_down: int = 0) -> None:
        self.reason, self.lines_down = reason, lines_down


def read_struct(text: str, file: str) -> dict[str, Any]:
    """The fields of the struct that a case file defines: 2-D arrays, strings, and lists for cell arrays."""
    names: dict[str, Any] = {}
    struct, skipping = "mpc", 0
    for line, statement in _statements(text, file):
        word = re.match(r"\w*", statement).group()  # type: ignore[union-attr]
        try:
            if skipping:
                skipping += (word in ("if", "for", "while", "switch")) - (word in ("end", "endif", "endfor"))
                if word == "elseif" and skipping == 1:
                    raise _Unreadable("elseif is not supported")
                skipping -= word == "else" and skipping == 1
            elif word == "function":
                header = re.match(r"function\s+\[?\s*(\w+)\s*\]?\s*=", statement)
                if not header or names:
                    raise _Unreadable("only one function that returns one struct (case format 2) is supported")
                struct = header[1]
            elif word == "if":
                skipping = int(not np.all(_Parser(statement[2:], names).whole()))
            elif statement == "else":
                skipping = 1
            elif statement == "return":
                break
            elif statement == "define_constants":
                for function in _INDEX_FUNCTIONS:
                    names.update(_index_values(function))
            elif statement not in ("end", "endif", "endfunction"):
                with np.errstate(all="ignore"):
                    _assign(statement, names)
        except (_Unreadable, ValueError, IndexError, TypeError, RecursionError) as error:
            known = error if isinstance(error, _Unreadable) else _Unreadable("its sizes or indices do not fit")
            raise InputError(
                f"{file}, line {line + known.lines_down}: cannot read `{statement.splitlines()[0][:60]}`: "
                f"{known.reason}. Correct it or, since fmsg never runs a file, save the case as plain tables "
                "with MATPOWER's savecase."
            ) from None
    return {name.removeprefix(f"{struct}."): value for name, value in names.items() if name.startswith(f"{struct}.")}


def _statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line on which it starts."""
    if "%{" in text:
        text = _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    lines = [
        _COMMENT.sub(lambda found: found[1] or found[2] or "", line)
        if "%" in line or "#" in line or "..." in line
        else line
        for line in text.split("\n")
    ]
    text = "\n".join(lines) + "\n"
    depth, start, line = 0, 0, 1
    for found in _STRUCTURE.finditer(text):
        mark = found[0]
        depth += (mark in ("(", "[", "{")) - (mark in (")", "]", "}"))
        if depth == 0 and mark in (";", ",", "\n"):
            if statement := text[start : found.start()].strip():
                yield line, statement
            line += text.count("\n", start, found.end())
            start = found.end()
    if depth:
        raise InputError(f"{file}, line {line}: a bracket opened here is never closed. The file may be cut short.")


def _index_values(function: str) -> dict[str, np.ndarray]:
    values, number = {}, 0
    for entry in _INDEX_FUNCTIONS[function].split():
        name, _, stated = entry.partition("=")
        number = int(stated) if stated else number + 1
        values[name] = np.array([[float(number)]])
    return values


def _assign(statement: str, names: dict[str, Any]) -> None:
    target, equals, source = (part.strip() for part in statement.partition("="))
    if not equals:
        raise _Unreadable("it is not an assignment")
    if source.removesuffix("()") in _INDEX_FUNCTIONS:
        values = _index_values(source.removesuffix("()")).values()
        names.update(zip(re.findall(r"\w+|~", target), values, strict=False))
        return
    if source.startswith("{"):
        value: Any = [re.findall(_STRING, row) for row in source.split("\n")]
        value = [row[0][1:-1].replace("''", "'") for row in value if row]
    else:
        value = _Parser(source, names).whole()
    left = _Parser(target, names)
    name = left.take()
    if not re.fullmatch(r"[A-Za-z_][\w.]*", name):
        raise _Unreadable("only a name or part of a table can be assigned to")
    if not left.tokens:
        names[name] = value
        return
    table = left.lookup(name).copy()
    rows, columns = left.indices(table)
    if left.tokens or not np.size(value):
        raise _Unreadable("this kind of assignment is not supported")
    shape = (len(rows), len(columns))
    table[np.ix_(rows, columns)] = value.reshape(shape) if 1 in shape and value.size > 1 else value
    names[name] = table


class _Parser:
    """Evaluates one expression by precedence climbing. Every number is a 2-D array, as in MATLAB."""

    def __init__(self, text: str, names: dict[str, Any]) -> None:
        self.tokens: list[str] = _TOKEN.findall(text.replace("...\n", " "))[::-1]
        self.names = names

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self, expected: str = "") -> str:
        if not self.tokens or expected not in ("", self.peek()):
            raise _Unreadable(f"'{self.peek()[:20]}' is not understood" if self.tokens else "it ends too early")
        return self.tokens.pop()

    def whole(self) -> Any:
        value = self.range()
        if self.tokens:
            raise _Unreadable(f"'{self.peek()[:20]}' is not understood")
        return value

    def range(self) -> Any:
        parts = [self.expression()]
        while self.peek() == ":" and len(parts) < 3:
            self.take()
            parts.append(self.expression())
        if len(parts) == 1:
            return parts[0]
        first, step, last = parts[0].item(), parts[1].item() if len(parts) == 3 else 1.0, parts[-1].item()
        if not step or not (last - first) / step < _MAX_RANGE:
            raise _Unreadable("the range is too long")
        return np.arange(first, last + step * 1e-9, step)[None]

    def expression(self, floor: int = 0) -> Any:
        left = self.atom()
        while self.peek() in _OPERATORS and _OPERATORS[self.peek()][0] > floor:
            symbol = self.take()
            rank, operate = _OPERATORS[symbol]
            right = self.expression(rank)
            many = np.size(left) > 1, np.size(right) > 1
            if {"*": all(many), "/": many[1], "^": any(many)}.get(symbol):
                raise _Unreadable("matrix algebra is not supported")
            left = operate(left, right)
        return left

    def atom(self) -> Any:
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

    def lookup(self, name: str) -> Any:
        if name in self.names:
            return self.names[name]
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        raise _Unreadable(f"'{name}' is neither a number nor a name defined above")

    def indices(self, table: np.ndarray) -> list[np.ndarray]:
        found, outer = [], self.names
        for size, opening in zip(np.shape(table), "(,", strict=True):
            self.take(opening)
            self.names = {**outer, "end": np.array([[float(size)]])}
            chosen = np.arange(1, size + 1) if self.peek() == ":" and self.take() else np.ravel(self.range())
            if not np.all((chosen >= 1) & (chosen <= size) & (chosen % 1 == 0)):
                raise _Unreadable("an index lies outside the table")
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
                    raise _Unreadable(f"this row has {len(cells)} values and the first has {len(rows[0])}", down)
                if cells:
                    rows.append(cells)
        return np.array(rows, dtype=float) if rows else np.zeros((0, 0))

    def row(self, text: str, lines_down: int) -> list[float]:
        """A row with names or arithmetic in it. As in MATLAB, `1 -2` is two values and `1 - 2` is one."""
        text = re.sub(r"\s*([*/^:])\s*|\s*([+-])\s+|(\()\s*|\s*(\))", lambda m: m[m.lastindex or 0], text)
        try:
            cells = re.split(r"[\s,]+(?![^(]*\))", text.strip(" \t,"))
            return [float(x) for cell in cells for x in np.ravel(_Parser(cell, self.names).whole())]
        except _Unreadable as error:
            raise _Unreadable(error.reason, lines_down) from None
