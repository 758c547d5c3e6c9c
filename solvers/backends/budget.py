"""What a run shares with everything that it calls: its time and cores, Ctrl-C, its progress and its stopwatch."""

import signal
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from ...data.errors import InputError
from .alarm import raising_after

_GRACE_S, _OVERRUN = 0.3, 0.04
TIME_TO_ANSWER_S = 1.0  # for a solver that was given the limit itself
INTERRUPTED = "Ctrl-C stopped the run"

Progress = Callable[[str], None]


class Stopped(Exception):
    """The time limit has passed, or Ctrl-C was pressed."""


class Broken(Stopped):
    """A worker process or a solver's program has died. The text says which."""


class Budget:
    def __init__(
        self, time_limit: float | None = None, progress: Progress | None = None, cores: int | None = None
    ) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"The time limit is {time_limit}. Give a number of seconds above 0.")
        self.started = time.perf_counter()
        self._deadline = float("inf") if time_limit is None else self.started + time_limit
        self.cores = cores  # the most that it may keep busy, if the user has set that
        self._progress = progress
        self._stage = ""
        self._running: list[str] = []
        self.interrupted = False
        self.fault: str | None = None  # the reason, if a process has died
        self.solves = 0
        self.notes: list[str] = []  # on how the run went, for the result
        self.seconds: dict[str, float] = defaultdict(float)

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted or self.fault else max(0.0, self._deadline - time.perf_counter())

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def reason(self) -> str:
        return INTERRUPTED if self.interrupted else self.fault or "The time limit stopped the run"

    def check(self) -> None:
        if not self.remaining:
            raise (Broken if self.fault else Stopped)(self.reason)

    def stop(self, reason: str) -> Broken:
        """Ends the budget, and returns what is to be raised."""
        self.fault = self.fault or reason
        return Broken(self.fault)

    def end_unless_time_for(self, seconds: float) -> None:
        """Ends the budget now, if a step that cannot be stopped would run far past the limit."""
        if seconds > self.remaining + max(TIME_TO_ANSWER_S, _OVERRUN * (self._deadline - self.started)):
            self._deadline = time.perf_counter()

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """A context that the time limit and Ctrl-C end, so that the code after it returns what there is so far."""
        try:
            yield
        except Stopped:
            pass
        except KeyboardInterrupt:
            self.interrupted = True

    def stage(self, text: str) -> None:
        self._stage = text
        if self._progress:
            self._progress(text)

    def detail(self, text: str) -> None:
        if self._progress:
            self._progress(f"{self._stage}: {text}" if self._stage else text)

    @contextmanager
    def quiet(self) -> Iterator[None]:
        progress, self._progress = self._progress, None
        try:
            yield
        finally:
            self._progress = progress

    @contextmanager
    def titled(self, title: str) -> Iterator[None]:
        """A context in which each line of progress begins with this title."""
        progress = self._progress
        self._progress = progress and (lambda text: progress(f"{title}. {text}"))
        try:
            yield
        finally:
            self._progress = progress

    def charge(self, account: str, seconds: float) -> None:
        """Book time to an account, and take it off the one that is running around it."""
        self.seconds[account] += seconds
        if self._running:
            self.seconds[self._running[-1]] -= seconds

    @contextmanager
    def timing(self, account: str) -> Iterator[None]:
        start = time.perf_counter()
        self._running.append(account)
        try:
            yield
        finally:
            self._running.pop()
            self.charge(account, time.perf_counter() - start)

    def enforced(self, grace_s: float = _GRACE_S) -> AbstractContextManager[None]:
        """A context in which Stopped is raised wherever the code has come to, a little after the time limit."""
        return raising_after(max(self._deadline - time.perf_counter(), 0) + grace_s, Stopped)

    @contextmanager
    def preparing(self, account: str) -> Iterator[None]:
        """A context for building or compiling a model, which is timed and enforced."""
        with self.timing(account), self.enforced():
            yield

    @contextmanager
    def noting_interrupts(self) -> Iterator[None]:
        """A context in which Ctrl-C only ends the budget, as no exception can be raised inside a solver's C code."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or not callable(signal.getsignal(signal.SIGINT)):
            yield
            return
        before = signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)
