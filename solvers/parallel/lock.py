"""Keeps a second run out of a folder. The lock is the operating system's, so it ends with the run that holds it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...data.errors import InputError

_PATIENCE_S = 2.5  # the workers of a run that was killed share its lock, and take a second or two to notice


@contextmanager
def locked(folder: Path | None) -> Iterator[None]:
    if folder is None:
        yield
        return
    lock = FileLock(folder / ".lock", timeout=_PATIENCE_S)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing there. Wait for it to end, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()
