"""Each instance's own stream of random numbers."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..kernels import random_numbers
from ..support.checks import Floats

# Instances start this far apart in their seed's sequence: more than the largest one draws.
_SPACING = 2**32 + 15


@lru_cache
def _key(seed: int) -> int:
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> np.uint64(1))


class Stream:
    def __init__(self, seed: int, index: int) -> None:
        self._key = _key(seed)
        self._position = index * _SPACING % 2**62

    def uniform(self, *shape: int) -> Floats:
        """Strictly between 0 and 1."""
        values = random_numbers.uniform(self._key, self._position, math.prod(shape))
        self._position += values.size
        return values.reshape(shape)

    def complex_normal(self, *shape: int) -> NDArray[np.complex128]:
        parts = random_numbers.complex_normal(self._key, self._position, math.prod(shape))
        self._position += parts.size
        return parts.view(np.complex128).reshape(shape)
