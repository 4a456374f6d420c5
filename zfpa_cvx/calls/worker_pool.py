"""Make the calls in worker processes, which may hang or crash without harm to the rest."""

import math
import os
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from importlib.machinery import PathFinder
from multiprocessing.connection import wait
from time import monotonic

import cloudpickle
from loky.backend import get_context

from ..errors import InputError
from .caller import Deliver, HeuristicCall, Reply, Task, describe_error
from .worker import Order, Progress, serve

# A worker's first call may have to load a model, so it gets this many seconds beyond the timeout.
_FIRST_GRACE = 5.0
_LATER_GRACE = 1.0  # once a first call has hung; or twice the slowest one, if that is more
_LONGEST_PREPARATION = 600.0  # seconds of importing and compiling that a call is forgiven
_CHECK_EVERY = 0.5  # seconds
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Worker:
    """One process, and the task that it is on."""

    def __init__(self, shares_cores: bool) -> None:
        # Unlike the standard library, loky does not run the caller's script again in the worker.
        context = get_context("loky")
        self.connection, far_end = context.Pipe()
        threads = {name: os.environ.get(name, "1") for name in _THREAD_VARIABLES}
        self.process = context.Process(
            target=serve,
            args=(far_end, os.getpid(), shares_cores),
            env=threads if shares_cores else {},
        )
        self.process.start()
        far_end.close()
        self.known: set[str] = set()  # the routines that it holds
        self.task: Task | None = None
        self.stage = Progress.LOADING
        self.entered = 0.0  # when the stage began
        self.since = 0.0  # when the timeout's clock was last started

    def give(self, name: str, packed: bytes, task: Task) -> None:
        is_new = name not in self.known
        self.known.add(name)
        self.task = task
        with suppress(OSError):  # if it has died, the next look at it will tell
            self.connection.send(Order(name, packed if is_new else None, task.argument))
        self.enter(Progress.LOADING if is_new else Progress.CALLING)

    def enter(self, stage: Progress) -> None:
        self.stage = stage
        self.entered = monotonic()
        self.since = self.entered

    def stop(self, patience: float = 0.0) -> int:
        """End it and whatever it has started. Returns its exit code."""
        self.connection.close()
        wait([self.process.sentinel], patience)
        if os.name == "posix":
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        if self.process.is_alive():
            self.process.terminate()
        self.process.join()
        return int(self.process.exitcode)


class InWorkers:
    """A `calling.Caller` that replaces each worker that dies, or outlasts the timeout."""

    def __init__(self, workers: int, timeout: float | None) -> None:
        self.workers = workers
        self.timeout = timeout
        self.busy_with: str | None = None
        self._pool: list[_Worker] = []
        self._packed: dict[str, bytes] = {}
        self._slowest_start = 0.0
        self._start_has_hung = False

    def run(self, routine: HeuristicCall, tasks: Iterable[Task], deliver: Deliver) -> None:
        if routine.name not in self._packed:
            self._packed[routine.name] = _pack(routine)
        waiting = iter(tasks)
        upcoming = next(waiting, None)
        while True:
            while upcoming is not None and (worker := self._idle_worker()):
                worker.give(routine.name, self._packed[routine.name], upcoming)
                upcoming = next(waiting, None)
            busy = {worker: worker.task for worker in self._pool if worker.task is not None}
            if not busy:
                self.busy_with = None
                return
            places = " and ".join(task.place for task in busy.values())
            self.busy_with = f"{routine.name} on {places}"
            soonest = min(_CHECK_EVERY, *map(self._seconds_left, busy))
            wait([worker.connection for worker in busy], max(soonest, 0.0))
            for worker, task in busy.items():
                if reply := self._look_at(worker, routine):
                    worker.task = None
                    deliver(task, reply)

    def close(self) -> None:
        for worker in self._pool:
            worker.connection.close()  # an idle one then ends by itself
        while self._pool:
            worker = self._pool.pop()
            worker.stop(patience=1.0 if worker.known and worker.task is None else 0.0)

    def _idle_worker(self) -> _Worker | None:
        while len(self._pool) < self.workers:
            self._pool.append(_Worker(shares_cores=self.workers > 1))
        return next((worker for worker in self._pool if worker.task is None), None)

    def _seconds_left(self, worker: _Worker) -> float:
        if self.timeout is None or worker.stage is Progress.LOADING:
            return math.inf
        allowed = self.timeout
        if worker.stage is Progress.WARMING_UP:
            least = _LATER_GRACE if self._start_has_hung else _FIRST_GRACE
            allowed += max(least, 2 * self._slowest_start)
        return worker.since + allowed - monotonic()

    def _look_at(self, worker: _Worker, routine: HeuristicCall) -> Reply | None:
        """The reply to its task, if that has ended in any way."""
        try:
            while worker.connection.poll():
                message = worker.connection.recv()
                if isinstance(message, InputError):
                    raise _cannot_travel(routine, str(message))
                if isinstance(message, Reply):
                    return message
                self._note(worker, message)
        except (EOFError, OSError):
            return self._crashed(worker, routine)
        if not worker.process.is_alive() and not worker.connection.poll():
            return self._crashed(worker, routine)
        if self._seconds_left(worker) > 0:
            return None
        self._start_has_hung |= worker.stage is Progress.WARMING_UP
        self._pool.remove(worker)
        worker.stop()
        return Reply(error=f"It timed out: no answer within the timeout of {self.timeout:g} s.")

    def _note(self, worker: _Worker, progress: Progress) -> None:
        if progress is Progress.STILL_PREPARING:
            worker.since = min(monotonic(), worker.entered + _LONGEST_PREPARATION)
            return
        if worker.stage is Progress.WARMING_UP:
            self._slowest_start = max(self._slowest_start, monotonic() - worker.since)
        worker.enter(progress)

    def _crashed(self, worker: _Worker, routine: HeuristicCall) -> Reply:
        self._pool.remove(worker)
        code = worker.stop(patience=1.0)
        cause = f"exit code {code}"
        if code < 0:
            cause = f"signal {-code}, {signal.strsignal(-code)}"
        if worker.stage is Progress.LOADING:
            raise _cannot_travel(routine, f"The process ended ({cause}).")
        return Reply(error=f"It crashed its process ({cause}).")


def _pack(routine: HeuristicCall) -> bytes:
    if routine.reload is not None:
        return bytes(cloudpickle.dumps(replace(routine, function=None)))
    module = sys.modules.get(getattr(routine.function, "__module__", None) or "")
    # A worker cannot import a module that was loaded from its path, as pytest may load a test's.
    if module is not None and hasattr(module, "__file__") and not _is_importable(module.__name__):
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(routine))
    except Exception as error:
        raise _cannot_travel(routine, describe_error(error)) from None


def _is_importable(module: str) -> bool:
    return module == "__main__" or PathFinder.find_spec(module.partition(".")[0]) is not None


def _cannot_travel(routine: HeuristicCall, reason: str) -> InputError:
    advice = "" if routine.reload else ' Name it as "file.py:function", which a worker loads anew.'
    return InputError(f"Cannot load {routine.name} in a worker process. {reason}{advice}")
