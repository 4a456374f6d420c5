"""Lay the floors, run a method's kernel and certify its answer, all in one compiled call.

A method's kernel is `(problem, work, spare, options) -> (theta, iterations)`. It is called on
feasible problems only, with `work.floor_power` filled in and `spare` the power that this leaves. It
writes `work.power` and `work.delta`, and returns NaN for θ if it has no duals. A plain Python
function will do too, more slowly.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..support.checks import Floats, Ints
from .batches import is_usable, problem_in, room_for_starts, widest
from .certificate.residuals import judge_pairs
from .compiling import allocating_kernel, kernel, specialise
from .forms import (
    INFEASIBLE,
    OUTCOME,
    OUTCOME_SIZE,
    TOLERANCE,
    AnswerForm,
    BatchForm,
    PairForm,
    pair_form_of,
)
from .powers.exact import exact, fill_above_floors
from .powers.floors import is_infeasible, lay_floors
from .workspace import Workspace, new_scratch, workspace

MethodKernel = Callable[[PairForm, Workspace, float, Any], tuple[float, int]]

method: MethodKernel = exact  # a placeholder: `drivers_for` binds this name for each method


_pair_form_of = allocating_kernel(pair_form_of)


class Drivers(NamedTuple):
    """One method's compiled entry points."""

    solve_one: Callable[..., Floats]
    solve_many: Callable[[BatchForm, Any, AnswerForm], None]


@cache
def drivers_for(allocate: MethodKernel, honours_cap: bool) -> Drivers:
    if not honours_cap:
        allocate = specialise(_ignore_cap, method=allocate)
    solve = specialise(_solve, method=allocate)
    return Drivers(specialise(_solve_one, _solve=solve), specialise(_solve_many, _solve=solve))


@kernel
def _ignore_cap(problem: PairForm, work: Workspace, spare: float, options: Any) -> Any:
    """Show the method the problem without its cap, and that problem's floors."""
    # Not `without_cap`: taking arrays from another kernel would mean counting their references.
    uncapped = PairForm(
        problem.start, problem.beta, problem.budget, problem.weights, problem.min_rates, math.inf
    )
    if problem.max_rate < math.inf:
        _, spare = lay_floors(uncapped, work)
    answer = method(uncapped, work, spare, options)
    if problem.max_rate < math.inf:
        lay_floors(problem, work)
    return answer


@kernel
def _erase(values: Floats) -> None:
    for i in range(values.size):
        values[i] = math.nan


@kernel
def _solve(problem: PairForm, work: Workspace, options: Any, outcome: Any) -> None:
    outcome["min_power"], spare = lay_floors(problem, work)
    if is_infeasible(problem, spare):
        outcome["status"] = INFEASIBLE
        _erase(work.power)
        _erase(work.delta)
        _erase(work.rates)
        return
    theta, outcome["iterations"] = method(problem, work, spare, options)
    outcome["theta"] = theta
    has_duals = not math.isnan(theta)
    if not has_duals:  # the optimal ones serve for the bound, and make the gap the true loss
        theta = fill_above_floors(problem, work, spare, has_duals)[0]
    judge_pairs(problem, work.power, theta, work.delta, has_duals, TOLERANCE, work.rates, outcome)
    if not has_duals:
        _erase(work.delta)


@allocating_kernel
def _solve_one(
    start: Ints, numbers: Floats, budget: float, max_rate: float, options: Any
) -> Floats:
    """From a packed problem to the flat array of a `Record`: outcome, δ, rates and pair power."""
    problem = _pair_form_of(start, numbers, budget, max_rate)
    users = problem.weights.size
    pairs = problem.beta.size
    record = np.empty(OUTCOME_SIZE + 2 * users + pairs)
    _erase(record[:OUTCOME_SIZE])
    outcome = record[:OUTCOME_SIZE].view(OUTCOME)[0]
    outcome["iterations"] = 0
    delta = record[OUTCOME_SIZE : OUTCOME_SIZE + users]
    rates = record[OUTCOME_SIZE + users : OUTCOME_SIZE + 2 * users]
    power = record[OUTCOME_SIZE + 2 * users :]
    scratch = new_scratch(users, pairs)
    _solve(problem, workspace(scratch, power, delta, rates), options, outcome)
    return record


@allocating_kernel
def _solve_many(batch: BatchForm, options: Any, answers: AnswerForm) -> None:
    """Rows with unusable numbers are left as they are."""
    scratch = new_scratch(widest(batch.user_offset), widest(batch.pair_offset))
    starts = room_for_starts(batch)
    for row in range(batch.budget.size):
        problem = problem_in(batch, row, starts)
        users = slice(batch.user_offset[row], batch.user_offset[row + 1])
        pairs = slice(batch.pair_offset[row], batch.pair_offset[row + 1])
        work = workspace(scratch, answers.power[pairs], answers.delta[users], answers.rates[users])
        if is_usable(problem):
            _solve(problem, work, options, answers.outcomes[row])
