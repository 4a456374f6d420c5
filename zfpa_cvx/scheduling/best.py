"""The best schedule that can be found, and a bound on all the others.

Each step runs only if those before it have left a gap, so that a cell compiles only what it needs.

1. A first schedule gives prices, and the best groups at those give a better schedule.
2. If none meets the minimum rates, cutting planes look for a proof that none can.
3. Cutting planes find the single set of prices with the least bound: that of the *root*.
4. A small cell is searched to the end, by branching.
5. Annealing at the root's prices competes with the selection "rate-aware" for the schedule.
6. With a target gap, branching divides the schedules until it is proved.
"""

import math
from dataclasses import replace

import numpy as np

from ..objectives.sum_rate import SUM_RATE
from ..problems.joint import JointProblem, must_starve_someone, require_joint
from ..proofs.joint.bound import Bound, dual_bound, proves_empty
from ..proofs.joint.groups import geometry_of
from ..proofs.joint.parts import Part
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support import checks
from .branching import Node, Tree
from .incumbent import Incumbent
from .joint_solution import DEFAULT_GAP, LEAST_EFFORT_ON_PARTS, JointSolution, checked_target_gap
from .master_lp import own_highs_threads
from .power_rules import allocate
from .responses import schedule_found
from .root import first_schedule, planes_of_objective, planes_of_rates, root_node
from .schedule_search import search_schedules
from .selections import rate_aware, without_dependent_users

_TREE_WORK = 6e9  # at an effort of 1, in the units of the search over groups
_SMALL_TREE_WORK = 1.5e9
_SMALL_CELL = 1e6  # schedules. So is any cell with one or two subchannels.


def solve_joint(
    joint: JointProblem,
    effort: float = 1.0,
    target_gap: float | None = None,
    *,
    progress: bool = True,
) -> JointSolution:
    """Find a schedule with certified powers, and prove how much better any other could be.

    The same arguments give the same answer, on any number of cores. The schedule is never worse
    than that of the selection "rate-aware", by more than the `target_gap`.

    Parameters
    ----------
    effort : float
        Scales the work spent on the bound and on the schedule. It is a count, never a time.
    target_gap : float, optional
        Branch until the proven gap is at most this, infeasibility is proved, or the work runs out.
        0 asks for the proven optimum, and 1e-4 for 0.01 %. By default one set of prices bounds all
        schedules, which is quick but loose with few subchannels.
    progress : bool
        Whether branching that takes over two seconds shows its gap on stderr.

    Returns
    -------
    JointSolution
        Its status is `optimal`, `feasible` (with a proven `gap`), `infeasible` (proved for every
        schedule) or `unknown`.

    Raises
    ------
    InputError
        If `joint` is not a `JointProblem`, `effort` is not a positive number, or `target_gap` is
        not at least 0 and below 1.
    """
    require_joint(joint)
    effort = checks.positive_number("effort", effort)
    target_gap = checked_target_gap(target_gap)
    if joint.is_equal_power:
        return _at_equal_power(joint, effort, target_gap)
    with own_highs_threads():
        return _Search(joint, effort, target_gap).run(progress)


def solve_proven(
    joint: JointProblem,
    target_gap: float = DEFAULT_GAP,
    effort: float = 1.0,
    progress: bool = True,
) -> JointSolution:
    """`solve` for a joint problem."""
    best = solve_joint(joint, effort, target_gap, progress=progress)
    return replace(best, parts=best.proof.parts, prices_counts=True)


def _at_equal_power(joint: JointProblem, effort: float, target_gap: float | None) -> JointSolution:
    """The subchannels are then independent, and the search for the bound finds the schedule too."""
    geometry = geometry_of(joint)
    no_prices = Prices.without_fees(0.0, np.zeros(joint.n_users), joint.weights)
    bound = dual_bound(joint, geometry, no_prices, Restriction.of_nobody(joint), effort)
    schedule = without_dependent_users(joint, schedule_found(geometry, bound.groups))
    return JointSolution(
        problem=joint,
        solution=allocate(joint, schedule),
        upper_bound=bound.value,
        theta=no_prices.theta,
        delta=no_prices.delta,
        effort=effort,
        is_exhaustive=bound.is_exhaustive,
        target_gap=target_gap,
    )


def _is_small(joint: JointProblem) -> bool:
    n_groups = sum(math.comb(joint.n_users, size) for size in range(1, joint.places + 1))
    n_subchannels = joint.n_subchannels
    return n_subchannels <= 2 or n_subchannels * math.log(n_groups) <= math.log(_SMALL_CELL)


class _Search:
    """The steps of `solve_joint`, for one problem."""

    def __init__(self, joint: JointProblem, effort: float, target_gap: float | None) -> None:
        self.joint = joint
        self.effort = effort
        self.target_gap = target_gap
        self.geometry = geometry_of(joint)
        self.everything = Restriction.of_nobody(joint)
        self.is_small = _is_small(joint)
        self.incumbent = Incumbent(joint, first_schedule(joint, self.geometry, self.is_small))

    def run(self, progress: bool) -> JointSolution:
        joint = self.joint
        geometry = self.geometry
        incumbent = self.incumbent
        of_rates = None if incumbent.prices else planes_of_rates(joint, geometry, incumbent)
        if of_rates and proves_empty(joint, of_rates.lowest):
            proof = of_rates.proven(self.effort)
            if proves_empty(joint, proof):
                return self._answer(proof)

        planes = planes_of_objective(joint, geometry, incumbent, of_rates)
        root = root_node(geometry, planes, incumbent, self.effort)
        if must_starve_someone(joint) and incumbent.prices:  # there is nothing to search for
            return self._answer(root.bound)
        tree = Tree(joint, geometry, incumbent, root)
        effort_on_parts = max(self.effort, LEAST_EFFORT_ON_PARTS)
        if self.is_small:
            tree.grow(0.0, self.effort * _SMALL_TREE_WORK, effort_on_parts)

        # So that more effort grows the same tree further, the schedule gets it only afterwards.
        first_effort = self.effort if self.target_gap is None else 1.0
        if self._is_open(tree):
            search_schedules(geometry, planes, incumbent, first_effort)
        if self.target_gap is None:
            return self._answer(self._closed_by_own_duals(root.bound))
        tree.grow(self.target_gap, self.effort * _TREE_WORK, effort_on_parts, progress)
        if self._is_open(tree) and self.effort > first_effort:
            search_schedules(geometry, planes, incumbent, self.effort)
        return self._answer(root.bound, tree.leaves)

    def _is_open(self, tree: Tree) -> bool:
        gap = self.target_gap or 0.0
        return not all(self.incumbent.closes(leaf.bound, gap) for leaf in tree.leaves)

    def _bound_at(self, prices: Prices, restriction: Restriction, effort: float) -> Bound:
        return dual_bound(self.joint, self.geometry, prices, restriction, effort)

    def _closed_by_own_duals(self, bound: Bound) -> Bound:
        """Where hardly any gap is left, the schedule's own duals may show that there is none."""
        own = self.incumbent.prices
        is_near = self.incumbent.closes(bound, 1e-5) and not self.incumbent.closes(bound, 0.0)
        if own is None or not is_near:
            return bound
        at_own = self._bound_at(own, self.everything, self.effort)
        return at_own if self.incumbent.closes(at_own, 0.0) else bound

    def _lifted(self, leaf: Node, effort: float) -> Node:
        """Raise theta until the bound is no longer below the incumbent.

        That happens where the minimum rates need a hair more than the budget, which the
        certificate's tolerance accepts.
        """
        prices = leaf.bound.prices
        wanted = self.incumbent.value + 1e-12 * abs(self.incumbent.value)
        low = prices.theta
        high = low or 1.0 / self.joint.budget
        bound = leaf.bound
        while bound.value < wanted and high < 1e300:
            high *= 2
            bound = self._bound_at(prices._replace(theta=high), leaf.restriction, effort)
        while low < (middle := 0.5 * (low + high)) < high:
            trial = self._bound_at(prices._replace(theta=middle), leaf.restriction, effort)
            if trial.value < wanted:
                low = middle
            else:
                high = middle
                bound = trial
        return Node(leaf.restriction, bound)

    def _answer(self, root: Bound, leaves: list[Node] | None = None) -> JointSolution:
        incumbent = self.incumbent
        leaves = leaves or [Node(self.everything, root)]
        is_divided = len(leaves) > 1
        leaves.sort(key=lambda leaf: -leaf.bound.value)
        if leaves[0].bound.value < incumbent.value:
            effort = max(self.effort, LEAST_EFFORT_ON_PARTS) if is_divided else self.effort
            leaves[0] = self._lifted(leaves[0], effort)
        is_infeasible = all(proves_empty(self.joint, leaf.bound) for leaf in leaves)
        if is_infeasible:
            incumbent.offer(rate_aware(self.joint))  # the schedule that comes nearest
        prices = root.prices if is_divided else leaves[0].bound.prices
        has_weights = self.joint.criterion is not SUM_RATE
        parts = (Part.of(leaf.restriction, leaf.bound.prices, has_weights) for leaf in leaves)
        return JointSolution(
            problem=self.joint,
            solution=incumbent.solution,
            upper_bound=None
            if is_infeasible
            else self.joint.criterion.sign * leaves[0].bound.value,
            theta=prices.theta,
            delta=prices.delta,
            effort=self.effort,
            is_exhaustive=is_infeasible or leaves[0].bound.is_exhaustive,
            target_gap=self.target_gap,
            parts=tuple(parts) if is_divided or has_weights else (),
        )
