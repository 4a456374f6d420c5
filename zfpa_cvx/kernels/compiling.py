"""Kernels: plain functions of arrays that Numba compiles when they are first needed.

Defining one costs nothing and does not import Numba. Calling one from Python compiles it, or loads
it from the disk cache. A kernel may call other kernels, but not itself. `jit_policy` says when
to run one as plain Python instead.
"""

from __future__ import annotations

import builtins
import hashlib
import os
import threading
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from functools import cache, update_wrapper
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

from platformdirs import user_cache_path

from ..support.context import setting
from ..support.forks import make_forks_wait_for
from ..support.lazy import lazy
from .interpreter import as_entry_point, with_compiled_arithmetic

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = __name__.partition(".")[0]
JIT_IS_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")

_interprets_everything = ContextVar("interprets_everything", default=False)

_LONG_WAIT_SECONDS = 2.0
_WAITING = "Compiling the fast routines for this machine."
_KEPT = "They are kept on disk for the next time."
_NOT_KEPT = "They cannot be kept for the next time: set NUMBA_CACHE_DIR to a folder you can write."
_has_disk_cache = True  # until a kernel finds none
_say: Callable[[str], None] = lambda text: None  # noqa: E731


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

    def __call__(self, *arguments: Any) -> Any:
        return present_form(self)(*arguments)

    @lazy
    def compiled(self) -> Any:
        """For calls from Python. It is cached on disk, with all that it calls."""
        global _has_disk_cache
        if JIT_IS_DISABLED:
            return as_entry_point(self.interpreted)
        with _numba_lock.for_set_up:
            function = self._copy("as_callee")
            dispatcher = _backend().compile_entry_point(function, self.flags, self._cache_folder)
        # Numba looks for a folder too, so having one of our own does not settle it.
        _has_disk_cache &= dispatcher.stats.cache_path is not None
        return dispatcher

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
        """It changes with the code, the constants or the callees. Numba notices only the first."""
        parts = [self.function.__module__, repr(self.flags), *_describe(self.function.__code__)]
        for name, value in self._globals_used().items():
            parts += [name, *_describe(value)]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]

    @lazy
    def reorders_sums(self) -> bool:
        callees = [value for value in self._globals_used().values() if isinstance(value, Kernel)]
        return "fastmath" in self.flags or any(callee.reorders_sums for callee in callees)

    @property
    def is_at_hand(self) -> bool:
        """Whether Numba is imported already, and has the compiled form in memory or on disk."""
        has_numba = bool(_backend.cache_info().currsize)
        return has_numba and (bool(self.compiled.overloads) or self.is_on_disk)

    @lazy
    def is_on_disk(self) -> bool:
        """For any signature. Finding that out does not import Numba."""
        folder = self._cache_folder
        return folder is not None and any(folder.glob(f"{self._cache_name}-*.nbc"))

    @property
    def _cache_folder(self) -> Path | None:
        return _cache_folder(Path(self.function.__code__.co_filename).parent)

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


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, which lets them use vector instructions."""
    return cast(Function, Kernel(function, {"_nrt": False, "fastmath": ("nsz", "reassoc")}))


def allocating_kernel(function: Function) -> Function:
    """A kernel that creates arrays, or returns any. Only such a kernel may take them."""
    return cast(Function, Kernel(function, {}))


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
    """What calling this kernel from Python would run now."""
    if _interprets_everything.get():
        return interpreted(function)
    return cast(Function, cast(Kernel, function).compiled)


def never_compiled() -> AbstractContextManager[None]:
    """Within this, calling a kernel interprets it. An `entry_point` stays compiled."""
    return setting(_interprets_everything, True)


def announce_long_waits(say: Callable[[str], None]) -> None:
    """Have `say` told once if compiling takes over two seconds."""
    global _say
    _say = say


@cache
def _cache_folder(source_folder: Path) -> Path | None:
    """The first that can be written: NUMBA_CACHE_DIR, beside the source, or the user's cache."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for folder in (chosen, source_folder / "__pycache__", user_cache_path(_PACKAGE)):
        if folder:
            with suppress(OSError):
                os.makedirs(folder, exist_ok=True)
                TemporaryFile(dir=folder).close()
                return Path(folder)
    return None


@cache
def _backend() -> Any:
    """Importing Numba takes half a second, so it waits for the first kernel that needs it."""
    from . import numba_backend

    numba_backend.call_when_slow(_LONG_WAIT_SECONDS, _say_waiting)
    return numba_backend


def _say_waiting() -> None:
    _say(f"{_WAITING} {_KEPT if _has_disk_cache else _NOT_KEPT}")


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
            if isinstance(member, Kernel | int | float | tuple):
                yield name
                yield from _describe(member)
    elif isinstance(value, types.ModuleType):
        yield value.__name__
    else:
        yield repr((value, getattr(value, "_fields", None)))
