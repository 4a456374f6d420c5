"""The best schedule that can be found, and a bound on all the others.

`solve_proven` and `solve_joint` are one search. The first prices the users' counts, and the second
does not, so that its proofs have no fees. Each step runs only if those before it have left a gap.

1. If a first schedule misses the minimum rates, look for one that meets them, or a proof that none
   does.
2. Find the single set of prices with the least bound: that of the *root*.
3. Branch a little. That closes most cells. Where the proof may have no fees, a second search that
   has them *scouts* for the schedule.
4. Let annealing and the local searches look for a better schedule.
5. Branch until the target gap is proved, or the work runs out.
"""

import math

from ..problems.joint import JointProblem, must_starve_someone, require_joint
from ..proofs.joint.bound import dual_bound
from ..proofs.joint.groups import geometry_of
from ..proofs.joint.parts import Part
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support import checks
from .allocation import allocate
from .assignment import is_crowded
from .conclusion import conclusion
from .group_lists import schedule_found
from .highs_threads import own_highs_threads
from .incumbent import Incumbent
from .joint_solution import DEFAULT_GAP, JointSolution, checked_target_gap
from .root import first_schedule
from .schedule_search import finder_for
from .selections import without_dependent_users
from .tree_search import TreeSearch

# At an effort of 1, in the units of the search over groups.
_TREE_WORK = 7e9
_FIRST_WORK = 2e8  # of steps 2 and 3. A cell that needs more is large, and step 4 is then cheaper.
_SCOUTING_WORK = 4e8  # on a tree whose proof is not wanted, but only its schedule
_SMALL_CELL_WORK = 2e9  # the same, where that is enough to find the optimum as a rule
_SMALL_CELL = 1e6  # schedules. So is any cell with one or two subchannels.


def solve_joint(
    joint: JointProblem,
    effort: float = 1.0,
    target_gap: float | None = None,
    *,
    progress: bool = True,
) -> JointSolution:
    """Like `solve`, but with a simpler proof: one without fees, and by default of one part.

    That leaves a wider gap where subchannels are alike, or real-time users get only a few each.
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
    return _searched(joint, target_gap, effort, progress, prices_counts=False)


def solve_proven(
    joint: JointProblem,
    target_gap: float = DEFAULT_GAP,
    effort: float = 1.0,
    progress: bool = True,
) -> JointSolution:
    """`solve` for a joint problem."""
    effort = checks.positive_number("effort", effort)
    gap = checked_target_gap(DEFAULT_GAP if target_gap is None else target_gap)
    return _searched(joint, gap, effort, progress, prices_counts=True)


def _searched(
    joint: JointProblem,
    target_gap: float | None,
    effort: float,
    progress: bool,
    prices_counts: bool,
) -> JointSolution:
    if joint.rule.fixes_powers and not joint.min_rates.any():
        return _one_subchannel_at_a_time(joint, effort, target_gap, prices_counts)
    geometry = geometry_of(joint)
    incumbent = Incumbent(joint, first_schedule(joint, geometry))
    gap = target_gap or 0.0
    work = effort * _TREE_WORK
    with own_highs_threads():
        # Steps 1 and 2.
        search = TreeSearch(geometry, incumbent, effort, prices_counts)
        if not prices_counts and must_starve_someone(joint) and incumbent.is_feasible:
            return conclusion(search, target_gap)  # only fees can prove the value of 0

        # Step 3.
        if prices_counts or (_is_small(joint) and target_gap is not None):
            search.grow(gap, min(work, _FIRST_WORK - search.root_work))
        can_improve = search.is_open(gap)
        if can_improve and not prices_counts:
            can_improve = _is_open_after_scouting(search, target_gap)

        # Step 4. So that more effort grows the same tree further, this gets it only after step 5.
        first_effort = effort if target_gap is None else 1.0
        if can_improve:
            finder_for(search.planes).search(incumbent, first_effort)

        # Step 5.
        if target_gap is not None:
            search.grow(gap, work, progress)
        if can_improve and effort > first_effort and search.is_open(gap):
            finder_for(search.planes).search(incumbent, effort)
        return conclusion(search, target_gap)


def _is_open_after_scouting(search: TreeSearch, target_gap: float | None) -> bool:
    """Where the counts matter, let a search that prices them find the schedule."""
    joint = search.joint
    if not (_is_small(joint) or is_crowded(joint)):
        return True
    gap = target_gap or 0.0
    work = _SMALL_CELL_WORK if _is_small(joint) else _SCOUTING_WORK
    scout = TreeSearch(search.geometry, search.incumbent, search.effort, prices_counts=True)
    scout.grow(gap, work * (search.effort if target_gap is None else 1.0))
    return scout.is_open(gap)


def _one_subchannel_at_a_time(
    joint: JointProblem, effort: float, target_gap: float | None, prices_counts: bool
) -> JointSolution:
    """Nothing ties them together, so the search for the bound finds the schedule too."""
    geometry = geometry_of(joint)
    no_prices = Prices.of_power(0.0, joint.weights)
    whole = Restriction.of_nobody(joint)
    bound = dual_bound(joint, geometry, no_prices, whole, effort)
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
        parts=(Part.of(joint, whole, no_prices, has_weights=False),) if prices_counts else (),
        prices_counts=prices_counts,
    )


def _is_small(joint: JointProblem) -> bool:
    n_groups = sum(math.comb(joint.n_users, size) for size in range(1, joint.places + 1))
    n_subchannels = joint.n_subchannels
    return n_subchannels <= 2 or n_subchannels * math.log(n_groups) <= math.log(_SMALL_CELL)
