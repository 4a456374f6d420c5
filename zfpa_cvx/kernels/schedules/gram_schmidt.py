"""Greedy user selection and zero-forcing costs, from one pivoted Gram-Schmidt factorisation.

If the chosen users' channels are H = L Q, with L triangular and Q's rows orthonormal, then the
columns of pinv(H) have the norms of the columns of inv(L).
"""

import math

import numpy as np

from ...support.checks import Bools, Floats
from ..compiling import allocating_kernel, kernel

_USED = -1.0  # the residual of a user who is chosen or ruled out


@kernel
def _energy(real: float, imag: float) -> float:
    return real * real + imag * imag


@kernel
def _load(channel: np.ndarray, allowed: Bools, real: Floats, imag: Floats, energy: Floats) -> None:
    """Split into (M, K) parts, so that the loops over users become vector instructions."""
    for k in range(energy.size):
        energy[k] = 0.0
    for m in range(channel.shape[1]):
        for k in range(channel.shape[0]):
            real[m, k] = channel[k, m].real
            imag[m, k] = channel[k, m].imag
        for k in range(channel.shape[0]):
            energy[k] += _energy(real[m, k], imag[m, k]) if allowed[k] else 0.0


@kernel
def _strongest(residual: Floats) -> int:
    best = -1
    most = 0.0
    for k in range(residual.size):
        if residual[k] > most:
            best = k
            most = residual[k]
    return best


@kernel
def _project_out(
    real: Floats, imag: Floats, pivot: int, norm: float, along: Floats, remaining: Floats
) -> None:
    """Remove the pivot's direction from every user. `along` (2, K) gets the coefficients."""
    for k in range(remaining.size):
        along[0, k] = along[1, k] = remaining[k] = 0.0
    for m in range(real.shape[0]):
        x = real[m, pivot] / norm
        y = imag[m, pivot] / norm
        for k in range(real.shape[1]):
            along[0, k] += real[m, k] * x + imag[m, k] * y
            along[1, k] += imag[m, k] * x - real[m, k] * y
    for m in range(real.shape[0]):
        x = real[m, pivot] / norm
        y = imag[m, pivot] / norm
        for k in range(real.shape[1]):
            real[m, k] -= along[0, k] * x - along[1, k] * y
        for k in range(real.shape[1]):
            imag[m, k] -= along[0, k] * y + along[1, k] * x
        for k in range(real.shape[1]):
            remaining[k] += _energy(real[m, k], imag[m, k])


@kernel
def _inverse_column_energy(lower: np.ndarray, size: int, j: int, column: np.ndarray) -> float:
    """The squared norm of column j of inv(lower), by forward substitution."""
    total = 0.0
    for i in range(j, size):
        # In real numbers, whose products round alike on every machine, compiled or not.
        real = 1.0 if i == j else 0.0
        imag = 0.0
        for previous in range(j, i):
            entry = lower[i, previous]
            known = column[previous]
            real -= entry.real * known.real - entry.imag * known.imag
            imag -= entry.real * known.imag + entry.imag * known.real
        scale = 1.0 / lower[i, i].real
        column[i] = complex(real * scale, imag * scale)
        total += _energy(column[i].real, column[i].imag)
    return total


@allocating_kernel
def greedy_costs(
    channels: np.ndarray,
    allowed: Bools,
    threshold: float,
    dependence: float,
    most: int,
    costs: Floats,
) -> None:
    """On each of the (S, K, M) subchannels choose at `most` so many `allowed` users, with costs.

    A user is ruled out once its orthogonal part is at most `dependence` of its norm, or its
    correlation with a chosen direction reaches `threshold`. `costs` (S, K) must start as zeros.
    """
    _, n_users, n_antennas = channels.shape
    places = min(n_users, n_antennas, most)
    real = np.empty((n_antennas, n_users))
    imag = np.empty((n_antennas, n_users))
    energy = np.empty(n_users)
    residual = np.empty(n_users)
    remaining = np.empty(n_users)
    along = np.empty((places, 2, n_users))
    lower = np.empty((places, places), np.complex128)
    column = np.empty(places, np.complex128)
    chosen = np.empty(places, np.int64)
    for n in range(channels.shape[0]):
        _load(channels[n], allowed[n], real, imag, energy)
        for k in range(n_users):
            residual[k] = energy[k]
        size = 0
        while size < places:
            pivot = _strongest(residual)
            if pivot < 0:
                break
            norm = math.sqrt(residual[pivot])
            chosen[size] = pivot
            lower[size, size] = norm
            residual[pivot] = _USED
            for j in range(size):
                lower[size, j] = complex(along[j, 0, pivot], along[j, 1, pivot])
            if size + 1 < places:
                _project_out(real, imag, pivot, norm, along[size], remaining)
                for k in range(n_users):
                    aligned = _energy(along[size, 0, k], along[size, 1, k])
                    stays = (remaining[k] > dependence * dependence * energy[k]) & (residual[k] > 0)
                    stays &= aligned < threshold * threshold * energy[k]
                    residual[k] = remaining[k] if stays else _USED
            size += 1
        for j in range(size):
            costs[n, chosen[j]] = _inverse_column_energy(lower, size, j, column)
