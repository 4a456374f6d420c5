"""Go through the problems of a batch: measure them, or judge answers that came from elsewhere."""

import math

import numpy as np

from ..support.checks import LARGEST, SMALLEST, Bools, Floats, Ints
from .certificate.residuals import judge_pairs
from .compiling import allocating_kernel, kernel
from .forms import AnswerForm, BatchForm, PairForm
from .powers.floors import find_floors, largest_scale, without_cap
from .workspace import fresh_workspace


@kernel
def widest(offset: Ints) -> int:
    """The most users, or pairs, that any row has."""
    most = 0
    for row in range(offset.size - 1):
        most = max(most, offset[row + 1] - offset[row])
    return most


@allocating_kernel
def room_for_starts(batch: BatchForm) -> Ints:
    return np.empty(widest(batch.user_offset) + 1, np.uint32)


@allocating_kernel
def problem_in(batch: BatchForm, row: int, starts: Ints) -> PairForm:
    """One problem, as views of the batch and of `starts`, which comes from `room_for_starts`."""
    users = slice(batch.user_offset[row], batch.user_offset[row + 1])
    pairs = slice(batch.pair_offset[row], batch.pair_offset[row + 1])
    weights = batch.weights[users]
    user = batch.user[pairs]
    start = starts[: weights.size + 1]
    for k in range(start.size):
        start[k] = 0
    for i in range(user.size):
        start[user[i] + 1] = i + 1
    for k in range(weights.size):
        start[k + 1] = max(start[k + 1], start[k])
    return PairForm(
        start=start,
        beta=batch.beta[pairs],
        budget=batch.budget[row],
        weights=weights,
        min_rates=batch.min_rates[users],
        max_rate=batch.max_rate[row],
    )


@kernel
def in_range(values: Floats) -> bool:
    usable = True
    for i in range(values.size):
        usable &= (values[i] == 0) | ((values[i] >= SMALLEST) & (values[i] <= LARGEST))
    return usable


@kernel
def is_usable(problem: PairForm) -> bool:
    """Whether `Problem` would accept these numbers."""
    return (
        SMALLEST <= problem.budget <= LARGEST
        and (SMALLEST <= problem.max_rate <= LARGEST or problem.max_rate == math.inf)
        and in_range(problem.beta)
        and in_range(problem.weights)
        and in_range(problem.min_rates)
    )


@allocating_kernel
def judge_rows(
    batch: BatchForm, answers: AnswerForm, chosen: Bools, claims_duals: bool, tol: float
) -> None:
    """Fill in the rates and outcomes of the `chosen` rows from their power, θ and δ."""
    starts = room_for_starts(batch)
    for row in range(chosen.size):
        if chosen[row]:
            users = slice(batch.user_offset[row], batch.user_offset[row + 1])
            pairs = slice(batch.pair_offset[row], batch.pair_offset[row + 1])
            outcome = answers.outcomes[row]
            judge_pairs(
                problem_in(batch, row, starts),
                answers.power[pairs],
                outcome["theta"],
                answers.delta[users],
                claims_duals,
                tol,
                answers.rates[users],
                outcome,
            )


@allocating_kernel
def floors_of_rows(batch: BatchForm, min_power: Floats, floor_power: Floats) -> None:
    """Write each usable row's minimum power, and the allocation that takes it."""
    starts = room_for_starts(batch)
    for row in range(min_power.size):
        problem = problem_in(batch, row, starts)
        if is_usable(problem):
            work = fresh_workspace(problem)
            min_power[row] = find_floors(problem, work)
            for i in range(problem.beta.size):
                floor_power[batch.pair_offset[row] + i] = work.floor_power[i]


@allocating_kernel
def scales_of_rows(batch: BatchForm, scales: Floats) -> None:
    """Write the largest feasible scale of each row's minimum rates, as if there were no cap."""
    starts = room_for_starts(batch)
    for row in range(scales.size):
        problem = without_cap(problem_in(batch, row, starts))
        scales[row] = largest_scale(problem, fresh_workspace(problem))
