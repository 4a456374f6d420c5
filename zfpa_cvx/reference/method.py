"""The method `cvxpy`. Declaring it does not import CVXPY, which takes a second."""

from typing import Annotated, Any, NamedTuple

from ..problems.problem import Problem
from ..solutions.method import Method
from ..solutions.solution import Solution
from ..support import checks
from .solver_lock import solver_lock


def _installed_solver(name: str, value: Any) -> str:
    with solver_lock:
        from .solvers import installed_solver

    return installed_solver(value)


class ReferenceOptions(NamedTuple):
    solver: Annotated[str | None, _installed_solver] = None  # None for the whole chain
    polish: Annotated[bool, checks.flag] = True


def solve_by_reference(problem: Problem, name: str, options: ReferenceOptions) -> Solution:
    if not (problem.limits and options.polish):
        return _by_conic_solvers(problem, name, options)
    with solver_lock:
        from .limited import settle_by_newton, with_least_power

    settled = None if options.solver else settle_by_newton(problem, name)
    return with_least_power(settled or _by_conic_solvers(problem, name, options))


def _by_conic_solvers(problem: Problem, name: str, options: ReferenceOptions) -> Solution:
    with solver_lock:
        from .solver_chain import solve_reference

    return solve_reference(problem, name, options.solver, options.polish)


REFERENCE = Method(
    function=solve_by_reference,
    options=ReferenceOptions,
    honours_cap=True,
    honours_limits=True,
    is_optimal=lambda options: options.polish,
)
