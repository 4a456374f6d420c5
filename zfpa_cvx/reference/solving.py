"""The reference: model, solve, polish, certify; on failure, the next solver."""

import numpy as np

from ..certificate import judge_pairs
from ..errors import SolverError
from ..floors import spare
from ..kernels.drivers import one_problem_driver
from ..kernels.exact import exact
from ..packed import NO_INTERIOR
from ..problem import Problem
from ..solution import Solution, Status, flat_record
from .polish import polish as polished
from .reuse import model_for
from .solvers import run_solver, solver_chain


def solve_reference(problem: Problem, solver: str | None, polish: bool) -> Solution:
    if _is_edge_case(problem):
        return Solution(problem, "cvxpy", one_problem_driver(exact)(problem._packed, np.empty(0)))
    reports = []
    for name in solver_chain(solver):
        try:
            solution = _attempt(problem, name, polish)
        except SolverError as error:
            reports.append(f"{name} {error}")
            continue
        if solution.status is Status.OPTIMAL or not polish:
            return solution
        reports.append(f"{name} gave an answer that failed its certificate ({solution.message})")
    raise SolverError(
        f"No solver reached the optimum of this feasible problem: {'; '.join(reports)}. "
        "Try another solver, or the method 'exact'."
    )


def _is_edge_case(problem: Problem) -> bool:
    """Infeasible, without an interior, or with nothing to gain: no work for a conic solver."""
    nothing_to_gain = not problem.weights[problem.pairs[1]].any()
    return nothing_to_gain or spare(problem) <= NO_INTERIOR * problem.budget


def _attempt(problem: Problem, solver: str, polish: bool) -> Solution:
    model = model_for(problem, solver)
    iterations = run_solver(model, solver, rough=polish)
    power, theta, delta = model._pair_power(), max(model.theta, 0.0), model.delta
    if polish:
        power, theta, delta = polished(problem, theta, delta)
    figures, rates = judge_pairs(problem, power, theta, delta)
    figures["iterations"], figures["min_power"] = iterations, problem.min_power
    return Solution(problem, "cvxpy", flat_record(figures, delta, rates, power), solver=solver)
