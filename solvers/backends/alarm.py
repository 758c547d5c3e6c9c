"""Ends work that cannot watch the time itself: Pyomo's loops, and solvers that run as programs."""

import ctypes
import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from traceback import walk_stack

import psutil

_AGAIN_S = 0.2  # a library may swallow the first exception


@contextmanager
def raising_after(seconds: float, error: type[Exception]) -> Iterator[None]:
    """A context that is ended by an exception after so long. Like Ctrl-C, it is only for work that can be dropped."""
    if seconds > threading.TIMEOUT_MAX:
        yield
        return
    alarm = _Alarm(seconds, error)
    alarm.start()
    try:
        yield
    finally:
        alarm.switch_off()


class _Alarm(threading.Thread):
    def __init__(self, seconds: float, error: type[Exception]) -> None:
        super().__init__(daemon=True)
        self._seconds, self._error, self._worker = seconds, error, ctypes.c_ulong(threading.get_ident())
        self._is_off, self._lock = False, threading.Lock()
        self._woken, self._muted_before = threading.Event(), logging.root.manager.disable

    def run(self) -> None:
        seconds = self._seconds
        while not self._woken.wait(seconds):
            with self._lock:
                if not self._is_off:
                    logging.disable(logging.ERROR)  # Pyomo logs each exception that passes through it
                    programs = _programs_awaited_by(self._worker.value)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(self._worker, ctypes.py_object(self._error))
                    _kill(programs)
            seconds = _AGAIN_S

    def switch_off(self) -> None:
        try:
            with self._lock:
                self._is_off = True
        finally:
            self._is_off = True
            self._woken.set()
            self.join()
            logging.disable(self._muted_before)


def _programs_awaited_by(thread: int) -> set[int]:
    """The processes for which this thread is waiting in `subprocess`. No other child of the host is ours to end."""
    frames = (frame for frame, _ in walk_stack(sys._current_frames()[thread]) if frame.f_globals is vars(subprocess))
    return {each.pid for frame in frames if isinstance(each := frame.f_locals.get("self"), subprocess.Popen)}


def _kill(programs: set[int]) -> None:
    for pid in programs:
        with suppress(psutil.Error):
            for process in (*psutil.Process(pid).children(recursive=True), psutil.Process(pid)):
                process.kill()
