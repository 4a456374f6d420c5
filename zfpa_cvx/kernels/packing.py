"""Gather the scheduled pairs of dense cost arrays."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ..checks import Floats, Ints
from .compiling import allocating_kernel, kernel


@kernel
def _find_nonzero(values: Floats, places: Ints) -> int:
    # A bit mask for each 64 entries compiles to vector instructions; a test for each does not.
    count = 0
    for first in range(0, values.size, 64):
        block, mask = values[first : first + 64], 0
        for j in range(block.size):
            mask |= np.int64(block[j] != 0) << j
        while mask:
            places[count] = first + trailing_zeros(mask)
            count += 1
            mask &= mask - 1
    return count


@allocating_kernel
def pack_pairs(costs: Floats, n_users: int) -> tuple[Ints, Ints, Ints, Floats]:
    """From (B, N * K) costs: pair offsets, subchannels, users and costs, ordered by user."""
    count, size = costs.shape
    offset = np.zeros(count + 1, np.int64)
    places = np.empty(size, np.uint32)
    cursor = np.empty(n_users + 1, np.uint32)
    width = np.uint32(n_users)
    subchannel, user, beta = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
    for row in range(count):
        found = _find_nonzero(costs[row], places)
        first = offset[row]
        offset[row + 1] = first + found
        if first + found > beta.size:
            room = max(first + found * (count - row), 2 * beta.size)
            subchannel, user = _grown(subchannel, room), _grown(user, room)
            beta = _grown(beta, room)
        cursor[:] = 0
        for j in range(found):
            cursor[places[j] % width + 1] += 1
        for k in range(n_users):
            cursor[k + 1] += cursor[k]
        for j in range(found):
            n, k = divmod(places[j], width)
            i = first + cursor[k]
            cursor[k] += 1
            subchannel[i], user[i], beta[i] = n, k, costs[row, places[j]]
    total = offset[count]
    return offset, subchannel[:total], user[:total], beta[:total]


@allocating_kernel
def _grown(values: np.ndarray, size: int) -> np.ndarray:
    larger = np.empty(size, values.dtype)
    for i in range(values.size):
        larger[i] = values[i]
    return larger
