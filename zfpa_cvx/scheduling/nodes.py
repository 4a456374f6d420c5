"""Work on one part of the schedules: find its bound, offer a schedule, and see how to split it."""

from typing import NamedTuple

import numpy as np

from ..proofs.joint.bound import Bound
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support.checks import Bools, Floats
from .columns import Columns
from .cutting_planes import NO_SLACK, CuttingPlanes, Slack
from .demand import Demand
from .group_lists import Groups, groups_found
from .incumbent import Goal
from .rounding import WHOLE, rounded
from .schedule_search import finder_for
from .splits import Split, splits_of

_MOST_LONG_SEARCHES = 4  # for one part
_NEARLY_CLOSED = 1e-5  # a gap so small may be only the cutting planes' inaccuracy
_WEIGHT_SHARE = 1e-3  # in choosing a split, against the price of a demand
_LEAST_STAKE = 1e-12  # so that any doubt can still be split on
_COLUMNS_KEPT = 4  # for each row of the master


class WarmStart(NamedTuple):
    """What a part's halves start from, beside its prices."""

    demand: Demand
    columns: Columns
    groups: Groups | None  # only where pricing is estimated
    promise: float  # a fall of the bound by this much needs no split


class Node(NamedTuple):
    """A part of the schedules."""

    restriction: Restriction
    bound: Bound
    splits: tuple[Split, ...] = ()  # the best of each kind; none if it is closed or cannot be split
    start: WarmStart | None = None


def node_of(planes: CuttingPlanes, goal: Goal, effort: float, slack: Slack = NO_SLACK) -> Node:
    """`effort` is for a long search over groups, which only estimated pricing needs."""
    pricing = planes.pricing
    splits: tuple[Split, ...] = ()
    planes.minimise(goal.cutoff, slack)
    if pricing.is_exact and not goal.closes(planes.lowest):
        splits = _offer_and_find_splits(planes, goal)
    bound = planes.lowest
    if not pricing.is_exact:  # the steps above may have found that out
        bound, splits = _by_long_searches(planes, goal, effort)

    if not bound.is_exhaustive or goal.closes(bound):
        return Node(pricing.restriction, bound)
    groups = None if pricing.is_exact else pricing.known
    start = WarmStart(planes.demand, _useful_columns(planes, bound), groups, planes.promise)
    return Node(pricing.restriction, bound, splits, start)


def _by_long_searches(
    planes: CuttingPlanes, goal: Goal, effort: float
) -> tuple[Bound, tuple[Split, ...]]:
    """Prove the bound at the best estimated prices. If that meets better groups, try again."""
    proofs = []
    for _ in range(_MOST_LONG_SEARCHES):
        if goal.needs_proof_of(planes.lowest):
            planes.minimise()  # so long a search deserves the very best prices
        splits = _offer_and_find_splits(planes, goal)
        if not goal.needs_proof_of(planes.lowest):
            return planes.lowest, ()
        proof = planes.pricing.proven(planes.lowest.prices, effort)
        proofs.append(proof)
        is_as_estimated = proof.value <= planes.lowest.value + 1e-9 * abs(planes.lowest.value)
        if is_as_estimated or not proof.is_exhaustive or goal.closes(proof):
            break
        planes.learn(groups_found(planes.pricing.geometry, proof.groups))
    return min(proofs, key=lambda proof: proof.value), splits


def _offer_and_find_splits(planes: CuttingPlanes, goal: Goal) -> tuple[Split, ...]:
    shares = planes.shares
    prices = planes.lowest.prices
    schedule = rounded(shares, prices, planes.demand.users)
    goal.incumbent.offer(schedule)
    goal.incumbent.offer(finder_for(planes).mended(schedule))
    doubts = np.minimum(shares.of_pairs, 1 - shares.of_pairs).clip(0.0)
    differences = _try_own_duals(planes, goal, schedule, is_whole=doubts.max() <= WHOLE)
    return splits_of(shares, doubts + WHOLE * differences, _stakes(planes, prices))


def _try_own_duals(planes: CuttingPlanes, goal: Goal, schedule: Bools, is_whole: bool) -> Bools:
    """Where no gap is left, a schedule's own duals show that to many more digits.

    If other groups are better at those, the (N, K) pairs that differ are worth a split too.
    """
    own_prices = goal.incumbent.offer(schedule)
    is_near = Goal(goal.incumbent, _NEARLY_CLOSED).closes(planes.lowest)
    is_beyond_reach = not planes.pricing.can_start_from(own_prices)  # of any box
    if (is_whole or is_near or is_beyond_reach) and not goal.closes(planes.lowest):
        return planes.visit_own(own_prices, goal.cutoff) != schedule
    return np.zeros(schedule.shape, bool)


def _stakes(planes: CuttingPlanes, prices: Prices) -> Floats:
    """(K,) How much of the gap each user's bits are likely to cause. The largest is 1.

    Most of it comes from demands that a part of a subchannel would meet, or from limits.
    """
    stakes = prices.of_bits - (1 - _WEIGHT_SHARE) * planes.demand.weights
    if prices.limit_prices.any():
        paid = planes.pricing.geometry.limits.power_prices(prices)
        for_limits = (paid - prices.theta) / np.where(paid > 0, paid, 1.0)
        stakes += prices.of_bits * for_limits.mean(axis=0)
    return np.maximum(stakes / (stakes.max() or 1.0), _LEAST_STAKE)


def _useful_columns(planes: CuttingPlanes, bound: Bound) -> Columns:
    """Those that come nearest to earning the most on their subchannel."""
    columns = planes.columns
    pricing = planes.pricing
    earnings = columns.earnings(bound.prices, pricing.restriction, pricing.geometry.limits)
    regrets = bound.groups.ceilings[columns.subchannel] - earnings
    n_rows = bound.groups.ceilings.size + planes.demand.users.size + 2
    return columns.chosen(np.argsort(regrets, kind="stable")[: _COLUMNS_KEPT * n_rows])
