"""The *root* of a search: a first schedule, and the best single set of prices."""

from dataclasses import replace

import numpy as np

from ..kernels.forms import LN2
from ..objectives.least_power import LeastPower
from ..problems.joint import JointProblem
from ..proofs.joint.bound import cell_work
from ..proofs.joint.ceilings import quick_work
from ..proofs.joint.groups import Geometry, best_groups, first_group_work, priced
from ..proofs.joint.prices import Prices, Ray
from ..proofs.joint.restriction import Restriction
from ..support.checks import Bools
from .columns import Columns
from .cutting_planes import CuttingPlanes
from .demand import demand_of
from .group_lists import groups_scheduled, schedule_found
from .incumbent import Goal, Incumbent
from .nodes import Node, node_of
from .pricing import Pricing
from .schedule_search import finder_for
from .selections import round_robin, sus, without_dependent_users
from .start_prices import lone_levels, typical_theta

_PRICE_STEPS = 3


def first_schedule(joint: JointProblem, geometry: Geometry) -> Bools:
    if joint.criterion.fairness:
        return round_robin(joint)  # it starves nobody
    if joint.min_rates.any():
        return sus(joint)
    # The first groups that the search meets, at the price of power in half-full ones.
    theta = typical_theta(joint, geometry) * (joint.places + 1) / 2
    prices = Prices.of_power(theta, joint.weights)
    subproblems = priced(geometry, prices, Restriction.of_nobody(joint))
    found = best_groups(subproblems, first_group_work(subproblems[0]))
    return without_dependent_users(joint, schedule_found(geometry, found))


def planes_of_rates(geometry: Geometry, incumbent: Incumbent, whole: Restriction) -> CuttingPlanes:
    """For the least power that meets the minimum rates, whatever the objective."""
    joint = replace(incumbent.joint, objective=LeastPower.name)
    floors = Prices.without_fees(1.0, lone_levels(joint, geometry) * LN2, np.zeros(joint.n_users))
    groups = groups_scheduled(geometry, incumbent.solution.problem.beta)
    return CuttingPlanes(demand_of(joint), Pricing(joint, geometry, whole, groups), floors)


def planes_of_objective(
    geometry: Geometry, incumbent: Incumbent, whole: Restriction, of_rates: CuttingPlanes | None
) -> CuttingPlanes:
    """They start from the incumbent's own duals, or else from where those `of_rates` ended."""
    joint = incumbent.joint
    demand = demand_of(joint)
    pricing = Pricing(joint, geometry, whole)
    pricing.learn(groups_scheduled(geometry, incumbent.solution.problem.beta))
    if of_rates:
        pricing.learn(of_rates.pricing.known)
    start = incumbent.prices
    if not pricing.can_start_from(start):
        theta = typical_theta(joint, geometry) if joint.criterion.more_is_better else 1.0
        if of_rates:
            start = demand.opening_prices(theta, of_rates.lowest.prices, of_rates.shares)
        else:
            start = demand.opening_prices(theta, Prices.of_power(1.0, demand.weights), None)
    return CuttingPlanes(demand, pricing, start, _columns_of(incumbent, whole))


def _columns_of(incumbent: Incumbent, whole: Restriction) -> Columns | None:
    """With these, the master can meet the rates from the start."""
    power = incumbent.solution.power
    if power is None or not incumbent.is_feasible:
        return None
    beta = incumbent.solution.problem.beta
    gains = np.divide(1.0, beta, out=np.zeros(beta.shape), where=beta > 0)
    rates = incumbent.joint.rule.bits(gains * power)
    columns = Columns(np.arange(len(beta)), beta > 0, gains, rates, power)
    return columns.allowed_by(whole)


def root_node(planes: CuttingPlanes, incumbent: Incumbent, effort: float) -> Node:
    """Its prices do not depend on `effort`, unless a long search for groups gets to its end."""
    pricing = planes.pricing
    optimum = Goal(incumbent, 0.0)
    _alternate(planes, optimum)
    if not pricing.is_exact:
        finder_for(planes).widen()
    root = node_of(planes, optimum, effort)

    # A recheck at a low effort may be cut off where our quick search was not.
    allowed = quick_work(cell_work(pricing.joint, effort), pricing.joint.n_subchannels)
    if not pricing.is_exact or root.bound.groups.work.max() <= allowed:
        return root
    bound = pricing.proven(root.bound.prices, effort)
    return root._replace(bound=bound, splits=root.splits if bound.is_exhaustive else ())


def _alternate(planes: CuttingPlanes, goal: Goal) -> None:
    """The best groups at a schedule's duals make the next schedule. Often that closes the gap."""
    incumbent = goal.incumbent
    schedule = planes.favourite
    if incumbent.is_feasible and not planes.pricing.can_start_from(incumbent.prices):
        planes.visit(incumbent.prices, goal.cutoff)
    for _ in range(_PRICE_STEPS):
        if goal.closes(planes.lowest):
            return
        own = incumbent.offer(schedule)
        if isinstance(own, Ray) or goal.closes(planes.lowest):
            return
        schedule = planes.visit(own, goal.cutoff)
