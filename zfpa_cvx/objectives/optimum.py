"""The `exact` route for any objective."""

from typing import NamedTuple

import numpy as np

from ..kernels.compiling import allocating_kernel
from ..kernels.forms import NO_INTERIOR, PairForm
from ..kernels.powers.floors import lay_floors, rate_of
from ..kernels.workspace import new_workspace
from ..support.checks import Floats
from .objective import Objective

# A fair value can have an infinite slope where the floors take the whole budget. So this share of
# it is always poured above them, which is within rounding.
_LEAST_SPARE = 1e-15


class Optimum(NamedTuple):
    pair_power: Floats
    theta: float
    delta: Floats
    min_power: float


def counted_weights(problem: PairForm) -> Floats:
    """The weights, with zero for the users who have no pair."""
    return problem.weights * (problem.start[1:] > problem.start[:-1])


def optimum_of(objective: Objective, problem: PairForm) -> Optimum | None:
    """None if the problem is infeasible."""
    problem = problem._replace(weights=counted_weights(problem))
    work = new_workspace(problem)
    min_power, spare = lay_floors(problem, work)
    if spare < -NO_INTERIOR * problem.budget:
        return None
    levels = objective.fill(problem, work, max(spare, _LEAST_SPARE * problem.budget))
    floors = np.where(work.height > 0, work.best + work.height, 0.0)
    rates = rates_of(problem, work.power)
    duals = objective.duals(rates, float(work.power.sum()), problem.weights, levels, floors)
    return Optimum(work.power, *duals, min_power)


@allocating_kernel
def rates_of(problem: PairForm, power: Floats) -> Floats:
    rates = np.empty(problem.weights.size)
    for k in range(rates.size):
        rates[k] = rate_of(problem, power, k)
    return rates
