"""Tells beforehand whether a study's whole model would fit in memory."""

from contextlib import suppress
from pathlib import Path

import psutil

from ..data.study import Study

_BYTES_PER_ELEMENT = {"direct": 16_000, "fmsg": 26_000, "fmsg-paper": 26_000, "genetic": 40_000}  # a period, measured
_SHARE = 0.7


def bytes_needed(study: Study, method: str) -> float:
    network = study.network
    elements = int(network.branches.in_service.sum()) + len(network.units) / 3 + len(network.buses) / 3
    return len(study.periods) * elements * _BYTES_PER_ELEMENT.get(method, 0)


def bytes_available() -> float:
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container's own limit
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return _SHARE * free


def fits_in_memory(study: Study, method: str) -> bool:
    return bytes_needed(study, method) <= bytes_available()
