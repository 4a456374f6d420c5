"""The time limit on one call: what counts against it, and how it is kept within this process."""

import ctypes
import gc
import math
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from time import monotonic
from types import FrameType

from ..kernels.jit_policy import always_compiled
from .caller import Deliver, HeuristicCall, Reply, Task
from .stdout_redirect import stdout_to_stderr

TIMED_OUT = "timed out"  # a reply's `error_kind`
_WATCH_EVERY = 0.05  # seconds between two looks at a call
LONGEST_PREPARATION = 60.0  # seconds of importing and compiling that one call is forgiven


class Clock:
    """The seconds that a call has taken, less those that it spent on importing and compiling."""

    def __init__(self) -> None:
        self._start = monotonic()
        self._forgiven = 0.0

    def forgive(self, seconds: float) -> None:
        self._forgiven = min(self._forgiven + seconds, LONGEST_PREPARATION)

    def seconds(self) -> float:
        return monotonic() - self._start - self._forgiven


def seconds_preparing(pause: Callable[[float], object]) -> float:
    """The length of one short pause, if some thread is then importing or compiling; or else 0.

    A timeout that fell there would fall there again at each new try.
    """
    start = monotonic()
    pause(_WATCH_EVERY)
    # Python 3.11 can crash if it collects garbage while it reads another thread's frames.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        stacks = sys._current_frames().values()  # noqa: SLF001  (documented, despite its name)
        return monotonic() - start if any(map(_is_preparing, stacks)) else 0.0
    finally:
        if was_collecting:
            gc.enable()


def _is_preparing(innermost: FrameType) -> bool:
    for frame, _ in traceback.walk_stack(innermost):
        if frame.f_code is HeuristicCall.call.__code__:
            break  # further out, a script that calls us may itself be an import
        module = str(frame.f_globals.get("__name__"))
        # Only loading a module counts. A loop may ask for a loaded or missing one without end.
        is_loading = module == "importlib._bootstrap" and frame.f_code.co_name == "_load_unlocked"
        if is_loading or module.startswith("numba.core."):
            return True
    return False


def timed_out(timeout: float | None) -> Reply:
    message = f"It timed out: no answer within the timeout of {timeout:g} s."
    return Reply(error=message, error_kind=TIMED_OUT)


class _TookTooLong(BaseException):
    """Not an `Exception`, so that a heuristic's own handlers let it through."""


class Interrupting:
    """A `Caller` that calls in this very thread, while a second one keeps the clock.

    It ends a late call with an exception, which compiled code sees only when it returns.
    """

    workers = 1

    def __init__(self, timeout: float) -> None:
        self.timeout: float | None = timeout
        self.busy_with: str | None = None
        self._clock: Clock | None = None  # of the call under way
        self._lock = threading.Lock()  # so that no exception is sent after the call has ended
        self._closed = threading.Event()
        # A sleeping call sees the exception only once a signal wakes it. Few programs use this one.
        self._can_wake = (
            os.name == "posix"
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGURG) is signal.SIG_DFL
        )
        if self._can_wake:
            signal.signal(signal.SIGURG, lambda *_: None)
        threading.Thread(target=self._watch, args=[threading.get_ident()], daemon=True).start()

    def run(self, heuristic: HeuristicCall, tasks: Iterable[Task], deliver: Deliver) -> None:
        with stdout_to_stderr(), always_compiled():  # the clock forgives only compiling
            for task in tasks:
                self.busy_with = f"{heuristic.name} on {task.place}"
                deliver(task, self._call(heuristic, task))
        self.busy_with = None

    def close(self) -> None:
        self._closed.set()
        if self._can_wake:
            signal.signal(signal.SIGURG, signal.SIG_DFL)

    def _call(self, heuristic: HeuristicCall, task: Task) -> Reply:
        try:
            try:
                self._clock = Clock()
                return heuristic.call(task.argument)
            finally:
                with self._lock:
                    self._clock = None
        except _TookTooLong:
            self._clock = None
            return timed_out(self.timeout)

    def _watch(self, thread: int) -> None:
        while not self._closed.is_set():
            preparing = seconds_preparing(self._closed.wait)
            with self._lock:
                if (clock := self._clock) is None:
                    continue
                clock.forgive(preparing)
                if clock.seconds() > (self.timeout or math.inf) and self._clock is clock:
                    error = ctypes.py_object(_TookTooLong)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), error)
                    if self._can_wake:
                        signal.pthread_kill(thread, signal.SIGURG)
