"""The certificate's arithmetic, compiled. It shares nothing with the code that solves.

`proofs/definition.py` says the same more plainly, and covers linear limits too. A test holds this
to it in every field.
"""

import math
from typing import Any, NamedTuple

from ...support.checks import Floats
from ..compiling import inlined_kernel, kernel
from ..forms import FEASIBLE, LN2, OPTIMAL, VIOLATED, PairForm
from .precise_bound import precise_bound
from .rounding import cancels, counted_price, relative_gap, safe_bound

HUGE = 1e200  # a power far beyond any budget, yet with a finite SNR


class _Comparison(NamedTuple):
    """One user's powers beside its best response to the duals."""

    power: float
    nats: float
    best_power: float
    best_nats: float
    distance: float  # the largest on any pair, relative to its water level
    invalid_pairs: int


@kernel
def _log1p(x: float) -> float:
    """As accurate as the library's, at under half the cost."""
    rounded = 1.0 + x
    return math.log(rounded) + (x - (rounded - 1.0)) / rounded


@inlined_kernel
def _compare(
    problem: PairForm, power: Floats, k: int, level: float, top_snr: float, distance: float
) -> _Comparison:
    """User k's best response fills to `level`, but to an SNR of at most `top_snr`.

    `distance` is the largest so far, among the users before it.
    A product of (1 + snr) is held as growth = product - 1, so one logarithm serves all pairs.
    """
    spent = nats = growth = 0.0
    best_spent = best_nats = best_growth = 0.0
    invalid = 0
    for i in range(problem.start[k], problem.start[k + 1]):
        beta = problem.beta[i]
        wanted = level - beta if level > beta else 0.0
        wanted = wanted if wanted < top_snr * beta else top_snr * beta
        given = power[i]
        if not 0 <= given < HUGE:
            is_valid = 0 <= given < math.inf
            invalid += not is_valid
            given = HUGE if is_valid else 0.0
        gain = 1.0 / beta
        snr = given * gain
        best_snr = wanted * gain
        grown = growth * (1.0 + snr) + snr
        best_grown = best_growth * (1.0 + best_snr) + best_snr
        if grown + best_grown > 1e300:
            nats += _log1p(growth)
            best_nats += _log1p(best_growth)
            grown = snr
            best_grown = best_snr
        growth = grown
        best_growth = best_grown
        spent += given
        best_spent += wanted
        miss = abs(given - wanted)
        if miss > distance * (beta + given):  # seldom true, which spares the division
            distance = max(distance, miss / (beta + max(given, wanted)))
    last = _log1p(growth) if growth > 0 else 0.0
    ratio = (best_growth - growth) / (1.0 + growth)
    # Where the two all but agree, the second logarithm follows from the first.
    agree = abs(ratio) <= 1e-9 * last
    best_last = last + ratio * (1.0 - 0.5 * ratio) if agree else _log1p(best_growth)
    return _Comparison(spent, nats + last, best_spent, best_nats + best_last, distance, invalid)


@kernel
def _excess_over_cap(problem: PairForm, power: Floats) -> float:
    top_snr = 0.0
    for i in range(power.size):
        snr = min(power[i], HUGE) / problem.beta[i]
        if snr > top_snr and power[i] < math.inf:
            top_snr = snr
    return max(math.log1p(top_snr) / (LN2 * problem.max_rate) - 1.0, 0.0)


@kernel
def judge_pairs(
    problem: PairForm,
    power: Floats,
    theta: float,
    delta: Floats,
    claims_duals: bool,
    tol: float,
    rates: Floats,
    outcome: Any,
) -> None:
    """Write `rates` and the certificate's part of the `outcome` for one allocation.

    If the answer `claims_duals` as its own, they too must be right for it to be optimal.
    """
    spent = objective = 0.0
    promised = 0.0  # the sum of δ d
    all_weights = 0.0  # the sum of c + δ over the pairs
    earned = 0.0  # by all the best responses, less what they pay for power
    shortfall = stationarity = complementarity = 0.0
    invalid = 0
    theta = counted_price(theta, problem.budget)
    nu = 1.0 / (theta * LN2)
    is_capped = problem.max_rate < math.inf
    top_snr = math.expm1(problem.max_rate * LN2) if is_capped else math.inf
    for k in range(rates.size):
        needed = problem.min_rates[k]
        price = max(delta[k], 0.0)
        weight = problem.weights[k] + price
        rate = 0.0
        if problem.start[k] < problem.start[k + 1]:
            level = weight * nu if weight > 0 else 0.0
            if not (
                level < HUGE or top_snr < 1e100
            ):  # free power: the user would take it without end
                level = 0.0
                earned = math.inf
            user = _compare(problem, power, k, level, top_snr, stationarity)
            rate = user.nats * (1.0 / LN2)
            spent += user.power
            all_weights += weight * (problem.start[k + 1] - problem.start[k])
            invalid += user.invalid_pairs
            objective += problem.weights[k] * rate
            earning = weight * user.best_nats * (1.0 / LN2) - theta * user.best_power
            earned += 0.0 if earning < 0 else earning  # only rounding makes it negative
            if theta > 0 or weight > 0:  # otherwise any power is a best response
                stationarity = user.distance
        rates[k] = rate
        promised += price * needed
        if needed - rate > shortfall * needed:
            shortfall = 1.0 - rate / needed
        slack = price * abs(rate - needed)
        scale = weight * max(rate, needed)
        if slack > complementarity * scale:
            complementarity = slack / scale
    if theta > 0:
        complementarity = max(complementarity, abs(1.0 - spent / problem.budget))
    if earned == math.inf:
        stationarity = 1.0

    paid = theta * problem.budget
    terms = paid + promised
    rough = paid - promised + earned
    precise = precise_bound(problem, theta, delta) if cancels(rough, terms) else rough
    bound = safe_bound(rough, precise, terms)
    outcome["objective"] = objective
    outcome["dual_bound"] = bound
    outcome["gap"] = relative_gap(bound, objective, terms, all_weights, paid)
    outcome["power_excess"] = max(spent / problem.budget - 1.0, 0.0)
    outcome["rate_shortfall"] = shortfall
    outcome["limit_excess"] = _excess_over_cap(problem, power) if is_capped else 0.0
    outcome["invalid_pairs"] = invalid
    outcome["stationarity"] = stationarity
    outcome["complementarity"] = complementarity
    outcome["status"] = verdict(outcome, claims_duals, tol)


@kernel
def verdict(outcome: Any, claims_duals: bool, tol: float) -> int:
    """The status that the measures earn. Every comparison fails on NaN."""
    if not (
        outcome["power_excess"] <= tol
        and outcome["rate_shortfall"] <= tol
        and outcome["limit_excess"] <= tol
        and outcome["invalid_pairs"] == 0
    ):
        return VIOLATED
    duals_hold = outcome["stationarity"] <= tol and outcome["complementarity"] <= tol
    return OPTIMAL if outcome["gap"] <= tol and (duals_hold or not claims_duals) else FEASIBLE
