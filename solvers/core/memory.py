"""Tells beforehand whether a study's whole model would fit in memory, and keeps a long run from growing."""

import gc
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from ...data.study import Study
from .method import Abilities

# The largest model that fmsg chooses to build whole, which is what a laptop can spare. It is the same on every
# machine, so that a study has one answer.
MOST_BYTES_WHOLE = 4e9
_ROOT = Path("/")
_VERSION_1, _VERSION_2 = ("memory.limit_in_bytes", "total_rss"), ("memory.max", "anon")
_SHARE = 0.7  # of the free memory, as a model's need is only estimated
_MOST_GARBAGE = 700_000  # objects: about two models of a day of RTS-GMLC, with the solvers that they hold
_live = [0]  # after the last collection


def bytes_needed(study: Study, method: Abilities) -> float:
    network = study.network
    elements = int(network.branches.in_service.sum()) + len(network.units) / 3 + len(network.buses) / 3
    return len(study.periods) * elements * method.bytes_per_element


def bytes_available() -> float:
    return _SHARE * min([psutil.virtual_memory().available, *_room_in_cgroups()])


def _room_in_cgroups() -> Iterator[int]:
    """The free bytes in each control group that limits this process, as a container or a batch system may."""
    with suppress(OSError, ValueError):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                own, top = PurePosixPath(name.lstrip("/")), _ROOT / "sys/fs/cgroup" / controllers
                for group in (own, *own.parents):
                    yield from _room_in(top / group, *(_VERSION_1 if controllers else _VERSION_2))


def _room_in(group: Path, limit_file: str, usage_key: str) -> Iterator[int]:
    """The free bytes in one control group, if it has a limit. Its cache of files counts as free."""
    with suppress(OSError, ValueError):
        limit, used = int((group / limit_file).read_text()), 0
        with suppress(OSError):
            used = int(dict(map(str.split, (group / "memory.stat").read_text().splitlines())).get(usage_key, 0))
        yield max(limit - used, 0)


def drop_old_models() -> None:
    """Frees the Pyomo models that are no longer used. They are cycles, which Python may leave for gigabytes."""
    if sys.getallocatedblocks() > _live[0] + _MOST_GARBAGE:
        gc.collect()
        _live[0] = sys.getallocatedblocks()
