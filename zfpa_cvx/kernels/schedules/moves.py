"""Estimate, at fixed prices, what each small change to one subchannel's group would gain."""

import math
from typing import NamedTuple

import numpy as np

from ...support.checks import Floats, Ints
from ..compiling import allocating_kernel, kernel

_INDEPENDENT = 1e-9  # of a user's energy must be orthogonal to the group that it joins


class UserMultipliers(NamedTuple):
    """What the present schedule's duals offer each user."""

    rate_multiplier: Floats  # (K,) of one nat
    level: Floats  # (K,) the water level
    top_snr: float  # infinite without a cap


@kernel
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def _earning(multipliers: UserMultipliers, k: int, beta: float) -> float:
    """User k's term of the dual function, at this cost."""
    if not 0 < beta < multipliers.level[k]:
        return 0.0
    ratio = multipliers.level[k] / beta
    snr = min(ratio - 1.0, multipliers.top_snr, 1e300)
    nats = math.log(1.0 + snr) if snr > 0.25 else math.log1p(snr)  # log is twice as fast
    return multipliers.rate_multiplier[k] * (nats - snr / ratio)


@kernel
def _regress(channel: np.ndarray, group: Ints, table: np.ndarray, left: Floats) -> None:
    """Each user's channel in terms of the group's, by Gauss-Jordan on their Gram matrix.

    `table` (size, K + size) starts as zeros. It gets the coefficients, with the inverse Gram matrix
    beside them. `left` (K,) starts as each user's energy, and keeps the part that is unexplained.
    """
    n_users = channel.shape[0]
    for i in range(group.size):
        table[i, n_users + i] = 1.0
        for k in range(n_users):
            product = 0j
            for m in range(channel.shape[1]):
                product += channel[group[i], m].conjugate() * channel[k, m]
            table[i, k] = product
    for i in range(group.size):
        scale = 1.0 / table[i, group[i]].real
        for k in range(n_users):
            left[k] -= _squared(table[i, k]) * scale
        for column in range(table.shape[1]):
            table[i, column] *= scale
        for other in range(group.size):
            if other != i:
                factor = table[other, group[i]]
                for column in range(table.shape[1]):
                    table[other, column] -= factor * table[i, column]


@allocating_kernel
def move_gains(
    channel: np.ndarray, noise: Floats, group: Ints, multipliers: UserMultipliers, places: int
) -> Floats:
    """Entry [j, k] is the gain if member j leaves and user k joins; the last of each is nobody.

    `channel` is (K, M) and `noise` is (K,). A group has at most `places` members. By weak duality
    no move gains more than this. Impossible and pointless moves have -inf.
    """
    n_users, n_antennas = channel.shape
    size = group.size
    energy = np.zeros(n_users)
    left = np.zeros(n_users)
    for k in range(n_users):
        for m in range(n_antennas):
            energy[k] += _squared(channel[k, m])
        left[k] = energy[k]
    table = np.zeros((size, n_users + size), np.complex128)
    _regress(channel, group, table, left)
    present = 0.0
    for i in range(size):
        present += _earning(multipliers, group[i], table[i, n_users + i].real * noise[group[i]])
        energy[group[i]] = math.inf  # a member cannot join again

    gains = np.full((size + 1, n_users + 1), -math.inf)
    costs = np.zeros(size)
    mix = np.zeros(size, np.complex128)
    for j in range(min(size + 1, places)):
        # Member j leaves by a rank-one downdate, and each newcomer joins by a rank-one update.
        someone_leaves = j < size
        pivot = table[j, n_users + j].real if someone_leaves else 1.0
        rest = 0.0
        for i in range(size):
            mix[i] = table[i, n_users + j] * (1.0 / pivot) if someone_leaves else 0j
            costs[i] = table[i, n_users + i].real - _squared(mix[i]) * pivot
            if i != j:
                rest += _earning(multipliers, group[i], costs[i] * noise[group[i]])
        if someone_leaves:
            gains[j, n_users] = rest - present
        for k in range(n_users):
            through = table[j, k] if someone_leaves else 0j
            own = left[k] + _squared(through) / pivot
            if multipliers.rate_multiplier[k] == 0 or not own > _INDEPENDENT * energy[k]:
                continue
            own_cost = 1.0 / own
            total = _earning(multipliers, k, own_cost * noise[k])
            for i in range(size):
                if i != j:
                    cost = costs[i] + _squared(table[i, k] - mix[i] * through) * own_cost
                    total += _earning(multipliers, group[i], cost * noise[group[i]])
            gains[j, k] = total - present
    return gains
