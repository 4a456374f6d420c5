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
    """A draw that is `lasting` describes the users, and not the fading.

    With `users_of`, such draws are those of that instance.
    """

    def __init__(self, seed: int, index: int, users_of: int | None = None) -> None:
        self._key = _key(seed)
        self._start = index * _SPACING % 2**62
        self._lasting_start = self._start if users_of is None else users_of * _SPACING % 2**62
        self._drawn = 0

    def uniform(self, *shape: int, lasting: bool = False) -> Floats:
        """Strictly between 0 and 1."""
        count = math.prod(shape)
        values = random_numbers.uniform(self._key, self._advance(count, lasting), count)
        return values.reshape(shape)

    def complex_normal(self, *shape: int, lasting: bool = False) -> NDArray[np.complex128]:
        count = math.prod(shape)
        parts = random_numbers.complex_normal(self._key, self._advance(2 * count, lasting), count)
        return parts.view(np.complex128).reshape(shape)

    def _advance(self, count: int, lasting: bool) -> int:
        """The position of the next `count` numbers."""
        position = (self._lasting_start if lasting else self._start) + self._drawn
        self._drawn += count
        return position
