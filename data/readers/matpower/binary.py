"""A case saved as a .mat file."""

import io
import warnings
from pathlib import Path

import numpy as np

from ...errors import InputError, listing
from ..text import read_bytes
from .expressions import Value
from .fields import Case


def read_mat(path: Path) -> Case:
    from scipy.io import loadmat  # here, as few cases need it

    raw = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = {name: value for name, value in loadmat(io.BytesIO(raw)).items() if not name.startswith("__")}
    except Exception:  # SciPy has no one error for a damaged file, or for one of version 7.3
        raise InputError(
            f"{path}: this is not a .mat file of version 7 or older, or it is damaged. "
            "In MATLAB or Octave, save the case again with save('-v7', 'grid.mat', 'mpc')."
        ) from None
    if "bus" in variables:  # format 1 has no struct
        return {"version": "1"} | {name: _plain(value) for name, value in variables.items()}
    cases = [name for name, value in variables.items() if "bus" in _field_names(value) and value.size == 1]
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{path}: it holds the cases {listing(cases)}. Save one of them by itself.")
    if not cases:
        raise InputError(f"{path}: it holds no MATPOWER case, but {listing(variables) or 'nothing'}. Save mpc in it.")
    struct = variables["mpc" if "mpc" in cases else cases[0]]
    return {name: _plain(struct[name].item()) for name in _field_names(struct)}


def _field_names(value: object) -> tuple[str, ...]:
    return (value.dtype.names or ()) if isinstance(value, np.ndarray) else ()


def _plain(value: Value) -> Value:
    """As the reader of .m files gives it. Of a struct or a sparse matrix, it only matters whether it is empty."""
    if not isinstance(value, np.ndarray) or value.dtype.names:
        return np.ones((1, min(np.size(value), 1)))
    if value.dtype.kind == "U":
        return "".join(value.ravel())
    if value.dtype.kind == "O":
        return [str(_plain(row[0])) for row in value if len(row)]
    return np.atleast_2d(value).real.astype(float)
