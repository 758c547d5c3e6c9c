"""Tells beforehand whether a study's whole model would fit in memory, and keeps a long run from growing."""

import gc
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from ...data.study import Study
from .method import Abilities

_SHARE = 0.7
_MOST_GARBAGE = 2_000_000  # objects
_live = [0]  # after the last collection


def bytes_needed(study: Study, method: Abilities) -> float:
    network = study.network
    elements = int(network.branches.in_service.sum()) + len(network.units) / 3 + len(network.buses) / 3
    return len(study.periods) * elements * method.bytes_per_element


def bytes_available() -> float:
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container's own limit
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return _SHARE * free


def drop_old_models() -> None:
    """Pyomo models are cycles, which Python may leave for gigabytes before it looks at its oldest objects."""
    if sys.getallocatedblocks() > _live[0] + _MOST_GARBAGE:
        gc.collect()
        _live[0] = sys.getallocatedblocks()
