"""Tells beforehand whether a study's whole model would fit in memory, and keeps a long run from growing."""

import gc
import sys

import psutil

from ...data.study import Study
from .method import Abilities

# The largest model that fmsg chooses to build whole, which is what a laptop can spare. It is the same on every
# machine, so that a study has one answer.
MOST_BYTES_WHOLE = 4e9
_SHARE = 0.7  # of the free memory, as a model's need is only estimated
_MOST_GARBAGE = 700_000  # objects: about two models of a day of RTS-GMLC, with the solvers that they hold
_live = [0]  # after the last collection


def bytes_needed(study: Study, method: Abilities) -> float:
    network = study.network
    elements = int(network.branches.in_service.sum()) + len(network.units) / 3 + len(network.buses) / 3
    return len(study.periods) * elements * method.bytes_per_element


def bytes_available() -> float:
    return _SHARE * psutil.virtual_memory().available


def drop_old_models() -> None:
    """Frees the Pyomo models that are no longer used. They are cycles, which Python may leave for gigabytes."""
    if sys.getallocatedblocks() > _live[0] + _MOST_GARBAGE:
        gc.collect()
        _live[0] = sys.getallocatedblocks()
