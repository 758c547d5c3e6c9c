"""Tells beforehand whether a study's whole model would fit in memory."""

from contextlib import suppress
from pathlib import Path

import psutil

from ...data.study import Study
from .method import Abilities

_SHARE = 0.7


def bytes_needed(study: Study, method: Abilities) -> float:
    network = study.network
    elements = int(network.branches.in_service.sum()) + len(network.units) / 3 + len(network.buses) / 3
    return len(study.periods) * elements * method.bytes_per_element


def bytes_available() -> float:
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container's own limit
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return _SHARE * free
