"""A *column* is one group on one subchannel, with fixed rates and powers. The master mixes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..proofs.joint.limit_rows import LimitRows
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support.checks import Bools, Floats, Ints
from ..support.lazy import lazy


class Columns(NamedTuple):
    subchannel: Ints  # (C,)
    is_member: Bools  # (C, K)
    gains: Floats  # (C, K) each member's SNR for a unit of power, in this group
    rates: Floats  # (C, K)
    powers: Floats  # (C, K)

    def chosen(self, which: Bools | Ints) -> Columns:
        return Columns._make(values[which] for values in self)

    def distinct(self) -> Columns:
        """The last of those with the same subchannel and members."""
        keys = np.column_stack([self.subchannel, np.packbits(self.is_member, axis=1)])
        _, from_the_end = np.unique(keys[::-1], axis=0, return_index=True)
        return self.chosen(self.subchannel.size - 1 - from_the_end)

    def allowed_by(self, restriction: Restriction) -> Columns:
        return self.chosen(restriction.allows(self.subchannel, self.is_member))

    def is_optional(self, restriction: Restriction) -> Bools:
        """(C, K) The members who need not be served. Only these pay a fee in the search."""
        return self.is_member & ~restriction.served[self.subchannel]

    def earnings(self, prices: Prices, restriction: Restriction, limits: LimitRows) -> Floats:
        """(C,)"""
        fees = self.is_optional(restriction) @ prices.fees
        paid = (limits.power_prices(prices)[self.subchannel] * self.powers).sum(axis=1)
        return self.rates @ prices.of_bits - paid - fees


def stacked(blocks: Sequence[Columns]) -> Columns:
    return Columns(*map(np.concatenate, zip(*blocks, strict=True)))


@dataclass(frozen=True, eq=False)
class TimeShares:
    """Columns that share their subchannels in time, which no schedule can do.

    For the rest of its time, a subchannel holds only its served users, who get no power.
    """

    restriction: Restriction
    columns: Columns
    shares: Floats  # (C,)
    charge_for_limits: float = 0.0  # their excess over the linear limits, at the master's prices

    @lazy
    def of_pairs(self) -> Floats:
        """(N, K) For how much of the time each pair is served."""
        pairs = np.zeros(self.restriction.served.shape)
        np.add.at(pairs, self.columns.subchannel, self.columns.is_member * self.shares[:, None])
        return np.where(self.restriction.served, 1.0, pairs)

    @property
    def counts(self) -> Floats:
        """(K,) On how many subchannels each user is served. These need not be whole."""
        return self.of_pairs.sum(axis=0)

    @property
    def count_excess(self) -> Floats:
        """(K,) By how much each count is outside its limits."""
        return abs(self.counts - self.counts.clip(self.restriction.least, self.restriction.most))

    @property
    def rates(self) -> Floats:
        """(K,)"""
        return self.shares @ self.columns.rates

    @property
    def power(self) -> float:
        return float((self.shares @ self.columns.powers).sum())
