"""A problem with linear limits, settled without a conic solver where that can be proved.

The central path needs only a guess, and the optimum without the limits is a good one. That takes
less time than CVXPY needs to compile a model, and the certificate is the same.
"""

from dataclasses import replace

import numpy as np

from ..kernels.forms import NO_INTERIOR
from ..objectives.sum_rate import SUM_RATE
from ..problems.limits import Limit
from ..problems.problem import Problem
from ..proofs.prices import proof_prices
from ..solutions.certified import certified, infeasible, judged_under_limits
from ..solutions.solution import Solution, Status
from ..support.checks import Bools, Floats
from .edge_cases import optimum_without_limits
from .limit_polish import find_ray, polish_limited
from .zero_limits import has_closed_rows, with_closed_pairs, without_closed_pairs


def settle_by_newton(problem: Problem, method: str) -> Solution | None:
    """An optimal or an infeasible solution, or None if neither was proved."""
    if has_closed_rows(problem):
        opened = settle_by_newton(without_closed_pairs(problem), method)
        return opened and _if_proved(with_closed_pairs(problem, opened))
    unlimited = optimum_without_limits(problem, method)
    if problem.criterion is SUM_RATE:  # the other objectives' certificates have seen the limits
        unlimited = judged_under_limits(unlimited)
    if _if_proved(unlimited):
        return unlimited

    def end_of_path(followed: Problem) -> Solution | None:
        point = polish_limited(followed, unlimited.record.pair_power)
        return (
            None if point is None else _if_proved(certified(problem, method, *point, iterations=0))
        )

    if solution := end_of_path(problem):
        return solution
    if ray := find_ray(problem):
        return infeasible(problem, method, ray)
    # The minimum rates may take all that the limits allow. The path needs a hair of room.
    return end_of_path(replace(problem, min_rates=problem.min_rates * (1 - NO_INTERIOR)))


def with_least_power(solution: Solution) -> Solution:
    """Break a tie. The central path ends in the middle of the optima, and so wastes power.

    A pair is *free* if its power has no price and its rate no worth, as under max-min when a limit
    holds back another user. The free pairs need only carry what is asked of their users.
    """
    problem, duals = solution.problem, solution.duals
    if solution.status is not Status.OPTIMAL or duals is None or problem.criterion.values_power:
        return solution
    power = solution.record.pair_power
    worth = proof_prices(problem, power, duals).rate_weights + duals.delta
    prices = problem.power_rows.matrix.T @ duals.row_prices
    is_free = (prices == 0) & (worth[problem.pair_user] == 0)
    if not power[is_free].any():
        return solution
    value = float(solution.record.outcome["objective"])
    demand = problem.criterion.demand(np.ones(problem.n_users), value, problem.counted_weights)
    asked = np.maximum(problem.min_rates, demand) * (worth == 0)
    power = np.where(is_free, 0.0, power)
    if asked.any():
        least = settle_by_newton(_left_to_free_pairs(problem, power, is_free, asked), "")
        if least is None or least.power is None:
            return solution
        power += problem.to_pairs(least.power)
    thrifty = certified(
        problem,
        solution.method,
        power,
        duals,
        iterations=solution.iterations,
        solver=solution.solver,
    )
    return _if_proved(thrifty) or solution


def _left_to_free_pairs(problem: Problem, power: Floats, is_free: Bools, asked: Floats) -> Problem:
    """The least power for the `asked` rates, in the room that the other pairs' `power` leaves."""
    matrix, bounds = problem.power_rows
    terms = matrix.tocoo()
    subchannel, user = problem.pairs
    has_free_pairs = matrix @ is_free.astype(float) > 0
    room = np.where(has_free_pairs, np.maximum(bounds - matrix @ power, 0.0), problem.budget)
    left = Limit.from_terms(room, terms.row, subchannel[terms.col], user[terms.col], terms.data)
    return replace(
        problem,
        beta=problem.to_dense(problem.pair_form.beta * is_free),
        min_rates=asked,
        limits={"left": left},
        objective="least-power",
    )


def _if_proved(solution: Solution) -> Solution | None:
    return solution if solution.status in (Status.OPTIMAL, Status.INFEASIBLE) else None
