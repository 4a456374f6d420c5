"""A bound on the geometric mean of throughput, for every scheduler.

At any prices w of the users' bits, a slot has a bound g on w·rates. So w·throughput is at most the
mean of g. By the inequality of means it is at least m(w) times the geometric mean, where m(w) is
the product of (w / a)^a, and a holds the users' weights scaled to add up to 1.
Any w gives a valid bound, so nothing in the search for a good one needs to be trusted.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..problems.joint import JointProblem
from ..proofs.joint.parts import proven_bound
from ..scheduling.best import solve_joint
from ..support.checks import Floats

Slots = Callable[[], Iterable[JointProblem]]  # each call gives the same ones

_EFFORT = 1e-3  # on a slot's schedule, which only steers the search
_MOST_ROUNDS = 12
_ACCURACY = 5e-4  # the search ends when about this share is left to gain
_FIRST_STEP = 0.15
_MOST_IMBALANCE = 5.0  # that one step answers to
_ROUNDING = 1e-10  # of the sum over slots and of m(w), relatively
_SINR_ROUNDING = 1e-13  # it must not cost the bound a level of a rate table


class ThroughputBound(NamedTuple):
    value: float  # in bits
    weights: Floats  # (K,) the prices w
    throughput: Floats  # (K,) of good schedules at those prices
    infeasible_slots: int  # in which no schedule can meet the minimum rates


class _PricedSlot(NamedTuple):
    rates: Floats | None  # (K,) of a good schedule, if one was found
    bound: Callable[[], float] | None  # proves g; None if no schedule can meet the minimum rates


def geometric_mean(values: Floats, weights: Floats) -> float:
    """Weighted, so that a user without a weight does not count."""
    counts = weights > 0
    with np.errstate(divide="ignore"):
        return float(np.exp(np.average(np.log(values[counts]), weights=weights[counts])))


def falling_bounds(slots: Slots, weights: Floats) -> Iterator[ThroughputBound]:
    """Each is valid, and lower than the one before. Every round reads the slots once more."""
    shares = weights / weights.sum()
    best = _bound_at(slots, _first_prices(slots, shares), shares)
    yield best
    step = _FIRST_STEP
    for _ in range(_MOST_ROUNDS - 1):
        # At the best prices, each user earns its share of what all earn.
        earned = best.weights * best.throughput
        if not earned.any():
            return
        balance = earned / earned.sum() / np.where(shares > 0, shares, 1.0)
        if geometric_mean(balance, shares) >= 1 - _ACCURACY:
            return
        factors = balance.clip(1 / _MOST_IMBALANCE, _MOST_IMBALANCE) ** -step
        trial = _bound_at(slots, best.weights * factors, shares)
        if trial.value < best.value:
            best = trial
            step *= 1.25
            yield best
        else:
            step /= 3


def _first_prices(slots: Slots, shares: Floats) -> Floats:
    """Where proportional fairness ends, if it forgets nothing."""
    totals = np.zeros(shares.size)
    prices = shares
    for joint in slots():
        rates = _priced(joint, prices).rates
        if rates is not None and rates.any():
            totals += rates
            prices = shares / np.where(totals > 0, totals, totals[totals > 0].min() / 2)
    return prices


def _bound_at(slots: Slots, prices: Floats, shares: Floats) -> ThroughputBound:
    # So that m(w) is 1, and the bound is the mean of g.
    prices = prices / geometric_mean(prices / np.where(shares > 0, shares, 1.0), shares)
    total_bound = 0.0
    total_rates = np.zeros(prices.size)
    count = infeasible = 0
    for joint in slots():
        count += 1
        found = _priced(joint, prices)
        if found.bound is None:
            infeasible += 1
            continue
        # A scheduler that breaks a slot's constraints earns 0 there, however negative g is.
        total_bound += max(found.bound(), 0.0)
        if found.rates is not None:
            total_rates += found.rates
    value = total_bound / count * (1 + _ROUNDING)
    return ThroughputBound(value, prices, total_rates / count, infeasible)


def _priced(joint: JointProblem, prices: Floats) -> _PricedSlot:
    if joint.rule.fixes_powers and joint.places == 1 and not joint.min_rates.any():
        # This needs no search: g is the sum over the subchannels n of the largest w[k] r[n, k].
        bits = joint.rule.bits(joint.sinr * (1 + _SINR_ROUNDING))
        winners = (prices * bits).argmax(axis=1)
        rates = np.bincount(winners, bits[np.arange(winners.size), winners], joint.n_users)
        return _PricedSlot(rates.astype(float), lambda: float(prices @ rates))
    priced = replace(joint, weights=prices)
    found = solve_joint(priced, _EFFORT)
    if found.upper_bound is None:
        return _PricedSlot(None, None)
    return _PricedSlot(found.rates, lambda: proven_bound(priced, found.proof, effort=1.0))
