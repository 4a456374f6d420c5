"""Kernels: plain functions of arrays that Numba compiles when they are first needed.

Defining one costs nothing and does not import Numba. Calling one from Python interprets it,
compiles it or loads it from disk, as `jit_policy` decides. A kernel may call other kernels, but not
itself. Arrays that it writes must not overlap its other arguments.
"""

from __future__ import annotations

import builtins
import hashlib
import os
import sys
import threading
import types
from collections.abc import Callable, Iterator, Mapping
from functools import cache, update_wrapper
from importlib.util import find_spec
from typing import Any, cast

import numpy as np

from ..support.forks import make_forks_wait_for
from ..support.lazy import lazy
from .cache_folders import folder_to_write, folders_to_read
from .interpreter import FUSES_COMPLEX_PRODUCTS, as_entry_point, with_compiled_arithmetic
from .jit_policy import Function, interpreted_at_first
from .waiting import wait

_PACKAGE = __name__.partition(".")[0]
JIT_IS_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


class _NumbaLock:
    """For a fork: it waits while Numba is imported, sets up a kernel, or compiles."""

    def __init__(self) -> None:
        self.for_set_up = threading.RLock()

    def acquire(self) -> None:
        self.for_set_up.acquire()
        if _backend.cache_info().currsize:
            _backend().compiler_lock.acquire()

    def release(self) -> None:
        if _backend.cache_info().currsize:
            _backend().compiler_lock.release()
        self.for_set_up.release()


_numba_lock = _NumbaLock()
make_forks_wait_for(_numba_lock)


class Kernel:
    """A function in its three forms: `compiled`, `as_callee` and `interpreted`."""

    def __init__(
        self,
        function: Callable[..., Any],
        flags: Mapping[str, Any],
        replaced: Mapping[str, Any] | None = None,
    ) -> None:
        update_wrapper(self, function, updated=())
        self.function = function
        self.flags = flags
        self.replaced = replaced or {}  # global names that mean something else in this kernel
        self.seconds_interpreted = 0.0  # for `jit_policy`
        self.present_form: Callable[..., Any] = self._by_the_policy  # what a call runs

    def __call__(self, *arguments: Any) -> Any:
        return self.present_form(*arguments)

    def _by_the_policy(self, *arguments: Any) -> Any:
        return interpreted_at_first(self, self._compiled_from_now_on)(*arguments)

    def _compiled_from_now_on(self) -> Any:
        self.present_form = self.compiled
        return self.compiled

    @lazy
    def compiled(self) -> Any:
        """For calls from Python. It is cached on disk, with all that it calls."""
        if JIT_IS_DISABLED:
            return as_entry_point(self.interpreted)
        with _numba_lock.for_set_up:
            return _backend().compile_entry_point(
                self._copy("as_callee"), self.flags, folders_to_read(), folder_to_write()
            )

    @lazy
    def as_callee(self) -> Any:
        """For calls from other compiled kernels."""
        return _backend().compile_callee(self._copy("as_callee"), self.flags)

    @lazy
    def interpreted(self) -> Any:
        """Plain Python, and so is all that it calls."""
        return with_compiled_arithmetic(self._copy("interpreted"))

    @lazy
    def digest(self) -> str:
        """It changes with the code, constants, callees and flags, and with `numba_backend`."""
        parts = [_backend_digest(), self.function.__module__, repr(self.flags)]
        parts += _describe(self.function.__code__)
        for name, value in self._globals_used().items():
            parts += [name, *_describe(value)]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]

    @lazy
    def interprets_exactly(self) -> bool:
        """False where it works with complex numbers, and NumPy rounds their products otherwise."""
        if not FUSES_COMPLEX_PRODUCTS:
            return True
        if any(isinstance(constant, complex) for constant in self.function.__code__.co_consts):
            return False
        callees = [value for value in self._globals_used().values() if isinstance(value, Kernel)]
        return all(callee.interprets_exactly for callee in callees)

    @property
    def is_at_hand(self) -> bool:
        """Whether Numba is imported already, and has the compiled form in memory or on disk."""
        if JIT_IS_DISABLED:
            return True
        has_numba = bool(_backend.cache_info().currsize)
        return has_numba and (self.is_on_disk or bool(self.compiled.overloads))

    @lazy
    def is_on_disk(self) -> bool:
        """For any signature. Finding that out does not import Numba."""
        return any(any(folder.glob(f"{self._cache_name}-*.nbc")) for folder in folders_to_read())

    @property
    def _cache_name(self) -> str:
        return f"{self.function.__name__}_{self.digest}"

    def _globals_used(self) -> dict[str, Any]:
        scope = {**self.function.__globals__, **self.replaced}
        return {name: scope[name] for name in _names(self.function.__code__) if name in scope}

    def _copy(self, form: str) -> Any:
        """The function, calling that form of every other kernel."""
        scope = {name: _in_form(value, form) for name, value in self._globals_used().items()}
        scope |= {"__name__": self.function.__module__, "__builtins__": vars(builtins)}
        copy = types.FunctionType(self.function.__code__, scope)
        # Numba names machine code and cache files after this.
        copy.__qualname__ = self._cache_name
        return copy


class _Instruction(Kernel):
    @lazy
    def as_callee(self) -> Any:
        return getattr(_backend(), self.function.__name__)


def kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so needs no reference counting."""
    return cast(Function, Kernel(function, {"_nrt": False}))


def inlined_kernel(function: Function) -> Function:
    """A `kernel` that is called so often that passing its arguments would show."""
    return cast(Function, Kernel(function, {"_nrt": False, "forceinline": True}))


def allocating_kernel(function: Function) -> Function:
    """A kernel that creates arrays, or returns any. Only such a kernel may take them."""
    return cast(Function, Kernel(function, {"_nrt": True}))


def instruction(function: Function) -> Function:
    """In compiled code, the processor instruction that `numba_backend` defines under this name."""
    return cast(Function, _Instruction(function, {}))


def specialise(template: Function, **callees: Callable[..., Any]) -> Function:
    """The kernel `template`, with some of the names that it calls bound to other kernels.

    Passing a kernel as an argument would defeat the disk cache. If a callee is plain Python, so is
    the result.
    """
    general = cast(Kernel, template)
    replaced = {**general.replaced, **callees}
    if all(isinstance(callee, Kernel) for callee in replaced.values()):
        return cast(Function, Kernel(general.function, general.flags, replaced))
    scope = {**general.function.__globals__, **replaced}
    return cast(Function, types.FunctionType(general.function.__code__, scope))


def entry_point(function: Function, *example: Any) -> Function:
    """`function` for arguments typed exactly as `example`, without Numba's dispatch on types.

    That dispatch takes longer than solving a small problem. Nothing checks the types afterwards.
    """
    if not isinstance(function, Kernel) or JIT_IS_DISABLED:
        return function
    return cast(Function, _backend().for_types_of(function.compiled, example))


def present_form(function: Function) -> Function:
    """What calling this kernel runs now, without the step that looks it up."""
    return cast(Function, cast(Kernel, function).present_form)


def is_on_disk(function: Callable[..., Any]) -> bool:
    return cast(Kernel, function).is_on_disk


def saving_errors() -> list[Exception]:
    """Why code that this process compiled could not be kept on disk, if any could not."""
    return list(_backend().saving_errors)


@cache
def _backend() -> Any:
    """Importing Numba takes half a second, so it waits for the first kernel that needs it."""
    from . import numba_backend

    numba_backend.report_compiling(wait.add)
    return numba_backend


@cache
def _backend_digest() -> str:
    """Of the common flags and the instructions, read without importing Numba."""
    module = cast(Any, find_spec(f"{__package__}.numba_backend"))
    parts = [sys.version, *_describe(module.loader.get_code(module.name))]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def interpreted(function: Function) -> Function:
    """A kernel as plain Python, for a job so small that compiling never pays."""
    return cast(Function, as_entry_point(cast(Kernel, function).interpreted))


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _is_own_module(value: Any) -> bool:
    return isinstance(value, types.ModuleType) and value.__name__.startswith(_PACKAGE)


def _in_form(value: Any, form: str) -> Any:
    if isinstance(value, Kernel):
        return getattr(value, form)
    if not _is_own_module(value):
        return value
    module = types.ModuleType(f"{value.__name__}_{form}")
    for name, member in vars(value).items():
        if not name.startswith("__"):
            setattr(module, name, getattr(member, form) if isinstance(member, Kernel) else member)
    return module


def _describe(value: Any) -> Iterator[str]:
    """Text that differs wherever the compiled code could."""
    if isinstance(value, Kernel):
        yield value.digest
    elif isinstance(value, types.CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames))
        for constant in value.co_consts:
            yield from _describe(constant)
    elif _is_own_module(value):
        for name, member in vars(value).items():
            if isinstance(member, Kernel | int | float | tuple | np.ndarray | np.generic):
                yield name
                yield from _describe(member)
    elif isinstance(value, types.ModuleType):
        yield value.__name__
    elif isinstance(value, np.ndarray):  # its repr would round, and leave entries out
        yield repr((value.dtype, value.shape, value.tobytes()))
    else:
        fields = getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
        yield repr((value, fields))
