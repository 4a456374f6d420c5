"""Dual decomposition: each pair answers the prices, and the prices follow the violations."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..errors import unknown_name
from ..kernels.compiling import allocating_kernel, kernel
from ..kernels.forms import LN2, PairForm
from ..kernels.powers.floors import rate_of
from ..kernels.workspace import Workspace, note_step
from ..solutions.method import Method
from ..support import checks
from ..support.checks import Floats
from ..support.options import iteration_count

_STEP_RULES = ("adaptive", "constant", "diminishing", "harmonic")
_ADAPTIVE, _CONSTANT, _DIMINISHING, _HARMONIC = range(len(_STEP_RULES))

# How the adaptive rule changes a stride, and the range that it keeps it in.
_GROWTH = 1.2
_SHRINKAGE = 0.5
_LONGEST = 1.0
_SHORTEST = 2e-16


def _step_rule(name: str, value: Any) -> int:
    if not isinstance(value, str) or value not in _STEP_RULES:
        raise unknown_name("step rule", value, _STEP_RULES)
    return _STEP_RULES.index(value)


class SubgradientOptions(NamedTuple):
    rule: Annotated[int, _step_rule] = _ADAPTIVE
    step: Annotated[float, checks.positive_number] = 0.5
    max_iter: Annotated[int, iteration_count] = 2000
    tol: Annotated[float, checks.nonnegative_number] = 1e-11


@kernel
def _marginal_value(problem: PairForm, power: float) -> float:
    """The most that one more unit is worth to a pair that already has `power`."""
    most = 0.0
    for k in range(problem.weights.size):
        for i in range(problem.start[k], problem.start[k + 1]):
            most = max(most, problem.weights[k] / ((problem.beta[i] + power) * LN2))
    return most


@kernel
def _respond(problem: PairForm, work: Workspace, theta: float, lack: Floats) -> float:
    """Solve each pair's subproblem. Returns the relative overspend; `lack` gets the rates'.

    These are the subgradient, with the entries that the projection would undo set to zero.
    """
    spent = 0.0
    nu = 1.0 / (theta * LN2)
    for k in range(problem.weights.size):
        level = (problem.weights[k] + work.delta[k]) * nu
        for i in range(problem.start[k], problem.start[k + 1]):
            work.power[i] = max(level - problem.beta[i], 0.0)
            spent += work.power[i]
        if problem.min_rates[k] > 0:
            missing = 1.0 - rate_of(problem, work.power, k) / problem.min_rates[k]
            lack[k] = missing if work.delta[k] > 0 else max(missing, 0.0)
    return spent / problem.budget - 1.0


@kernel
def _adapted(stride: float, violation: float) -> float:
    """A signed stride that grows while the violation keeps its sign, and halves when it flips."""
    length = abs(stride) * (_GROWTH if stride * violation > 0 else _SHRINKAGE)
    return math.copysign(min(max(length, _SHORTEST), _LONGEST), violation)


@kernel
def _scaled(value: float, stride: float) -> float:
    return value * (1.0 + stride) if stride > 0 else value / (1.0 - stride)


@kernel
def _adaptive_rate_step(
    problem: PairForm, work: Workspace, lack: Floats, strides: Floats, theta: float, change: float
) -> None:
    """Move each δ by its own stride, after θ has been multiplied by `change`."""
    for k in range(problem.weights.size):
        if lack[k] != 0 or work.delta[k] > 0:
            # δ rides along with θ, so that the user's water level moves by its stride alone.
            price = (problem.weights[k] + work.delta[k]) * change
            if lack[k] != 0:
                strides[k] = _adapted(strides[k], lack[k])
                price = _scaled(max(price, theta * LN2 * work.best[k]), strides[k])
            work.delta[k] = max(price - problem.weights[k], 0.0)


@kernel
def _decay(rule: int, iteration: int) -> float:
    """What a textbook rule divides its step by."""
    if rule == _CONSTANT:
        return 1.0
    return math.sqrt(iteration) if rule == _DIMINISHING else float(iteration)


@allocating_kernel
def subgradient(
    problem: PairForm, work: Workspace, spare: float, options: SubgradientOptions
) -> tuple[float, int]:
    """Projected subgradient steps; the last iterate."""
    lack = np.empty(work.delta.size)
    strides = np.empty(work.delta.size)
    top_weight = 0.0
    for k in range(work.delta.size):
        work.delta[k] = lack[k] = 0.0
        strides[k] = options.step
        top_weight = max(top_weight, problem.weights[k])
    # Equal power gives the start and the scale of θ; the optimal θ is never below `least`.
    theta = scale = _marginal_value(problem, problem.budget / max(problem.beta.size, 1))
    least = _marginal_value(problem, problem.budget)
    if theta == 0:
        for i in range(work.power.size):
            work.power[i] = 0.0
        return note_step(work, 0.0), 0
    stride = options.step
    iterations = 0
    while True:
        overspend = _respond(problem, work, note_step(work, theta), lack)
        length = overspend * overspend
        for k in range(lack.size):
            length += lack[k] * lack[k]
        length = math.sqrt(length)
        if length <= options.tol or iterations >= options.max_iter:
            return theta, iterations
        iterations += 1
        if options.rule == _ADAPTIVE:
            stride = _adapted(stride, overspend)
            previous = theta
            theta = min(max(_scaled(theta, stride), least), 1e30 * scale)
            _adaptive_rate_step(problem, work, lack, strides, theta, theta / previous)
            continue
        size = options.step / (_decay(options.rule, iterations) * max(length, 1.0))
        theta = max(theta + size * scale * overspend, least)
        for k in range(lack.size):
            work.delta[k] = max(work.delta[k] + size * top_weight * lack[k], 0.0)


SUBGRADIENT = Method(kernel=subgradient, options=SubgradientOptions)
