"""Floors, and the power that they leave over.

A user's *floor* is the lowest water level that gives it its minimum rate. At an SNR of 1e-12,
`level - beta` keeps four digits. So a floor is held as its *height* above the user's cheapest cost,
and the level itself is never subtracted from.
"""

import math

import numpy as np

from ...support.checks import Floats
from ..certificate import double_double as wide
from ..compiling import allocating_kernel, kernel
from ..forms import LN2, NO_INTERIOR, PairForm
from ..workspace import Workspace
from .capped_waterfilling import NEARLY_FULL, CappedPairs, find_level, taken

_NEARLY_TIGHT = 1e-4  # below this share of the budget, plain doubles blur the spare power


@kernel
def _expm1(x: float) -> float:
    """exp is twice as fast, and loses nothing where x is large."""
    return math.exp(x) - 1.0 if x > 0.25 else math.expm1(x)


@kernel
def _log1p(x: float) -> float:
    return math.log(1.0 + x) if x > 0.25 else math.log1p(x)


@kernel
def floor_height(beta: Floats, first: int, stop: int, best: float, bits: float) -> float:
    """How far above `best` the water must stand on `beta[first:stop]` to give `bits`, uncapped."""
    if stop - first == 1:
        return best * _expm1(bits * LN2)
    height = math.inf
    previous_count = beta.size + 1
    scale = 1.0 / best
    while True:
        # The product of beta/best, held as growth = product - 1: one logarithm serves many pairs.
        count = 0
        logs = 0.0
        growth = 0.0
        for i in range(first, stop):
            above = beta[i] - best
            is_under_water = above <= height
            count += is_under_water
            excess = above * scale if is_under_water else 0.0
            growth = growth * (1.0 + excess) + excess
            if growth > 1e100:
                logs += math.log1p(growth)
                growth = 0.0
        if count >= previous_count:
            return height
        previous_count = count
        if count > 1:
            logs += _log1p(growth)
        height = best * _expm1((bits * LN2 + logs) / count)


@allocating_kernel
def _capped_floor(problem: PairForm, work: Workspace, k: int) -> float:
    """Write the height and the floor powers of a user who reaches the cap; return their sum.

    In logarithms this is one more filling: each pair holds up to `max_rate` bits.
    """
    first = np.int64(problem.start[k])
    count = np.int64(problem.start[k + 1]) - first
    if problem.min_rates[k] > count * problem.max_rate * (1.0 + NEARLY_FULL):
        work.height[k] = math.inf
        return math.inf
    best = work.best[k]
    scratch = np.empty(2 * count)
    capped = CappedPairs(work.corner[:count], work.slope[:count], scratch[:count], scratch[count:])
    for i in range(count):
        capped.corner[i] = _log1p((problem.beta[first + i] - best) / best)
        capped.slope[i] = 1.0
        capped.room[i] = problem.max_rate * LN2
        capped.saturation[i] = capped.corner[i] + capped.room[i]
    bend, beyond = find_level(capped, problem.min_rates[k] * LN2)
    work.height[k] = best * math.expm1(bend + beyond)
    total = 0.0
    for i in range(count):
        nats = taken(capped, i, bend, beyond)
        work.floor_power[first + i] = problem.beta[first + i] * math.expm1(nats)
        total += work.floor_power[first + i]
    return total


@kernel
def highest_snr(problem: PairForm) -> float:
    """The SNR at which a pair reaches the cap."""
    return math.expm1(problem.max_rate * LN2) if problem.max_rate < math.inf else math.inf


@kernel
def find_floors(problem: PairForm, work: Workspace) -> float:
    """Fill in `best`, `height` and `floor_power`; return the minimum power."""
    total = 0.0
    top_snr = highest_snr(problem)
    for i in range(problem.beta.size):
        work.floor_power[i] = 0.0
    for k in range(problem.weights.size):
        first = problem.start[k]
        stop = problem.start[k + 1]
        best = math.inf
        for i in range(first, stop):
            best = min(best, problem.beta[i])
        work.best[k] = best
        work.height[k] = 0.0
        if problem.min_rates[k] == 0:
            continue
        if first == stop:
            work.height[k] = total = math.inf
            continue
        height = floor_height(problem.beta, first, stop, best, problem.min_rates[k])
        if height > top_snr * best:
            total += _capped_floor(problem, work, k)
            continue
        work.height[k] = height
        for i in range(first, stop):
            work.floor_power[i] = max(height - (problem.beta[i] - best), 0.0)
            total += work.floor_power[i]
    return total


@kernel
def floor_of(work: Workspace, k: int) -> float:
    return work.best[k] + work.height[k] if work.height[k] > 0 else 0.0


@kernel
def _precise_spare(problem: PairForm, work: Workspace) -> float:
    """The floor powers are rounded, so each user misses its rate by a hair. That is priced in."""
    top_snr = highest_snr(problem)
    wide_top_snr = wide.snr_for(problem.max_rate) if problem.max_rate < 900 else (math.inf, 0.0)
    spare = (problem.budget, 0.0)
    for k in range(problem.weights.size):
        if work.height[k] == 0:
            continue
        surplus = (-problem.min_rates[k], 0.0)  # in bits
        growth = (0.0, 0.0)
        doublings = 0.0
        for i in range(problem.start[k], problem.start[k + 1]):
            power = work.floor_power[i]
            if power >= top_snr * problem.beta[i]:
                spare = wide.add(spare, wide.multiply(wide_top_snr, (-problem.beta[i], 0.0)))
                surplus = wide.add(surplus, (problem.max_rate, 0.0))
            elif power > 0:
                spare = wide.add(spare, (-power, 0.0))
                snr = wide.divide((power, 0.0), problem.beta[i])
                growth, doublings = wide.grow(growth, doublings, snr)
        surplus = wide.add(surplus, wide.bits_of(growth, doublings))
        spare = wide.add(spare, (floor_of(work, k) * LN2 * surplus[0], 0.0))
    return spare[0]


@kernel
def lay_floors(problem: PairForm, work: Workspace) -> tuple[float, float]:
    """The first step of every method. Returns the minimum power and the *spare* power.

    The spare power is budget - minimum power, accurate even where the two nearly cancel.
    """
    min_power = find_floors(problem, work)
    spare = problem.budget - min_power
    if abs(spare) <= _NEARLY_TIGHT * problem.budget:
        spare = _precise_spare(problem, work)
    return min_power, spare


@kernel
def is_infeasible(problem: PairForm, spare: float) -> bool:
    return spare < -NO_INTERIOR * problem.budget


@allocating_kernel
def without_cap(problem: PairForm) -> PairForm:
    return PairForm(
        problem.start, problem.beta, problem.budget, problem.weights, problem.min_rates, math.inf
    )


@kernel
def largest_scale(problem: PairForm, work: Workspace) -> float:
    """The largest s for which s * min_rates can be met; infinite without minimum rates."""
    scaled = PairForm(
        problem.start, problem.beta, problem.budget, problem.weights, work.rates, problem.max_rate
    )
    low = 1e-200
    high = 1e200
    for _ in range(64):
        middle = math.sqrt(low) * math.sqrt(high)  # it may lie anywhere, so bisect the exponent
        for k in range(problem.weights.size):
            scaled.min_rates[k] = middle * problem.min_rates[k]
        if find_floors(scaled, work) <= problem.budget:
            low = middle
        else:
            high = middle
    if low == 1e-200:
        return 0.0
    return math.inf if high == 1e200 else low


@kernel
def rate_of(problem: PairForm, power: Floats, k: int) -> float:
    """User k's bits."""
    nats = 0.0
    growth = 0.0
    for i in range(problem.start[k], problem.start[k + 1]):
        snr = power[i] / problem.beta[i]
        growth = growth * (1.0 + snr) + snr
        if growth > 1e100:
            nats += math.log(growth)
            growth = 0.0
    return (nats + _log1p(growth)) * (1.0 / LN2)
