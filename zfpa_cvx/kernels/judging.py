"""The certificate's arithmetic. It shares nothing with the code that solves."""

import math
from typing import Any

from ..checks import Floats
from ..packed import FEASIBLE, OPTIMAL, VIOLATED, Packed
from .compiling import kernel

_LN2 = math.log(2.0)
_ROUNDING = 1e-14  # the relative error of the terms that cancel in the dual bound


@kernel
def _compound(logs: float, growth: float, snr: float) -> tuple[float, float]:
    """Add log1p(snr) to logs + log1p(growth), rarely needing a logarithm."""
    if growth > 1e100 or snr > 1e100:
        return logs + math.log1p(growth), snr
    return logs, growth + snr + growth * snr


@kernel
def _nats(logs: float, growth: float) -> float:
    return logs + math.log1p(growth) if growth > 0 else logs


@kernel
def measure_rates(problem: Packed, power: Floats, rates: Floats) -> tuple[float, int]:
    """Write each user's bits; return the power spent and the number of unusable entries."""
    spent, invalid = 0.0, 0
    for k in range(rates.size):
        logs, growth = 0.0, 0.0
        for i in range(problem.start[k], problem.start[k + 1]):
            if 0 <= power[i] < math.inf:
                spent += power[i]
                logs, growth = _compound(logs, growth, min(power[i] / problem.beta[i], 1e300))
            else:
                invalid += 1
        rates[k] = _nats(logs, growth) * (1.0 / _LN2)
    return spent, invalid


@kernel
def _best_response(
    problem: Packed, power: Floats, k: int, weight: float, theta: float
) -> tuple[float, float]:
    """User k's term of the dual function, and how far `power` is from attaining it."""
    if theta == 0:
        return (math.inf, 1.0) if weight > 0 else (0.0, 0.0)
    level = weight / (theta * _LN2)
    if not level < 1e200:
        return math.inf, 1.0
    logs, growth, bought, residual = 0.0, 0.0, 0.0, 0.0
    for i in range(problem.start[k], problem.start[k + 1]):
        wanted = max(level - problem.beta[i], 0.0)
        bought += wanted
        logs, growth = _compound(logs, growth, wanted / problem.beta[i])
        miss, scale = abs(power[i] - wanted), max(level, problem.beta[i] + power[i])
        if miss > residual * scale:
            residual = miss / scale
    return weight * _nats(logs, growth) * (1.0 / _LN2) - theta * bought, residual


@kernel
def judge(
    problem: Packed,
    power: Floats,
    theta: float,
    delta: Floats,
    claims_duals: bool,
    tol: float,
    rates: Floats,
    figures: Any,
) -> None:
    """Write `rates` and the certificate's `figures` for one allocation.

    If the answer `claims_duals` as its own, they too must be right for it to be optimal.
    """
    spent, invalid = measure_rates(problem, power, rates)
    objective, shortfall, promised, surplus, stationarity = 0.0, 0.0, 0.0, 0.0, 0.0
    complementarity = abs(1.0 - spent / problem.budget) if theta > 0 else 0.0
    for k in range(rates.size):
        rate, needed, price = rates[k], problem.min_rates[k], max(delta[k], 0.0)
        weight = problem.weights[k] + price
        objective += problem.weights[k] * rate
        promised += price * needed
        if needed - rate > shortfall * needed:
            shortfall = 1.0 - rate / needed
        slack, scale = price * abs(rate - needed), weight * max(rate, needed)
        if slack > complementarity * scale:
            complementarity = slack / scale
        if problem.start[k] < problem.start[k + 1]:
            value, residual = _best_response(problem, power, k, weight, theta)
            surplus += value
            stationarity = max(stationarity, residual)

    bound = theta * problem.budget - promised + surplus
    figures["objective"] = objective
    figures["dual_bound"] = bound
    figures["gap"] = relative_gap(bound, objective, theta * problem.budget + promised)
    figures["power_excess"] = max(spent / problem.budget - 1.0, 0.0)
    figures["rate_shortfall"] = shortfall
    figures["invalid_pairs"] = invalid
    figures["stationarity"] = stationarity
    figures["complementarity"] = complementarity
    figures["status"] = verdict(figures, claims_duals, tol)


@kernel
def relative_gap(bound: float, objective: float, cancelled: float) -> float:
    """(bound - objective) / |bound|, where terms of size `cancelled` went into the bound."""
    if bound == math.inf:
        return 1.0
    # A bound far smaller than its terms is mostly rounding error, and so would the ratio be.
    lost_in_rounding = abs(bound) < 1e-3 * cancelled and (
        abs(bound - objective) <= _ROUNDING * cancelled
    )
    return 0.0 if bound == objective or lost_in_rounding else (bound - objective) / abs(bound)


@kernel
def verdict(figures: Any, claims_duals: bool, tol: float) -> int:
    """The status that the figures earn. Every comparison fails on NaN."""
    if not (
        figures["power_excess"] <= tol
        and figures["rate_shortfall"] <= tol
        and figures["invalid_pairs"] == 0
    ):
        return VIOLATED
    duals_hold = figures["stationarity"] <= tol and figures["complementarity"] <= tol
    return OPTIMAL if figures["gap"] <= tol and (duals_hold or not claims_duals) else FEASIBLE
