"""Branch and price: divide the schedules until every part's bound is near the incumbent.

One set of prices also bounds groups that share a subchannel in time. So a part is split on a pair
that the master serves for only some of the time: one half serves it, and the other bars it. Each
half gets prices of its own. The part with the highest bound is split first.
"""

import heapq
import itertools
import math
import sys
import time
from typing import NamedTuple

import numpy as np

from ..problems.joint import JointProblem
from ..proofs.joint.bound import Bound, dual_bound
from ..proofs.joint.groups import Geometry
from ..proofs.joint.restriction import Restriction
from ..support.display import counted, percent
from .cutting_planes import CuttingPlanes
from .demand import Demand
from .incumbent import Incumbent
from .master_lp import Columns
from .responses import Groups, groups_found

_SLACK = 0.1  # a part that stays open needs its bound only to this share of its gap
_PROGRESS_SECONDS = 2.0
_WHOLE = 1e-6  # a time share this near to 0 or 1 is not worth a split
_WEIGHT_SHARE = 1e-3  # in choosing a split, against the price of a demand
_MOST_LONG_SEARCHES = 4  # for one part
_COLUMNS_KEPT = 4  # for each subchannel and each user with a demand


class Node(NamedTuple):
    """A part of the schedules, with what its halves start from."""

    restriction: Restriction
    bound: Bound
    split: tuple[int, int] | None = None  # None if it is closed, or nothing is left to split on
    demand: Demand | None = None
    columns: Columns | None = None
    groups: Groups | None = None  # only where some subchannel is hard


def settled(
    geometry: Geometry,
    planes: CuttingPlanes,
    incumbent: Incumbent,
    target_gap: float,
    effort: float,
    slack: float = 0.0,
) -> Node:
    """Find a part's bound, and offer the incumbent the schedule that its prices suggest."""
    proofs = []
    for _ in range(_MOST_LONG_SEARCHES):
        if planes.is_hard.any():  # the long search that follows deserves the very best prices
            planes.minimise()
        else:
            planes.minimise(incumbent.cutoff(target_gap), slack)
        split = _rounded_or_split(planes, incumbent, target_gap)
        if not planes.is_hard.any():
            proofs.append(planes.lowest)
            break
        proofs.append(planes.proven(effort))
        is_as_estimated = proofs[-1].value <= planes.lowest.value * (1 + 1e-9)
        if is_as_estimated or not proofs[-1].is_exhaustive:
            break
        if incumbent.closes(proofs[-1], target_gap):
            break
        planes.learn(groups_found(geometry, proofs[-1].groups))

    bound = min(proofs, key=lambda proof: proof.value)
    if not bound.is_exhaustive or incumbent.closes(bound, target_gap):
        return Node(planes.restriction, bound)
    groups = planes.groups if planes.is_hard.any() else None
    columns = _useful(planes.columns, bound, planes.demand.users.size)
    return Node(planes.restriction, bound, split, planes.demand, columns, groups)


def _rounded_or_split(
    planes: CuttingPlanes, incumbent: Incumbent, target_gap: float
) -> tuple[int, int] | None:
    """Offer the master's schedule. Returns the pair to split on, unless the part is closed."""
    if not planes.is_hard.any() and incumbent.closes(planes.lowest, target_gap):
        return None
    schedule = planes.rounded()
    own_prices = incumbent.offer(schedule)
    shares = planes.time_shares()
    doubt = np.where(planes.restriction.served, 0.0, np.minimum(shares, 1 - shares))
    if own_prices and (doubt.max() <= _WHOLE or own_prices.is_extreme):
        # Where no gap is left, the schedule's own duals show that to many more digits.
        # If some other group is better at those, the difference is worth a split too.
        favourite = planes.visit(own_prices, incumbent.cutoff(target_gap))
        doubt += _WHOLE * (favourite != schedule)
    # Most of the gap comes from demands that a part of a subchannel would meet.
    bit_prices = planes.lowest.prices.of_bits
    merit = doubt * (bit_prices - (1 - _WEIGHT_SHARE) * planes.demand.weights)
    if not merit.max() > 0:
        return None
    subchannel, user = np.unravel_index(merit.argmax(), merit.shape)
    return int(subchannel), int(user)


def _useful(columns: Columns, bound: Bound, n_prices: int) -> Columns:
    """Those that come nearest to earning the most on their subchannel."""
    prices = bound.prices
    earnings = (columns.rates * prices.of_bits).sum(axis=1) - prices.theta * columns.power
    regrets = bound.groups.ceilings[columns.subchannel] - earnings
    count = _COLUMNS_KEPT * (bound.groups.ceilings.size + n_prices + 2)
    return columns.chosen(np.argsort(regrets, kind="stable")[:count])


class Tree:
    """Its `leaves` always cover every schedule."""

    def __init__(
        self, joint: JointProblem, geometry: Geometry, incumbent: Incumbent, root: Node
    ) -> None:
        self.work = 0.0
        self._joint = joint
        self._geometry = geometry
        self._incumbent = incumbent
        self._order = itertools.count()  # it settles ties
        self._heap: list[tuple[float, int, Node]] = []
        self._finished: list[Node] = []
        self._keep(root)

    @property
    def leaves(self) -> list[Node]:
        return self._finished + [node for _, _, node in self._heap]

    def grow(self, target_gap: float, work: float, effort: float, progress: bool = False) -> None:
        """Split until the gap is proved or `work` is done in all. `effort` is for each bound."""
        next_report = time.monotonic() + _PROGRESS_SECONDS if progress else math.inf
        while self._heap and self.work < work:
            parent = self._heap[0][2]
            if self._incumbent.closes(parent.bound, target_gap):
                return
            heapq.heappop(self._heap)
            halves = [self._half(parent, serves, target_gap, effort) for serves in (True, False)]
            # A search that ran out of work may prove less than the parent's did.
            is_tighter = all(half.bound.is_exhaustive for half in halves)
            for node in halves if is_tighter else [parent._replace(split=None)]:
                self._keep(node)
            if time.monotonic() >= next_report:
                next_report = time.monotonic() + _PROGRESS_SECONDS
                print(self._progress(), file=sys.stderr)

    def _progress(self) -> str:
        leaves = self.leaves
        value = self._incumbent.value
        state = "no feasible schedule yet"
        if value > -math.inf:
            bound = max(value, *(leaf.bound.value for leaf in leaves))
            gap = self._joint.criterion.gap(abs(value), abs(bound))
            state = f"proven gap {percent(gap, proven=True)}"
        return f"Branching: {counted(len(leaves), 'part')}, {state}"

    def _keep(self, node: Node) -> None:
        if node.split is None:
            self._finished.append(node)
        else:
            heapq.heappush(self._heap, (-node.bound.value, next(self._order), node))

    def _half(self, parent: Node, serves: bool, target_gap: float, effort: float) -> Node:
        assert parent.split is not None
        assert parent.demand is not None
        assert parent.columns is not None
        subchannel, user = parent.split
        restriction = Restriction(*(marks.copy() for marks in parent.restriction))
        (restriction.served if serves else restriction.barred)[subchannel, user] = True

        columns = parent.columns
        obeys = (columns.subchannel != subchannel) | (columns.is_member[:, user] == serves)
        groups = parent.groups
        if groups is not None:
            gains = groups.gains.copy()
            gains[subchannel, (groups.members[subchannel] == user).any(axis=1) != serves] = 0.0
            groups = Groups(groups.members, gains)
        prices = parent.bound.prices
        planes = CuttingPlanes(
            parent.demand, self._geometry, restriction, prices, groups, columns.chosen(obeys)
        )
        node = settled(self._geometry, planes, self._incumbent, target_gap, effort, _SLACK)
        self.work += planes.work
        if node.bound.value > parent.bound.value and planes.is_hard.any():
            bound = dual_bound(self._joint, self._geometry, prices, restriction, effort)
            return node._replace(bound=bound)
        return node
