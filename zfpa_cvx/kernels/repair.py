"""Raise each user who is short of its rate, and then fit the budget."""

import math

import numpy as np

from ..support.checks import Bools, Floats
from .batches import is_usable, problem_in, room_for_starts
from .certificate.residuals import judge_pairs
from .compiling import allocating_kernel, kernel, specialise
from .forms import LN2, OUTCOME, TOLERANCE, VIOLATED, BatchForm, PairForm
from .powers.floors import highest_snr, is_infeasible, lay_floors, rate_of
from .workspace import fresh_workspace

_MOST_STEPS = 100


@kernel
def clean(problem: PairForm, power: Floats) -> None:
    """Zero what is negative or NaN, and cut what is above the cap."""
    top_snr = highest_snr(problem)
    for i in range(power.size):
        given = problem.budget if power[i] == math.inf else power[i]
        most = min(top_snr * problem.beta[i], 1e30 * problem.budget)
        power[i] = min(given, most) if given > 0 else 0.0


@kernel
def meet_rates(problem: PairForm, power: Floats, anchor: Floats) -> None:
    """Move each short user just far enough towards `anchor`, an allocation that meets every rate.

    The rate is concave along the way. So Newton's method comes from below and never overshoots.
    """
    for k in range(problem.weights.size):
        if problem.min_rates[k] == 0:
            continue
        for _ in range(_MOST_STEPS):
            missing = (problem.min_rates[k] - rate_of(problem, power, k)) * LN2
            if missing <= 1e-15 * problem.min_rates[k]:
                break
            slope = 0.0
            for i in range(problem.start[k], problem.start[k + 1]):
                slope += max(anchor[i] - power[i], 0.0) / (problem.beta[i] + power[i])
            if slope == 0:
                break
            # The hair beyond Newton's step ends the last approach, which rounding would draw out.
            share = min((missing + 1e-14 * problem.min_rates[k]) / slope, 1.0)
            for i in range(problem.start[k], problem.start[k + 1]):
                power[i] += share * max(anchor[i] - power[i], 0.0)


@kernel
def _keep_budget(problem: PairForm, power: Floats, anchor: Floats) -> None:
    """Move everything just far enough towards `anchor`. Rates are concave, so they stay met."""
    spent = 0.0
    needed = 0.0
    for i in range(power.size):
        spent += power[i]
        needed += anchor[i]
    room = max(problem.budget - needed, 0.0)
    if spent - needed > room:
        kept = room / (spent - needed)
        for i in range(power.size):
            power[i] = kept * power[i] + (1.0 - kept) * anchor[i]


@kernel
def _no_bound(problem: PairForm, theta: float, delta: Floats) -> float:
    return math.inf


# Feasibility needs no dual bound, and the precise one is slow to compile.
_judge_feasibility = specialise(judge_pairs, precise_bound=_no_bound)


@allocating_kernel
def repair_pairs(problem: PairForm, power: Floats) -> bool:
    """Make `power` feasible, in place. Returns False, and leaves it, if nothing is feasible."""
    work = fresh_workspace(problem)
    _, spare = lay_floors(problem, work)
    if is_infeasible(problem, spare):
        return False
    outcome = np.empty(1, OUTCOME)[0]
    _judge_feasibility(problem, power, 0.0, work.delta, False, TOLERANCE, work.rates, outcome)
    if outcome["status"] == VIOLATED:
        clean(problem, power)
        meet_rates(problem, power, work.floor_power)
        _keep_budget(problem, power, work.floor_power)
    return True


@allocating_kernel
def repair_rows(batch: BatchForm, power: Floats, is_repaired: Bools) -> None:
    """`repair_pairs` for each row with usable numbers."""
    starts = room_for_starts(batch)
    for row in range(is_repaired.size):
        problem = problem_in(batch, row, starts)
        own = power[batch.pair_offset[row] : batch.pair_offset[row + 1]]
        is_repaired[row] = is_usable(problem) and repair_pairs(problem, own)
