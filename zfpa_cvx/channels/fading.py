"""Random channels."""

import math

import numpy as np
from numpy.typing import NDArray

from .. import checks

Channels = NDArray[np.complex128]


def rayleigh(
    n_subchannels: int, n_users: int, n_antennas: int, seed: int | np.random.Generator | None = None
) -> Channels:
    """(N, K, M) independent CN(0, 1) amplitudes."""
    sizes = {"n_subchannels": n_subchannels, "n_users": n_users, "n_antennas": n_antennas}
    shape = [checks.whole_number(name, size, least=1) for name, size in sizes.items()]
    parts = np.random.default_rng(seed).standard_normal((*shape, 2))
    parts *= math.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]
