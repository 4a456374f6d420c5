"""The primitives that `exact` and the heuristics share.

At an SNR of 1e-12, `level - beta` keeps four digits. So no level is ever formed here. A floor
is held as its *height* above the user's cheapest cost, and ν = 1/(θ ln 2) as its *rise* above
the lowest corner. Pair i then takes `slope[i] * [rise - corner[i]]+` on top of its floor power.
"""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Floats
from ..packed import NO_INTERIOR, TOLERANCE, Packed
from . import double_double as wide
from .compiling import allocating_kernel, kernel, summing_kernel

LN2 = math.log(2.0)
NEVER = 1e300  # the corner of a pair that takes no water; finite, so that 0 * NEVER is 0
_NEARLY_TIGHT = 1e-4  # below this share of the budget, plain doubles blur the spare power


class Workspace(NamedTuple):
    """What a method reads and writes while it solves one problem."""

    best: Floats  # (K,) each user's cheapest cost
    height: Floats  # (K,) floor - best; 0 without a minimum rate
    price: Floats  # (K,) the weights that a method fills by
    floor_power: Floats  # (pairs,) the minimum-power allocation
    corner: Floats  # (pairs,)
    slope: Floats  # (pairs,)
    power: Floats  # (pairs,) the answer
    delta: Floats  # (K,) the answer
    rates: Floats  # (K,)
    path: Floats  # empty, or the number of steps and then (θ, δ) for as many as fit


@allocating_kernel
def workspace(scratch: Floats, power: Floats, delta: Floats, rates: Floats) -> Workspace:
    """Lay a workspace over `scratch`, which holds at least 3 K + 3 pairs numbers."""
    users, pairs = delta.size, power.size
    rest = scratch[3 * users :]
    return Workspace(
        scratch[:users],
        scratch[users : 2 * users],
        scratch[2 * users : 3 * users],
        rest[:pairs],
        rest[pairs : 2 * pairs],
        rest[2 * pairs : 3 * pairs],
        power,
        delta,
        rates,
        scratch[:0],
    )


@allocating_kernel
def fresh_workspace(problem: Packed) -> Workspace:
    users, pairs = problem.weights.size, problem.beta.size
    return workspace(
        np.empty(3 * (users + pairs)), np.zeros(pairs), np.empty(users), np.empty(users)
    )


def new_workspace(problem: Packed) -> Workspace:
    """A workspace for calling the kernels from Python."""
    users, pairs = problem.weights.size, problem.beta.size
    sizes = (users, users, users, pairs, pairs, pairs, pairs, users, users, 0)
    return Workspace(*(np.zeros(size) for size in sizes))


@kernel
def _expm1(x: float) -> float:
    """exp is twice as fast, and loses nothing where x is large."""
    return math.exp(x) - 1.0 if x > 0.25 else math.expm1(x)


@kernel
def _log1p(x: float) -> float:
    return math.log(1.0 + x) if x > 0.25 else math.log1p(x)


@kernel
def floor_height(beta: Floats, first: int, stop: int, best: float, bits: float) -> float:
    """How far above `best` the water must stand on `beta[first:stop]` to give `bits`."""
    if stop - first == 1:
        return best * _expm1(bits * LN2)
    height, previous, scale = math.inf, beta.size + 1, 1.0 / best
    while True:
        # The product of beta/best, held as growth = product - 1: one logarithm serves many pairs.
        count, logs, growth = 0, 0.0, 0.0
        for i in range(first, stop):
            above = beta[i] - best
            wet = above <= height
            count += wet
            excess = above * scale if wet else 0.0
            growth = growth * (1.0 + excess) + excess
            if growth > 1e100:
                logs += math.log1p(growth)
                growth = 0.0
        if count >= previous:
            return height
        previous = count
        if count > 1:
            logs += _log1p(growth)
        height = best * _expm1((bits * LN2 + logs) / count)


@kernel
def find_floors(problem: Packed, work: Workspace) -> float:
    """Fill in `best`, `height` and `floor_power`; return the minimum power."""
    total = 0.0
    for i in range(problem.beta.size):
        work.floor_power[i] = 0.0
    for k in range(problem.weights.size):
        first, stop = problem.start[k], problem.start[k + 1]
        best, height = math.inf, 0.0
        for i in range(first, stop):
            best = min(best, problem.beta[i])
        if problem.min_rates[k] > 0:
            if first == stop:
                height = total = math.inf
            else:
                height = floor_height(problem.beta, first, stop, best, problem.min_rates[k])
                for i in range(first, stop):
                    work.floor_power[i] = max(height - (problem.beta[i] - best), 0.0)
                    total += work.floor_power[i]
        work.best[k], work.height[k] = best, height
    return total


@kernel
def largest_scale(problem: Packed, work: Workspace) -> float:
    """The largest s for which s * min_rates can be met; infinite without minimum rates."""
    scaled = Packed(problem.start, problem.beta, problem.budget, problem.weights, work.rates)
    low, high = 1e-200, 1e200  # it may lie anywhere, so the exponent is bisected
    for _ in range(64):
        middle = math.sqrt(low) * math.sqrt(high)
        for k in range(problem.weights.size):
            work.rates[k] = middle * problem.min_rates[k]
        if find_floors(scaled, work) <= problem.budget:
            low = middle
        else:
            high = middle
    return 0.0 if low == 1e-200 else math.inf if high == 1e200 else low


@kernel
def floor_of(work: Workspace, k: int) -> float:
    return work.best[k] + work.height[k] if work.height[k] > 0 else 0.0


@kernel
def _rate_surplus(problem: Packed, work: Workspace, k: int) -> float:
    """The nats by which user k's rounded floor powers miss its minimum rate, to full precision."""
    product, exponent = (1.0, 0.0), 0
    for i in range(problem.start[k], problem.start[k + 1]):
        if work.floor_power[i] > 0:
            level = wide.exact_sum(problem.beta[i], work.floor_power[i])
            product = wide.divide(wide.multiply(product, level), problem.beta[i])
            while product[0] > 2.0**64:
                product = (product[0] * 2.0**-64, product[1] * 2.0**-64)
                exponent += 64
    bits = problem.min_rates[k] - exponent
    whole = math.floor(bits + 0.5)
    product = wide.multiply(product, wide.exp2(whole - bits))
    return (product[0] * 0.5**whole - 1.0) + product[1] * 0.5**whole


@kernel
def spare_power(problem: Packed, work: Workspace, min_power: float) -> float:
    """budget - min_power, accurate even where the two nearly cancel."""
    if abs(problem.budget - min_power) > _NEARLY_TIGHT * problem.budget:
        return problem.budget - min_power
    spare = (problem.budget, 0.0)
    for i in range(problem.beta.size):
        spare = wide.add(spare, -work.floor_power[i])
    for k in range(problem.weights.size):
        if work.height[k] > 0:
            spare = wide.add(spare, floor_of(work, k) * _rate_surplus(problem, work, k))
    return spare[0]


@kernel
def is_infeasible(problem: Packed, spare: float) -> bool:
    return spare < -NO_INTERIOR * problem.budget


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
def place_corners(problem: Packed, work: Workspace, weights: Floats, on_floors: bool) -> float:
    """Fill in `corner` and `slope`; return ν at the lowest corner, infinite if there is none.

    With `on_floors`, a user takes more only once its level passes its floor.
    """
    base = math.inf
    for k in range(weights.size):
        height = work.height[k] if on_floors else 0.0
        base = min(base, (work.best[k] + height) / weights[k] if weights[k] > 0 else math.inf)
    lowest = NEVER
    for k in range(weights.size):
        first, stop = problem.start[k], problem.start[k + 1]
        if first == stop:
            continue
        if weights[k] <= 0:
            for i in range(first, stop):
                work.corner[i], work.slope[i] = NEVER, 0.0
            continue
        best, height = work.best[k], work.height[k] if on_floors else 0.0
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


@summing_kernel
def power_at(corner: Floats, slope: Floats, rise: float) -> float:
    """The power that the pairs take at this rise: the paper's g1."""
    total = 0.0
    for i in range(corner.size):
        depth = rise - corner[i]
        total += slope[i] * depth if depth > 0 else 0.0
    return total


@summing_kernel
def rise_on_active_set(corner: Floats, slope: Floats, rise: float, power: float) -> float:
    """The rise that spends `power` on the pairs active at `rise`: the paper's g2."""
    volume, width = 0.0, 0.0
    for i in range(corner.size):
        active = slope[i] if corner[i] <= rise else 0.0
        volume += active * corner[i]
        width += active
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


@summing_kernel
def _poured(work: Workspace, rise: float) -> tuple[float, float]:
    """The power taken at this rise, and its slope."""
    spent, width = 0.0, 0.0
    for i in range(work.power.size):
        depth = rise - work.corner[i]
        spent += work.slope[i] * depth if depth >= 0 else 0.0
        width += work.slope[i] if depth >= 0 else 0.0
    return spent, width


@kernel
def pour_root(work: Workspace, rise: float, power: float, on_floors: bool) -> None:
    """`pour` for a rise that is the rounded root of `power_at(rise) = power`.

    Where weights are decades apart, the last bit of the rise is worth more power than the
    tolerance allows, so the digits beyond it are recovered from the residual.
    """
    spent, width = _poured(work, rise)
    beyond = (power - spent) / width if width > 0 else 0.0
    for i in range(work.power.size):
        active = work.slope[i] if work.corner[i] <= rise else 0.0
        extra = active * max((rise - work.corner[i]) + beyond, 0.0)
        work.power[i] = extra + (work.floor_power[i] if on_floors else 0.0)


@kernel
def price_floors(problem: Packed, work: Workspace, nu: float) -> None:
    """Write the δ that lifts each user to its floor."""
    per_level = 1.0 / nu
    for k in range(problem.weights.size):
        work.delta[k] = max(floor_of(work, k) * per_level - problem.weights[k], 0.0)


@kernel
def theta_at(nu: float) -> float:
    return 1.0 / (nu * LN2)


@kernel
def rate_of(problem: Packed, power: Floats, k: int) -> float:
    """User k's bits."""
    nats, growth = 0.0, 0.0
    for i in range(problem.start[k], problem.start[k + 1]):
        snr = power[i] / problem.beta[i]
        growth = growth * (1.0 + snr) + snr
        if growth > 1e100:
            nats, growth = nats + math.log(growth), 0.0
    return (nats + _log1p(growth)) * (1.0 / LN2)


@kernel
def note_step(work: Workspace, theta: float) -> float:
    """Add (θ, `work.delta`) to the path, if one is kept. Returns θ."""
    if work.path.size:
        width = work.delta.size + 1
        first = 1 + int(work.path[0]) * width
        work.path[0] += 1
        if first + width <= work.path.size:
            work.path[first] = theta
            for k in range(work.delta.size):
                work.path[first + 1 + k] = work.delta[k]
    return theta
