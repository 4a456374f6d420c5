"""Let a kernel run as plain Python with the arithmetic of compiled code.

There, 1/0 is infinite and log(-1) is NaN. Python's floats raise errors instead, so every float is
held as NumPy's.
"""

import math
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np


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
    return FunctionType(code.replace(co_consts=constants), scope | {"math": _MATH})


def as_entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """An interpreted kernel that takes and returns Python's numbers, as a compiled one does."""

    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return _to_python(function(*map(_to_numpy, arguments)))

    return call


def _to_numpy(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)
    if type(value) is tuple:
        return tuple(map(_to_numpy, value))
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*map(_to_numpy, value))
    return value


def _to_python(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_to_python, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value
