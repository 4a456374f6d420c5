"""Run independent calls of kernels on all cores. Kernels release the interpreter's lock."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

from .context import setting
from .cores import available_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_is_confined = ContextVar("is_confined", default=False)
_interrupt: ContextVar[Event | None] = ContextVar("interrupt", default=None)


def one_thread() -> AbstractContextManager[None]:
    """Inside this block, searches stay on the calling thread. For workers that share the cores."""
    return setting(_is_confined, True)


def map_on_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, in order. Ctrl-C waits only for the innermost calls under way."""
    n_threads = 1 if _is_confined.get() else min(available_cores(), len(items))
    # Ctrl-C reaches only the main thread, so maps inside this one share its flag.
    outer = _interrupt.get()
    if outer is not None and outer.is_set():
        raise CancelledError
    if n_threads <= 1:
        return [function(item) for item in items]
    interrupt = outer or Event()

    def call(item: Item) -> Result:
        if interrupt.is_set():
            raise CancelledError
        _interrupt.set(interrupt)
        return function(item)

    with ThreadPoolExecutor(n_threads) as pool:
        try:
            return list(pool.map(call, items))
        except KeyboardInterrupt:
            interrupt.set()
            raise
