"""Proofs that hold for every schedule: an upper bound, or that none is feasible.

Both rest on the dual function of the schedules that a `Restriction` allows::

    g = θ P + Σ_l λ_l b_l − Σ_k δ_k d_k + Σ_k μ_k (most_k if μ_k > 0, else least_k)
        + Σ_n max over the allowed groups S of Σ_{k in S} (φ_k(β_k(S)) − μ_k)

Here P is the budget, b the linear limits, d the minimum rates and μ the fees. A user with the
cost β earns φ_k(β) = max over p of (w_k + δ_k) log2(1 + p) − θ β p, where `limit_rows` adds to θ
and caps p. No feasible schedule has a sum rate above g, at the weights w.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.forms import TOLERANCE
from ...kernels.schedules.group_forms import BestGroups, no_groups
from ...objectives.objective import Objective, SumRateBound
from ...objectives.sum_rate import SUM_RATE
from ...problems.duals import checked_limit_prices
from ...problems.joint import JointProblem, require_joint
from ...support import checks
from ...support.checks import Floats
from .ceilings import proven_groups
from .groups import Geometry, geometry_of, priced
from .prices import Prices
from .restriction import Restriction

# At an effort of 1, in complex multiplications. A cell gets the larger of the two.
_CELL_WORK = 4e9
_SUBCHANNEL_WORK = 1.4e8

ROUNDING_ALLOWANCE = 64 * float(np.finfo(float).eps)  # of the sizes of the terms that are added up


class Bound(NamedTuple):
    prices: Prices
    earnings: float  # g without θ P and Σ δ d: the best groups', the fees' and the limits' terms
    dual: float  # the dual function g
    value: float  # the bound that it puts on the objective, negated if less is better
    groups: BestGroups  # that it rests on

    @property
    def is_exhaustive(self) -> bool:
        """No subchannel's search ran out of work, so more effort changes nothing."""
        return not self.groups.is_cut_off.any()


def joint_bound(
    joint: JointProblem,
    theta: float,
    delta: ArrayLike | None = None,
    *,
    effort: float = 1.0,
    weights: ArrayLike | None = None,
) -> float:
    """An upper bound, in bits, on the objective of every feasible schedule and allocation::

        theta * budget - sum(delta * min_rates)
            + sum over subchannels of max over groups of sum over members of
                  max over snr of (weight + delta) * log2(1 + snr) - theta * beta * snr

    Here `beta` is the member's zero-forcing cost in that group, and `max_rate` limits the snr.
    Rounding errors are allowed for, upwards. The same arguments always give the same number.
    Linear limits only cap each pair's power here; `proven_bound` also takes prices for them.
    A price under 1e-200 counts as 0, and one over 1e200 makes the bound infinite.

    Under equal power theta plays no part, and a member earns (weight + delta) times its rate.
    For another objective, the result is the bound that this number puts on that objective; for
    least power, a lower bound. docs/schedule-proofs.md has the formulas.

    Parameters
    ----------
    theta : float
        Any price of power, at least 0. At 0 the bound is infinite, unless rates are capped.
    delta : float or (K,) array, default 0
        Any prices of the minimum rates, at least 0.
    effort : float
        Scales the work allowed for the maxima over groups. Where that runs out, a proven ceiling
        stands in for a maximum. To reproduce a `JointSolution`'s bound, pass its `effort`.
    weights : (K,) array, optional
        Any weights, at least 0, in place of the problem's. The proof of a fair value has its own.

    Raises
    ------
    InputError
        If a price is negative or not finite, or `delta` has the wrong shape.
    """
    bound = _unrestricted(joint, checked_prices(joint, theta, delta, weights), effort)
    return joint.criterion.sign * bound.value


def proves_joint_infeasible(
    joint: JointProblem, theta: float, delta: ArrayLike, *, effort: float = 1.0
) -> bool:
    """Whether these prices prove that no schedule meets the minimum rates within the budget.

    With zero weights any feasible allocation scores 0, so a negative `joint_bound` shows that there
    is none. It must be negative by more than the tolerance of certificates can explain. Arguments
    and errors are those of `joint_bound`.
    """
    prices = checked_prices(joint, theta, delta, weights=0.0)
    return proves_empty(joint, _unrestricted(joint, prices, effort))


def proves_empty(joint: JointProblem, bound: Bound) -> bool:
    """Whether the dual function is negative by more than the certificates' tolerance explains."""
    if bound.dual >= 0:
        return False
    prices = bound.prices
    worth_of_power = prices.theta * joint.budget + prices.worth_of_limits(joint)
    stakes = worth_of_power + float(prices.delta @ joint.min_rates)
    return bound.dual < -TOLERANCE * stakes


def criterion_of(joint: JointProblem) -> Objective:
    """Without any weight, every objective that is maximised is a sum rate of zero."""
    criterion = joint.criterion
    return SUM_RATE if criterion.more_is_better and not joint.weights.any() else criterion


def own_weights(joint: JointProblem) -> Floats:
    """Those of the dual function, unless others are given."""
    return joint.weights if joint.criterion.more_is_better else np.zeros(joint.n_users)


def _unrestricted(joint: JointProblem, prices: Prices, effort: float) -> Bound:
    effort = checks.positive_number("effort", effort)
    return dual_bound(joint, geometry_of(joint), prices, Restriction.of_nobody(joint), effort)


def dual_bound(
    joint: JointProblem, geometry: Geometry, prices: Prices, restriction: Restriction, effort: float
) -> Bound:
    """`joint_bound` for checked arguments, over the schedules that `restriction` allows."""
    theta, delta = joint.rule.effective_prices(prices.theta, prices.delta, joint.min_rates)
    prices = prices._replace(theta=theta, delta=delta)
    if prices.are_too_large:
        nothing = no_groups(joint.n_subchannels, 1, geometry.places)
        return Bound(prices, math.inf, math.inf, math.inf, nothing)
    found = proven_groups(priced(geometry, prices, restriction), cell_work(joint, effort))
    return bound_from(joint, prices, restriction, found.ceilings, found)


def with_own_weights(
    joint: JointProblem, geometry: Geometry, prices: Prices, restriction: Restriction, effort: float
) -> Prices:
    """Prices that prove a part empty at zero weights do so at any, once they are large enough."""
    if prices.weights.any() or not joint.weights.any():
        return prices
    while True:
        own = prices._replace(weights=joint.weights)
        prices = prices.scaled(16.0)
        is_last = prices.are_too_large or not np.hstack(prices).any()
        if is_last or proves_empty(joint, dual_bound(joint, geometry, own, restriction, effort)):
            return own


def cell_work(joint: JointProblem, effort: float) -> float:
    return effort * max(_CELL_WORK, _SUBCHANNEL_WORK * joint.n_subchannels)


def bound_from(
    joint: JointProblem,
    prices: Prices,
    restriction: Restriction,
    group_earnings: Floats,
    groups: BestGroups,
) -> Bound:
    """Given what each subchannel's best group earns (N,) in the search that `priced` sets up."""
    with np.errstate(over="ignore"):
        earned = float(group_earnings.sum()) + _fee_term(prices, restriction)
        earned += prices.worth_of_limits(joint)
    dual = _dual(joint, prices, earned, joint.budget)
    criterion = criterion_of(joint)
    if criterion is SUM_RATE and (_has_own_weights(joint, prices) or not joint.weights.any()):
        return Bound(prices, earned, dual, dual, groups)

    if dual == 0 and criterion.fairness >= 1 and prices.weights @ joint.weights > 0:
        return Bound(prices, earned, dual, 0.0, groups)  # a user who counts can get nothing

    # Where little of the budget is used, its term in g would only cost digits.
    priced_power = 0.0 if criterion.values_power else joint.budget
    g = _dual(joint, prices, earned, priced_power)
    proved = SumRateBound(g, prices.theta, prices.weights, priced_power)
    value = criterion.sign * criterion.bound(proved, joint.weights, joint.budget)
    if not math.isfinite(value):
        return Bound(prices, earned, dual, -math.inf if dual < 0 else math.inf, groups)
    return Bound(prices, earned, dual, value + ROUNDING_ALLOWANCE * abs(value), groups)


def _has_own_weights(joint: JointProblem, prices: Prices) -> bool:
    return prices.weights is joint.weights or np.array_equal(prices.weights, joint.weights)


def _fee_term(prices: Prices, restriction: Restriction) -> float:
    """Σ μ (most if μ > 0, else least), less the fees of the pairs that must be served."""
    counts = np.where(prices.fees > 0, restriction.most, restriction.least)
    return float(prices.fees @ (counts - restriction.served.sum(axis=0)))


def _dual(joint: JointProblem, prices: Prices, earnings: float, budget: float) -> float:
    """Rounded up."""
    income = prices.theta * budget + earnings
    charge = float((prices.delta * joint.min_rates).sum())
    fees = 4 * joint.n_subchannels * float(np.abs(prices.fees).sum())  # they cancel in `earnings`
    if not math.isfinite(income + charge):
        return math.inf
    return income - charge + ROUNDING_ALLOWANCE * (income + charge + fees)


def checked_prices(
    joint: JointProblem,
    theta: float,
    delta: ArrayLike | None,
    weights: ArrayLike | None = None,
    fees: ArrayLike | None = None,
    limit_prices: Any = None,
) -> Prices:
    """From anyone's numbers."""
    require_joint(joint)

    def by_user(name: str, given: ArrayLike) -> Floats:
        return checks.one_each(name, _unsigned(name, given), joint.n_users)

    signed = checks.finite("fees", checks.real_array("fees", 0.0 if fees is None else fees))
    prices = Prices(
        theta=checks.scalar("theta", _unsigned("theta", theta)),
        delta=by_user("delta", 0.0 if delta is None else delta),
        weights=own_weights(joint) if weights is None else by_user("weights", weights),
        fees=checks.one_each("fees", signed, joint.n_users),
        limit_prices=checked_limit_prices(joint.limits, limit_prices),
    )
    return prices.without_tiny()  # also without -0.0, which would turn a water level upside down


def _unsigned(name: str, value: ArrayLike) -> Floats:
    prices = checks.finite(name, checks.real_array(name, value))
    checks.refuse_entries(name, prices, prices < 0, "it must not be negative")
    return prices
