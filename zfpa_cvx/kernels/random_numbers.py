"""Random numbers by position in a SplitMix64 sequence.

NumPy does not promise the same draws in every release, and seeding it for each instance costs
more than solving one. These use only exactly rounded operations, so they are the same everywhere.
"""

import math
from typing import Any, cast

import numpy as np

from ..support.checks import Floats
from .compiling import inlined_kernel, interpreted, kernel
from .jit_policy import choose_to_interpret

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ATANH = tuple(1 / (2 * n + 1) for n in range(9, -1, -1))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_LN2 = 0.6931471805599453


@kernel
def _word(key: int, position: int) -> np.uint64:
    z = np.uint64(key) + np.uint64(position) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _unit(word: np.uint64) -> float:
    """Strictly between 0 and 1, from the top 52 bits."""
    return (np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@kernel
def _log(x: float) -> float:
    """By series, which compiles to vector instructions where the library's logarithm does not."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa within a factor sqrt(2) of 1
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LN2 + 2.0 * ratio * _polynomial(_ATANH, ratio * ratio)


@kernel
def _uniform(key: int, position: int) -> float:
    return _unit(_word(key, position))


@inlined_kernel
def _polar(key: int, position: int) -> tuple[float, float, float, np.uint64]:
    """A Rayleigh radius, the sine and cosine of an angle within ±π/4, and spare random bits."""
    radius = np.sqrt(-_log(_uniform(key, position)))
    word = _word(key, position + 1)
    angle = (_unit(word) - 0.5) * (math.pi / 2)
    sine = angle * _polynomial(_SINE, angle * angle)
    return radius, sine, np.sqrt(1.0 - sine * sine), word


@kernel
def fill_uniform(key: int, position: int, values: Floats) -> None:
    for i in range(values.size):
        values[i] = _uniform(key, position + i)


@kernel
def fill_complex_normal(key: int, position: int, parts: Floats) -> None:
    """CN(0, 1) as (real, imaginary) pairs: an exponential power and a uniform phase."""
    for i in range(parts.size // 2):
        radius, sine, cosine, word = _polar(key, position + 2 * i)
        # Two spare bits choose the quarter of the circle.
        swapped = word & np.uint64(1)
        radius = -radius if word & np.uint64(2) else radius
        parts[2 * i] = radius * (sine if swapped else cosine)
        parts[2 * i + 1] = radius * (cosine if swapped else sine)


def uniform(key: int, position: int, count: int) -> Floats:
    if choose_to_interpret(fill_uniform, count):  # interpreted, the helpers take whole arrays
        return cast(Any, interpreted(_uniform))(key, position + np.arange(count))
    values = np.empty(count)
    fill_uniform(key, position, values)
    return values


def complex_normal(key: int, position: int, count: int) -> Floats:
    """Twice `count` numbers: each real part, and then its imaginary part."""
    parts = np.empty(2 * count)
    if choose_to_interpret(fill_complex_normal, count):
        positions: Any = position + 2 * np.arange(count)
        radius, sine, cosine, word = interpreted(_polar)(key, positions)
        swapped = word & np.uint64(1)
        signed = np.where(word & np.uint64(2), -radius, radius)
        parts[0::2] = signed * np.where(swapped, sine, cosine)
        parts[1::2] = signed * np.where(swapped, cosine, sine)
    else:
        fill_complex_normal(key, position, parts)
    return parts
