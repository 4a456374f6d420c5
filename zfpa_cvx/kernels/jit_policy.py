"""When to compile a kernel, and when to run it as plain Python.

The rule: a process interprets its jobs until they add up to the wait for compiled code. That wait
is nothing if the kernel is at hand, short if Numba must be imported to read it from disk, and long
if it must be compiled. So a small first job is quick, and no process loses more than the wait.

Jobs and waits are counted in *steps*, each about a microsecond of plain Python.
"""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any

from ..support.context import setting
from .compiling import JIT_IS_DISABLED, Function, Kernel, interpreted

_STEPS_TO_LOAD = 500_000  # importing Numba, and reading its cache
_STEPS_TO_COMPILE = 5_000_000

_steps_interpreted = 0
_may_interpret = ContextVar("may_interpret", default=True)
_rounding_may_differ = ContextVar("rounding_may_differ", default=False)


def for_job(function: Function, steps: int) -> Function:
    """The quicker form of a kernel, for a job of this many steps.

    Both forms give the same bits, unless a `summing_kernel` takes part. Such a kernel is
    interpreted only within `rounding_may_differ`.
    """
    return interpreted(function) if choose_to_interpret(function, steps) else function


def choose_to_interpret(function: Any, steps: int) -> bool:
    """The choice that `for_job` makes. A yes counts the job as interpreted."""
    global _steps_interpreted
    if _is_at_hand(function) or not _may_interpret.get():
        return False
    if function.reorders_sums and not _rounding_may_differ.get():
        return False
    wait = _STEPS_TO_LOAD if function.is_on_disk else _STEPS_TO_COMPILE
    if _steps_interpreted + steps > wait:
        return False
    _steps_interpreted += steps
    return True


def _is_at_hand(function: Any) -> bool:
    """Whether calling this would wait for nothing. It is true of any plain function."""
    return not isinstance(function, Kernel) or JIT_IS_DISABLED or function.is_at_hand


def needs_compiling(function: Any) -> bool:
    return not (_is_at_hand(function) or function.is_on_disk)


def always_compiled() -> AbstractContextManager[None]:
    """Within this, no job is interpreted: for results whose last bits will be stored."""
    return setting(_may_interpret, False)


def rounding_may_differ() -> AbstractContextManager[None]:
    """Within this, a job may be interpreted even where that changes its last bits."""
    return setting(_rounding_may_differ, True)
