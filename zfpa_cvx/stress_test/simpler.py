"""The problems that are one step simpler than a given one: fewer pairs, or rounder numbers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..problems.problem import Problem
from ..solutions.solution import Solution
from ..support.checks import Bools, Floats
from .mutations import (
    in_unit,
    part_of,
    served_users,
    tightness_of,
    used_subchannels,
    with_tightness,
    without_pairs,
)

_MOST_DIGITS = 15
_MOST_DROPPED_SINGLY = 16  # empty subchannels or users


class Complexity(NamedTuple):
    """Compared in this order. Every step of shrinking lowers it, so shrinking ends."""

    pairs: int
    subchannels_and_users: int
    realtime_users: int
    awkward_numbers: float
    awkward_rates: float  # last, because they follow the other numbers to keep the tightness


def complexity(problem: Problem) -> Complexity:
    numbers = (problem.budget, *problem.pair_form.beta.tolist(), *problem.weights.tolist())
    return Complexity(
        pairs=problem.n_pairs,
        subchannels_and_users=problem.n_subchannels + problem.n_users,
        realtime_users=int(np.count_nonzero(problem.min_rates)),
        awkward_numbers=sum(map(_awkwardness, numbers)),
        awkward_rates=sum(map(_awkwardness, problem.min_rates.tolist())),
    )


@lru_cache(maxsize=4096)
def _awkwardness(number: float) -> int:
    """Least for 1. Each further digit costs most, then each power of ten, then the first digit."""
    if number == 0:
        return 1  # a zero weight is a special case, so it should stay only if it matters
    mantissa, exponent = np.format_float_scientific(number, trim="-").split("e")
    digits = mantissa.replace(".", "")
    return 100 * (len(digits) - 1) + 10 * abs(int(exponent)) + 2 * (int(digits[0]) - 1)


def with_fewer_pairs(best: Solution) -> Iterator[Problem]:
    """Without the idle pairs, then without half of the pairs, a quarter, and so on down to one."""
    problem = best.problem
    assert best.power is not None
    idle = (best.power == 0) & (problem.beta > 0)
    if idle.any():
        yield without_pairs(problem, idle)
    size = problem.n_pairs
    while size > 1:
        size = (size + 1) // 2
        for first in range(0, problem.n_pairs, size):
            marks = np.zeros(problem.n_pairs)
            marks[first : first + size] = 1
            yield from ways_to_drop(best, problem.to_dense(marks) > 0)


def ways_to_drop(best: Solution, dropped: Bools) -> Iterator[Problem]:
    """Without the pairs in `dropped` (N, K), keeping the rates, the tightness or the levels."""
    problem = best.problem
    fewer = without_pairs(problem, dropped)
    yield fewer
    if fewer.min_rates.any():
        yield with_tightness(fewer, tightness_of(problem))
    # A fault may need every user or subchannel to be in use, so those left empty go too.
    used = used_subchannels(fewer.beta)
    served = served_users(fewer.beta)
    if used.any() and not (used.all() and served.all()):
        yield part_of(fewer, used, served)
    # If the pairs take their power and their bits with them, the rest of the optimum stands.
    assert best.power is not None
    assert best.snr is not None
    budget = best.power[~dropped].sum()
    if 0 < budget < problem.budget:
        bits = np.log2(1 + best.snr * dropped).sum(axis=0)
        yield replace(fewer, budget=budget, min_rates=np.maximum(fewer.min_rates - bits, 0))


def with_smaller_shape(best: Solution) -> Iterator[Problem]:
    """Without subchannels and users that have no pair: all, the later half, or one of them."""
    problem = best.problem
    used = used_subchannels(problem.beta)
    served = served_users(problem.beta)
    yield part_of(problem, used, served)
    for subchannels in _selections(used):
        yield part_of(problem, subchannels, np.ones_like(served))
    for users in _selections(served):
        yield part_of(problem, np.ones_like(used), users)


def _selections(needed: Bools) -> Iterator[Bools]:
    spare = np.flatnonzero(~needed)
    groups = [spare, spare[spare.size // 2 :], *spare[-_MOST_DROPPED_SINGLY:]]
    for group in groups:
        kept = np.ones_like(needed)
        kept[group] = False
        yield kept


def with_plainer_scale(best: Solution) -> Iterator[Problem]:
    """Steps that change many numbers at once: the unit, the weights and who is real-time."""
    problem = best.problem
    yield replace(problem, min_rates=np.zeros(problem.n_users))
    for user in np.flatnonzero(problem.min_rates):
        rates = problem.min_rates.copy()
        rates[user] = 0.0
        yield replace(problem, min_rates=rates)
    yield replace(problem, weights=np.ones(problem.n_users))
    yield replace(problem, weights=np.where(served_users(problem.beta), problem.weights, 1.0))
    if problem.weights.any():
        for weight in (problem.weights.max(), problem.weights[problem.weights > 0].min()):
            yield replace(problem, weights=_tidy(problem.weights / weight))
    costs = problem.pair_form.beta
    units = [problem.budget, costs.min(), costs.max()]
    units += [problem.budget / budget for budget in _rounder(problem.budget)]
    for unit in units:
        scaled = in_unit(problem, unit)
        yield replace(scaled, beta=_tidy(scaled.beta), budget=_tidy(np.array(scaled.budget)).item())


def _tidy(values: Floats) -> Floats:
    """Without the last bit's noise that a division leaves."""
    return np.reshape([float(f"{value:.15g}") for value in values.flat], values.shape)


def with_rounder(problem: Problem, name: str, entry: int) -> Iterator[Problem]:
    """With a rounder number, roundest first, at this flat index of the field `name`."""
    values = np.asarray(getattr(problem, name))
    old = values.flat[entry]
    alone = np.arange(values.size).reshape(values.shape) == entry
    tied = values == old
    choices = _rounder(old)
    if name == "weights":
        choices.insert(1, 0.0)
    tightness = tightness_of(problem)
    for new in choices:
        # A fault may need a tie, so equal numbers first move together.
        for places in (tied, alone) if tied.sum() > 1 else (alone,):
            changes: dict = {name: np.where(places, new, values)}
            rounder = replace(problem, **changes)
            yield rounder
            if tightness and name in ("beta", "budget"):
                yield with_tightness(rounder, tightness)


def _rounder(number: float) -> list[float]:
    """Numbers that are less awkward than this one, the least so first."""
    if number == 0:
        return [1.0]
    exponent = math.floor(math.log10(number))
    powers = {0, exponent // 2, exponent - 1, exponent, exponent + 1, exponent + 2}
    choices = {float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)}
    choices |= {3.0, 4.0}
    for digits in range(_MOST_DIGITS):
        step = exponent - digits
        below = math.floor(number / 10.0**step)
        choices |= {float(f"{below}e{step}"), float(f"{below + 1}e{step}")}
    better = [x for x in choices if x > 0 and _awkwardness(x) < _awkwardness(number)]
    return sorted(better, key=lambda x: (_awkwardness(x), x))
