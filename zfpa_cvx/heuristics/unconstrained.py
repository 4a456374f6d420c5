"""Water-filling at a fixed δ, without rate constraints (§III of the paper)."""

import math
from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels.compiling import allocating_kernel, kernel, present_form
from ..kernels.forms import PairForm
from ..kernels.powers.merge_sort import ascending
from ..kernels.powers.waterfilling import (
    NEVER,
    highest_rise,
    place_corners,
    pour_root,
    power_at,
    rise_on_active_set,
    theta_at,
)
from ..kernels.workspace import Workspace, note_step
from ..solutions.method import Method
from ..support import checks
from ..support.checks import Floats
from ..support.options import iteration_count

_NO_DELTA = np.zeros(1)


def _fixed_delta(name: str, value: Any) -> Floats:
    delta = checks.nonnegative(name, value)
    if delta.ndim > 1:
        raise InputError(f"{name} must be one number or one for each user, not {delta.shape}.")
    return delta.flatten()


class FixedDeltaOptions(NamedTuple):
    delta: Annotated[Floats, _fixed_delta] = _NO_DELTA


class FixedPointOptions(NamedTuple):
    max_iter: Annotated[int, iteration_count] = 10
    delta: Annotated[Floats, _fixed_delta] = _NO_DELTA


@kernel
def hold_delta(problem: PairForm, work: Workspace, delta: Floats) -> float:
    """Fix δ (none, one number or K) and place its corners; return ν at the lowest."""
    for k in range(problem.weights.size):
        work.delta[k] = delta[min(k, delta.size - 1)] if delta.size else 0.0
        work.price[k] = problem.weights[k] + work.delta[k]
    return place_corners(problem, work, work.price, False)


@kernel
def _finish(problem: PairForm, work: Workspace, base: float, rise: float) -> float:
    pour_root(work, rise, problem.budget, False)
    return note_step(work, theta_at(base + rise))


def root(
    problem: PairForm, work: Workspace, spare: float, options: FixedDeltaOptions
) -> tuple[float, int]:
    """SciPy's bisection on g1 = P, as in the paper."""
    from scipy.optimize import bisect

    base = hold_delta(problem, work, options.delta)
    if base == math.inf:
        return _finish(problem, work, base, 0.0), 0
    # Looked up once, because SciPy calls `overspend` some 55 times.
    is_traced = work.path.size > 0
    spent_at = partial(present_form(power_at), work.corner, work.slope)
    budget = problem.budget

    def overspend(rise: float) -> float:
        if is_traced:
            note_step(work, theta_at(base + rise))
        return spent_at(rise) / budget - 1.0

    highest = highest_rise(work.corner, work.slope, problem.budget)
    rise, result = bisect(overspend, 0.0, highest, xtol=1e-300, maxiter=2000, full_output=True)
    return _finish(problem, work, base, rise), result.iterations


@allocating_kernel
def _search_corners(problem: PairForm, work: Workspace, base: float) -> tuple[float, int]:
    corners = ascending(work.corner)
    # `high` starts past the end, because the root may lie beyond every corner.
    high = corners.size
    low = 0
    evaluations = 0
    while corners[high - 1] >= NEVER:
        high -= 1
    while high - low > 1:
        middle = (low + high) // 2
        note_step(work, theta_at(base + corners[middle]))
        evaluations += 1
        if power_at(work.corner, work.slope, corners[middle]) > problem.budget:
            high = middle
        else:
            low = middle
    rise = rise_on_active_set(work.corner, work.slope, corners[low], problem.budget)
    return rise, evaluations


@kernel
def binary_search(
    problem: PairForm, work: Workspace, spare: float, options: FixedDeltaOptions
) -> tuple[float, int]:
    """Search the sorted corners, then θ in closed form."""
    base = hold_delta(problem, work, options.delta)
    rise, evaluations = _search_corners(problem, work, base) if base < math.inf else (0.0, 0)
    return _finish(problem, work, base, rise), evaluations


@kernel
def substitute(
    problem: PairForm, work: Workspace, base: float, max_iter: int, noted: bool
) -> tuple[float, int, bool]:
    """Iterate θ <- g2(θ); return the rise, the iterations and whether it stood still."""
    if base == math.inf:
        return 0.0, 0, True
    # The paper's start: where a pair of average cost and average weight just gets no power.
    costs = 0.0
    weights = 0.0
    for i in range(problem.beta.size):
        costs += problem.beta[i]
        weights += work.slope[i]
    rise = max(costs / weights - base, 0.0)
    iterations = 0
    while iterations < max_iter:
        if noted:
            note_step(work, theta_at(base + rise))
        following = rise_on_active_set(work.corner, work.slope, rise, problem.budget)
        iterations += 1
        # After the first step the rise only falls; anything else is rounding at a corner.
        if following == rise or (iterations > 1 and following > rise):
            return rise, iterations, True
        rise = following
    return rise, iterations, False


@kernel
def fixed_point(
    problem: PairForm, work: Workspace, spare: float, options: FixedPointOptions
) -> tuple[float, int]:
    """Repeated substitution, then the binary search if need be."""
    base = hold_delta(problem, work, options.delta)
    rise, iterations, converged = substitute(problem, work, base, options.max_iter, True)
    if not converged:
        rise, evaluations = _search_corners(problem, work, base)
        iterations += evaluations
    return _finish(problem, work, base, rise), iterations


@kernel
def solve_unconstrained(problem: PairForm, work: Workspace) -> float:
    """The first stage of §IV, by the fastest of the three methods. Returns θ¹."""
    base = hold_delta(problem, work, work.delta[:0])
    rise, _, _ = substitute(problem, work, base, 2**62, False)
    return _finish(problem, work, base, rise)


ROOT = Method(kernel=root, options=FixedDeltaOptions, uses_floors=False)
BINARY_SEARCH = Method(kernel=binary_search, options=FixedDeltaOptions, uses_floors=False)
FIXED_POINT = Method(kernel=fixed_point, options=FixedPointOptions, uses_floors=False)
