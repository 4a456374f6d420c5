"""What runs in a worker process of `isolation`."""

import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from enum import Enum, auto
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cloudpickle

from ..errors import InputError
from ..support.threads import one_thread
from .caller import HeuristicCall, describe_error
from .stdout_redirect import flush_stdout, stdout_to_stderr

_WATCH_EVERY = 0.1  # seconds
_PREPARING_MODULES = ("importlib._bootstrap", "numba.core.")


class Order(NamedTuple):
    """A call that the parent wants. The worker answers with a `Reply`."""

    name: str
    packed: bytes | None  # the pickled routine, the first time that this worker needs it
    argument: Any


class Progress(Enum):
    """How far a worker is with an order. The parent's clock starts anew at each message."""

    LOADING = auto()
    WARMING_UP = auto()
    CALLING = auto()
    STILL_PREPARING = auto()  # no stage of its own: the call is importing or compiling


def serve(connection: Connection, parent: int, shares_cores: bool) -> None:
    """Carry out orders until the parent hangs up."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's business
    if os.name == "posix":
        os.setsid()  # a group of its own, so that one signal ends the programs that it starts too
    lock = threading.Lock()

    def send(message: Any) -> None:
        with lock:
            connection.send(message)

    threading.Thread(target=_watch, args=(parent, send), daemon=True).start()
    threads = one_thread() if shares_cores else nullcontext()
    with stdout_to_stderr(), threads, suppress(EOFError, ConnectionError):
        _take_orders(connection.recv, send)


def _take_orders(receive: Callable[[], Order], send: Callable[[Any], None]) -> None:
    routines: dict[str, HeuristicCall] = {}
    while True:
        order = receive()
        if order.packed is not None:
            try:
                routines[order.name] = _unpack(order.packed)
            except Exception as error:
                send(InputError(describe_error(error)))
                continue
            send(Progress.WARMING_UP)
            routines[order.name].call(order.argument)
            send(Progress.CALLING)
        reply = routines[order.name].call(order.argument)
        flush_stdout()
        send(reply)


def _unpack(packed: bytes) -> HeuristicCall:
    routine: HeuristicCall = cloudpickle.loads(packed)  # from our own parent, never from a file
    return replace(routine, function=routine.reload()) if routine.reload else routine


def _watch(parent: int, send: Callable[[Any], None]) -> None:
    """Tell the parent of time that is not the heuristic's fault, and do not outlive it."""
    while os.getppid() == parent:
        if _is_preparing():
            with suppress(OSError):
                send(Progress.STILL_PREPARING)
        time.sleep(_WATCH_EVERY)
    if os.name == "posix":
        os.killpg(os.getpid(), signal.SIGKILL)


def _is_preparing() -> bool:
    """Whether any thread is importing a module, or compiling with Numba.

    A timeout that fell there would fall there again in every new worker.
    """
    for innermost in sys._current_frames().values():  # noqa: SLF001  (documented, despite its name)
        for frame, _ in traceback.walk_stack(innermost):
            if str(frame.f_globals.get("__name__")).startswith(_PREPARING_MODULES):
                return True
    return False
