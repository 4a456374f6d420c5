"""The exact finite solution: floors, then one water-filling above them."""

import math

import numpy as np

from ..compiling import allocating_kernel, kernel
from ..forms import NoOptions, PairForm
from ..workspace import Workspace, note_step
from .capped_waterfilling import CappedPairs, find_level, taken
from .floors import highest_snr
from .waterfilling import (
    NEVER,
    place_corners,
    pour_root,
    price_floors,
    rise_on_active_set,
    theta_at,
    usable_spare,
)


@kernel
def _fill(problem: PairForm, work: Workspace, spare: float, pours: bool) -> tuple[float, int]:
    """Returns ν and the number of Newton steps."""
    base = place_corners(problem, work, problem.weights, True)
    spare = usable_spare(problem, work, spare, base) if base < math.inf else 0.0
    rise = 0.0
    steps = 0
    if spare > 0:
        # Newton's method from above on a convex piecewise-linear function: it ends exactly.
        rise = math.inf
        lower = rise_on_active_set(work.corner, work.slope, NEVER, spare)
        while lower < rise:
            rise = lower
            lower = rise_on_active_set(work.corner, work.slope, rise, spare)
            steps += 1
    if pours:
        pour_root(work, rise, spare, True)
    return base + rise, steps


@allocating_kernel
def _fill_to_cap(problem: PairForm, work: Workspace, spare: float, pours: bool) -> float:
    """Returns ν, which is infinite if every pair is full."""
    base = place_corners(problem, work, problem.weights, True)
    pairs = problem.beta.size
    scratch = np.empty(2 * pairs)
    capped = CappedPairs(work.corner, work.slope, scratch[:pairs], scratch[pairs:])
    top_snr = highest_snr(problem)
    all_room = 0.0
    for i in range(pairs):
        # More than twice the budget is as good as no cap, and keeps `saturation` finite.
        room = min(top_snr * problem.beta[i] - work.floor_power[i], 2.0 * problem.budget)
        has_room = (work.slope[i] > 0) & (room > 0)
        capped.room[i] = room if has_room else 0.0
        # Where weights are many decades apart, saturation could round to the corner itself.
        depth = max(room / work.slope[i], 3e-16 * work.corner[i])
        capped.saturation[i] = work.corner[i] + depth if has_room else -math.inf
        all_room += capped.room[i]
    spare = usable_spare(problem, work, spare, base) if all_room > 0 else 0.0
    bend, beyond = find_level(capped, spare) if spare < all_room else (math.inf, 0.0)
    if pours:
        for i in range(pairs):
            work.power[i] = work.floor_power[i] + taken(capped, i, bend, beyond)
    return base + (bend + beyond)


@kernel
def fill_above_floors(
    problem: PairForm, work: Workspace, spare: float, pours: bool
) -> tuple[float, int]:
    """Write the optimal δ and, if it `pours`, the optimal power. Returns θ and its steps."""
    if problem.max_rate < math.inf:
        nu = _fill_to_cap(problem, work, spare, pours)
        steps = 1
    else:
        nu, steps = _fill(problem, work, spare, pours)
    price_floors(problem, work, nu)
    return theta_at(nu), steps


@kernel
def exact(
    problem: PairForm, work: Workspace, spare: float, options: NoOptions
) -> tuple[float, int]:
    theta, steps = fill_above_floors(problem, work, spare, True)
    return note_step(work, theta), steps
