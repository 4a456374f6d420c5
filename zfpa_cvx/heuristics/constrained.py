"""Heuristics for the rate constraints (§IV of the paper)."""

import math
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from ..errors import InputError
from ..kernels.compiling import kernel
from ..kernels.forms import LN2, TOLERANCE, NoOptions, PairForm
from ..kernels.powers.floors import floor_height, floor_of, rate_of
from ..kernels.powers.waterfilling import (
    highest_rise,
    place_corners,
    pour,
    pour_root,
    power_at,
    rise_on_active_set,
    theta_at,
    usable_spare,
)
from ..kernels.workspace import Workspace, note_step
from ..solutions.method import Method
from ..support import checks
from .unconstrained import solve_unconstrained

_ROUNDING = 1e-13  # a rate this near its minimum, relatively, meets it
_MOST_DOUBLINGS = 200.0  # of θ in one step; well before this, the weights have ceased to matter
_HIGHEST_PRICE = 1e150


def _step_factor(name: str, value: Any) -> float:
    factor = checks.positive_number(name, value)
    if factor < 1:
        raise InputError(f"{name} is {factor}; it multiplies θ and must be at least 1.")
    return factor


class FastOptions(NamedTuple):
    epsilon: Annotated[float, checks.nonnegative_number] = 0.2
    step: Annotated[float, _step_factor] = math.nan  # NaN to derive it from epsilon
    margin: Annotated[float, checks.nonnegative_number] = 0.0


@kernel
def _meets_rates(problem: PairForm, work: Workspace, tolerance: float) -> bool:
    """Also leaves the real-time users' rates in `work.rates`."""
    met = True
    for k in range(problem.weights.size):
        if problem.min_rates[k] > 0:
            work.rates[k] = rate_of(problem, work.power, k)
            met &= work.rates[k] >= problem.min_rates[k] * (1.0 - tolerance)
    return met


@kernel
def _pin(problem: PairForm, work: Workspace, theta: float) -> float:
    """Put every real-time user on its rate boundary at this θ."""
    for k in range(problem.weights.size):
        on_boundary = floor_of(work, k) * theta * LN2 - problem.weights[k]
        work.delta[k] = on_boundary if problem.min_rates[k] > 0 else 0.0
    return note_step(work, theta)


@kernel
def _along_boundaries(problem: PairForm, work: Workspace, spare: float) -> tuple[float, int]:
    lowest_corner = place_corners(problem, work, problem.weights, True)
    for k in range(problem.weights.size):
        work.price[k] = 0.0 if problem.min_rates[k] > 0 else problem.weights[k]
    base = place_corners(problem, work, work.price, False)
    if base == math.inf or usable_spare(problem, work, spare, lowest_corner) == 0:
        # Nothing to share, or nobody to share it with: take the least θ that keeps δ >= 0.
        pour(work, 0.0, True)
        return _pin(problem, work, theta_at(lowest_corner)), 0
    low = 0.0
    high = highest_rise(work.corner, work.slope, spare)
    iterations = 0
    while high - low > 1e-15 * high:
        middle = 0.5 * (low + high)
        if work.path.size:
            _pin(problem, work, theta_at(base + middle))
        iterations += 1
        if power_at(work.corner, work.slope, middle) > spare:
            high = middle
        else:
            low = middle
    pour_root(work, low, spare, True)
    return _pin(problem, work, theta_at(base + low)), iterations


@kernel
def _one_step(
    problem: PairForm, work: Workspace, first_theta: float, options: FastOptions
) -> float:
    """Steps 1 to 4 of §IV-B, from the unconstrained solution and its rates."""
    shortfall = 0.0
    for k in range(problem.weights.size):
        needed = problem.min_rates[k]
        rate = work.rates[k]
        work.price[k] = 0.0  # for now, the floor of each user in the unsatisfied set
        if needed > 0 and rate < needed * (1.0 - _ROUNDING):
            work.price[k] = floor_of(work, k)
            shortfall = max(shortfall, needed - rate)
        elif needed > 0 and options.margin > 0 and rate < needed * (1.0 + options.margin):
            needed *= 1.0 + options.margin
            first = problem.start[k]
            stop = problem.start[k + 1]
            height = floor_height(problem.beta, first, stop, work.best[k], needed)
            work.price[k] = work.best[k] + height
            shortfall = max(shortfall, needed - rate)
    step = options.step
    if math.isnan(step):
        step = math.exp(LN2 * min(options.epsilon * shortfall, _MOST_DOUBLINGS))
    raised = note_step(work, first_theta * min(step, 2.0**_MOST_DOUBLINGS))

    for k in range(problem.weights.size):
        on_boundary = min(raised * work.price[k] * LN2, _HIGHEST_PRICE)
        work.delta[k] = max(on_boundary - problem.weights[k], 0.0)
        work.price[k] = problem.weights[k] + work.delta[k]
    note_step(work, raised)

    # The active set is that of the raised θ, as published: stale by the time θ has moved.
    base = place_corners(problem, work, work.price, False)
    stale = max(1.0 / (raised * LN2) - base, 0.0)
    rise = rise_on_active_set(work.corner, work.slope, stale, problem.budget)
    pour(work, rise, False)
    return note_step(work, theta_at(base + rise))


@kernel
def boundary(
    problem: PairForm, work: Workspace, spare: float, options: NoOptions
) -> tuple[float, int]:
    """Every real-time user exactly at its minimum rate; θ by bisection."""
    theta = solve_unconstrained(problem, work)
    if _meets_rates(problem, work, _ROUNDING):
        return theta, 0
    return _along_boundaries(problem, work, spare)


@kernel
def fast(
    problem: PairForm, work: Workspace, spare: float, options: FastOptions
) -> tuple[float, int]:
    """One step of the duals."""
    theta = solve_unconstrained(problem, work)
    if _meets_rates(problem, work, _ROUNDING) or theta == 0:  # no multiple of θ = 0 is a step
        return theta, 0
    return _one_step(problem, work, theta, options), 1


@kernel
def cascade(
    problem: PairForm, work: Workspace, spare: float, options: FastOptions
) -> tuple[float, int]:
    """`fast`, then `boundary` if that violates anything."""
    theta, steps = fast(problem, work, spare, options)
    allowed = 0.99 * TOLERANCE  # so that rounding cannot part this test from the certificate's
    spent = 0.0
    for i in range(work.power.size):
        spent += work.power[i]
    within_budget = spent <= problem.budget * (1.0 + allowed)
    if within_budget and _meets_rates(problem, work, allowed):
        return theta, steps
    theta, iterations = _along_boundaries(problem, work, spare)
    return theta, steps + iterations


BOUNDARY = Method(kernel=boundary)
FAST = Method(kernel=fast, options=FastOptions, exclusive_options=("epsilon", "step"))
CASCADE = replace(FAST, kernel=cascade)
