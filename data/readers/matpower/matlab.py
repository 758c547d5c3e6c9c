"""Reads the part of MATLAB that case files use: tables, and arithmetic on them.

Nothing is executed. A statement outside this small grammar is refused with its line, since skipping it could
change the problem.
"""

import re

import numpy as np

from ...errors import InputError
from .expressions import Parser, Unreadable, Value
from .statements import STRING, statements

_INDEX_FUNCTIONS = {  # what MATPOWER's idx_* functions return, in order
    "idx_bus": "PQ=1 PV=2 REF=3 NONE=4 BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST "
    "ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN "
    "PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "idx_cost": "PW_LINEAR=1 POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST",
}
_STANDARD_TABLES = ("bus", "gen", "branch", "gencost", "dcline", "dclinecost", "switch", "storage")
_FORMAT_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def read_struct(text: str, file: str) -> dict[str, Value]:
    """The fields of the struct that a case file defines."""
    script = _Script()
    for line, statement in statements(text, file):
        if statement == "return" and not script.skipping:
            break
        try:
            script.read(statement)
        except (Unreadable, ValueError, IndexError, TypeError, RecursionError) as error:
            known = error if isinstance(error, Unreadable) else Unreadable("its sizes or indices do not fit")
            raise InputError(
                f"{file}, line {line + known.lines_down}: cannot read `{statement.splitlines()[0][:60]}`: "
                f"{known.reason}. Correct it or, since fmsg never runs a file, save the case as plain tables "
                "with MATPOWER's savecase."
            ) from None
    return _with_named_columns(script.fields(), text)


def _with_named_columns(fields: dict[str, Value], text: str) -> dict[str, Value]:
    """PowerModels names the columns of a further table in a comment above it. Each becomes a field, TABLE.COLUMN."""
    for names, field in re.findall(r"^\s*%column_names%(.*)\n(?:\s*(?:%.*)?\n)*\s*\w+\.(\w+)\s*=", text, re.M):
        table, columns = fields.get(field), names.replace(",", " ").split()
        if field not in _STANDARD_TABLES and isinstance(table, np.ndarray) and table.shape[1] == len(columns):
            fields |= {f"{field}.{name}": column for name, column in zip(columns, fields.pop(field).T, strict=True)}
    return fields


class _Script:
    def __init__(self) -> None:
        self._names: dict[str, Value] = {}
        self._outputs = ["mpc"]
        self.skipping = 0  # how many blocks deep, in a branch that is not taken

    def fields(self) -> dict[str, Value]:
        """Format 2 returns one struct, and format 1 its tables one by one."""
        names, prefix = self._names, f"{self._outputs[0]}."
        struct = {name.removeprefix(prefix): value for name, value in names.items() if name.startswith(prefix)}
        if struct:
            return struct
        outputs = self._outputs if len(self._outputs) > 1 else _FORMAT_1_OUTPUTS
        tables = {field: names[name] for field, name in zip(_FORMAT_1_OUTPUTS, outputs, strict=False) if name in names}
        return tables | {"version": "1"}

    def read(self, statement: str) -> None:
        word = re.split(r"\W", statement, maxsplit=1)[0]
        if self.skipping:
            self._skip(word)
        elif word == "function":
            self._read_header(statement)
        elif word == "if":
            self.skipping = 0 if np.all(Parser(statement[2:], self._names).whole()) else 1
        elif statement == "else":
            self.skipping = 1
        elif statement == "define_constants":
            for function in _INDEX_FUNCTIONS:
                self._names.update(_index_values(function))
        elif statement not in ("end", "endif", "endfunction"):
            with np.errstate(all="ignore"):
                _assign(statement, self._names)

    def _skip(self, word: str) -> None:
        if word in ("if", "for", "while", "switch"):
            self.skipping += 1
        elif word in ("end", "endif", "endfor") or (word == "else" and self.skipping == 1):
            self.skipping -= 1
        elif word == "elseif" and self.skipping == 1:
            raise Unreadable("elseif is not supported")

    def _read_header(self, statement: str) -> None:
        header = re.match(r"function\s*\[?\s*(\w[\w\s,]*)\]?\s*=", statement)
        if not header or self._names:
            raise Unreadable("only one function, which returns the case, is supported")
        self._outputs = header[1].replace(",", " ").split()


def _index_values(function: str) -> dict[str, np.ndarray]:
    values, number = {}, 0
    for entry in _INDEX_FUNCTIONS[function].split():
        name, _, stated = entry.partition("=")
        number = int(stated) if stated else number + 1
        values[name] = np.array([[float(number)]])
    return values


def _assign(statement: str, names: dict[str, Value]) -> None:
    target, equals, source = (part.strip() for part in statement.partition("="))
    if not equals:
        raise Unreadable("it is not an assignment")
    if source.removesuffix("()") in _INDEX_FUNCTIONS:
        values = _index_values(source.removesuffix("()")).values()
        names.update(zip(re.findall(r"\w+|~", target), values, strict=False))
        return
    if source.startswith("{"):
        value: Value = [re.findall(STRING, row) for row in source.split("\n")]
        value = [row[0][1:-1].replace("''", "'") for row in value if row]
    else:
        value = Parser(source, names).whole()
    left = Parser(target, names)
    name = left.take()
    if not re.fullmatch(r"[A-Za-z_][\w.]*", name):
        raise Unreadable("only a name or part of a table can be assigned to")
    if not left.tokens:
        names[name] = value
        return
    table = left.lookup(name).copy()
    rows, columns = left.indices(table)
    if left.tokens or not np.size(value):
        raise Unreadable("this kind of assignment is not supported")
    shape = (len(rows), len(columns))
    table[np.ix_(rows, columns)] = value.reshape(shape) if 1 in shape and value.size > 1 else value
    names[name] = table
