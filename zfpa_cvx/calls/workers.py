"""Make the calls in worker processes, which may hang or crash without harm to the rest."""

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from enum import Enum, auto
from importlib.machinery import PathFinder
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

import cloudpickle
from loky.backend import get_context

from ..errors import InputError
from ..kernels.jit_policy import always_compiled
from ..support.safe_path import safe_path, safe_path_setting, set_safe_path
from ..support.threads import one_thread
from .caller import Deliver, HeuristicCall, Reply, Task, describe_error
from .stdout_redirect import flush_stdout, stdout_to_stderr
from .time_limit import Clock, seconds_preparing, timed_out
from .watchdog import Watchdog, kill_worker

# A worker's first call may have to load a model, so it gets this many seconds beyond the timeout.
_FIRST_GRACE = 5.0
_LATER_GRACE = 1.0  # once a first call has hung; or twice the slowest one, if that is more
_CHECK_EVERY = 0.5  # seconds
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Order(NamedTuple):
    """A call that the parent wants.

    The worker sends each new `Stage`, any seconds that its clock should forgive, and a `Reply`.
    """

    name: str
    packed: bytes | None  # the pickled heuristic, the first time that this worker needs it
    argument: Any


class Stage(Enum):
    """How far a worker is with an order. Each stage has a clock of its own."""

    LOADING = auto()
    WARMING_UP = auto()
    CALLING = auto()


def _serve(connection: Connection, shares_cores: bool, path_setting: str | None) -> None:
    """What a worker process runs: it carries out orders until the parent hangs up."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's business
    if os.name == "posix":
        os.setsid()  # a group of its own, so that one signal ends the programs that it starts too
    set_safe_path(path_setting)  # and these find their modules as usual
    lock = threading.Lock()

    def send(message: Any) -> None:
        with lock:
            connection.send(message)

    def watch() -> None:
        with suppress(OSError):
            while True:
                if seconds := seconds_preparing(time.sleep):
                    send(seconds)

    threading.Thread(target=watch, daemon=True).start()
    threads = one_thread() if shares_cores else nullcontext()
    with stdout_to_stderr(), threads, always_compiled(), suppress(EOFError, ConnectionError):
        _take_orders(connection.recv, send)


def _take_orders(receive: Callable[[], Order], send: Callable[[Any], None]) -> None:
    heuristics: dict[str, HeuristicCall] = {}
    while True:
        order = receive()
        if order.packed is not None:
            try:
                heuristics[order.name] = _unpack(order.packed)
            except Exception as error:
                send(InputError(describe_error(error)))
                continue
            if heuristics[order.name].warms_up:
                send(Stage.WARMING_UP)
                heuristics[order.name].call(order.argument)
            send(Stage.CALLING)
        reply = heuristics[order.name].call(order.argument)
        flush_stdout()
        send(reply)


class _Worker:
    """One process, and the task that it is on."""

    def __init__(self, shares_cores: bool) -> None:
        # Unlike the standard library, loky does not run the caller's script again in the worker.
        context = get_context("loky")
        self.connection, far_end = context.Pipe()
        threads = {name: os.environ.get(name, "1") for name in _THREAD_VARIABLES}
        self.process = context.Process(
            target=_serve,
            args=(far_end, shares_cores, safe_path_setting()),
            env=threads if shares_cores else {},
        )
        with safe_path():
            self.process.start()
        self.watchdog = Watchdog(self.process.pid)
        far_end.close()
        self.known: set[str] = set()  # the heuristics that it holds
        self.task: Task | None = None
        self.enter(Stage.LOADING)

    def give(self, name: str, packed: bytes, task: Task) -> None:
        is_new = name not in self.known
        self.known.add(name)
        self.task = task
        with suppress(OSError):  # if it has died, the next look at it will tell
            self.connection.send(Order(name, packed if is_new else None, task.argument))
        self.enter(Stage.LOADING if is_new else Stage.CALLING)

    def enter(self, stage: Stage) -> None:
        self.stage = stage
        self.clock = Clock()

    def stop(self, patience: float = 0.0) -> int:
        """End it and whatever it has started. Returns its exit code."""
        self.connection.close()
        wait([self.process.sentinel], patience)
        kill_worker(self.process.pid)
        self.watchdog.dismiss()
        self.process.join()
        return int(self.process.exitcode)


class InWorkers:
    """A `Caller` that replaces each worker that dies, or outlasts the timeout."""

    def __init__(self, workers: int, timeout: float | None) -> None:
        self.workers = workers
        self.timeout = timeout
        self.busy_with: str | None = None
        self._pool: list[_Worker] = []
        self._packed: dict[str, bytes] = {}
        self._slowest_start = 0.0
        self._start_has_hung = False

    def run(self, heuristic: HeuristicCall, tasks: Iterable[Task], deliver: Deliver) -> None:
        if heuristic.name not in self._packed:
            self._packed[heuristic.name] = _pack(heuristic)
        waiting = iter(tasks)
        upcoming = next(waiting, None)
        while True:
            while upcoming is not None and (worker := self._idle_worker()):
                worker.give(heuristic.name, self._packed[heuristic.name], upcoming)
                upcoming = next(waiting, None)
            busy = {worker: worker.task for worker in self._pool if worker.task is not None}
            if not busy:
                self.busy_with = None
                return
            places = " and ".join(task.place for task in busy.values())
            self.busy_with = f"{heuristic.name} on {places}"
            soonest = min(_CHECK_EVERY, *map(self._seconds_left, busy))
            wait([worker.connection for worker in busy], max(soonest, 0.0))
            for worker, task in busy.items():
                if reply := self._look_at(worker, heuristic):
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
        if self.timeout is None or worker.stage is Stage.LOADING:
            return math.inf
        allowed = self.timeout
        if worker.stage is Stage.WARMING_UP:
            least = _LATER_GRACE if self._start_has_hung else _FIRST_GRACE
            allowed += max(least, 2 * self._slowest_start)
        return allowed - worker.clock.seconds()

    def _look_at(self, worker: _Worker, heuristic: HeuristicCall) -> Reply | None:
        """The reply to its task, if that has ended in any way."""
        try:
            while worker.connection.poll():
                message = worker.connection.recv()
                if isinstance(message, InputError):
                    raise _cannot_travel(heuristic, str(message))
                if isinstance(message, Reply):
                    return message
                self._note(worker, message)
        except (EOFError, OSError):
            return self._crashed(worker, heuristic)
        if not worker.process.is_alive() and not worker.connection.poll():
            return self._crashed(worker, heuristic)
        if self._seconds_left(worker) > 0:
            return None
        self._start_has_hung |= worker.stage is Stage.WARMING_UP
        self._pool.remove(worker)
        worker.stop()
        return timed_out(self.timeout)

    def _note(self, worker: _Worker, progress: Stage | float) -> None:
        if not isinstance(progress, Stage):
            worker.clock.forgive(progress)
            return
        if worker.stage is Stage.WARMING_UP:
            self._slowest_start = max(self._slowest_start, worker.clock.seconds())
        worker.enter(progress)

    def _crashed(self, worker: _Worker, heuristic: HeuristicCall) -> Reply:
        self._pool.remove(worker)
        code = worker.stop(patience=1.0)
        cause = f"exit code {code}"
        if code < 0:
            cause = f"signal {-code}, {signal.strsignal(-code)}"
        if worker.stage is Stage.LOADING:
            raise _cannot_travel(heuristic, f"The process ended ({cause}).")
        return Reply(error=f"It crashed its process ({cause}).", error_kind=cause)


def _pack(heuristic: HeuristicCall) -> bytes:
    if heuristic.reload is not None:
        return bytes(cloudpickle.dumps(replace(heuristic, function=None)))
    module = sys.modules.get(getattr(heuristic.function, "__module__", None) or "")
    # A worker cannot import a module that was loaded from its path, as pytest may load a test's.
    if module is not None and hasattr(module, "__file__") and not _is_importable(module.__name__):
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(heuristic))
    except Exception as error:
        raise _cannot_travel(heuristic, describe_error(error)) from None


def _unpack(packed: bytes) -> HeuristicCall:
    heuristic: HeuristicCall = cloudpickle.loads(packed)  # from our own parent, never from a file
    return replace(heuristic, function=heuristic.reload()) if heuristic.reload else heuristic


def _is_importable(module: str) -> bool:
    return module == "__main__" or PathFinder.find_spec(module.partition(".")[0]) is not None


def _cannot_travel(heuristic: HeuristicCall, reason: str) -> InputError:
    advice = (
        "" if heuristic.reload else ' Name it as "file.py:function", which a worker loads anew.'
    )
    return InputError(f"Cannot load {heuristic.name} in a worker process. {reason}{advice}")
