"""Opens a PyPSA network with PyPSA itself, which alone knows the defaults and the standard types of its version."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from ...errors import InputError, require
from ..text import read_bytes

Net: TypeAlias = Any  # a pypsa.Network

_SUFFIXES = (".nc", ".h5")


def is_pypsa(source: object) -> bool:
    """Whether it is such a network, or the name of its file or of its folder of CSV files."""
    if not isinstance(source, str):
        return type(source).__module__.partition(".")[0] == "pypsa"
    has_tables = all(os.path.isfile(os.path.join(source, name)) for name in ("buses.csv", "generators.csv"))
    return has_tables or source.lower().endswith(_SUFFIXES)


def open_net(source: object, file: str) -> Net:
    """A copy, with its impedances in per unit of 1 MVA."""
    pypsa = require("pypsa", "pypsa", f"{file} is a PyPSA network, which")
    if isinstance(source, str) and not Path(source).exists():
        read_bytes(Path(source))  # which says why it cannot be read
    if isinstance(source, str) and source.lower().endswith(".h5"):
        require("tables", "pypsa-hdf5", f"{file} is an HDF5 file, which")
    with _calling_pypsa(file), pypsa.option_context("general.allow_network_requests", False):
        net = pypsa.Network(Path(source)) if isinstance(source, str) else _copy_of(source)
        net.calculate_dependent_values()
    return net


def _copy_of(net: Net) -> Net:
    """PyPSA will not copy a network that still holds its solver, so that is set aside meanwhile."""
    model, net._model = net._model, None
    try:
        return net.copy()
    finally:
        net._model = model


@contextmanager
def _calling_pypsa(file: str) -> Iterator[None]:
    log = logging.getLogger("pypsa")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:  # it has no one error for a file that is damaged
        cure = "Save it again with export_to_netcdf or, if a later PyPSA saved it, upgrade PyPSA."
        raise InputError(f"{file}: PyPSA cannot read this network ({str(error)[:200]}). {cure}") from None
    finally:
        log.setLevel(level)
