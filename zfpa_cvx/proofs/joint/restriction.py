"""A set of schedules, given by pairs that are served or barred and by limits on the counts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...problems.joint import JointProblem
from ...support.checks import Bools, Floats, Ints


class Restriction(NamedTuple):
    """A user's *count* is the number of subchannels on which it is served."""

    served: Bools  # (N, K) A subchannel must have room for all who are served on it.
    barred: Bools  # (N, K)
    least: Ints  # (K,) of each count
    most: Ints  # (K,)

    @classmethod
    def of_nobody(cls, joint: JointProblem) -> Restriction:
        """Every schedule."""
        return cls.of_floors(joint, np.zeros(joint.n_users))

    @classmethod
    def of_floors(cls, joint: JointProblem, least: Floats) -> Restriction:
        """The schedules with at least these counts, or with every subchannel where that is less."""
        n_subchannels = joint.n_subchannels
        served, barred = np.zeros((2, n_subchannels, joint.n_users), bool)
        most = np.full(joint.n_users, n_subchannels)
        return cls(served, barred, np.minimum(least, n_subchannels).astype(int), most)

    def copy(self) -> Restriction:
        return Restriction._make(array.copy() for array in self)
