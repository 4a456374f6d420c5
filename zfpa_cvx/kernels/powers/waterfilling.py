"""The water-filling primitives that `exact` and the heuristics share.

User k fills to the level weight * ν, where ν = 1/(θ ln 2). A pair's *corner* is the ν at which it
starts to take power. As with floors, no level is formed: ν is held as its *rise* above the lowest
corner. Pair i then takes `slope[i] * max(rise - corner[i], 0)` on top of its floor power.

Loops read `slope` outside their conditions: inside, it compiles to a masked load, which is slow on
some processors.
"""

import math

from ...support.checks import Floats
from ..certificate import double_double as wide
from ..compiling import kernel
from ..forms import LN2, NO_INTERIOR, TOLERANCE, PairForm
from ..workspace import Workspace
from .active_sums import active_sums
from .floors import floor_of

NEVER = 1e300  # the corner of a pair that takes no water; finite, so that 0 * NEVER is 0


@kernel
def usable_spare(problem: PairForm, work: Workspace, spare: float, base: float) -> float:
    """The power to pour above the floors: none if the problem has no interior.

    One exception keeps the answer provable. Where the floors earn almost nothing, even 1e-10 of
    the budget can be worth more than the tolerance; then it is spent.
    """
    if spare > NO_INTERIOR * problem.budget:
        return spare
    objective = 0.0
    magnitude = problem.budget
    for k in range(problem.weights.size):
        objective += problem.weights[k] * problem.min_rates[k]
        magnitude += floor_of(work, k) * problem.min_rates[k] * LN2
    # The second term is the error of `spare` itself.
    negligible = 0.5 * TOLERANCE * objective * base * LN2 + 1e-30 * magnitude
    return spare if spare > negligible else 0.0


@kernel
def place_corners(problem: PairForm, work: Workspace, weights: Floats, on_floors: bool) -> float:
    """Fill in `corner` and `slope`; return ν at the lowest corner, infinite if there is none.

    With `on_floors`, a user takes more only once its level passes its floor.
    """
    base = math.inf
    for k in range(weights.size):
        height = work.height[k] if on_floors else 0.0
        base = min(base, (work.best[k] + height) / weights[k] if weights[k] > 0 else math.inf)
    lowest = NEVER
    for k in range(weights.size):
        first = problem.start[k]
        stop = problem.start[k + 1]
        if first == stop:
            continue
        if weights[k] <= 0:
            for i in range(first, stop):
                work.corner[i] = NEVER
                work.slope[i] = 0.0
            continue
        best = work.best[k]
        height = work.height[k] if on_floors else 0.0
        # best + height - weight * base, rounded only once.
        bottom, bottom_error = wide.exact_sum(best, height)
        level, level_error = wide.exact_product(weights[k], base)
        depth = (bottom - level) + (bottom_error - level_error)
        scale = 1.0 / weights[k]
        lowest = min(lowest, depth * scale)
        for i in range(first, stop):
            work.corner[i] = (max((problem.beta[i] - best) - height, 0.0) + depth) * scale
            work.slope[i] = weights[k]
    if base < math.inf:
        # `base` was rounded. With the lowest corner exactly at 0, no active set is ever empty.
        for i in range(problem.beta.size):
            work.corner[i] -= lowest
    return base


@kernel
def power_at(corner: Floats, slope: Floats, rise: float) -> float:
    """The power that the pairs take at this rise: the paper's g1."""
    return 0.0 - active_sums(corner, slope, rise, rise)[0]


@kernel
def rise_on_active_set(corner: Floats, slope: Floats, rise: float, power: float) -> float:
    """The rise that spends `power` on the pairs active at `rise`: the paper's g2."""
    volume, width = active_sums(corner, slope, rise, 0.0)
    return (power + volume) / width


@kernel
def highest_rise(corner: Floats, slope: Floats, power: float) -> float:
    """A rise that surely spends more than `power`: there, one pair alone takes twice as much."""
    rise = NEVER
    for i in range(corner.size):
        rise = min(rise, corner[i] + 2.0 * power / slope[i])
    return rise * (1.0 + 1e-15)


@kernel
def pour(work: Workspace, rise: float, on_floors: bool) -> None:
    """Write the allocation at this rise into `power`."""
    for i in range(work.power.size):
        extra = work.slope[i] * max(rise - work.corner[i], 0.0)
        work.power[i] = extra + (work.floor_power[i] if on_floors else 0.0)


@kernel
def pour_root(work: Workspace, rise: float, power: float, on_floors: bool) -> None:
    """`pour` for a rise that is the rounded root of `power_at(rise) = power`.

    Where weights are decades apart, the last bit of the rise is worth more power than the
    tolerance allows, so the digits beyond it are recovered from the residual.
    """
    minus_spent, width = active_sums(work.corner, work.slope, rise, rise)
    beyond = (power + minus_spent) / width if width > 0 else 0.0
    for i in range(work.power.size):
        active = work.slope[i] * (work.corner[i] <= rise)
        extra = active * max((rise - work.corner[i]) + beyond, 0.0)
        work.power[i] = extra + (work.floor_power[i] if on_floors else 0.0)


@kernel
def price_floors(problem: PairForm, work: Workspace, nu: float) -> None:
    """Write the δ that lifts each user to its floor."""
    per_level = 1.0 / nu
    for k in range(problem.weights.size):
        work.delta[k] = max(floor_of(work, k) * per_level - problem.weights[k], 0.0)


@kernel
def theta_at(nu: float) -> float:
    return 1.0 / (nu * LN2)
