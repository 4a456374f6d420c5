"""Make a `Solution`. Its status always comes from the certificate."""

import math

import numpy as np

from ..kernels.forms import INFEASIBLE, TOLERANCE, blank_outcomes
from ..objectives.optimum import optimum_of
from ..problems.duals import Duals, Ray
from ..problems.problem import Problem
from ..proofs.residuals import judge
from ..support.checks import Floats
from .record import Record
from .solution import Solution


def certified(
    problem: Problem,
    method: str,
    pair_power: Floats,
    duals: Duals | None,
    *,
    iterations: int,
    solver: str | None = None,
    claims_duals: bool = True,
    tol: float = TOLERANCE,
    min_power: float | None = None,  # if the caller has it already
) -> Solution:
    """The solution with these powers. Duals that it does not claim serve only for the bound."""
    outcome, rates = judge(problem, pair_power, duals, claims_duals=claims_duals, tol=tol)
    outcome["iterations"] = iterations
    outcome["min_power"] = problem.min_power if min_power is None else min_power
    if duals is None or not claims_duals:
        outcome["theta"] = math.nan
        record = Record.of(outcome, np.full(problem.n_users, math.nan), rates, pair_power)
        return Solution(problem, method, record, solver=solver, tol=tol)
    record = Record.of(outcome, duals.delta, rates, pair_power)
    return Solution(
        problem, method, record, solver=solver, limit_prices=duals.limit_prices, tol=tol
    )


def infeasible(problem: Problem, method: str, ray: Ray | None = None) -> Solution:
    """`ray` is the proof, unless the budget alone is too small."""
    outcome = blank_outcomes(1)[0]
    outcome["status"] = INFEASIBLE
    outcome["min_power"] = problem.min_power
    by_user = np.full(problem.n_users, math.nan)
    record = Record.of(outcome, by_user, by_user, np.full(problem.n_pairs, math.nan))
    return Solution(problem, method, record, ray=ray)


def optimum_of_objective(problem: Problem, method: str) -> Solution:
    """By the objective's own water levels, which do not heed linear limits."""
    best = optimum_of(problem.criterion, problem.pair_form)
    if best is None:
        return infeasible(problem, method)
    duals = Duals.of_budget_and_rates(problem, best.theta, best.delta)
    return certified(
        problem, method, best.pair_power, duals, iterations=0, min_power=best.min_power
    )


def judged_under_limits(solution: Solution, bounding: Duals | None = None) -> Solution:
    """A kernel's solution, judged again with the linear limits that kernels do not see.

    `bounding` gives the bound if the solution has no duals of its own.
    """
    if not (solution.problem.limits and solution.has_allocation):
        return solution
    return certified(
        solution.problem,
        solution.method,
        solution.record.pair_power,
        solution.duals or bounding,
        iterations=solution.iterations,
        claims_duals=solution.duals is not None,
    )
