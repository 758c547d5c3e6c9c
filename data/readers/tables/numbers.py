"""Cells as numbers, with either decimal mark, thousands separators, percentages, and words for on and off."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from .grids import ONE_COLUMN
from .table import Cell, Table, cells_of, fold

AUTO = 2  # beside 0 for off and 1 for on
_SWITCHES = {"auto": float(AUTO)}
_SWITCHES |= dict.fromkeys("1 true yes y on evet dogru wahr".split(), 1.0)
_SWITCHES |= dict.fromkeys("0 false no n off hayir yanlis falsch".split(), 0.0)
_MISSING = {"", "-", "--", "–", ".", "nd", "n/a", "#n/a", "na", "n/e", "nan", "null", "none"}
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is either a decimal or over a thousand
_OTHER = {".": ",", ",": "."}
_NUMBER = {
    mark: rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    for mark, group in _OTHER.items()
}
_ENOUGH_VOTES = 200


@dataclass
class Values:
    """A column's numbers, with NaN for each cell that is missing or has a fault."""

    numbers: np.ndarray
    faults: dict[int, str] = field(default_factory=dict)  # by index
    why_missing: dict[int, str] = field(default_factory=dict)  # where its own cell does not show that


def added(parts: np.ndarray, names: list[str]) -> Values:
    """`parts` are by row and name."""
    lacking = np.argwhere(np.isnan(parts))[::-1].tolist() if len(names) > 1 else []
    return Values(parts.sum(axis=1), {}, {index: f"{names[j]} has no value at this time" for index, j in lacking})


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def proved_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of most of those that can be read only one way."""
    texts = (_bare(cell).strip("% ") for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    fits = ([mark for mark in ".," if re.fullmatch(_NUMBER[mark], text)] for text in texts)
    votes = [each[0] for each in islice((each for each in fits if len(each) == 1), _ENOUGH_VOTES)]
    return max(".,", key=votes.count) if votes else None


def decimal_mark(table: Table, names: Iterable[str]) -> str | None:
    """The mark that these columns' own numbers prove, or else the one that the delimiter implies."""
    if table.decimal:
        return table.decimal
    cells = dict.fromkeys(chain(*(table.columns[name] for name in names if table.columns[name].dtype == object)))
    is_implied = table.delimiter in (",", ONE_COLUMN) and not any("," in str(cell) for cell in cells)
    return proved_mark(cells) or ("." if is_implied else None)


def numbers_in(column: np.ndarray, decimal: str | None, percent: bool = False) -> Values:
    return _completed(column, _plain_numbers(column, decimal), lambda cell: number_in(cell, decimal, percent))


def switches_in(column: np.ndarray) -> Values:
    numbers = _plain_numbers(column, None)
    numbers[(numbers != 0) & (numbers != 1)] = np.nan
    return _completed(column, numbers, switch_in)


def _plain_numbers(column: np.ndarray, decimal: str | None) -> np.ndarray:
    """All at once, as one text. NaN stands for a cell that needs a closer look."""
    if column.dtype != object:
        return column.copy()
    try:
        text = "\0".join(column.tolist())
    except TypeError:  # a workbook or a DataFrame has figures of its own
        return np.array([cell if type(cell) in (int, float) else np.nan for cell in column.tolist()], dtype=float)
    if not text.encode().translate(None, f"0123456789+-\0{decimal or ''}".encode()):
        with suppress(ValueError):
            return (np.array(text.replace(",", ".").split("\0"), object) if decimal == "," else column).astype(float)
    plain = _NUMBER[decimal] if decimal else r"[+-]?\d+"
    text = re.sub(rf"\0(?!(?:{plain})(?:\0|\Z))[^\0]*", "\0nan", "\0" + text, flags=re.ASCII)
    text = text.translate(str.maketrans(decimal or ".", ".", f"{_OTHER[decimal or '.']} '"))
    return np.array(text.split("\0")[1:], object).astype(float)


def _completed(column: np.ndarray, numbers: np.ndarray, convert: Callable[[Cell], float]) -> Values:
    values, odd = Values(numbers), np.flatnonzero(~(np.abs(numbers) <= 1e15)).tolist()
    cells = cells_of(column) if odd else []
    for index in odd:
        numbers[index] = np.nan
        try:
            if not is_missing(cells[index]):
                numbers[index] = convert(cells[index])
        except ValueError as error:
            values.faults[index] = str(error)
    return values


def switch_in(cell: Cell) -> float:
    word = re.sub(r"[.,]0+$", "", fold(cell))
    if word not in _SWITCHES or str(cell).startswith("-"):
        raise ValueError(f"'{cell}' is neither on nor off. Write 1 or 0")
    return _SWITCHES[word]


def number_in(cell: Cell, decimal: str | None, percent: bool = False) -> float:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        value = float(cell)
    else:
        text, share = _bare(cell), 1
        if percent and "%" in (text[:1], text[-1:]):
            text, share = text.strip("% "), 100
        if decimal is None and _EITHER_MARK.fullmatch(text):
            raise ValueError(f'\'{cell}\' can be read two ways. Set decimal = "." or "," beside the table\'s `file`')
        mark = decimal or "."
        if not re.fullmatch(_NUMBER[mark], text):
            raise ValueError(f"'{str(cell)[:30]}' is not a number written like 1234{mark}5. Correct it")
        value = float(re.sub(rf"[^\de+{mark}-]", "", text).replace(",", ".")) / share
    if not abs(value) <= 1e15:
        raise ValueError(f"'{cell}' is out of range. Give a number below 1e15")
    return value


def _bare(cell: Cell) -> str:
    """Without a sign of currency, and with an accountant's brackets as a minus."""
    text = unicodedata.normalize("NFKC", str(cell)).replace("−", "-").replace("’", "'").lower().strip().lstrip("'")
    return re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"\s*[$€£¥₺]\s*", "", text))
