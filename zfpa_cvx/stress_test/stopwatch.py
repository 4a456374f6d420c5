"""Interrupt a heuristic that does not return. Hard problems often make a loop endless."""

import inspect
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import median
from time import perf_counter
from types import FrameType
from typing import Any

_LEAST_SECONDS = 0.1
_TIMES_THE_USUAL = 20
_TICKS = 10  # in one time limit
_PREPARING = ("numba.core.dispatcher", "importlib._bootstrap")  # modules that compile and import


class TookTooLong(BaseException):
    """Not an `Exception`, so that a heuristic's own handlers let it through."""


@dataclass(eq=False)
class Stopwatch:
    """Calls a function with a time limit, where the system can raise an alarm."""

    seconds: float | None  # None for no limit
    durations: list[float] = field(default_factory=list)  # of the calls that returned

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        """Raises TookTooLong once the time is up."""
        if self.seconds is None or not _alarm_is_free():
            return function(argument)
        start = perf_counter()
        with _alarm(self.seconds):
            returned = function(argument)
        self.durations.append(perf_counter() - start)
        return returned

    @contextmanager
    def impatient(self) -> Iterator[None]:
        """A much shorter limit, for shrinking a hang: each step must wait for it in full."""
        full = self.seconds
        if full is not None:
            usual = median(self.durations[1:] or [0.0])  # the first call warms up
            self.seconds = min(full, max(_LEAST_SECONDS, _TIMES_THE_USUAL * usual))
        try:
            yield
        finally:
            self.seconds = full


def _alarm_is_free() -> bool:
    """Windows has none, only the main thread gets it, and the caller may have set it."""
    return (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) is not None
        and signal.getitimer(signal.ITIMER_REAL)[0] == 0
    )


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """It counts in ticks, so that time spent on compiling and importing can be left out."""
    ticks = 0
    outer = _preparing_frames(inspect.currentframe())  # a script may call us while it is imported

    def tick(number: int, frame: FrameType | None) -> None:
        nonlocal ticks
        if _preparing_frames(frame) > outer:
            return
        ticks += 1
        if ticks >= _TICKS:
            raise TookTooLong(f"It gave no answer within {seconds:g} s.")

    interval = min(max(seconds / _TICKS, 1e-3), 1e6)
    previous = signal.signal(signal.SIGALRM, tick)
    try:
        signal.setitimer(signal.ITIMER_REAL, interval, interval)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _preparing_frames(innermost: FrameType | None) -> int:
    frames = traceback.walk_stack(innermost)
    return sum(frame.f_globals.get("__name__") in _PREPARING for frame, _ in frames)
