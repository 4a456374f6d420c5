"""Water-filling for the fair objectives.

Above its floor each user has `level * rate**α = weight * ν`, or `rate = weight * ν` for max-min,
whose α is infinite. So one number, u = ln ν, gives all the rates. The least power that carries them
is a set of floors, and Newton's method finds the u at which those spend the budget.

Rates are in nats here. A pair's *corner* is ln(its cost / its user's cheapest cost).
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.compiling import allocating_kernel, kernel
from ..kernels.forms import LN2, PairForm
from ..kernels.powers.floors import find_floors, floor_of
from ..kernels.workspace import Workspace, fresh_workspace
from ..support.checks import Floats

LEAST_RATE = 1e-200  # stands in for a rate that would underflow
_MOST_STEPS = 300


class _Thresholds(NamedTuple):
    shift: Floats  # (K,) u + shift is ln(level / cheapest cost) + α ln rate; for max-min, ln rate
    corner: Floats  # (pairs,)
    opens: Floats  # (pairs,) the u at which each starts to take power
    fills: Floats  # (pairs,) the u at which it reaches the cap


@kernel
def _log_rate(corner: Floats, log_level: float, cap: float) -> float:
    nats = 0.0
    for i in range(corner.size):
        nats += cap if log_level >= corner[i] + cap else max(log_level - corner[i], 0.0)
    return math.log(max(nats, LEAST_RATE))


@kernel
def _place(
    problem: PairForm, work: Workspace, alpha: float, at: _Thresholds
) -> tuple[float, float]:
    """Fill in `at`. Returns a first guess at u, and the u beyond which the value cannot rise."""
    cap = problem.max_rate * LN2
    guess = math.inf
    top = math.inf if alpha == math.inf else -math.inf
    for k in range(problem.weights.size):
        first = np.int64(problem.start[k])
        count = np.int64(problem.start[k + 1]) - first
        if problem.weights[k] == 0:
            continue
        best = work.best[k]
        alone = math.log1p(problem.budget / (count * best))  # its log level with all the budget
        if alpha == math.inf:
            at.shift[k] = math.log(problem.weights[k])
            guess = min(guess, math.log(count * alone) - at.shift[k])
            top = min(top, math.log(count * cap) - at.shift[k])
            continue
        at.shift[k] = math.log(problem.weights[k] / best)
        guess = min(guess, alone + alpha * math.log(count * alone) - at.shift[k])
        corner = at.corner[first : first + count]
        for i in range(count):
            corner[i] = math.log1p((problem.beta[first + i] - best) / best)
        for i in range(count):
            at.opens[first + i] = (
                corner[i] + alpha * _log_rate(corner, corner[i], cap) - at.shift[k]
            )
            full = corner[i] + cap
            if cap < math.inf:
                full += alpha * _log_rate(corner, full, cap) - at.shift[k]
            at.fills[first + i] = full
            top = max(top, full)
    return guess, top


@kernel
def _rate_at(
    problem: PairForm, at: _Thresholds, alpha: float, k: int, u: float
) -> tuple[float, float]:
    """User k's rate if it had no floor, and its derivative by u."""
    if alpha == math.inf:
        nats = math.exp(u + at.shift[k])
        return nats, nats
    filling = 0
    offset = 0.0  # rate = filling * log level + offset
    for i in range(problem.start[k], problem.start[k + 1]):
        if at.fills[i] <= u:
            offset += problem.max_rate * LN2
        elif at.opens[i] <= u:
            filling += 1
            offset -= at.corner[i]
    if filling == 0:
        return offset, 0.0
    # With rate = α * filling * exp(z), the law is exp(z) + z = y. Newton's method comes from above.
    y = (u + at.shift[k] + offset / filling) / alpha - math.log(alpha * filling)
    z = y if y < 1 else math.log(y)
    step = math.inf
    while step > 1e-9:
        grown = math.exp(z)
        step = (grown + z - y) / (grown + 1.0)
        z -= step
    nats = alpha * filling * math.exp(z)
    return nats, nats / (nats / filling + alpha)


@allocating_kernel
def fill_fairly(problem: PairForm, work: Workspace, spare: float, alpha: float) -> Floats:
    """`Objective.fill`, where every user with a weight has a pair."""
    users = problem.weights.size
    pairs = problem.beta.size
    at = _Thresholds(np.zeros(users), np.zeros(pairs), np.zeros(pairs), np.zeros(pairs))
    guess, top = _place(problem, work, alpha, at)
    raised = fresh_workspace(problem)
    wanted = PairForm(
        problem.start, problem.beta, problem.budget, problem.weights, raised.rates, problem.max_rate
    )
    growth = np.zeros(users)
    levels = np.zeros(users)
    low = -math.inf
    high = top
    u = top if top < math.inf else guess
    stride = 1.0 if alpha == math.inf else 1.0 + alpha
    for _ in range(_MOST_STEPS):
        for k in range(users):
            nats, slope = _rate_at(problem, at, alpha, k, u) if problem.weights[k] else (0.0, 0.0)
            bits = max(nats / LN2, LEAST_RATE) if problem.weights[k] else 0.0
            wanted.min_rates[k] = max(bits, problem.min_rates[k])
            growth[k] = slope if bits > problem.min_rates[k] else 0.0
        find_floors(wanted, raised)

        # Users at their floors add exactly nothing, so a small spare power keeps its digits.
        excess = -spare
        moving = 0.0  # the power of the users whose rates follow u
        slope = 0.0
        for k in range(users):
            levels[k] = floor_of(raised, k) if growth[k] else 0.0
            slope += levels[k] * growth[k]
            for i in range(problem.start[k], problem.start[k + 1]):
                work.power[i] = raised.floor_power[i]
                excess += work.power[i] - work.floor_power[i]
                moving += work.power[i] if growth[k] else 0.0
        if guess == math.inf or (u == top and excess <= 1e-14 * spare):
            return np.zeros(users)  # nobody counts, or the caps leave some of the budget over
        if (slope > 0 and abs(excess) <= 1e-14 * moving < math.inf) or low == high:
            break

        if excess < 0:
            low = u
        else:
            high = u
        # Newton's step on the logarithm of the moving power, which is nearly straight.
        step = moving / slope * (math.log1p(-excess / moving) if excess < moving else -math.inf)
        if abs(step) <= 2e-16 * abs(u):
            break
        u = guess if u == top and guess < top else u + min(max(step, -8 * stride), 8 * stride)
        if not low < u < high:
            stride *= 2.0
            u = max(0.5 * (low + high), high - stride) if high < math.inf else low + stride
        if not low < u < high:  # they are neighbours
            u = low = high
    return levels
