"""The two sums over the active pairs, on which water-filling spends most of its time.

A sum uses vector instructions only if its terms may be added out of turn. Left to the compiler,
their order would differ between processors, and from plain Python's. So it is fixed here.
"""

import numpy as np

from ...support.checks import Floats
from ..compiling import inlined_kernel, instruction


@instruction
def sums_in_eights(
    corner: Floats, slope: Floats, rise: float, origin: float
) -> tuple[float, float]:
    """`active_sums` of the whole blocks of eight. Pair i goes to running sum number i % 8."""
    whole = corner.size - corner.size % 8
    terms = np.where(corner <= rise, np.array([slope * (corner - origin), slope]), 0.0)
    blocks = np.concatenate([np.zeros((2, 8)), terms[:, :whole]], axis=1).reshape(2, -1, 8)
    sums = np.cumsum(blocks, axis=1)[:, -1]  # unlike `sum`, it adds in order
    for half in (4, 2, 1):
        sums = sums[:, :half] + sums[:, half:]
    return sums[0, 0], sums[1, 0]


@inlined_kernel
def active_sums(corner: Floats, slope: Floats, rise: float, origin: float) -> tuple[float, float]:
    """Σ slope × (corner − origin) and Σ slope, over the pairs whose corner is at most `rise`."""
    volume, width = sums_in_eights(corner, slope, rise, origin)
    for i in range(corner.size - corner.size % 8, corner.size):
        this_slope = slope[i]
        is_active = corner[i] <= rise
        volume += this_slope * (corner[i] - origin) if is_active else 0.0
        width += this_slope if is_active else 0.0
    return volume, width
