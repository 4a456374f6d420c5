"""The *root* of the search: a first schedule, and the best single set of prices."""

from dataclasses import replace

import numpy as np

from ..kernels.forms import LN2
from ..objectives.sum_rate import SUM_RATE
from ..problems.joint import JointProblem
from ..proofs.joint.bound import cell_work
from ..proofs.joint.ceilings import quick_work
from ..proofs.joint.groups import Geometry, best_groups, first_group_work, priced
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support.checks import Bools
from .branching import Node, settled
from .cutting_planes import CuttingPlanes
from .demand import Demand
from .incumbent import Incumbent
from .responses import groups_scheduled, schedule_found
from .schedule_search import widen
from .selections import downlink_of, improved, round_robin, sus, without_dependent_users
from .start_prices import lone_levels, typical_theta

_PRICE_STEPS = 3


def first_schedule(joint: JointProblem, geometry: Geometry, is_small: bool) -> Bools:
    """A small cell does without the local search, which is slow to compile."""
    if joint.criterion.fairness:
        return round_robin(joint)  # it starves nobody
    if joint.min_rates.any():
        return sus(joint) if is_small else improved(downlink_of(joint), sus(joint)).schedule
    # The first groups that the search meets, at the price of power in half-full ones.
    theta = typical_theta(joint, geometry) * (joint.places + 1) / 2
    prices = Prices.without_fees(theta, np.zeros(joint.n_users), joint.weights)
    subproblem = priced(geometry, prices, Restriction.of_nobody(joint))
    found = best_groups([subproblem], first_group_work(subproblem))
    return without_dependent_users(joint, schedule_found(geometry, found))


def planes_of_rates(joint: JointProblem, geometry: Geometry, incumbent: Incumbent) -> CuttingPlanes:
    """For the minimum rates alone. Their prices may prove that no schedule meets them."""
    unweighted = replace(joint, weights=0 * joint.weights, objective=SUM_RATE.name)
    floors = Prices.without_fees(1.0, lone_levels(joint, geometry) * LN2, unweighted.weights)
    groups = groups_scheduled(geometry, incumbent.solution.problem.beta)
    everything = Restriction.of_nobody(joint)
    planes = CuttingPlanes(Demand.of(unweighted), geometry, everything, floors, groups)
    planes.minimise()
    return planes


def planes_of_objective(
    joint: JointProblem, geometry: Geometry, incumbent: Incumbent, of_rates: CuttingPlanes | None
) -> CuttingPlanes:
    """They start from the incumbent's own duals, or else from the prices `of_rates`."""
    demand = Demand.of(joint)
    groups = groups_scheduled(geometry, incumbent.solution.problem.beta)
    start = incumbent.prices
    if start is None or start.is_extreme:
        theta = typical_theta(joint, geometry) if joint.criterion.more_is_better else 1.0
        weights = joint.weights if demand.is_fair else demand.weights
        delta = np.zeros(joint.n_users)
        if of_rates and demand.is_ratio:  # the budget may be far above what is worth using
            least = demand.near(
                *of_rates.relaxed_allocation(), Prices.without_fees(theta, delta, weights)
            )
            theta = max(theta, least.power_cost)
        if of_rates:
            groups = of_rates.groups
            delta = np.maximum(theta * of_rates.lowest.prices.delta - weights, 0.0)
        start = Prices.without_fees(theta, delta, weights)
    everything = Restriction.of_nobody(joint)
    return CuttingPlanes(demand, geometry, everything, demand.normalised(start), groups)


def root_node(
    geometry: Geometry, planes: CuttingPlanes, incumbent: Incumbent, effort: float
) -> Node:
    """Its prices do not depend on `effort`, unless a long search for groups gets to its end."""
    joint = planes.demand.joint
    _alternate(planes, incumbent)
    if planes.is_hard.any():
        planes.minimise()
        widen(joint, geometry, planes)
    root = settled(geometry, planes, incumbent, 0.0, effort)

    # A recheck at a low effort may be cut off where our quick search was not.
    allowed = quick_work(cell_work(joint, effort), joint.n_subchannels)
    if planes.is_hard.any() or root.bound.groups.work.max() <= allowed:
        return root
    bound = planes.proven(effort)
    return root._replace(bound=bound, split=root.split if bound.is_exhaustive else None)


def _alternate(planes: CuttingPlanes, incumbent: Incumbent) -> None:
    """The best groups at a schedule's duals make the next schedule. Often that closes the gap."""
    schedule = planes.favourite
    if (own := incumbent.prices) and own.is_extreme:
        planes.visit(own, incumbent.cutoff(0.0))
    for _ in range(_PRICE_STEPS):
        if incumbent.closes(planes.lowest, 0.0):
            return
        own = incumbent.offer(schedule)
        if own is None or incumbent.closes(planes.lowest, 0.0):
            return
        schedule = planes.visit(own, incumbent.cutoff(0.0))
