"""The exact finite solution: floors, then one water-filling above them."""

import math

from ..checks import Floats
from ..packed import NO_INTERIOR, TOLERANCE, Packed
from .compiling import kernel
from .waterfilling import (
    LN2,
    NEVER,
    Workspace,
    floor_of,
    place_corners,
    pour_root,
    rise_on_active_set,
    theta_at,
)


@kernel
def usable_spare(problem: Packed, work: Workspace, spare: float, base: float) -> float:
    """The power to pour above the floors: none if the problem has no interior.

    One exception keeps the answer provable. Where the floors earn almost nothing, even 1e-10 of
    the budget can be worth more than the tolerance; then it is spent.
    """
    if spare > NO_INTERIOR * problem.budget:
        return spare
    objective, magnitude = 0.0, problem.budget
    for k in range(problem.weights.size):
        objective += problem.weights[k] * problem.min_rates[k]
        magnitude += floor_of(work, k) * problem.min_rates[k] * LN2
    negligible = 0.5 * TOLERANCE * objective * base * LN2 + 4e-15 * magnitude
    return spare if spare > negligible else 0.0


@kernel
def optimal_duals(
    problem: Packed, work: Workspace, spare: float
) -> tuple[float, float, float, int]:
    """Write δ; return θ, the rise, the power to pour and the number of Newton steps."""
    base = place_corners(problem, work, problem.weights, True)
    rise, steps = 0.0, 0
    spare = usable_spare(problem, work, spare, base) if base < math.inf else 0.0
    if spare > 0:
        # Newton's method from above on a convex piecewise-linear function: it ends exactly.
        rise, lower = math.inf, rise_on_active_set(work.corner, work.slope, NEVER, spare)
        while lower < rise:
            rise, lower = lower, rise_on_active_set(work.corner, work.slope, lower, spare)
            steps += 1
    per_level = 1.0 / (base + rise)
    for k in range(problem.weights.size):
        work.delta[k] = max(floor_of(work, k) * per_level - problem.weights[k], 0.0)
    return theta_at(base + rise), rise, spare, steps


@kernel
def exact(problem: Packed, work: Workspace, spare: float, options: Floats) -> tuple[float, int]:
    theta, rise, spare, steps = optimal_duals(problem, work, spare)
    pour_root(work, rise, spare, True)
    return theta, steps
