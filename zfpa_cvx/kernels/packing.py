"""Gather the scheduled pairs of dense cost arrays."""

from typing import Any, NamedTuple

import numpy as np

from ..support.checks import Floats, Ints, read_only
from .batches import in_range
from .compiling import allocating_kernel, instruction, kernel
from .jit_policy import for_job

_STEPS_FOR_AN_ENTRY = 4


class Pairs(NamedTuple):
    """Row i owns `offset[i]:offset[i + 1]` of the other arrays."""

    offset: Ints
    subchannel: Ints
    user: Ints
    beta: Floats


@instruction
def prefetch(address: np.uint64) -> None:
    """Ask for the cache line at an address. It is only a hint, and never faults."""


@instruction
def trailing_zeros(bits: np.uint64) -> int:
    """The place of the lowest bit that is set."""
    return (int(bits) & -int(bits)).bit_length() - 1


@instruction
def count_ones(bits: np.uint64) -> int:
    return int(bits).bit_count()


@kernel
def _mark_pairs(costs: Floats, masks: Ints) -> None:
    """Bit n % 64 of `masks[n // 64, k]` says whether user k is on subchannel n.

    Such masks compile to vector instructions, where a test of each entry would not.
    """
    for word in range(masks.shape[0]):
        for k in range(costs.shape[1]):
            masks[word, k] = 0
    for n in range(costs.shape[0]):
        line = costs[n]
        words = masks[n >> 6]
        bit = np.uint64(1) << np.uint64(n & 63)
        for k in range(line.size):
            words[k] |= bit if line[k] != 0 else np.uint64(0)


@allocating_kernel
def pack_problem(costs: Floats, weights: Floats, min_rates: Floats) -> tuple[bool, Any]:
    """Whether `Problem` accepts these numbers, and the fields of `problems.packing.PackedPairs`."""
    n_subchannels, n_users = costs.shape
    masks = np.empty(((n_subchannels + 63) // 64, n_users), np.uint64)
    _mark_pairs(costs, masks)
    count = np.uint64(0)
    for word in range(masks.shape[0]):
        for k in range(n_users):
            count += np.uint64(count_ones(masks[word, k]))
    start = np.empty(n_users + 1, np.uint32)
    place = np.empty(np.int64(count), np.int64)
    numbers = np.empty(2 * n_users + place.size)
    beta = numbers[2 * n_users :]
    pair = np.uint64(0)
    for k in range(n_users):
        start[k] = pair
        numbers[k] = weights[k]
        numbers[n_users + k] = min_rates[k]
        for word in range(masks.shape[0]):
            mask = masks[word, k]
            while mask:
                n = np.uint64(64 * word) + np.uint64(trailing_zeros(mask))
                place[pair] = np.int64(n) * n_users + k
                beta[pair] = costs[n, k]
                pair += np.uint64(1)
                mask &= mask - np.uint64(1)
    start[n_users] = pair
    return in_range(numbers), (start, place, numbers)


@kernel
def _gather(costs: Floats, first: int, masks: Ints, pairs: Pairs) -> int:
    """Append the pairs of `costs[first:]` while a full row would fit; return the first row left."""
    count, n_subchannels, n_users = costs.shape
    for row in range(first, count):
        if pairs.offset[row] + n_subchannels * n_users > pairs.beta.size:
            return row
        place = np.uint64(pairs.offset[row])
        _mark_pairs(costs[row], masks)
        following = costs.ctypes.data + np.uint64(min(row + 1, count - 1) * costs.strides[0])
        for k in range(n_users):
            # The next row travels from memory while this one is gathered.
            for byte in range(8 * k * n_subchannels, 8 * (k + 1) * n_subchannels, 64):
                prefetch(following + np.uint64(byte))
            for word in range(masks.shape[0]):
                mask = masks[word, k]
                while mask:
                    n = np.uint64(64 * word) + np.uint64(trailing_zeros(mask))
                    pairs.subchannel[place] = n
                    pairs.user[place] = k
                    pairs.beta[place] = costs[row, n, k]
                    place += np.uint64(1)
                    mask &= mask - np.uint64(1)
        pairs.offset[row + 1] = place
    return count


def scheduled_pairs(beta: Floats) -> Pairs:
    """The nonzero entries of each (N, K) matrix in a (B, N, K) array, ordered by user."""
    costs = read_only(np.require(beta, np.float64, ["C", "A"]))  # one type for Numba
    count, n_subchannels, n_users = costs.shape
    gather = for_job(_gather, _STEPS_FOR_AN_ENTRY * costs.size)
    masks = np.empty((-(-n_subchannels // 64), n_users), np.uint64)
    offset = np.zeros(count + 1, np.int64)
    pairs = _with_room(offset, 0)
    done = 0
    while done < count:
        # The next row is the guess for the rest. Doubling bounds the cost of a poor guess.
        used = offset[done]
        expected = int(1.1 * (count - done) * np.count_nonzero(costs[done]))
        larger = _with_room(offset, 2 * used + expected + costs[0].size)
        larger.subchannel[:used] = pairs.subchannel[:used]
        larger.user[:used] = pairs.user[:used]
        larger.beta[:used] = pairs.beta[:used]
        pairs = larger
        done = gather(costs, done, masks, pairs)
    total = offset[-1]
    return Pairs(offset, pairs.subchannel[:total], pairs.user[:total], pairs.beta[:total])


def _with_room(offset: Ints, room: int) -> Pairs:
    # One block for all three: the allocator reuses that, where it would unmap several.
    block = np.empty(2 * room)
    indices = block[room:].view(np.int32)
    return Pairs(offset, subchannel=indices[:room], user=indices[room:], beta=block[:room])
