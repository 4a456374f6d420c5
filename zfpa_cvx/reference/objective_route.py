"""One conic solver's attempt at an objective other than the sum rate."""

from dataclasses import replace

import numpy as np

from ..kernels.forms import FEASIBLE
from ..problems.duals import Duals
from ..problems.problem import Problem
from ..proofs.prices import proof_prices
from ..proofs.residuals import judge
from ..solutions.certified import certified
from ..solutions.solution import Solution, Status
from ..support.checks import Floats
from .goals import RatioProblem
from .interior import Point, central_path
from .objective_polish import polish_objective
from .scaled_model import formulate, scaled_coefficients
from .solvers import run_solver

_RAISES = (0.0, 1e-8, 1e-6, 1e-4)


def attempt_objective(problem: Problem, method: str, solver: str, polish: bool) -> Solution:
    """The polish does not know linear limits. Where one binds, the solver's answer is kept."""
    model = formulate(problem, scaled_coefficients(problem))
    rough = polish and not problem.limits
    if rough and isinstance(model.problem, RatioProblem):
        model.problem.most_rounds = 1  # the polish needs only a start
    iterations = run_solver(model, solver, rough)
    power = np.minimum(model.pair_power(), problem.pair_caps).clip(max=problem.budget)
    point = Point(power, Duals.of_rows(model.row_prices().clip(0), model.delta.clip(0)))

    def solution_at(point: Point) -> Solution:
        return certified(problem, method, *point, iterations=iterations, solver=solver)

    if not polish:
        return solution_at(point)
    if problem.counted_weights.any():
        polished = solution_at(polish_objective(problem, point))
        if polished.status is Status.OPTIMAL or not problem.limits:
            return polished
    power = _made_feasible(problem, point)
    # A small circuit power magnifies the error of a θ that is too low, so try some higher ones.
    price = proof_prices(problem, power, point.duals).theta
    raised = (replace(point.duals, theta=point.duals.theta + price * by) for by in _RAISES)
    return min((solution_at(Point(power, duals)) for duals in raised), key=gap_of)


def gap_of(solution: Solution) -> float:
    return float(solution.record.outcome["gap"])


@np.errstate(all="ignore")
def _made_feasible(problem: Problem, point: Point) -> Floats:
    """A solver breaks constraints by its tolerance. Move just far enough towards the interior."""

    def is_feasible(power: Floats) -> bool:
        return judge(problem, power, None, tol=1e-12).outcome["status"] <= FEASIBLE

    nothing_to_gain = replace(problem, weights=np.zeros(problem.n_users), objective="sum-rate")
    inside = (step.power for step, _ in central_path(nothing_to_gain, point))
    anchor = next(filter(is_feasible, inside), point.power)
    mixes = (point.power + share * (anchor - point.power) for share in 2.0 ** np.arange(-40, 0))
    return next(filter(is_feasible, mixes), anchor)
