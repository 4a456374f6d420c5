"""Let a kernel run as plain Python with the arithmetic of compiled code.

There, 1/0 is infinite and log(-1) is NaN. Python's floats raise errors instead, so every float is
held as NumPy's. One difference is left to the kernels to avoid: compiled, `x**2` is `x * x`, and
in Python it is the C library's `pow`, which can round otherwise.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from time import perf_counter
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

# NumPy's builds for ARM may round a*c - b*d twice, where compiled kernels round it three times.
_NEAR_DIAGONAL = np.complex128(complex(1 + 2.0**-30, 1 + 2.0**-30))
FUSES_COMPLEX_PRODUCTS = bool((_NEAR_DIAGONAL * _NEAR_DIAGONAL).real != 0)

_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """An interpreted kernel has been abandoned."""


def _without_errors(name: str) -> Callable[[float], np.float64]:
    from_library = getattr(math, name)  # the C library's, which compiled code calls too
    from_numpy = getattr(np, name)

    def function(x: float) -> np.float64:
        try:
            return np.float64(from_library(x))
        except (OverflowError, ValueError):
            return np.float64(from_numpy(x))

    return function


_FALLIBLE = ("exp", "expm1", "log", "log1p", "log2", "sqrt")

# It stands in for the module `math`.
_MATH = SimpleNamespace(
    **vars(math)
    | {name: _without_errors(name) for name in _FALLIBLE}
    | {"inf": np.float64(math.inf), "nan": np.float64(math.nan)}
)


def with_compiled_arithmetic(function: FunctionType) -> FunctionType:
    """A copy with NumPy's floats for its constants, and for what `math` returns."""
    code = function.__code__
    constants = tuple(map(_to_numpy, code.co_consts))
    scope = {name: _to_numpy(value) for name, value in function.__globals__.items()}
    scope |= {"math": _MATH, "range": _range_in_time}
    return FunctionType(code.replace(co_consts=constants), scope)


def _range_in_time(*limits: int) -> range:
    """Every long kernel keeps starting loops, so this is where it looks at the clock."""
    if perf_counter() > _deadline.get():
        raise OutOfTime
    return range(*limits)


def as_entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """An interpreted kernel that takes and returns Python's numbers, as a compiled one does."""

    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return _to_python(function(*map(_to_numpy, arguments)))

    return call


def run_within(seconds: float, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Call an interpreted kernel, or raise OutOfTime and leave its arguments as they were.

    It works on copies. Only the entries that it changed are written back, since other threads may
    be filling the rest.
    """
    copies = []

    def copied(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.flags.writeable:
            before = value.copy()
            after = before.copy()
            copies.append((value, before, after))
            return after
        return _map_tuple(copied, value) if isinstance(value, tuple) else value

    token = _deadline.set(perf_counter() + seconds)
    try:
        result = as_entry_point(function)(*copied(arguments))
    finally:
        _deadline.reset(token)
    for original, before, after in copies:
        as_bytes = f"V{original.itemsize}"  # as numbers, NaN would count as changed
        np.copyto(original, after, where=after.view(as_bytes) != before.view(as_bytes))
    return result


def _map_tuple(function: Callable[[Any], Any], values: tuple[Any, ...]) -> Any:
    mapped = map(function, values)
    return type(values)(*mapped) if hasattr(values, "_fields") else tuple(mapped)


def _to_numpy(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)
    return _map_tuple(_to_numpy, value) if isinstance(value, tuple) else value


def _to_python(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_to_python, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value
