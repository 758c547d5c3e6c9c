"""Reads the text of a result.json."""

import json
from pathlib import Path

import numpy as np

from ..data.errors import InputError
from ..data.readers.text import parse_json
from .document import ELEMENTS, FORMAT, Document

_OF_STATES = {"on": np.int8, "start": np.int8, "open": bool}


def document_in(text: str, path: Path) -> Document:
    try:
        document = parse_json(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}). Solve the study again.") from None
    if not isinstance(document, dict) or not isinstance(document.get("status"), str):
        raise InputError(f"{path}: this is not a result of fmsg. Name the result.json that `fmsg solve --out` wrote.")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{path}: its format is {document.get('format')!r}, and this fmsg reads {FORMAT}. Upgrade fmsg."
        )
    try:
        for key in ("periods", *ELEMENTS, "contracts", "tanks", "emissions", "reserves", "storage"):
            _to_arrays(document.get(key, {}), depth=1 if key == "periods" else 2)
        _to_arrays(document.get("budget", {}), depth=1)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{path}: its tables are not lists of numbers by name. Solve the study again.") from None
    return document


def _to_arrays(holder: Document, depth: int) -> None:
    """The lists of numbers that lie `depth` or more keys down become arrays."""
    for key, values in holder.items():
        if depth > 1 or isinstance(values, dict):
            _to_arrays(values, depth - 1)
        elif key in ("limits", "tiers", "index", "maintenance") and isinstance(values, list):
            for each in values:
                _to_arrays(each, 1)
        elif isinstance(values, list) and not any(isinstance(each, str) for each in values[:1]):
            numbers = np.array(values, dtype=float)
            kind = _OF_STATES.get(key, float) if np.isin(numbers, (0, 1)).all() else float
            holder[key] = numbers.astype(kind)
        elif isinstance(values, list) and key not in ("label", "start", "month"):
            raise ValueError(key)
