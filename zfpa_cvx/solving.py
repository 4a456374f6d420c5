"""`solve`: one verb for a problem on a fixed schedule, and for a cell whose schedule is open."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, overload

from .errors import InputError, unknown_name
from .methods.registry import configure, with_defaults
from .methods.user_functions import solve_by_function
from .problems.joint import JointProblem
from .problems.problem import Problem
from .solutions.solution import Solution

if TYPE_CHECKING:
    from .scheduling.joint_solution import JointSolution

_DEFAULT_METHOD = "cvxpy"
_JOINT_OPTIONS = ("target_gap", "effort", "progress")


@overload
def solve(
    problem: Problem, method: str | Callable[..., Any] = ..., *, trace: bool = ..., **options: Any
) -> Solution: ...
@overload
def solve(
    problem: JointProblem, *, target_gap: float = ..., effort: float = ..., progress: bool = ...
) -> JointSolution: ...
def solve(
    problem: Problem | JointProblem,
    method: str | Callable[..., Any] = _DEFAULT_METHOD,
    *,
    trace: bool = False,
    **options: Any,
) -> Solution | JointSolution:
    """Solve one problem. The status comes from a proof, never from a solver's word.

    A `Problem` gets the best powers on its schedule, as a `Solution`. A `JointProblem` gets the
    best schedule too, as a `JointSolution` whose `proof` covers all the others. It takes only the
    keywords `target_gap`, `effort` and `progress`.

    Parameters
    ----------
    method : str or function
        The name "cvxpy", a CVXPY model; "exact", the finite algorithm; or a heuristic: "root",
        "binary-search", "fixed-point", "boundary", "fast", "cascade", "subgradient",
        "equal-power", "realtime-first". Or your own function from the problem to transmit power
        (N, K), to `(power, theta)` or to `(power, theta, delta)`. Power in single precision is
        judged at a tolerance of 1e-5.
    trace : bool
        Keep the method's path through the duals in `solution.trace`.
    **options
        The method's own. For "cvxpy": `solver`, any installed solver for exponential cones, in
        place of the chain ECOS, Clarabel, SCS; `polish=False` for the solver's own answer.
        docs/methods.md lists the heuristics'. A function gets them as keywords.
    target_gap : float, default 1e-4
        Search until no schedule can be better by more than this share of the bound, infeasibility
        is proved, or the work runs out. 0 asks for the status `optimal`.
    effort : float, default 1
        Scales that work. It is a count, never a time, so the same arguments give the same answer
        on any number of cores.
    progress : bool, default True
        Whether a search that takes over two seconds shows its gap on stderr.

    Raises
    ------
    InputError
        For an unknown method or option, or a function's answer that cannot be read.
    SolverError
        If no conic solver reached an answer. An infeasible problem is a status, not an error.
    """
    if type(problem) is Problem and type(method) is str and not (options or trace):
        return with_defaults(method).solve(problem)  # the usual call, made quick
    if isinstance(problem, JointProblem):
        return _solve_cell(problem, method, trace, options)
    if not isinstance(problem, Problem):
        kind = type(problem).__name__
        raise InputError(f"problem must be a zfpa_cvx.Problem or JointProblem, not {kind}.")
    if callable(method):
        if trace:
            raise InputError("Only a built-in method can trace its path.")
        return solve_by_function(problem, method, **options)
    configured = configure(method, options)
    return configured.solve_traced(problem) if trace else configured.solve(problem)


def _solve_cell(
    joint: JointProblem, method: object, trace: bool, options: dict[str, Any]
) -> JointSolution:
    from .scheduling.best import solve_proven  # late, because it loads HiGHS

    if trace or not (isinstance(method, str) and method == _DEFAULT_METHOD):
        raise InputError(
            "A JointProblem takes no method or trace, only the keywords target_gap, effort and "
            "progress. For a method, fix its schedule with joint.with_schedule(schedule)."
        )
    if unknown := [name for name in options if name not in _JOINT_OPTIONS]:
        raise unknown_name("option", unknown[0], _JOINT_OPTIONS)
    return solve_proven(joint, **options)
