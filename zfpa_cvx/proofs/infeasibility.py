"""Prove that a problem has no solution."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..kernels.forms import LN2, NO_INTERIOR
from ..problems.duals import Ray
from ..problems.limits import by_name, count_rows, row_bounds
from ..problems.problem import Problem
from ..support.checks import Floats
from .residuals import dual_bound

_HIGHEST_LEVEL = 1e199  # stands in for an infinite floor


@dataclass(frozen=True, eq=False)
class InfeasibilityProof:
    """Duals at which the problem with zero weights has a negative dual bound.

    Any feasible allocation would score 0 there, so there is none. To recheck it, pass these duals
    to `certify` with that problem, as a sum rate, and read `dual_bound`.
    """

    theta: float
    delta: Floats  # (K,)
    limit_duals: dict[str, Any]
    dual_bound: float


def ray_of_floors(problem: Problem) -> Ray:
    """The ray that proves it, if the budget alone is too small: each user fills to its floor."""
    delta = np.minimum(problem.floors.levels, _HIGHEST_LEVEL) * LN2
    return Ray.of_budget_and_rates(problem, 1.0, delta)


def proof_from(problem: Problem, ray: Ray) -> InfeasibilityProof:
    bound = dual_bound(replace(problem, weights=np.zeros(problem.n_users)), ray)
    limit_duals = by_name(problem.limits, ray.limit_prices)
    return InfeasibilityProof(ray.theta, ray.delta, limit_duals, bound)


def worth_of_power(problem: Problem, ray: Ray) -> float:
    """What the budget and the limits are worth at these duals."""
    return float((ray.row_prices * row_bounds(problem.budget, problem.limits)).sum())


@np.errstate(all="ignore")  # a margin that overflows proves nothing
def proves_infeasible(problem: Problem, ray: Ray) -> bool:
    """Whether the bound is negative by more than rounding. The ray may come from anywhere."""
    if ray.delta.size != problem.n_users or ray.limit_prices.size != count_rows(problem.limits):
        return False
    if not ((ray.row_prices >= 0).all() and (ray.delta >= 0).all()):
        return False
    rounding = 2e-14 * (ray.delta * problem.min_rates).sum()
    margin = NO_INTERIOR / 2 * worth_of_power(problem, ray)
    return bool(-proof_from(problem, ray).dual_bound > margin + rounding)
