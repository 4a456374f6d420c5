"""How kernels are compiled and cached on disk."""

import types
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def _source_digest() -> str:
    """Numba misses changes in a cached function's callees, so cache names carry this digest."""
    package = Path(__file__).parents[1]
    digest = 0
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"compiling import" in source or path.name in ("checks.py", "options.py", "packed.py"):
            digest = zlib.crc32(source, digest)
    return f"{digest:08x}"


_DIGEST = _source_digest()


def _compile(function: Function, **flags: Any) -> Function:
    function.__qualname__ += f"_{_DIGEST}"
    flags = {"nogil": True, "error_model": "numpy", "fastmath": False, "_nrt": True, **flags}
    flags["no_cfunc_wrapper"] = True
    try:
        return cast(Function, numba.njit(function, cache=True, **flags))
    except RuntimeError:  # no folder to cache in
        return cast(Function, numba.njit(function, **flags))


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _compile(function, _nrt=False)


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, which lets them use vector instructions."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "nsz"})


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays."""
    return _compile(function)


def specialise(template: Function, **callees: Callable[..., Any]) -> Function:
    """Compile `template` with some of its global names bound to other kernels.

    Passing a kernel as an argument or in a closure would defeat the disk cache. If a callee is
    plain Python, so is the result.
    """
    copy = types.FunctionType(template.__code__, {**template.__globals__, **callees})
    copy.__qualname__ = "_".join([template.__name__, *(c.__name__ for c in callees.values())])
    return cast(
        Function, allocating_kernel(copy) if all(map(is_jitted, callees.values())) else copy
    )


def entry_point(function: Function, *example: Any) -> Function:
    """`function` for arguments typed exactly as `example`, without Numba's dispatch on types.

    That dispatch takes longer than solving a small problem.
    """
    if not is_jitted(function):
        return function
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, example))))


@intrinsic
def prefetch(typing_context: Any, address: Any) -> Any:
    """In a kernel, ask for the cache line at an address. It is only a hint, and never faults."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, second_level, data = word(0), word(2), word(1)
        target = builder.inttoptr(arguments[0], pointer)
        builder.call(function, [target, for_reading, second_level, data])
        return context.get_dummy_value()

    return numba.void(address), generate
