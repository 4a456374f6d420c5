"""All that touches Numba: its flags, its disk cache and a few processor instructions.

The cache and some flags are not part of Numba's public interface, so pyproject.toml bounds its
version.
"""

import hashlib
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

compiler_lock = global_compiler_lock

# A flag that is left out would be inherited from whichever kernel happens to call first.
_FLAGS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": (),
    "_nrt": True,
    "no_cfunc_wrapper": True,
}


def _jit(function: Callable[..., Any], flags: Mapping[str, Any]) -> Any:
    chosen = {**_FLAGS, **flags}
    chosen["fastmath"] = set(chosen["fastmath"]) or False
    return numba.njit(function, **chosen)


def compile_entry_point(
    function: Callable[..., Any], flags: Mapping[str, Any], cache_folder: Path | None
) -> Any:
    dispatcher = _jit(function, flags)
    if cache_folder is not None:
        with suppress(RuntimeError):  # Numba too looks for a folder, and may find none
            dispatcher._cache = _DiskCache(function, cache_folder)  # noqa: SLF001  (no other way in)
    return dispatcher


def compile_callee(function: Callable[..., Any], flags: Mapping[str, Any]) -> Any:
    """Without the wrapper for Python, which takes longer to compile than most kernels do."""
    dispatcher = _jit(function, {**flags, "no_cpython_wrapper": True})
    find_signature = dispatcher.get_call_template

    def ignoring_literals(arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        """Numba would compile a callee once for `True`, once for `False` and once for a flag."""
        named = {name: numba.types.unliteral(kind) for name, kind in keywords.items()}
        return find_signature(tuple(map(numba.types.unliteral, arguments)), named)

    dispatcher.get_call_template = ignoring_literals
    return dispatcher


def call_when_slow(seconds: float, callback: Callable[[], None]) -> None:
    """Call back once, when this process has spent that long compiling."""
    event.register("numba:compile", _Stopwatch(seconds, callback))


class _Stopwatch(event.Listener):
    def __init__(self, seconds: float, callback: Callable[[], None]) -> None:
        self._seconds_left = seconds
        self._callback: Callable[[], None] | None = callback
        self._depth = 0  # compiling a kernel compiles its callees
        self._last_event = 0.0

    def on_start(self, _: Any) -> None:
        self._count(+1)

    def on_end(self, _: Any) -> None:
        self._count(-1)

    def _count(self, step: int) -> None:
        now = time.monotonic()
        if self._depth:
            self._seconds_left -= now - self._last_event
        self._last_event = now
        self._depth += step
        if self._seconds_left < 0 and self._callback:
            self._callback()
            self._callback = None


def for_types_of(dispatcher: Any, example: Sequence[Any]) -> Any:
    return dispatcher.compile(tuple(map(numba.typeof, example)))


class _DiskCache(FunctionCache):
    """Numba's cache, except that a fault in it is only a miss.

    Each processor and signature has files of its own. In a shared index, two machines that save at
    once could be handed each other's code.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        self._kernel_name = function.__qualname__
        self._folder = str(folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._choose_files(signature, context.codegen())
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged file can raise nearly anything
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        self._choose_files(signature, result.codegen)
        with suppress(OSError):
            self.flush()  # the index may be damaged, and holds nothing else
            super().save_overload(signature, result)

    def _choose_files(self, signature: Any, generator: Any) -> None:
        variant = repr((signature, generator.magic_tuple(), numba.__version__, sys.version))
        name = f"{self._kernel_name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}"
        self._cache_file = IndexDataCacheFile(self._folder, name, source_stamp=name)


@intrinsic
def prefetch(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        target = builder.inttoptr(arguments[0], pointer)
        # For reading, into the second-level cache, of data and not instructions.
        builder.call(function, [target, word(0), word(2), word(1)])
        return context.get_dummy_value()

    return numba.void(address), generate


@intrinsic
def trailing_zeros(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return bits(bits), generate


@intrinsic
def count_ones(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return bits(bits), generate
