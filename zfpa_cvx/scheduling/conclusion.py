"""From a search's trees to its answer, whose proof gives its bound to the last bit."""

from collections.abc import Callable

import numpy as np

from ..objectives.sum_rate import SUM_RATE
from ..proofs.joint.bound import Bound, dual_bound, with_own_weights
from ..proofs.joint.parts import Part, value_outside
from ..proofs.joint.prices import MOST_PRICE, Prices
from .incumbent import Goal
from .joint_solution import LEAST_EFFORT_ON_PARTS, JointSolution
from .nodes import Node
from .selections import rate_aware
from .tree_search import TreeSearch


def conclusion(search: TreeSearch, target_gap: float | None) -> JointSolution:
    joint = search.joint
    incumbent = search.incumbent
    tree = search.tree
    # This checks the cover too, so that no fault in a split could prove too much.
    outside = value_outside(joint, [leaf.restriction for leaf in tree.leaves])
    is_infeasible = outside < 0 and search.has_only_empty_leaves(tree)
    is_divided = len(tree.leaves) > 1
    effort = max(search.effort, LEAST_EFFORT_ON_PARTS) if is_divided else search.effort
    has_weights = joint.criterion is not SUM_RATE
    has_parts = is_divided or has_weights or search.prices_counts or bool(joint.limits)

    def rechecked(leaf: Node) -> Node:
        """At its prices as others will read them. A sum rate's parts have its own weights."""
        prices = leaf.bound.prices.without_tiny()
        if has_parts and not has_weights:
            prices = with_own_weights(joint, search.geometry, prices, leaf.restriction, effort)
        if (
            np.array_equal(np.hstack(prices), np.hstack(leaf.bound.prices))
            and not prices.are_too_large
        ):
            return leaf
        return Node(leaf.restriction, bound_at(leaf, prices))

    def bound_at(leaf: Node, prices: Prices) -> Bound:
        return dual_bound(joint, search.geometry, prices, leaf.restriction, effort)

    leaves = sorted(map(rechecked, tree.leaves), key=lambda leaf: -leaf.bound.value)
    highest = leaves[0]
    if not is_divided:
        highest = _closed_by_own_duals(search, highest, bound_at)
    if max(highest.bound.value, outside) < incumbent.value and incumbent.solution.duals:
        highest = _lifted(search, highest, bound_at)
    leaves[0] = highest
    if is_infeasible:
        incumbent.offer(rate_aware(joint))  # the schedule that comes nearest

    prices = tree.root.bound.prices if is_divided else highest.bound.prices
    bound = joint.criterion.sign * max(highest.bound.value, outside)
    parts = (Part.of(joint, leaf.restriction, leaf.bound.prices, has_weights) for leaf in leaves)
    return JointSolution(
        problem=joint,
        solution=incumbent.solution,
        upper_bound=None if is_infeasible else bound,
        theta=prices.theta,
        delta=prices.delta,
        effort=search.effort,
        is_exhaustive=is_infeasible or highest.bound.is_exhaustive,
        target_gap=target_gap,
        parts=tuple(parts) if has_parts else (),
        prices_counts=search.prices_counts,
        is_out_of_work=search.can_gain(target_gap or 0.0),
    )


BoundAt = Callable[[Node, Prices], Bound]


def _closed_by_own_duals(search: TreeSearch, root: Node, bound_at: BoundAt) -> Node:
    """Where hardly any gap is left, the schedule's own duals may show that there is none."""
    optimum = Goal(search.incumbent, 0.0)
    is_near = Goal(search.incumbent, 1e-5).closes(root.bound) and not optimum.closes(root.bound)
    if is_near and optimum.closes(at_own := bound_at(root, search.incumbent.prices.without_tiny())):
        return Node(root.restriction, at_own)
    return root


def _lifted(search: TreeSearch, leaf: Node, bound_at: BoundAt) -> Node:
    """Raise theta until the bound is no longer below the incumbent.

    That happens where the minimum rates need a hair more than the budget, which the certificate's
    tolerance accepts.
    """
    prices = leaf.bound.prices
    wanted = search.incumbent.value + 1e-12 * abs(search.incumbent.value)
    low = prices.theta
    high = low or 1.0 / search.joint.budget
    bound = leaf.bound
    while bound.value < wanted and 2 * high < MOST_PRICE:
        high *= 2
        bound = bound_at(leaf, prices._replace(theta=high))
    while low < (middle := 0.5 * (low + high)) < high:
        trial = bound_at(leaf, prices._replace(theta=middle))
        if trial.value < wanted:
            low = middle
        else:
            high = middle
            bound = trial
    return Node(leaf.restriction, bound)
