"""Change a problem a little at a time, and keep each change that does no less harm."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..errors import InputError
from ..problems.problem import Problem
from ..support.checks import Floats
from .mutations import served_users, tightness_of, with_tightness
from .ranges import Ranges, Span
from .trials import Tester, Trial

_STRIDES = Span(0.01, 5.0)  # in nepers


def climb(tester: Tester, start: Trial, harm: Callable[[Trial], float], work: float) -> list[Trial]:
    """Every trial on the way. It ends after this much work, or with the first error."""
    trials = []
    current = start
    stop = tester.work + work
    while tester.work < stop:
        trial = tester.trial(_neighbour(tester.rng, tester.ranges, current.problem))
        if trial is None:
            continue
        trials.append(trial)
        if trial.status == "error":
            break
        if harm(trial) >= harm(current):  # equal too, so that it wanders where all is well
            current = trial
    return trials


def _neighbour(rng: Generator, ranges: Ranges, problem: Problem) -> Problem:
    """It has the same schedule, so that a source's problems stay ones that it could give."""
    move = _MOVES[rng.integers(len(_MOVES))]
    tightness = tightness_of(problem)
    try:
        moved = move(rng, ranges, problem)
        if not moved.min_rates.any():
            return moved
        if tightness == 0:
            tightness = ranges.most_tightness * rng.random()
        elif move is _change_tightness:
            tightness = _moved_tightness(rng, tightness, ranges.most_tightness)
        moved = with_tightness(moved, tightness)
        return replace(moved, min_rates=ranges.min_rates.clip(moved.min_rates))
    except InputError:  # a source's numbers were at the very edge of what a problem may hold
        return problem


def _moved_tightness(rng: Generator, tightness: float, most: float) -> float:
    """Scale it, or its distance from the most that it may be."""
    factor = _factor(rng)
    if rng.random() < 0.5:
        return min(tightness * factor, most)
    distance = max(most - tightness, 1e-9) * factor
    return most - distance if distance < most else tightness / 2


def _factor(rng: Generator) -> float:
    return float(np.exp(_STRIDES.draw(rng) * rng.normal()))


def _changed(rng: Generator, values: Floats, span: Span) -> Floats:
    """One entry tied to another, drawn afresh or scaled; or many entries scaled."""
    new = values.copy()
    entry = rng.integers(values.size)
    chance = rng.random()
    if chance < 0.1:
        new[entry] = rng.choice(values)
    elif chance < 0.15 and span.has_zero:
        new[entry] = 0.0
    elif chance < 0.3 or values[entry] == 0:
        new[entry] = span.draw(rng)
    elif chance < 0.7:
        new[entry] *= _factor(rng)
    elif chance < 0.85:
        new[rng.random(values.size) < 0.5] *= _factor(rng)
    else:
        new *= _factor(rng)
    return span.clip(new)


def _change_costs(rng: Generator, ranges: Ranges, problem: Problem) -> Problem:
    costs = _changed(rng, problem.pair_form.beta, ranges.costs_at(problem.budget))
    return replace(problem, beta=problem.to_dense(costs))


def _change_a_users_costs(rng: Generator, ranges: Ranges, problem: Problem) -> Problem:
    beta = problem.beta.copy()
    beta[:, rng.choice(problem.pair_user)] *= _factor(rng)
    return replace(problem, beta=ranges.costs_at(problem.budget).clip(beta))


def _change_unit(rng: Generator, ranges: Ranges, problem: Problem) -> Problem:
    """Where the budget cannot follow, the costs change alone."""
    factor = _factor(rng)
    budget = ranges.budget.clip(problem.budget * factor).item()
    return replace(problem, budget=budget, beta=ranges.costs_at(budget).clip(problem.beta * factor))


def _change_weights(rng: Generator, ranges: Ranges, problem: Problem) -> Problem:
    if ranges.weights.low == ranges.weights.high and not ranges.weights.has_zero:
        return _change_costs(rng, ranges, problem)
    return replace(problem, weights=_changed(rng, problem.weights, ranges.weights))


def _change_rates(rng: Generator, ranges: Ranges, problem: Problem) -> Problem:
    served = served_users(problem.beta)
    chosen = problem.min_rates > 0
    if np.count_nonzero(chosen) < ranges.most_realtime_users:
        chosen[rng.choice(np.flatnonzero(served))] = True
    if not chosen.any():
        return _change_costs(rng, ranges, problem)
    rates = problem.min_rates.copy()
    rates[chosen] = _changed(rng, rates[chosen], ranges.min_rates)
    return replace(problem, min_rates=rates)


def _change_tightness(rng: Generator, ranges: Ranges, problem: Problem) -> Problem:
    """Only makes sure that there are minimum rates. `_neighbour` sets the tightness."""
    return problem if problem.min_rates.any() else _change_rates(rng, ranges, problem)


_MOVES = (
    _change_costs,
    _change_costs,
    _change_a_users_costs,
    _change_unit,
    _change_weights,
    _change_rates,
    _change_tightness,
)
