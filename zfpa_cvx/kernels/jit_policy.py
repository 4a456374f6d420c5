"""When to compile a kernel, and when to run it as plain Python. Both give the same bits.

The rule: a process interprets a kernel for as long as it would wait for the compiled code, and
then gets that code. The wait is nothing if the code is at hand, short if Numba must be imported to
read it from disk, and long if it must be compiled. So a small job is quick, and a long one loses
little.

The one exception is `always_compiled`, for code that is being timed.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from time import thread_time
from typing import Any, TypeVar, cast

from .interpreter import OutOfTime, as_entry_point, run_within
from .waiting import wait

Function = TypeVar("Function", bound=Callable[..., Any])

_SECONDS_TO_LOAD = 0.5  # importing Numba, and reading its cache
_SECONDS_TO_COMPILE = 2.0  # a typical kernel
_SECONDS_FOR_A_STEP = 1e-6

_open_blocks: list[None] = []  # one for each `always_compiled` under way


@contextmanager
def always_compiled() -> Iterator[None]:
    """Within this no kernel is interpreted, on any thread: the timed code may start its own."""
    _open_blocks.append(None)
    try:
        yield
    finally:
        _open_blocks.pop()


def for_job(kernel: Function, steps: int) -> Function:
    """The quicker form of a kernel, for a job whose size is known.

    A *step* is about a microsecond of plain Python. Calling the kernel itself gives the same
    answer, but may spend time on finding out that the job is too long to interpret.
    """
    if not _is_kernel(kernel):
        return kernel
    forms = cast(Any, kernel)
    if steps * _SECONDS_FOR_A_STEP < _seconds_left(kernel):
        return cast(Function, partial(_charged, kernel, as_entry_point(forms.interpreted)))
    return cast(Function, forms.compiled)


def choose_to_interpret(kernel: Any, steps: int) -> bool:
    """The choice of `for_job`, for a caller that has its own way to interpret the kernel."""
    seconds = steps * _SECONDS_FOR_A_STEP
    if seconds >= _seconds_left(kernel):
        return False
    _charge(kernel, seconds)
    return True


def interpreted_at_first(kernel: Any, get_compiled: Callable[[], Function]) -> Function:
    """A kernel for jobs of unknown size. Once interpreting it no longer pays, `get_compiled()`.

    A call that overruns the time left is abandoned, and made again in compiled code.
    """
    if not _is_worth_a_try(kernel):
        return get_compiled()
    compiled: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            if _is_worth_a_try(kernel):
                try:
                    left = _seconds_left(kernel)
                    return _charged(kernel, run_within, left, kernel.interpreted, arguments)
                except OutOfTime:
                    kernel.seconds_interpreted = math.inf
            compiled = get_compiled()
        return compiled(*arguments)

    return cast(Function, call)


def _is_kernel(function: Any) -> bool:
    """A method may also be a plain function."""
    return hasattr(function, "seconds_interpreted")


def _is_worth_a_try(kernel: Any) -> bool:
    """Reading code from disk is too quick to risk a job of unknown size on."""
    return _is_kernel(kernel) and _seconds_left(kernel) > 0 and not kernel.is_on_disk


def _charged(kernel: Any, run: Callable[..., Any], *arguments: Any) -> Any:
    """`run(*arguments)`, whose time counts as interpreting this kernel."""
    start = thread_time()  # by the clock, threads that take turns would count each other's time
    try:
        return run(*arguments)
    finally:
        _charge(kernel, thread_time() - start)


def _seconds_left(kernel: Any) -> float:
    """For which this kernel may still be interpreted."""
    if _open_blocks or kernel.is_at_hand or not kernel.interprets_exactly:
        return 0.0
    whole_wait = _SECONDS_TO_LOAD if kernel.is_on_disk else _SECONDS_TO_COMPILE
    return whole_wait - kernel.seconds_interpreted


def _charge(kernel: Any, seconds: float) -> None:
    kernel.seconds_interpreted += seconds
    if not kernel.is_on_disk:
        wait.interpreted_calls += 1
        wait.add(seconds)
