"""A user's own heuristic: a function from a `Problem` to its answer."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..kernels.forms import TOLERANCE
from ..problems.duals import Duals, checked_duals
from ..problems.problem import Problem, checked_power
from ..proofs.residuals import count_stray_power
from ..solutions.certified import certified, infeasible
from ..solutions.solution import Solution
from ..support import checks
from ..support.checks import Floats
from .registry import optimum

SINGLE_PRECISION_TOL = 1e-5


class Parts(NamedTuple):
    """What a heuristic returned, taken apart but not yet checked."""

    power: Any
    theta: Any = None
    delta: Any = None


@dataclass(frozen=True, eq=False)
class Answer:
    """What a heuristic returned, checked against its problem."""

    power: Floats  # (N, K) and finite
    duals: Duals | None = None
    duals_fault: str | None = None  # why the duals that it gave cannot be used
    partial_duals: Duals | None = None  # then what is left of them, with NaN for the rest
    is_single: bool = False  # whether the power came in single precision, or less


def read_answer(problem: Problem, returned: Any) -> Answer:
    """From power, `(power, theta)`, `(power, theta, delta)` or a `Solution`.

    Lists and tensors serve as arrays, and an array of one element as a number.
    Raises InputError if the power cannot be used. Unusable duals are only noted.
    """
    limit_duals = None
    if isinstance(returned, Solution):
        parts = Parts(returned.power, returned.theta, returned.delta)
        if _limit_shapes(returned.problem) == _limit_shapes(problem):
            limit_duals = returned.limit_duals
    else:
        parts = split_answer(returned, power_axes=2)
    if parts.power is None:
        raise InputError("It returned None; return the transmit power, shape (N, K).")
    given = as_array("power", parts.power)
    power = checks.finite("power", checked_power(problem, given))
    answer = Answer(power, is_single=is_single_precision(given))
    if parts.theta is None and parts.delta is None:
        return answer
    try:
        return replace(answer, duals=_read_duals(problem, parts.theta, parts.delta, limit_duals))
    except InputError as error:
        return replace(answer, duals_fault=str(error), partial_duals=_usable_part(problem, parts))


def _read_duals(problem: Problem, theta: Any, delta: Any, limit_duals: Any = None) -> Duals:
    if theta is None:
        raise InputError("delta needs theta too.")
    # A row or a column, as networks and MATLAB give it, is a vector too.
    vector = None if delta is None else as_array("delta", delta).squeeze()
    return checked_duals(problem, as_array("theta", theta), vector, limit_duals)


def _usable_part(problem: Problem, parts: Parts) -> Duals:
    theta = math.nan
    delta = np.full(problem.n_users, math.nan)
    with suppress(InputError):
        theta = _read_duals(problem, parts.theta, None).theta
    if parts.delta is not None:
        with suppress(InputError):
            delta = _read_duals(problem, 0.0, parts.delta).delta
    return Duals.of_budget_and_rates(problem, theta, delta)


def split_answer(returned: Any, power_axes: int) -> Parts:
    """Tell power with duals from bare power that is written as two or three nested lists."""
    if isinstance(returned, Parts):
        return returned
    if not isinstance(returned, tuple | list) or len(returned) not in (2, 3):
        return Parts(returned)
    if returned[0] is None or returned[1] is None:
        return Parts(*returned)
    first = as_array("power", returned[0])
    if first.ndim >= power_axes:
        return Parts(*returned)
    # The items of bare power all have one shape. Power of a wrong shape and θ have not.
    is_bare = first.ndim == as_array("power", returned[1]).ndim
    return Parts(returned) if is_bare else Parts(*returned)


def as_array(name: str, value: Any) -> NDArray[Any]:
    """Numbers in their own precision. A tensor may be on any device, and carry gradients."""
    if hasattr(value, "detach") and hasattr(value, "cpu"):
        value = value.detach().cpu()
        if value.is_floating_point() and value.element_size() < 4:  # NumPy has no bfloat16
            value = value.float()
    return checks.numeric_array(name, value)


def is_single_precision(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "f" and array.dtype.itemsize <= 4


def _limit_shapes(problem: Problem) -> dict[str, tuple[int, ...]]:
    return {name: limit.bound.shape for name, limit in problem.limits.items()}


def name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", type(function).__name__)


def solve_by_function(problem: Problem, function: Callable[..., Any], **options: Any) -> Solution:
    """Like a built-in method, the function is called only on feasible problems."""
    name = name_of(function)
    best = optimum(problem)
    if not best.has_allocation:
        return infeasible(problem, name, best.ray)
    # Its own copy: whatever it does to that, it is judged on the original.
    answer = read_answer(problem, function(replace(problem), **options))
    if answer.duals_fault:
        raise InputError(f"The duals that {name} returned cannot be used: {answer.duals_fault}")
    solution = certified(
        problem,
        name,
        answer.power[problem.pairs],
        answer.duals or best.duals,
        iterations=0,
        claims_duals=answer.duals is not None,
        tol=SINGLE_PRECISION_TOL if answer.is_single else TOLERANCE,
    )
    if not answer.power[problem.beta == 0].any():
        return solution
    count_stray_power(problem, answer.power, solution.record.outcome)
    return replace(solution, stray_power=answer.power.copy())
