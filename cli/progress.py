"""Progress on standard error: one live line on a terminal, and a line now and then in a log."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..results.summary import printable

_LIVE_SECONDS, _LOG_SECONDS = 0.1, 5.0


@contextmanager
def shown(quiet: bool) -> Iterator[Callable[[str], None] | None]:
    live, started = sys.stderr.isatty(), time.monotonic()
    last = started - live * _LIVE_SECONDS

    def overwrite(line: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{line[:width]:{width}}\r", end="", file=sys.stderr, flush=True)

    def show(text: str) -> None:
        nonlocal last
        now = time.monotonic()
        if now - last >= (_LIVE_SECONDS if live else _LOG_SECONDS):
            last = now
            line = printable(f"[{now - started:4.0f} s] {text}")
            if live:
                overwrite(line)
            else:
                print(line, file=sys.stderr, flush=True)

    try:
        yield None if quiet else show
    finally:
        if live and not quiet:
            overwrite("")
