"""`solve_batch`: many problems of one shape."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numpy.typing import ArrayLike

from ..objectives.registry import objective_from
from ..objectives.sum_rate import SUM_RATE
from ..problems.arguments import checked_cap
from ..problems.batch import batch_of_arrays, per_instance
from ..solutions.batch import BatchSolution
from ..solutions.batch_record import BatchRecord
from ..support import checks
from ..support.cores import available_cores
from .registry import configure

_CHUNK_ENTRIES = 16_000_000  # NumPy maps large arrays in huge pages, which are far cheaper
_THREAD_ENTRIES = 200_000  # below this, starting threads costs more than it saves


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
