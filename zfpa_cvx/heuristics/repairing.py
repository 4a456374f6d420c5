"""Make any allocation feasible with a small change."""

import numpy as np
from numpy.typing import ArrayLike

from ..certificate import certify
from ..checks import Floats
from ..errors import InputError
from ..floors import explain_infeasibility, filled_to_floors, spare
from ..packed import NO_INTERIOR
from ..problem import Problem, require_problem


def repair(problem: Problem, power: ArrayLike) -> Floats:
    """A feasible (N, K) allocation near `power`; an equal copy if `power` is feasible already.

    Invalid entries become zero. Each user short of its rate is raised towards the minimum-power
    allocation. Then, if the budget is exceeded, all powers move towards that allocation just far
    enough; rates are concave, so they stay met. Unspent power stays unspent.

    Raises
    ------
    InputError
        If the problem is infeasible.
    """
    require_problem(problem)
    dense = problem._allocation(power)
    if spare(problem) < -NO_INTERIOR * problem.budget:
        raise InputError(f"No allocation is feasible. {explain_infeasibility(problem)}")
    if certify(problem, dense, theta=0.0).feasible:
        return dense.copy()
    anchor = filled_to_floors(problem)[0].floor_power
    given = np.nan_to_num(dense[problem.pairs], posinf=problem.budget).clip(
        0, 1e30 * problem.budget
    )
    raised = _meet_rates(problem, given, anchor)
    above, room = raised.sum() - anchor.sum(), max(problem.budget - anchor.sum(), 0.0)
    kept = room / above if above > room else 1.0
    return problem._dense(kept * raised + (1 - kept) * anchor)


def _meet_rates(problem: Problem, power: Floats, anchor: Floats) -> Floats:
    user, beta = problem.pairs[1], problem._packed.beta
    lacking = np.maximum(anchor - power, 0.0)

    def short(share: Floats) -> np.ndarray:
        nats = np.log1p((power + share[user] * lacking) / beta)
        return np.bincount(user, nats, problem.n_users) < problem.min_rates * np.log(2)

    low = np.zeros(problem.n_users)
    high = short(low).astype(float)
    for _ in range(40):  # bisect on each user's share; `high` always suffices
        middle = (low + high) / 2
        too_little = short(middle)
        low, high = np.where(too_little, middle, low), np.where(too_little, high, middle)
    return power + high[user] * lacking
