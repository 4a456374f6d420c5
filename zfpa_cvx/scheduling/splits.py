"""The two ways to split a part of the schedules, and the choice between them.

A bound stays high where the master's time shares are no schedule. A split rules these shares out:

- on a *pair* that is served for only some of the time: one half serves it, the other bars it;
- on a user's *count* x that is not whole: one half has at most ⌊x⌋, the other at least ⌈x⌉.

Where subchannels are alike, barring a pair only moves its share to the next subchannel, and a
count is the cure. Where each has its own best users, a pair gains more.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..proofs.joint.restriction import Restriction
from ..support.checks import Floats
from .columns import TimeShares

_WHOLE_COUNT = 1e-4  # a count this near to a whole number is not worth a split
_LEAST_SIZE = 1e-3  # of the highest rate: a pair without power may still need deciding
# A split's gain is 1 if it closes both halves.
_LEAST_SHARE = 0.01  # so that a fall in only one half still counts a little
_NO_GAIN = 1.05 * _LEAST_SHARE
_GOOD_GAIN = 0.5


@dataclass(frozen=True)
class PairSplit:
    subchannel: int
    user: int

    def halves(self, whole: Restriction) -> tuple[Restriction, Restriction]:
        serving = whole.copy()
        barring = whole.copy()
        serving.served[self.subchannel, self.user] = True
        barring.barred[self.subchannel, self.user] = True
        return serving, barring


@dataclass(frozen=True)
class CountSplit:
    user: int
    fewer: int  # the most places in the lower half

    def halves(self, whole: Restriction) -> tuple[Restriction, Restriction]:
        more = whole.copy()
        fewer = whole.copy()
        more.least[self.user] = self.fewer + 1
        fewer.most[self.user] = self.fewer
        return more, fewer


Split = PairSplit | CountSplit


def splits_of(time: TimeShares, doubts: Floats, stakes: Floats) -> tuple[Split, ...]:
    """The best split of each kind, if there is one.

    `doubts` (N, K) say how far each pair is from being decided, and the positive `stakes` (K,)
    what a bit of each user's demand is worth.
    """
    splits: list[Split] = []
    counts = time.counts.clip(time.restriction.least, time.restriction.most)
    fractions = np.abs(counts - counts.round())
    if fractions.max() > _WHOLE_COUNT:
        user = int((fractions * stakes * (fractions > _WHOLE_COUNT)).argmax())
        splits.append(CountSplit(user, math.floor(counts[user])))
    if doubts.any():
        # As in rounding, a miss costs its rate squared, over the places that can make up for it.
        rates = np.zeros(doubts.shape)
        np.maximum.at(rates, time.columns.subchannel, time.columns.rates)
        sizes = rates / (rates.max() or 1.0) + _LEAST_SIZE
        merits = doubts * stakes * sizes**2 / np.maximum(counts, 1)
        splits.append(PairSplit(*divmod(int(merits.argmax()), counts.size)))
    return tuple(splits)


def gain_of(closed: Sequence[float]) -> float:
    """From the share of the gap that each half has closed. Both must fall for a split to pay."""
    return math.sqrt(math.prod(share + _LEAST_SHARE for share in closed))


class SplitHistory:
    """What each kind of split has gained for its work.

    The kinds are compared at the 1st, 2nd, 4th, 8th... split. At the others the better one goes
    first, and the other is tried only if that gains nothing.
    """

    def __init__(self) -> None:
        self._gains: dict[type, float] = defaultdict(float)
        self._work: dict[type, float] = defaultdict(lambda: 1.0)
        self._n_splits = 0

    def ranked(self, splits: Sequence[Split]) -> list[Split]:
        """The most promising first."""
        self._n_splits += 1
        return sorted(splits, key=lambda split: -self._gains[type(split)] / self._work[type(split)])

    @property
    def _is_comparing(self) -> bool:
        return self._n_splits.bit_count() == 1

    def is_satisfied_by(self, gain: float) -> bool:
        """Whether the first choice has done so well that the other need not be tried."""
        return gain >= (_GOOD_GAIN if self._is_comparing else _NO_GAIN)

    def record(self, split: Split, gain: float, work: float) -> None:
        """A second choice that is tried only because the first failed would win unfairly."""
        if self._is_comparing:
            self._gains[type(split)] += gain
            self._work[type(split)] += work
