"""The reference: model, solve, polish, certify; on failure, the next solver."""

import numpy as np

from ..errors import SolverError
from ..kernels.forms import TOLERANCE
from ..objectives.sum_rate import SUM_RATE
from ..problems.duals import Duals
from ..problems.problem import Problem
from ..solutions.certified import certified, infeasible, judged_under_limits
from ..solutions.solution import Solution, Status
from .cvxpy_ids import OutOfIds
from .edge_cases import is_edge_case, optimum_without_limits
from .goals import RatioProblem
from .interior import Point
from .limit_polish import error_of, find_ray, polish_limited
from .model_cache import model_for
from .objective_polish import polish_objective
from .polish import polish as polish_plain
from .solvers import run_solver, solver_chain
from .zero_limits import has_closed_rows, with_closed_pairs, without_closed_pairs

_NEAR_ENOUGH = 1e-6  # with limits, an answer this good is returned under its honest status


def solve_reference(problem: Problem, method: str, solver: str | None, polish: bool) -> Solution:
    if has_closed_rows(problem):
        opened = solve_reference(without_closed_pairs(problem), method, solver, polish)
        return with_closed_pairs(problem, opened)
    if is_edge_case(problem):
        solution = judged_under_limits(optimum_without_limits(problem, method))
        if not (problem.limits and solution.status is Status.VIOLATED):
            return solution
    reports: list[str] = []
    near: list[Solution] = []
    for name in solver_chain(solver):
        try:
            solution = _attempt(problem, method, name, polish)
        except OutOfIds:
            raise
        except SolverError as error:
            reports.append(f"{name} {error}")
        else:
            if solution.status is Status.OPTIMAL or not polish:
                return solution
            reports.append(
                f"{name} gave an answer that failed its certificate ({solution.message})"
            )
            if not problem.is_plain and _is_near(solution):
                near.append(solution)
        # A solver's word is no proof of infeasibility either.
        if (
            problem.limits
            and len(reports) == 1
            and not near
            and (ray := find_ray(problem)) is not None
        ):
            return infeasible(problem, method, ray)
    if near and not problem.limits and _is_nearly_tight(problem):
        near.append(optimum_without_limits(problem, method))
    if near:
        return min(near, key=lambda solution: error_of(solution.record.outcome))
    advice = "Try another solver" + ("." if problem.limits else ", or the method 'exact'.")
    raise SolverError(f"No solver reached a proven answer: {'; '.join(reports)}. {advice}")


def _is_near(solution: Solution) -> bool:
    outcome = solution.record.outcome
    if error_of(outcome) <= _NEAR_ENOUGH:
        return True
    # Where the bound's terms cancel, the last bit of a power can be worth more than that.
    residual = max(outcome["stationarity"], outcome["complementarity"])
    return solution.status is Status.FEASIBLE and residual <= TOLERANCE


def _is_nearly_tight(problem: Problem) -> bool:
    """Then a polish in doubles cannot resolve the spare power, and it is an edge case after all."""
    return problem.floors.spare <= 1e-4 * problem.budget


def _attempt(problem: Problem, method: str, solver: str, polish: bool) -> Solution:
    model = model_for(problem, solver)
    if polish and isinstance(model.problem, RatioProblem):
        model.problem.most_rounds = 1  # the polish needs only a start
    iterations = run_solver(model, solver, rough=polish)
    power = np.minimum(model.pair_power(), problem.pair_caps).clip(max=problem.budget)
    point = Point(power, Duals.of_rows(model.row_prices().clip(0), model.delta.clip(0)))
    if polish:
        point = _polished(problem, point)
    return certified(problem, method, *point, iterations=iterations, solver=solver)


def _polished(problem: Problem, rough: Point) -> Point:
    """By closed forms where there are any, and otherwise along the central path."""
    if problem.criterion is SUM_RATE and problem.is_plain:
        power, theta, delta = polish_plain(problem, rough.duals.theta, rough.duals.delta)
        return Point(power, Duals.of_budget_and_rates(problem, theta, delta))
    if problem.criterion is not SUM_RATE and not problem.limits:
        return polish_objective(problem, rough)
    return polish_limited(problem, rough.power) or rough
