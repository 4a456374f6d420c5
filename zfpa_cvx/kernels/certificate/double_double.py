"""Arithmetic on *wide* numbers: unevaluated sums of two doubles, good to about 31 digits."""

import math

from ..compiling import kernel

Wide = tuple[float, float]

LN2 = (0.6931471805599453, 2.3190468138462996e-17)
_PER_LN2 = (1.4426950408889634, 2.0355273740931033e-17)


@kernel
def exact_sum(a: float, b: float) -> Wide:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@kernel
def exact_product(a: float, b: float) -> Wide:
    # Dekker's split into halves whose products are exact.
    a_scaled = 134217729.0 * a
    b_scaled = 134217729.0 * b
    a_high = a_scaled - (a_scaled - a)
    b_high = b_scaled - (b_scaled - b)
    a_low = a - a_high
    b_low = b - b_high
    product = a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


@kernel
def add(a: Wide, b: Wide) -> Wide:
    high, low = exact_sum(a[0], b[0])
    return exact_sum(high, low + (a[1] + b[1]))


@kernel
def multiply(a: Wide, b: Wide) -> Wide:
    high, low = exact_product(a[0], b[0])
    return exact_sum(high, low + (a[0] * b[1] + a[1] * b[0]))


@kernel
def divide(a: Wide, b: float) -> Wide:
    quotient = a[0] / b
    high, low = exact_product(quotient, b)
    return exact_sum(quotient, ((a[0] - high) - low + a[1]) / b)


@kernel
def _expm1(x: Wide) -> Wide:
    """For |x| <= ln(2) / 2, by Taylor's series."""
    total = (0.0, 0.0)
    for order in range(23, 0, -1):
        total = divide(multiply(add(total, (1.0, 0.0)), x), float(order))
    return total


@kernel
def snr_for(bits: float) -> Wide:
    """2 ** bits - 1. It is not finite for more than about 990 bits."""
    whole = float(math.floor(min(bits, 1000.0) + 0.5))
    fraction = _expm1(multiply(LN2, (bits - whole, 0.0)))
    scale = 2.0**whole
    return add(multiply(fraction, (scale, 0.0)), exact_sum(scale, -1.0))


@kernel
def grow(growth: Wide, doublings: float, snr: Wide) -> tuple[Wide, float]:
    """Multiply a product by 1 + snr. It is held as `(1 + growth) * 2 ** doublings`.

    `growth` stays within (-0.3, 0.42), and keeps its digits however small the SNRs are.
    """
    growth = add(add(growth, snr), multiply(growth, snr))
    if not 0.41 < growth[0] < math.inf:
        return growth, doublings
    more = float(math.floor(math.log2(1.0 + growth[0]) + 0.5))
    scale = 0.5**more
    product = add(growth, (1.0, 0.0))
    return add((product[0] * scale, product[1] * scale), (-1.0, 0.0)), doublings + more


@kernel
def bits_of(growth: Wide, doublings: float) -> Wide:
    """log2 of a product that `grow` holds: the logarithm of a double, and one step of Newton's."""
    nats = math.log1p(growth[0])
    back = _expm1((nats, 0.0))
    correction = add(growth, (-back[0], -back[1]))[0] / (1.0 + growth[0])
    return add(multiply(exact_sum(nats, correction), _PER_LN2), (doublings, 0.0))
