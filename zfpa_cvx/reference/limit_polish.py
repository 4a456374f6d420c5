"""From a guess at the powers to the optimum under limits, or to a proof that there is none."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ..kernels.forms import TOLERANCE
from ..problems.duals import Duals, Ray
from ..problems.problem import Problem
from ..proofs.infeasibility import proves_infeasible
from ..proofs.residuals import judge
from ..support.checks import Floats
from .interior import Point, central_path

_GOOD_ENOUGH = 1e-13
_PATIENCE = 3  # the points that may fail to improve on one that is already optimal
_MOST_RAYS = 10  # the points of the path that are tried as a proof of infeasibility
_RESIDUALS = (
    "power_excess",
    "rate_shortfall",
    "limit_excess",
    "gap",
    "stationarity",
    "complementarity",
)


def error_of(outcome: np.ndarray) -> float:
    """The least tolerance at which this outcome would say optimal."""
    return float(np.nan_to_num(np.max([outcome[name] for name in _RESIDUALS]), nan=np.inf))


@np.errstate(all="ignore")
def polish_limited(problem: Problem, guess: Floats) -> Point | None:
    """The point of the central path with the best certificate. None if the path has no end."""
    best = None
    least_error = np.inf
    in_vain = 0
    for point, _ in central_path(problem, guess):
        error = error_of(judge(problem, *point).outcome)
        in_vain = 0 if error < least_error / 2 else in_vain + 1
        if error < least_error:
            best = point
            least_error = error
        if least_error < _GOOD_ENOUGH or (least_error < TOLERANCE and in_vain >= _PATIENCE):
            break
    return best and Point(best.power, _with_least_theta(problem, best.duals))


@np.errstate(all="ignore")
def find_ray(problem: Problem) -> Ray | None:
    """Duals that prove infeasibility.

    The largest share of all minimum rates that can be met is a max-min value, with those rates as
    the weights. That problem always has a solution. If the share is below 1, its duals are a ray.
    """
    if not problem.min_rates.any():
        return None
    no_rates = np.zeros(problem.n_users)
    largest_share = replace(
        problem, weights=problem.min_rates, min_rates=no_rates, objective="max-min"
    )
    equal_power = np.full(problem.n_pairs, problem.budget / problem.n_pairs)
    path = central_path(largest_share, equal_power)
    for point, fair_weights in islice(path, _MOST_RAYS):
        ray = Ray.of_rows(point.duals.row_prices, fair_weights)
        if proves_infeasible(problem, ray):
            return ray
    return None


def _with_least_theta(problem: Problem, duals: Duals) -> Duals:
    """Where a family of limits adds up to the budget, its duals can carry θ, and so they do."""
    if not duals.theta:
        return duals
    matrix, bounds = problem.power_rows
    prices = duals.row_prices
    first = 1
    for limit in problem.limits.values():
        rows = slice(first, first + limit.bound.size)
        first = rows.stop
        within_budget = bounds[rows].sum() <= problem.budget * (1 + 1e-13)
        if within_budget and np.allclose(matrix[rows].sum(axis=0), 1, rtol=0, atol=1e-13):
            prices[rows] += prices[0]
            prices[0] = 0.0
    return Duals.of_rows(prices, duals.delta)
