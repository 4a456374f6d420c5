"""`certify`: judge an allocation from any source."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from ..errors import InputError
from ..kernels.forms import TOLERANCE
from ..problems.duals import checked_duals
from ..problems.problem import Problem, checked_power, require_problem
from ..proofs.certificate import Certificate, certificate_from
from ..proofs.residuals import count_stray_power, judge
from ..support import checks
from .registry import optimum


def certify(
    problem: Problem,
    power: ArrayLike,
    theta: float | None = None,
    delta: ArrayLike | None = None,
    tol: float = TOLERANCE,
    *,
    limit_duals: Mapping[str, ArrayLike] | None = None,
) -> Certificate:
    """Check an allocation, from any source, against the problem.

    For any theta >= 0 and delta >= 0, no feasible allocation beats::

        theta * budget - sum(delta * min_rates)
            + sum over pairs of max over snr >= 0 of
                  (weight + delta) * log2(1 + snr) - theta * beta * snr

    For another objective the weights are its slopes at `power`; see docs/certificates.md.

    Parameters
    ----------
    power : (N, K) array
        Transmit power, in the budget's unit.
    theta : float, optional
    delta : float or (K,) array, optional
        The duals to check with it; `optimal` then vouches for them too. A negative delta is
        clipped to zero, and a missing one is zero. Without duals the optimal ones are used, so
        that `gap` is the true loss.
    tol : float
        The relative tolerance of the verdicts.
    limit_duals : dict, optional
        With `theta`: the dual of each linear limit, by name. A missing one is zero. They add to
        the price of power on each pair, and `max_rate` bounds the snr in the maximum.

    Raises
    ------
    InputError
        For a wrong shape, a negative theta, or other duals without theta. A power that is
        negative or not finite is no error: the certificate counts it in `invalid_pairs`.
    """
    require_problem(problem)
    dense = checked_power(problem, power)
    tol = checks.nonnegative_number("tol", tol)
    claims_duals = theta is not None
    if not claims_duals and (delta is not None or limit_duals):
        raise InputError(f"{'limit_duals' if delta is None else 'delta'} needs theta too.")
    # Any duals give a valid bound, so the proof does not rest on where these come from.
    duals = (
        checked_duals(problem, theta, delta, limit_duals)
        if claims_duals
        else optimum(problem).duals
    )
    judged = judge(problem, dense[problem.pairs], duals, claims_duals=claims_duals, tol=tol)
    count_stray_power(problem, dense, judged.outcome)
    return certificate_from(judged.outcome, tol)
