"""Proofs that hold for every schedule: an upper bound, or that none is feasible."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.forms import TOLERANCE
from ...problems.joint import JointProblem, require_joint
from ...support import checks
from ...support.checks import Floats
from .groups import Geometry, best_groups, geometry_of

PROOF_WORK = 1.2e8  # on each subchannel at an effort of 1, in complex multiplications
ROUNDING_ALLOWANCE = 64 * float(np.finfo(float).eps)  # of the sizes of the terms that are added up


class Bound(NamedTuple):
    value: float
    is_exhaustive: bool  # no subchannel's search ran out of work, so more effort changes nothing


def joint_bound(
    joint: JointProblem, theta: float, delta: ArrayLike | None = None, *, effort: float = 1.0
) -> float:
    """An upper bound, in bits, on the objective of every feasible schedule and allocation::

        theta * budget - sum(delta * min_rates)
            + sum over subchannels of max over groups of sum over members of
                  max over snr of (weight + delta) * log2(1 + snr) - theta * beta * snr

    Here `beta` is the member's zero-forcing cost in that group, and `max_rate` limits the snr.
    Rounding errors are allowed for, upwards. The same arguments always give the same number.

    Parameters
    ----------
    theta : float
        Any price of power, at least 0. At 0 the bound is infinite, unless rates are capped.
    delta : float or (K,) array, default 0
        Any prices of the minimum rates, at least 0.
    effort : float
        Scales the work allowed for each maximum over groups. Where that runs out, a proven ceiling
        stands in for the maximum. To reproduce a `JointSolution`'s bound, pass its `effort`.

    Raises
    ------
    InputError
        If a price is negative or not finite, or `delta` has the wrong shape.
    """
    theta, prices, effort = _checked(joint, theta, delta, effort)
    return dual_bound(joint, geometry_of(joint), joint.weights, theta, prices, effort).value


def proves_joint_infeasible(
    joint: JointProblem, theta: float, delta: ArrayLike, *, effort: float = 1.0
) -> bool:
    """Whether these prices prove that no schedule meets the minimum rates within the budget.

    With zero weights any feasible allocation scores 0, so a negative `joint_bound` shows that there
    is none. It must be negative by more than the tolerance of certificates can explain. Arguments
    and errors are those of `joint_bound`.
    """
    theta, prices, effort = _checked(joint, theta, delta, effort)
    no_weights = np.zeros(joint.n_users)
    bound = dual_bound(joint, geometry_of(joint), no_weights, theta, prices, effort)
    return is_clearly_negative(joint, bound.value, theta, prices)


def is_clearly_negative(joint: JointProblem, value: float, theta: float, delta: Floats) -> bool:
    with np.errstate(over="ignore"):
        stakes = theta * joint.budget + float(np.sum(delta * joint.min_rates))
    return value < -TOLERANCE * stakes


def dual_bound(
    joint: JointProblem,
    geometry: Geometry,
    weights: Floats,
    theta: float,
    delta: Floats,
    effort: float,
) -> Bound:
    """`joint_bound` for checked arguments, with `weights` in place of the problem's own."""
    with np.errstate(over="ignore"):
        found = best_groups(geometry, theta, weights + delta, effort * PROOF_WORK, tighten=True)
        income = theta * joint.budget + float(found.ceilings.sum())
        charge = float(np.sum(delta * joint.min_rates))
    if not math.isfinite(income + charge):
        return Bound(math.inf, True)
    is_exhaustive = bool(np.all(found.ceilings <= found.values[:, 0] * (1 + 1e-12)))
    return Bound(income - charge + ROUNDING_ALLOWANCE * (income + charge), is_exhaustive)


def _checked(
    joint: JointProblem, theta: float, delta: ArrayLike | None, effort: float
) -> tuple[float, Floats, float]:
    require_joint(joint)
    price = checks.scalar("theta", _prices("theta", theta))
    prices = _prices("delta", 0.0 if delta is None else delta)
    effort = checks.positive_number("effort", effort)
    return price, checks.one_each("delta", prices, joint.n_users), effort


def _prices(name: str, value: ArrayLike) -> Floats:
    prices = checks.finite(name, checks.real_array(name, value))
    checks.refuse_entries(name, prices, prices < 0, "it must not be negative")
    return np.abs(prices)  # -0.0 would turn an infinite water level upside down
