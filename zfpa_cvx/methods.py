"""Methods by name: `solve` and `solve_batch`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .batch import BatchSolution, solve_in_chunks
from .checks import Floats
from .errors import ZfpaError, unknown_name
from .options import Option, checked_options, parse_options
from .problem import Problem, require_problem
from .solution import Solution
from .stack import Answers, Stack, blank_answers


@dataclass(frozen=True)
class Method:
    """`target` is imported on first use: a kernel (see `kernels.drivers`) if `compiled`, else a
    function `(problem, **options) -> Solution`."""

    target: str
    options: Mapping[str, Option] = field(default_factory=dict)
    compiled: bool = True


def _installed_solver(name: str, value: Any) -> str:
    from .reference.solvers import installed_solver

    return installed_solver(value)


METHODS = {
    "cvxpy": Method(
        "reference.solving:solve_reference",
        {"solver": Option(None, _installed_solver), "polish": Option(True, checks.flag)},
        compiled=False,
    ),
    "exact": Method("kernels.exact:exact"),
}


@dataclass(frozen=True)
class BoundMethod:
    """A method with its options checked, ready for any number of problems."""

    name: str
    options: dict[str, Any]

    @property
    def compiled(self) -> bool:
        return METHODS[self.name].compiled

    @cached_property
    def _target(self) -> Any:
        return resolve_name(f"{__package__}.{METHODS[self.name].target}")

    @cached_property
    def _numbers(self) -> Floats:
        """The options as a kernel reads them: in order, with NaN for None."""
        values = [np.nan if value is None else value for value in self.options.values()]
        return np.hstack([np.empty(0), *values])

    @cached_property
    def solve(self) -> Callable[[Problem], Solution]:
        if not self.compiled:
            return partial(self._target, **self.options)
        from .kernels.drivers import one_problem_driver

        run, name, numbers = one_problem_driver(self._target), self.name, self._numbers
        return lambda problem: Solution(problem, name, run(problem._packed, numbers))

    def solve_stack(self, stack: Stack) -> tuple[Answers, dict[int, str], dict[int, str]]:
        """The answers, and by row the conic solver used and the reason for each failure."""
        answers = blank_answers(stack)
        solvers: dict[int, str] = {}
        errors: dict[int, str] = {}
        if self.compiled:
            from .kernels.drivers import stack_driver

            stack_driver(self._target)(stack, self._numbers, answers)
        # What is still blank: every row of an uncompiled method, and rows with bad numbers.
        for row in np.flatnonzero(np.isnan(answers.figures["min_power"])).tolist():
            try:
                solution = self.solve(stack.problem(row))
            except ZfpaError as error:
                errors[row] = str(error)
                answers.erase(stack, row)
                continue
            answers.store(stack, row, solution)
            if solution.solver:
                solvers[row] = solution.solver
        return answers, solvers, errors


def bind(method: str, options: Mapping[str, Any] | None = None) -> BoundMethod:
    if not isinstance(method, str) or method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if not options:
        return _with_defaults(method)
    return BoundMethod(method, checked_options(method, METHODS[method].options, options))


def bind_text(text: str) -> BoundMethod:
    """From a method as typed on the command line: `fast` or `fast:epsilon=0.5,margin=0.1`."""
    name, _, options = text.partition(":")
    return bind(name.strip(), parse_options(options))


@cache
def _with_defaults(method: str) -> BoundMethod:
    return BoundMethod(method, checked_options(method, METHODS[method].options, {}))


def solve(problem: Problem, method: str = "cvxpy", **options: Any) -> Solution:
    """Solve one problem. The status comes from the certificate, never from a solver's word.

    Parameters
    ----------
    method : str
        "cvxpy", the reference; "exact", the finite algorithm; or one of the heuristics.
    **options
        The method's own. For "cvxpy": `solver`, any installed solver for exponential cones, in
        place of the chain ECOS, Clarabel, SCS; `polish=False` for the solver's own answer.

    Raises
    ------
    InputError
        For an unknown method or option.
    SolverError
        If no conic solver reached an answer. An infeasible problem is a status, not an error.
    """
    require_problem(problem)
    return bind(method, options).solve(problem)


def solve_batch(
    beta: ArrayLike,
    budget: ArrayLike,
    weights: ArrayLike | None = None,
    min_rates: ArrayLike | None = None,
    method: str = "exact",
    **options: Any,
) -> BatchSolution:
    """Solve B problems of one shape; compiled methods use every core.

    An infeasible instance has status `infeasible`. One with unusable numbers of its own, or on
    which the solvers fail, has status `failed` and its reason in `errors`. Both hold NaN.

    Parameters
    ----------
    beta : (B, N, K) array
    budget : float or (B,) array
    weights, min_rates : float, (K,) or (B, K) array
    """
    return solve_in_chunks(bind(method, options), beta, budget, weights, min_rates)
