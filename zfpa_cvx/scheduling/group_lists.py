"""Groups of users, in lists for each subchannel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.schedules.group_forms import NOBODY, BestGroups
from ..proofs.joint.groups import Geometry
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support.checks import Bools, Floats, Ints


class Groups(NamedTuple):
    """L groups for each subchannel. An empty place has the member NOBODY and no gain."""

    members: Ints  # (N, L, places)
    gains: Floats  # (N, L, places) SNR for each unit of power

    def allowed_by(self, restriction: Restriction) -> "Groups":
        """The others lose their gains, and so count as empty."""
        n_subchannels, n_users = restriction.served.shape
        is_member = (self.members[..., None] == np.arange(n_users)).any(axis=2)
        is_allowed = restriction.allows(np.arange(n_subchannels)[:, None], is_member)
        return Groups(self.members, self.gains * is_allowed[..., None])


def net_earnings(geometry: Geometry, groups: Groups, prices: Prices, fees: Floats) -> Floats:
    """(N, L) What each group earns, less these (N, K) fees."""
    pairs = np.arange(len(fees))[:, None, None], groups.members
    power_prices = geometry.limits.power_prices(prices)[pairs]
    caps = geometry.limits.caps[pairs]
    response = geometry.rule.respond(
        groups.gains, power_prices, prices.of_bits[groups.members], caps
    )
    return (response.earnings - fees[pairs] * (groups.gains > 0)).sum(axis=2)


def groups_found(geometry: Geometry, found: BestGroups) -> Groups:
    subchannel = np.arange(len(found.members))[:, None, None]
    return Groups(found.members, found.shares * geometry.gains[subchannel, found.members])


def schedule_found(geometry: Geometry, found: BestGroups) -> Bools:
    """(N, K) Each subchannel's best group. It may hold dependent users."""
    return gains_by_user(groups_found(geometry, found), geometry.gains.shape[1]) > 0


def gains_by_user(groups: Groups, n_users: int, rank: int = 0) -> Floats:
    """(N, K) Of each subchannel's group with this number."""
    gains = np.zeros((len(groups.gains), n_users + 1))  # NOBODY indexes the spare last place
    gains[np.arange(len(gains))[:, None], groups.members[:, rank]] = groups.gains[:, rank]
    return gains[:, :n_users]


def groups_scheduled(geometry: Geometry, beta: Floats) -> Groups:
    """The one group of each subchannel in a problem with these (N, K) costs."""
    members = np.argsort(beta == 0, axis=1, kind="stable")[:, : geometry.places]
    costs = np.take_along_axis(beta, members, axis=1)
    gains = np.divide(1.0, costs, out=np.zeros(costs.shape), where=costs > 0)
    return Groups(np.where(costs > 0, members, NOBODY)[:, None], gains[:, None])


def joined(lists: Sequence[Groups]) -> Groups:
    return Groups(*map(np.hstack, zip(*lists, strict=True)))


def picked(groups: Groups, ranks: Ints) -> Groups:
    """The groups with these (N, L') numbers."""
    subchannel = np.arange(len(ranks))[:, None]
    return Groups(groups.members[subchannel, ranks], groups.gains[subchannel, ranks])


def schedule_of(groups: Groups, choice: Ints, n_users: int) -> Bools:
    """The (N, K) schedule in which subchannel n serves its group number `choice[n]`."""
    members = groups.members[np.arange(choice.size), choice]
    return np.any(members[:, :, None] == np.arange(n_users), axis=1)
