"""Pricing: each subchannel's best group at given prices, which gives the dual function and columns.

A subchannel whose quick search for that group is cut off is *hard*. It is not searched again: the
best of its known groups stands in for the maximum. Pricing is *exact* while no subchannel is hard.
Otherwise it only estimates the dual function, from below, and a bound takes a long search.
"""

import math
from typing import NamedTuple

import numpy as np

from ..problems.joint import JointProblem
from ..proofs.joint.bound import Bound, bound_from, dual_bound
from ..proofs.joint.groups import Geometry, best_groups, priced
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support.checks import Bools, Floats, Ints
from .columns import Columns
from .group_lists import Groups, gains_by_user, groups_found, joined, net_earnings, picked

_ROUND_WORK = 4e5  # what a round costs beside its search, in the search's units


class Priced(NamedTuple):
    bound: Bound  # only an estimate, unless the pricing is exact
    schedule: Bools  # (N, K) of the best groups
    columns: Columns | None  # of those groups; None at prices that no search can start from


class Pricing:
    """For the schedules that `restriction` allows."""

    def __init__(
        self,
        joint: JointProblem,
        geometry: Geometry,
        restriction: Restriction,
        known: Groups | None = None,
    ) -> None:
        self.joint = joint
        self.geometry = geometry
        self.restriction = restriction
        self.is_hard = np.zeros(joint.n_subchannels, bool)
        self.work = 0.0
        self._known = [] if known is None else [known.allowed_by(restriction)]

    @property
    def is_exact(self) -> bool:
        return not self.is_hard.any()

    @property
    def known(self) -> Groups:
        """The groups that were given, or were their subchannel's best at some prices."""
        self._known = [joined(self._known)]
        return self._known[0]

    def can_start_from(self, prices: Prices) -> bool:
        """Whether they give columns, and a box can be drawn around them."""
        return not prices.is_extreme and (prices.theta > 0 or self.has_only_capped_pairs)

    @property
    def has_only_capped_pairs(self) -> bool:
        """If so, power may as well be free."""
        return bool(self.joint.rule.pair_caps(self.geometry.limits.caps).max() < math.inf)

    def learn(self, groups: Groups) -> None:
        """Take in groups found by other means, which may raise an estimate."""
        self._known.append(groups)

    def at(self, prices: Prices) -> Priced:
        geometry = self.geometry
        subproblems = priced(geometry, prices, self.restriction)
        found = best_groups(subproblems, skipped=self.is_hard)
        self.is_hard = found.is_cut_off
        self.work += _ROUND_WORK + float(found.work.sum())
        best = groups_found(geometry, found)
        earnings = found.ceilings
        is_extreme = not self.can_start_from(prices)
        if is_extreme:
            earnings = np.where(self.is_hard, math.inf, earnings)
        elif not self.is_exact:
            known = joined([*self._known, best])
            totals = net_earnings(geometry, known, prices, subproblems[0].fees)
            best = picked(known, totals.argmax(axis=1)[:, None])
            earnings = totals.max(axis=1)

        bound = bound_from(self.joint, prices, self.restriction, earnings, found)
        gains = gains_by_user(best, self.joint.n_users)
        schedule = (gains > 0) | self.restriction.served
        if is_extreme:
            return Priced(bound, schedule, None)
        self._known.append(best)
        return Priced(
            bound, schedule, self.columns_at(prices, np.arange(len(gains)), schedule, gains)
        )

    def columns_at(
        self, prices: Prices, subchannel: Ints, is_member: Bools, gains: Floats
    ) -> Columns:
        """These groups with their best powers."""
        limits = self.geometry.limits
        power_prices = limits.power_prices(prices)[subchannel]
        caps = limits.caps[subchannel]
        response = self.geometry.rule.respond(gains, power_prices, prices.of_bits, caps)
        return Columns(subchannel, is_member, gains, response.rates, response.powers)

    def best_columns(self, prices: Prices, keep: int) -> Columns:
        """Of about the `keep` best groups of each subchannel."""
        subproblems = priced(self.geometry, prices, self.restriction)
        groups = groups_found(self.geometry, best_groups(subproblems, keep=keep))
        gains = np.vstack([gains_by_user(groups, self.joint.n_users, rank) for rank in range(keep)])
        subchannels = np.tile(np.arange(self.joint.n_subchannels), keep)
        return self.columns_at(prices, subchannels, gains > 0, gains)

    def proven(self, prices: Prices, effort: float) -> Bound:
        """The bound exactly as anyone who rechecks it would find it."""
        bound = dual_bound(self.joint, self.geometry, prices, self.restriction, effort)
        self.work += float(bound.groups.work.sum())
        return bound
