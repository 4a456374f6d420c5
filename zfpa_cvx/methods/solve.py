"""`solve` and `solve_batch`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numpy.typing import ArrayLike

from ..errors import InputError
from ..objectives.registry import objective_from
from ..objectives.sum_rate import SUM_RATE
from ..problems.arguments import checked_cap
from ..problems.batch import batch_of_arrays, per_instance
from ..problems.problem import Problem, require_problem
from ..solutions.batch import BatchSolution
from ..solutions.batch_record import BatchRecord
from ..solutions.solution import Solution
from ..support import checks
from ..support.cores import available_cores
from .registry import configure, with_defaults
from .user_functions import solve_by_function

_CHUNK_ENTRIES = 16_000_000  # NumPy maps large arrays in huge pages, which are far cheaper
_THREAD_ENTRIES = 200_000  # below this, starting threads costs more than it saves


def solve(
    problem: Problem,
    method: str | Callable[..., Any] = "cvxpy",
    *,
    trace: bool = False,
    **options: Any,
) -> Solution:
    """Solve one problem. The status comes from the certificate, never from a solver's word.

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

    Raises
    ------
    InputError
        For an unknown method or option, or a function's answer that cannot be read.
    SolverError
        If no conic solver reached an answer. An infeasible problem is a status, not an error.
    """
    if type(problem) is Problem and type(method) is str and not (options or trace):
        return with_defaults(method).solve(problem)  # the usual call, made quick
    require_problem(problem)
    if callable(method):
        if trace:
            raise InputError("Only a built-in method can trace its path.")
        return solve_by_function(problem, method, **options)
    configured = configure(method, options)
    return configured.solve_traced(problem) if trace else configured.solve(problem)


def solve_batch(
    beta: ArrayLike,
    budget: ArrayLike,
    weights: ArrayLike | None = None,
    min_rates: ArrayLike | None = None,
    method: str = "exact",
    *,
    max_rate: float | None = None,
    objective: str | None = None,
    **options: Any,
) -> BatchSolution:
    """Solve B problems of one shape; compiled methods use every core.

    An infeasible instance has status `infeasible`. One with unusable numbers of its own, or on
    which the solvers fail, has status `failed` and its reason in `errors`. Both hold NaN.

    Parameters
    ----------
    beta : (B, N, K) array, in the budget's unit, as for `Problem`
    budget : float or (B,) array
    weights, min_rates : float, (K,) or (B, K) array
        Rates are in bits per channel use.
    method, **options : a built-in method, as for `solve`.
    max_rate : float, optional
        The most bits on any one pair, in every instance.
    objective : as for `Problem`. Any but the sum rate is solved one instance at a time.

    Raises
    ------
    InputError
        For an unknown method or option, a wrong shape, or a bad number that all instances share.
    """
    configured = configure(method, options)
    costs = checks.real_array("beta", beta)
    checks.with_axes("beta", costs, "instances", "subchannels", "users")
    count, _, n_users = costs.shape
    budgets = per_instance("budget", budget, (count,), checks.positive)
    all_weights = per_instance("weights", 1.0 if weights is None else weights, (count, n_users))
    rates = per_instance("min_rates", 0.0 if min_rates is None else min_rates, (count, n_users))
    cap = checked_cap(max_rate)
    criterion = objective_from(objective)
    criterion.check(rates)

    def solve_chunk(rows: slice) -> BatchRecord:
        batch = batch_of_arrays(
            costs[rows], budgets[rows], all_weights[rows], rates[rows], cap, criterion.text
        )
        return configured.solve_batch(batch)

    is_compiled = configured.is_kernel and criterion is SUM_RATE
    threads = available_cores() if is_compiled and costs.size > _THREAD_ENTRIES else 1
    n_chunks = threads * -(-costs.size // (threads * _CHUNK_ENTRIES))
    size = -(-count // n_chunks)
    chunks = [slice(first, first + size) for first in range(0, count, size)]
    if threads == 1:
        return BatchSolution(configured.name, costs.shape, list(map(solve_chunk, chunks)))
    with ThreadPoolExecutor(threads) as pool:
        return BatchSolution(configured.name, costs.shape, list(pool.map(solve_chunk, chunks)))
