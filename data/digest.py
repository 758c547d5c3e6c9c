"""A hash of data, which is the same in any process."""

import hashlib
from dataclasses import fields, is_dataclass

import numpy as np


def digest(*values: object) -> str:
    """A dataclass's fields count unless they are left out of its comparisons."""
    return hashlib.sha256(b"".join(map(_as_bytes, values))).hexdigest()


def _as_bytes(value: object) -> bytes:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).digest()
    if is_dataclass(value):
        return b"".join(_as_bytes(getattr(value, field.name)) for field in fields(value) if field.compare)
    if isinstance(value, tuple) and any(map(_has_arrays, value)):
        return b"".join(map(_as_bytes, value))
    return repr(value).encode()


def _has_arrays(value: object) -> bool:
    """Whose `repr` would leave most of them out."""
    parts = (getattr(value, field.name) for field in fields(value)) if is_dataclass(value) else (value,)
    return any(isinstance(each, np.ndarray) for each in parts)
