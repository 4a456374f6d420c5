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

    @property
    def counted_users(self) -> Ints:
        """Those whose counts are restricted, by more than their pairs say."""
        has_floor = self.least > self.served.sum(axis=0)
        has_ceiling = self.most < (~self.barred).sum(axis=0)
        return np.flatnonzero(has_floor | has_ceiling)

    def with_implied_pairs(self, places: int) -> Restriction:
        """The same schedules. A pair that the counts decide is marked, and then needs no fee.

        On a single carrier, for example, every real-time user is served.
        """
        is_open = ~(self.served | self.barred)
        has_enough = self.served.sum(axis=0) >= self.most
        needs_all = (~self.barred).sum(axis=0) <= self.least
        served = self.served | (is_open & needs_all & ~has_enough)
        if served.sum(axis=1).max() > places:  # there is no such schedule, which fees can prove
            served = self.served
        return self._replace(served=served, barred=self.barred | (is_open & has_enough))

    def allows(self, subchannel: Ints, is_member: Bools) -> Bools:
        """Whether each group (..., K) holds all who are served there, and none who are barred."""
        is_wrong = np.where(is_member, self.barred[subchannel], self.served[subchannel])
        return np.logical_not(is_wrong.any(axis=-1))

    def copy(self) -> Restriction:
        return Restriction._make(array.copy() for array in self)
