"""All that touches Numba: its flags, its disk cache and a few processor instructions.

Several short cuts use parts of Numba that are not public, so pyproject.toml bounds its version.
Each applies to our own kernels only, and gives way to plain compiling if its part has changed.

This file is part of every kernel's digest, so an edit here compiles them all anew.
"""

import hashlib
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import RLock
from types import SimpleNamespace
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic

try:
    from numba.core.compiler_lock import global_compiler_lock as compiler_lock
except ImportError:
    compiler_lock = RLock()

saving_errors: list[Exception] = []  # why compiled code could not be kept

# A flag that is left out would be inherited from whichever kernel happens to call first.
_FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}

# Those of Numba's settings, such as NUMBA_BOUNDSCHECK, that change the machine code.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "DEBUGINFO_DEFAULT",
    "DISABLE_INTEL_SVML",
    "EXTEND_VARIABLE_LIFETIMES",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)


def _jit(function: Callable[..., Any], flags: Mapping[str, Any], **more: Any) -> Any:
    chosen = {**_FLAGS, **flags}
    with suppress(AttributeError):  # Numba would refuse a private flag that it has dropped
        known = numba.core.registry.cpu_target.options
        chosen = {name: value for name, value in chosen.items() if hasattr(known, name)}
    dispatcher = numba.njit(function, **chosen, **more)
    dispatcher.is_zfpa_kernel = True
    return dispatcher


def compile_entry_point(
    function: Callable[..., Any],
    flags: Mapping[str, Any],
    folders_to_read: Sequence[Path],
    folder_to_write: Path | None,
) -> Any:
    dispatcher = _jit(function, flags)
    disk_cache = _DiskCache(function.__qualname__, folders_to_read, folder_to_write)
    dispatcher._cache = disk_cache  # noqa: SLF001  (no other way in)
    return dispatcher


def compile_callee(function: Callable[..., Any], flags: Mapping[str, Any]) -> Any:
    """Without the wrapper for Python, which takes longer to compile than most kernels do."""
    dispatcher = _jit(function, {**flags, "no_cpython_wrapper": True}, **_linking_only())
    with suppress(AttributeError):
        find_signature = dispatcher.get_call_template

        def ignoring_literals(arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
            """Numba would compile a callee once for `True`, for `False` and for a flag."""
            named = {name: numba.types.unliteral(kind) for name, kind in keywords.items()}
            return find_signature(tuple(map(numba.types.unliteral, arguments)), named)

        dispatcher.get_call_template = ignoring_literals
    return dispatcher


@cache
def _linking_only() -> dict[str, Any]:
    """The option with which a callee's code is only linked into its callers.

    Numba optimises each function, with all that it calls, and makes machine code for it. Only the
    entry point's is ever run, so the rest is repeated work, and a quarter of the wait.
    """
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class Library(JITCodeLibrary):
        codegen = SimpleNamespace(set_env=lambda name, environment: None)

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout  # noqa: SLF001

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

    class Linker(Compiler):
        def __init__(self, *arguments: Any, **keywords: Any) -> None:
            super().__init__(*arguments, **keywords)
            self._plain = lambda: Compiler(*arguments, **keywords)

        def compile_extra(self, function: Callable[..., Any]) -> Any:
            with suppress(Exception):  # a fault in the kernel itself is raised again below
                self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
                return super().compile_extra(function)
            return self._plain().compile_extra(function)

    return {"pipeline_class": Linker}


def report_compiling(report: Callable[[float], None]) -> None:
    """While one of our kernels compiles, keep reporting the seconds that have passed."""
    event.register("numba:compile", _Stopwatch(report))


class _Stopwatch(event.Listener):
    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report
        self._depth = 0  # compiling a kernel compiles its callees
        self._last_event = 0.0

    def on_start(self, compiling: Any) -> None:
        self._count(compiling, +1)

    def on_end(self, compiling: Any) -> None:
        self._count(compiling, -1)

    def _count(self, compiling: Any, step: int) -> None:
        if not hasattr(compiling.data["dispatcher"], "is_zfpa_kernel"):
            return
        now = time.monotonic()
        if self._depth:
            self._report(now - self._last_event)
        self._last_event = now
        self._depth += step


def for_types_of(dispatcher: Any, example: Sequence[Any]) -> Any:
    return dispatcher.compile(tuple(map(numba.typeof, example)))


class _DiskCache:
    """In place of Numba's cache. It reads folders that it cannot write, and a fault is a miss.

    Each processor and signature has files of its own. In a shared index, two machines that save at
    once could be handed each other's code.
    """

    def __init__(
        self, kernel_name: str, folders_to_read: Sequence[Path], folder_to_write: Path | None
    ) -> None:
        self._kernel_name = kernel_name
        self._folders_to_read = folders_to_read
        self.cache_path = folder_to_write

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in self._folders_to_read:
            with suppress(Exception):  # a damaged file can raise nearly anything
                context.refresh()
                if saved := self._file(folder, signature, context.codegen()).load("code"):
                    result_class = numba.core.compiler.CompileResult
                    return result_class._rebuild(context, *saved)  # noqa: SLF001
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            # Dynamic globals are addresses, which hold in this process only.
            if self.cache_path is not None and not result.library.has_dynamic_globals:
                file = self._file(self.cache_path, signature, result.codegen)
                file.flush()  # the index may be damaged, and holds nothing else
                file.save("code", result._reduce())  # noqa: SLF001
        except Exception as error:
            saving_errors.append(error)

    def _file(self, folder: Path, signature: Any, generator: Any) -> Any:
        """Its name covers all that decides the machine code and is not in the kernel's digest."""
        from numba.core.caching import IndexDataCacheFile

        variant = (
            [_layout(argument) for argument in signature],
            generator.magic_tuple(),  # the processor
            [library.__version__ for library in (numba, llvmlite, np)],
            [repr(getattr(numba.config, name, None)) for name in _SETTINGS],
        )
        name = f"{self._kernel_name}-{hashlib.sha256(repr(variant).encode()).hexdigest()[:16]}"
        return IndexDataCacheFile(str(folder), name, source_stamp=name)


def _layout(kind: Any) -> Any:
    """An argument's type. Numba's name for a named tuple leaves out the names of its fields."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    return str(kind), getattr(kind, "fields", None), [_layout(member) for member in kind]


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


@intrinsic
def sums_in_eights(typing_context: Any, corner: Any, slope: Any, rise: Any, origin: Any) -> Any:
    """`powers.active_sums.sums_in_eights`, with its eight running sums in one vector."""
    eight = ir.VectorType(ir.DoubleType(), 8)
    zeros = eight([0.0] * 8)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def pick(vector: Any, lanes: Sequence[int]) -> Any:
            places = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
            return builder.shuffle_vector(vector, vector, places)

        def repeated(number: Any) -> Any:
            return pick(builder.insert_element(zeros, number, ir.IntType(32)(0)), [0] * 8)

        def block(array: Any, first: Any) -> Any:
            address = builder.bitcast(builder.gep(array.data, [first]), eight.as_pointer())
            return builder.load(address, align=8)

        def total(vector: Any) -> Any:
            for half in (4, 2, 1):
                upper = pick(vector, range(half, 2 * half))
                vector = builder.fadd(pick(vector, range(half)), upper)
            return builder.extract_element(vector, ir.IntType(32)(0))

        corners, slopes = (context.make_array(doubles)(context, builder, a) for a in arguments[:2])
        rises, origins = map(repeated, arguments[2:])
        index = corners.nitems.type
        sums = [cgutils.alloca_once_value(builder, zeros) for _ in range(2)]
        with cgutils.for_range(builder, builder.sdiv(corners.nitems, index(8))) as loop:
            first = builder.mul(loop.index, index(8))
            these_corners = block(corners, first)
            widths = block(slopes, first)
            volumes = builder.fmul(widths, builder.fsub(these_corners, origins))
            is_active = builder.fcmp_ordered("<=", these_corners, rises)
            for running, terms in zip(sums, (volumes, widths), strict=True):
                active_terms = builder.select(is_active, terms, zeros)
                builder.store(builder.fadd(builder.load(running), active_terms), running)
        totals = [total(builder.load(running)) for running in sums]
        return context.make_tuple(builder, signature.return_type, totals)

    double = numba.float64
    doubles = numba.types.Array(double, 1, "C", readonly=True)
    return numba.types.UniTuple(double, 2)(doubles, doubles, double, double), generate
