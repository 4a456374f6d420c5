"""Polish a solver's answer to a problem with limits, or prove that there is none."""

from dataclasses import replace

import numpy as np

from ..problems.duals import Duals, Ray
from ..problems.problem import Problem
from ..proofs.infeasibility import proves_infeasible
from ..proofs.residuals import judge
from .interior import Point, central_path

_GOOD_ENOUGH = 1e-13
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
def polish_limited(problem: Problem, start: Point) -> Point:
    """The point of the central path with the best certificate."""
    best = start
    least_error = np.inf
    for point, barrier in central_path(problem, start):
        if barrier > 1e-7:
            continue
        duals = _with_least_theta(problem, point.duals)
        error = error_of(judge(problem, point.power, duals).outcome)
        if error < least_error:
            best = Point(point.power, duals)
            least_error = error
        if least_error < _GOOD_ENOUGH or barrier < 1e-30:
            break
    return best


@np.errstate(all="ignore")
def find_ray(problem: Problem) -> Ray | None:
    """Duals that prove infeasibility. Without a solution, the path runs off along them."""
    nothing_to_gain = replace(problem, weights=np.zeros(problem.n_users))
    equal_power = np.full(problem.n_pairs, problem.budget / problem.n_pairs)
    no_prices = Duals.of_budget_and_rates(problem, 0.0, np.zeros(problem.n_users))
    for point, _ in central_path(nothing_to_gain, Point(equal_power, no_prices)):
        duals = point.duals
        # With θ = 0, a pair under no limit would have free power, and the bound would be infinite.
        least = 1e-13 * (duals.row_prices * problem.power_rows.bounds).sum() / problem.budget
        ray = Ray(float(max(duals.theta, least)), duals.delta, duals.limit_prices)
        if proves_infeasible(problem, ray):
            return ray
    return None


def _with_least_theta(problem: Problem, duals: Duals) -> Duals:
    """Where a family of limits adds up to the budget, its duals can carry θ, and so they do."""
    matrix, bounds = problem.power_rows
    prices = duals.row_prices
    first = 1
    for limit in problem.limits.values():
        rows = slice(first, first + limit.bound.size)
        first = rows.stop
        splits_power = np.allclose(matrix[rows].sum(axis=0), 1, rtol=0, atol=1e-13)
        if splits_power and bounds[rows].sum() <= problem.budget * (1 + 1e-13):
            prices[rows] += prices[0]
            prices[0] = 0.0
    return Duals.of_rows(prices, duals.delta)
