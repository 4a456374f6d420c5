"""Proofs that hold for every schedule: an upper bound, or that none is feasible."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.forms import TOLERANCE
from ...kernels.schedules.group_forms import BestGroups
from ...problems.joint import EQUAL_POWER, JointProblem, require_joint
from ...support import checks
from ...support.checks import Floats
from .ceilings import proven_groups
from .groups import Geometry, Prices, Restriction, at_equal_power, geometry_of, priced

# At an effort of 1, in complex multiplications. A cell gets the larger of the two.
_CELL_WORK = 4e9
_SUBCHANNEL_WORK = 1.4e8

ROUNDING_ALLOWANCE = 64 * float(np.finfo(float).eps)  # of the sizes of the terms that are added up


class Bound(NamedTuple):
    prices: Prices
    value: float
    groups: BestGroups  # that it rests on

    @property
    def is_exhaustive(self) -> bool:
        """No subchannel's search ran out of work, so more effort changes nothing."""
        return not self.groups.is_cut_off.any()


def joint_bound(
    joint: JointProblem, theta: float, delta: ArrayLike | None = None, *, effort: float = 1.0
) -> float:
    """An upper bound, in bits, on the objective of every feasible schedule and allocation::

        theta * budget - sum(delta * min_rates)
            + sum over subchannels of max over groups of sum over members of
                  max over snr of (weight + delta) * log2(1 + snr) - theta * beta * snr

    Here `beta` is the member's zero-forcing cost in that group, and `max_rate` limits the snr.
    Rounding errors are allowed for, upwards. The same arguments always give the same number.

    Under equal power the prices play no part: the bound adds up each subchannel's best rate.

    Parameters
    ----------
    theta : float
        Any price of power, at least 0. At 0 the bound is infinite, unless rates are capped.
    delta : float or (K,) array, default 0
        Any prices of the minimum rates, at least 0.
    effort : float
        Scales the work allowed for the maxima over groups. Where that runs out, a proven ceiling
        stands in for a maximum. To reproduce a `JointSolution`'s bound, pass its `effort`.

    Raises
    ------
    InputError
        If a price is negative or not finite, or `delta` has the wrong shape.
    """
    return _unrestricted(joint, checked_prices(joint, theta, delta), effort).value


def proves_joint_infeasible(
    joint: JointProblem, theta: float, delta: ArrayLike, *, effort: float = 1.0
) -> bool:
    """Whether these prices prove that no schedule meets the minimum rates within the budget.

    With zero weights any feasible allocation scores 0, so a negative `joint_bound` shows that there
    is none. It must be negative by more than the tolerance of certificates can explain. Arguments
    and errors are those of `joint_bound`.
    """
    prices = checked_prices(joint, theta, delta)._replace(weights=np.zeros(joint.n_users))
    return is_clearly_negative(joint, _unrestricted(joint, prices, effort).value, prices)


def is_clearly_negative(joint: JointProblem, value: float, prices: Prices) -> bool:
    with np.errstate(over="ignore"):
        stakes = prices.theta * joint.budget + float(np.sum(prices.delta * joint.min_rates))
    return value < -TOLERANCE * stakes


def _unrestricted(joint: JointProblem, prices: Prices, effort: float) -> Bound:
    effort = checks.positive_number("effort", effort)
    return dual_bound(joint, geometry_of(joint), prices, Restriction.of_nobody(joint), effort)


def dual_bound(
    joint: JointProblem, geometry: Geometry, prices: Prices, restriction: Restriction, effort: float
) -> Bound:
    """`joint_bound` for checked arguments, over the schedules that `restriction` allows."""
    if joint.power_rule == EQUAL_POWER:  # it needs no prices, and so no parts
        found = proven_groups(at_equal_power(joint, geometry), cell_work(joint, effort))
        return Bound(prices, float(found.ceilings.sum()) * (1 + ROUNDING_ALLOWANCE), found)
    found = proven_groups([priced(geometry, prices, restriction)], cell_work(joint, effort))
    return Bound(prices, dual_value(joint, prices, found.ceilings), found)


def cell_work(joint: JointProblem, effort: float) -> float:
    return effort * max(_CELL_WORK, _SUBCHANNEL_WORK * joint.n_subchannels)


def dual_value(joint: JointProblem, prices: Prices, earnings: Floats) -> float:
    """The dual function, rounded up, if the subchannels' best groups have these (N,) earnings."""
    with np.errstate(over="ignore"):
        income = prices.theta * joint.budget + float(earnings.sum())
        charge = float((prices.delta * joint.min_rates).sum())
    if not math.isfinite(income + charge):
        return math.inf
    return income - charge + ROUNDING_ALLOWANCE * (income + charge)


def checked_prices(joint: JointProblem, theta: float, delta: ArrayLike | None) -> Prices:
    require_joint(joint)
    return Prices(
        theta=checks.scalar("theta", _prices("theta", theta)),
        delta=checks.one_each(
            "delta", _prices("delta", 0.0 if delta is None else delta), joint.n_users
        ),
        weights=joint.weights,
    )


def _prices(name: str, value: ArrayLike) -> Floats:
    prices = checks.finite(name, checks.real_array(name, value))
    checks.refuse_entries(name, prices, prices < 0, "it must not be negative")
    return np.abs(prices)  # -0.0 would turn an infinite water level upside down
