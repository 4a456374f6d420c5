"""The paper's functions of the duals, for plots and teaching. All are the sum rate's."""

from numpy.typing import ArrayLike

from ..kernels.forms import LN2
from ..problems.duals import checked_duals, water_filled
from ..problems.problem import Problem, require_problem
from ..proofs.residuals import dual_bound
from ..support.checks import Floats


def floors(problem: Problem) -> Floats:
    """(K,) The lowest water level that gives each user its minimum rate, in the budget's unit.

    ``F = (2**d * product of beta) ** (1 / count)`` over the user's subchannels with beta < F.
    It is 0 without a minimum rate, and infinite if no level is high enough.
    Raises InputError if `problem` is no `Problem`.
    """
    require_problem(problem)
    return problem.floors.levels.copy()


def allocation_at(problem: Problem, theta: float, delta: ArrayLike | None = None) -> Floats:
    """(N, K) transmit power at these prices: ``max((weight + delta) / (theta ln 2) - beta, 0)``.

    `theta` is in bits per unit of power, and `delta` is one number or (K,), 0 by default.
    Raises InputError for a negative `theta`, a wrong shape or a number that is not finite.
    """
    require_problem(problem)
    duals = checked_duals(problem, theta, delta)
    return problem.to_dense(water_filled(problem, duals.theta, duals.delta))


def dual_function(problem: Problem, theta: float, delta: ArrayLike | None = None) -> float:
    """The Lagrangian's maximum over the powers: a bound on the weighted sum rate, in bits.

    A negative delta is clipped to zero, so that it is a bound. The arguments and errors are those
    of `allocation_at`.
    """
    require_problem(problem)
    return dual_bound(problem, checked_duals(problem, theta, delta))


def total_power(problem: Problem, theta: float, delta: ArrayLike | None = None) -> float:
    """The paper's g1: the sum of `allocation_at`, whose arguments and errors it has."""
    return float(allocation_at(problem, theta, delta).sum())


def fixed_point_map(problem: Problem, theta: float, delta: ArrayLike | None = None) -> float:
    """The paper's g2: the theta that spends the budget on the pairs that are active at `theta`.

    ``g2 = sum(weight + delta) / ((budget + sum(beta)) * ln 2)`` over the active pairs; 0 if there
    are none. The arguments and errors are those of `allocation_at`.
    """
    require_problem(problem)
    duals = checked_duals(problem, theta, delta)
    price = (problem.weights + duals.delta)[problem.pair_user]
    beta = problem.pair_form.beta
    active = price >= duals.theta * LN2 * beta
    return float(price[active].sum() / ((problem.budget + beta[active].sum()) * LN2))
