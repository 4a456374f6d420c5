"""Limits with a bound of zero, such as a notch in a spectral mask.

They leave no interior, so their pairs are taken out before solving and priced afterwards.
"""

import math
from dataclasses import replace

import numpy as np

from ..kernels.forms import LN2
from ..problems.duals import Duals, Ray
from ..problems.limits import Limit
from ..problems.problem import Problem
from ..proofs.infeasibility import ray_of_floors
from ..proofs.prices import proof_prices
from ..solutions.certified import certified, infeasible
from ..solutions.solution import Solution
from ..support.checks import Floats


def has_closed_rows(problem: Problem) -> bool:
    return any((limit.bound == 0).any() for limit in problem.limits.values())


def without_closed_pairs(problem: Problem) -> Problem:
    """The same rows in the same order, the closed ones now empty and with a positive bound."""
    beta = problem.beta.copy()
    limits = {}
    for name, limit in problem.limits.items():
        shut = (limit.bound.ravel()[limit.row] == 0) & (limit.coefficient > 0)
        beta[limit.subchannel[shut], limit.user[shut]] = 0.0
        bound = np.where(limit.bound == 0, problem.budget, limit.bound)
        limits[name] = Limit.from_terms(
            bound, limit.row, limit.subchannel, limit.user, limit.coefficient
        )
    return replace(problem, beta=beta, limits=limits)


def with_closed_pairs(problem: Problem, solution: Solution) -> Solution:
    """From the solution of `without_closed_pairs(problem)`."""
    duals = solution.duals
    if duals is None or solution.power is None:
        ray = solution.ray or ray_of_floors(solution.problem)
        prices = _priced(problem, ray.delta, ray.row_prices)
        return infeasible(problem, solution.method, Ray.of_rows(prices, ray.delta))
    pair_power = solution.power[problem.pairs]
    if problem.criterion.fairness and solution.objective:
        # A user whose pairs are all closed counts only in the whole problem. It lowers a fair value
        # by a factor, and every dual with it.
        value = problem.criterion.value(solution.record.rates, math.nan, problem.counted_weights)
        factor = value / solution.objective
        duals = Duals.of_rows(factor * duals.row_prices, factor * duals.delta)
    # Max-min reads its slopes from the prices, so it must see that closed pairs are out of reach.
    barred = np.where(problem.power_rows.bounds == 0, math.inf, duals.row_prices)
    weights = proof_prices(problem, pair_power, Duals.of_rows(barred, duals.delta)).rate_weights
    prices = _priced(problem, weights + duals.delta, duals.row_prices)
    return certified(
        problem,
        solution.method,
        pair_power,
        Duals.of_rows(prices, duals.delta),
        iterations=solution.iterations,
        solver=solution.solver,
    )


def _priced(problem: Problem, weights: Floats, prices: Floats) -> Floats:
    """Give each closed row the least dual at which none of its pairs wants power."""
    matrix, bounds = problem.power_rows
    prices = np.where(bounds == 0, 0.0, prices)
    first_unit = weights[problem.pair_user] / (problem.pair_form.beta * LN2)
    lacking = first_unit * (1 + 1e-14) - matrix.T @ prices
    terms = matrix.tocoo()
    shut = (bounds[terms.row] == 0) & (terms.data > 0)
    with np.errstate(over="ignore"):
        np.maximum.at(prices, terms.row[shut], lacking[terms.col[shut]] / terms.data[shut])
    return prices
