"""The time limit on one call: what counts against it, and how it is kept within this process."""

import ctypes
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from time import monotonic
from types import FrameType

from .caller import Deliver, HeuristicCall, Reply, Task
from .stdout_redirect import stdout_to_stderr

TIMED_OUT = "timed out"  # a reply's `error_kind`
WATCH_EVERY = 0.05  # seconds between two looks at a call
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


def watch_preparation(pause: Callable[[float], object], forgive: Callable[[float], None]) -> None:
    """Pause briefly, and forgive that time if another thread is importing or compiling.

    A timeout that fell there would fall there again at each new try.
    """
    start = monotonic()
    pause(WATCH_EVERY)
    stacks = sys._current_frames()  # noqa: SLF001  (documented, despite its name)
    del stacks[threading.get_ident()]
    frames = (frame for top in stacks.values() for frame, _ in traceback.walk_stack(top))
    if any(map(_is_preparing, frames)):
        forgive(monotonic() - start)


def _is_preparing(frame: FrameType) -> bool:
    """Only loading a module counts. A loop may ask for a loaded or missing one without end."""
    module = str(frame.f_globals.get("__name__"))
    is_loading = module == "importlib._bootstrap" and frame.f_code.co_name == "_load_unlocked"
    return is_loading or module.startswith("numba.core.")


def timed_out(timeout: float) -> Reply:
    message = f"It timed out: no answer within the timeout of {timeout:g} s."
    return Reply(error=message, error_kind=TIMED_OUT)


class InThread:
    """A `Caller` whose worker is a thread. Compiled code that holds the interpreter blocks it."""

    workers = 1

    def __init__(self, timeout: float) -> None:
        self.timeout: float | None = timeout
        self.busy_with: str | None = None
        self._thread: threading.Thread | None = None
        self._orders: SimpleQueue = SimpleQueue()

    def run(self, routine: HeuristicCall, tasks: Iterable[Task], deliver: Deliver) -> None:
        with stdout_to_stderr():
            for task in tasks:
                self.busy_with = f"{routine.name} on {task.place}"
                deliver(task, self._call(partial(copy_context().run, routine.call, task.argument)))
                self.busy_with = None

    def close(self) -> None:
        """A call under way gets `SystemExit` at its next line of Python. Nobody waits for that."""
        if self._thread is not None and self.busy_with:
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))
        self._orders.put(None)
        self._thread = None

    def _call(self, call: Callable[[], Reply]) -> Reply:
        assert self.timeout is not None
        if self._thread is None:
            self._orders = SimpleQueue()
            self._thread = threading.Thread(target=_serve, args=[self._orders], daemon=True)
            self._thread.start()
        reply: Future[Reply] = Future()
        clock = Clock()
        self._orders.put((call, reply))
        wait([reply], WATCH_EVERY)  # most calls need no watching
        while not reply.done():
            watch_preparation(partial(wait, [reply]), clock.forgive)
            if clock.seconds() > self.timeout and not reply.done():
                self.close()
                return timed_out(self.timeout)
        return reply.result()


def _serve(orders: SimpleQueue) -> None:
    for call, reply in iter(orders.get, None):
        try:
            reply.set_result(call())
        except BaseException as error:  # such as KeyboardInterrupt, which is for the main thread
            reply.set_exception(error)
