"""One search over the schedules of a cell, with or without prices on the users' counts.

It asks two questions, each with a tree of its own. While no schedule is known that meets the
minimum rates, it bounds the least power that they need. After that, it bounds the objective.
"""

from ..problems.joint import places_needed, places_to_score
from ..proofs.joint.bound import proves_empty
from ..proofs.joint.groups import Geometry
from ..proofs.joint.restriction import Restriction
from ..support.checks import Floats
from ..support.lazy import lazy
from .branching import Tree
from .cutting_planes import CuttingPlanes, Slack
from .incumbent import FeasibilityGoal, Goal, Incumbent
from .joint_solution import LEAST_EFFORT_ON_PARTS
from .nodes import Node, node_of
from .root import planes_of_objective, planes_of_rates, root_node
from .splits import CountSplit, PairSplit

_WITHIN_BUDGET = Slack(of_gap=0.1, of_bound=0.1)  # far below the budget, a rough bound will do


class TreeSearch:
    """Several searches may share one incumbent."""

    def __init__(
        self, geometry: Geometry, incumbent: Incumbent, effort: float, prices_counts: bool
    ) -> None:
        self.incumbent = incumbent
        self.joint = incumbent.joint
        self.geometry = geometry
        self.effort = effort
        self.prices_counts = prices_counts
        self._rate_planes: CuttingPlanes | None = None
        self._rate_tree: Tree | None = None
        # Fixed powers are never too few, only `violated`. One tree then answers both questions.
        if not incumbent.solution.has_allocation:
            whole = self._whole(places_needed(self.joint))
            self._rate_planes = planes_of_rates(geometry, incumbent, whole)
            incumbent.offer(self._rate_planes.favourite)  # often that is enough
            root = node_of(self._rate_planes, FeasibilityGoal(incumbent), effort, _WITHIN_BUDGET)
            self._rate_tree = self._tree_from(root)

    @lazy
    def planes(self) -> CuttingPlanes:
        """Those of the objective's root."""
        whole = self._whole(places_to_score(self.joint))
        return planes_of_objective(self.geometry, self.incumbent, whole, self._rate_planes)

    @lazy
    def _objective_tree(self) -> Tree:
        return self._tree_from(root_node(self.planes, self.incumbent, self.effort))

    @property
    def tree(self) -> Tree:
        """The one whose leaves are the proof."""
        if self._rate_tree and self.has_only_empty_leaves(self._rate_tree):
            return self._rate_tree
        return self._objective_tree

    @property
    def root_work(self) -> float:
        """What the objective's root has taken, if it was needed."""
        return 0.0 if self.tree is self._rate_tree else self.planes.pricing.work

    def is_open(self, gap: float) -> bool:
        """Whether neither this gap nor infeasibility is proved."""
        return not self.tree.meets(Goal(self.incumbent, gap))

    def can_gain(self, gap: float) -> bool:
        """Whether more work on the trees would be of any use."""
        if self._rate_tree and self._rate_tree.can_gain(FeasibilityGoal(self.incumbent)):
            return True
        return self.tree.can_gain(Goal(self.incumbent, gap))

    def grow(self, gap: float, work: float, progress: bool = False) -> None:
        """Until the gap or infeasibility is proved, or the trees have taken `work` in all."""
        if self._rate_tree:
            self._rate_tree.grow(FeasibilityGoal(self.incumbent), work, progress)
            work -= self._rate_tree.work
        if self.tree is not self._rate_tree:
            self.tree.grow(Goal(self.incumbent, gap), work, progress)

    def has_only_empty_leaves(self, tree: Tree) -> bool:
        if self.incumbent.is_feasible:
            return False
        return all(proves_empty(self.joint, leaf.bound) for leaf in tree.leaves)

    def _whole(self, least: Floats) -> Restriction:
        if not self.prices_counts:
            return Restriction.of_nobody(self.joint)
        return Restriction.of_floors(self.joint, least).with_implied_pairs(self.joint.places)

    def _tree_from(self, root: Node) -> Tree:
        kinds = (CountSplit, PairSplit) if self.prices_counts else (PairSplit,)
        return Tree(self.geometry, root, kinds, max(self.effort, LEAST_EFFORT_ON_PARTS))
