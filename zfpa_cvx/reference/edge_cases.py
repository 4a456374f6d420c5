"""The problems that leave no work for a conic solver. The finite solution settles them."""

from ..kernels.drivers import drivers_for
from ..kernels.forms import NO_INTERIOR, NoOptions
from ..kernels.jit_policy import for_job
from ..kernels.powers.exact import exact
from ..objectives.sum_rate import SUM_RATE
from ..problems.problem import Problem
from ..solutions.certified import optimum_of_objective
from ..solutions.record import Record
from ..solutions.solution import Solution


def is_edge_case(problem: Problem) -> bool:
    """Infeasible, with floors that take the whole budget, or with nothing to gain."""
    nothing_to_gain = not problem.weights[problem.pair_user].any()
    return nothing_to_gain or problem.floors.spare <= NO_INTERIOR * problem.budget


def optimum_without_limits(problem: Problem, name: str) -> Solution:
    """Under the budget and the cap. Its certificate need not have seen the linear limits."""
    if problem.criterion is not SUM_RATE:
        return optimum_of_objective(problem, name)
    solve = for_job(drivers_for(exact, True).solve_one, 30 * (problem.n_pairs + problem.n_users))
    return Solution(problem, name, Record(solve(*problem.packed, NoOptions()), problem.n_users))
