"""Branch and price: split the schedules into parts, until every part's bound meets the goal.

One set of prices also bounds groups that share a subchannel in time. Each half of a split rules
some of that out, and gets prices of its own. The part with the highest bound is split first.
"""

import heapq
import itertools
import math
import sys
import time
from typing import NamedTuple

from ..proofs.joint.groups import Geometry
from ..proofs.joint.restriction import Restriction
from ..support.display import counted
from .cutting_planes import CuttingPlanes, Slack
from .incumbent import Goal
from .nodes import Node, node_of
from .pricing import Pricing
from .splits import Split, SplitHistory, gain_of

_SLACK = Slack(of_gap=0.1, of_bound=3e-3)  # a part that will be split needs only a rough bound
_PROGRESS_SECONDS = 2.0


class _Outcome(NamedTuple):
    split: Split
    halves: list[Node]
    gain: float
    work: float


class Tree:
    """Its `leaves` always cover the root."""

    def __init__(
        self, geometry: Geometry, root: Node, kinds: tuple[type[Split], ...], effort: float
    ) -> None:
        """It makes only these `kinds` of split. `effort` is for each part's bound."""
        self.root = root
        self.work = 0.0
        self._geometry = geometry
        self._kinds = kinds
        self._effort = effort
        self._history = SplitHistory()
        self._order = itertools.count()  # it settles ties
        self._open: list[tuple[float, int, Node]] = []  # a heap
        self._finished: list[Node] = []
        self._keep(root)

    @property
    def leaves(self) -> list[Node]:
        return self._finished + [node for _, _, node in self._open]

    def meets(self, goal: Goal) -> bool:
        return all(goal.closes(leaf.bound) for leaf in self.leaves)

    def can_gain(self, goal: Goal) -> bool:
        """Whether some part that misses the goal can still be split."""
        return bool(self._open) and not goal.closes(self._open[0][2].bound)

    def grow(self, goal: Goal, work: float, progress: bool = False) -> None:
        """Split until the goal is met, or `work` is done in all."""
        next_report = time.monotonic() + _PROGRESS_SECONDS if progress else math.inf
        while self.can_gain(goal) and self.work < work:
            _, _, parent = heapq.heappop(self._open)
            self._split(parent, goal)
            if time.monotonic() >= next_report:
                next_report = time.monotonic() + _PROGRESS_SECONDS
                bounds = [leaf.bound.value for leaf in self.leaves]
                parts = counted(len(bounds), "part")
                print(f"Branching: {parts}, {goal.state(max(bounds))}", file=sys.stderr)

    def _keep(self, node: Node) -> None:
        splits = tuple(split for split in node.splits if isinstance(split, self._kinds))
        if splits:
            entry = (-node.bound.value, next(self._order), node._replace(splits=splits))
            heapq.heappush(self._open, entry)
        else:
            self._finished.append(node)

    def _split(self, parent: Node, goal: Goal) -> None:
        first, *others = self._history.ranked(parent.splits)
        tried = [self._tried(parent, first, goal)]
        if others and not self._history.is_satisfied_by(tried[0].gain):
            tried += [self._tried(parent, split, goal) for split in others]
            for outcome in tried:
                self._history.record(outcome.split, outcome.gain, outcome.work)
        halves = max(tried, key=lambda outcome: outcome.gain).halves
        if all(half.bound.is_exhaustive for half in halves):
            for half in halves:
                self._keep(half)
        else:  # a search that ran out of work may prove less than the parent's did
            self._finished.append(parent)

    def _tried(self, parent: Node, split: Split, goal: Goal) -> _Outcome:
        work_before = self.work
        halves = [self._half(parent, half, goal) for half in split.halves(parent.restriction)]
        closed = [_share_of_gap_closed(parent, half, goal) for half in halves]
        return _Outcome(split, halves, gain_of(closed), self.work - work_before)

    def _half(self, parent: Node, restriction: Restriction, goal: Goal) -> Node:
        assert parent.start is not None
        demand, columns, groups, _ = parent.start
        restriction = restriction.with_implied_pairs(self._geometry.places)
        pricing = Pricing(demand.joint, self._geometry, restriction, groups)
        planes = CuttingPlanes(
            demand, pricing, parent.bound.prices, columns.allowed_by(restriction)
        )
        node = node_of(planes, goal, self._effort, _SLACK)
        self.work += pricing.work
        if node.bound.value > parent.bound.value and not pricing.is_exact:
            return node._replace(bound=pricing.proven(parent.bound.prices, self._effort))
        return node


def _share_of_gap_closed(parent: Node, half: Node, goal: Goal) -> float:
    assert parent.start is not None
    if goal.closes(half.bound):
        return 1.0
    fall = parent.bound.value - parent.start.promise - half.bound.value
    gap = min(parent.bound.value - goal.cutoff, abs(parent.bound.value))
    return fall / gap if 0 < fall < gap else 0.0
