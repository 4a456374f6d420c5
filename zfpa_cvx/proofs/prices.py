"""The prices of a proof, from an answer's own power, θ and δ.

Every objective is proved by the dual bound on a weighted sum rate. The weights are the objective's
slopes at the answer. Any others would give a valid bound too, but these give the tight one.
"""

import inspect
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels.certificate.residuals import HUGE
from ..kernels.certificate.rounding import counted_price
from ..kernels.forms import LN2
from ..problems.duals import Duals
from ..problems.problem import Problem
from ..support.checks import Floats

_ROUNDING = 1e-12  # more than rounding moves a price, relatively
_NEARLY_FULL = 1 - 1e-5  # a conic solver comes at least this near a cap that binds
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-200, 1e200  # the positive weights that `Objective.bound` takes
_plain_counted_price = inspect.unwrap(counted_price)


class ProofPrices(NamedTuple):
    """Prices for the sum rate with `rate_weights`. They are in the objective's unit."""

    theta: float  # the budget's dual, plus what the objective itself charges for power
    delta: Floats  # (K,)
    rate_weights: Floats  # (K,)
    priced: float  # the power that θ belongs to: the budget if that binds, and else what is used


def usable(pair_power: Floats) -> Floats:
    """With zero for an invalid power, and small enough to add up."""
    return np.where((pair_power > 0) & (pair_power < np.inf), np.minimum(pair_power, HUGE), 0.0)


@np.errstate(all="ignore")
def proof_prices(problem: Problem, pair_power: Floats, duals: Duals) -> ProofPrices:
    """For duals that belong to these `usable` powers."""
    bits = np.log1p(pair_power / problem.pair_form.beta) / LN2
    rates = np.bincount(problem.pair_user, bits, problem.n_users).astype(float)
    used = float(pair_power.sum())
    costs = partial(_bit_costs, problem, pair_power, duals)
    rate_weights, power_cost = problem.criterion.slopes(rates, used, problem.counted_weights, costs)
    is_starved = (rates == 0) & (problem.counted_weights > 0)
    if problem.limits and problem.criterion.fairness >= 1 and is_starved.any():
        rate_weights = rate_weights * is_starved  # the value is 0, whatever the others get
    if power_cost:  # were rates worth a hair too much, a small circuit power would magnify that
        rate_weights = rate_weights * (1 - _ROUNDING)
    # `fmax` also replaces a slope that is not a number.
    rate_weights = np.fmin(np.fmax(rate_weights, _LEAST_WEIGHT * (rate_weights > 0)), _MOST_WEIGHT)
    priced = used if used and not duals.theta else problem.budget
    theta = _plain_counted_price(duals.theta + power_cost, priced)
    return ProofPrices(theta, duals.delta, rate_weights, priced)


def _bit_costs(problem: Problem, pair_power: Floats, duals: Duals) -> tuple[Floats, Floats]:
    """What each user's last bit cost and what its next one would, less the δ that pays for them."""
    price = problem.power_rows.matrix.T @ duals.row_prices if problem.limits else duals.theta
    cost = (problem.pair_form.beta + pair_power) * (price * LN2)
    has_room = pair_power < problem.pair_caps * _NEARLY_FULL
    most = np.full(problem.n_users, np.inf)
    np.minimum.at(most, problem.pair_user, np.where(has_room, cost, np.inf))
    least = np.zeros(problem.n_users)
    np.maximum.at(least, problem.pair_user, np.where(pair_power > 0, cost, 0.0))
    unpaid = np.maximum(np.minimum(least, most) - duals.delta, 0.0)
    return unpaid, np.maximum(most - duals.delta, unpaid)
