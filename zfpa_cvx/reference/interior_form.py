"""A problem as `interior` reads it: rates in nats, and powers and the objective near one.

Its *rows* are the inequalities that join several pairs. First come the budget and the limits, each
divided by its bound; then the minimum rates; then the demands of a fair value.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..kernels.forms import LN2
from ..problems.problem import Problem
from ..support.checks import Floats, Ints

# Rows² × pairs. Up to here dense algebra is quicker, and BLAS does not yet start its threads.
_MOST_DENSE_WORK = 250_000
_START_LOAD = 0.9  # the start takes at most this share of a bound or a cap


class Terms(NamedTuple):
    """The nonzero entries of a matrix with a column for each pair."""

    row: Ints
    pair: Ints
    coefficient: Floats


class ScaledSlopes(NamedTuple):
    weights: Floats  # (K,) for each nat
    charge: float  # for each unit of power
    value_unit: float  # what 1 stands for, in the objective's own unit


@dataclass(frozen=True, eq=False)
class InteriorForm:
    problem: Problem
    unit: float  # of power
    cost: Floats  # (pairs,) β
    cap: Floats  # (pairs,) finite
    start: Floats  # (pairs,) strictly within the caps, the budget and the limits
    power_terms: Terms
    rate_terms: Terms  # a 1 for each pair of the row's user
    realtime_users: Ints
    needed: Floats  # their minimum rates
    fair_users: Ints  # those who count, if the objective is fair
    counted_weights: Floats  # theirs
    fairness: float  # α
    power_rows: slice
    realtime_rows: slice
    fair_rows: slice
    largest_slope: float = 1.0  # what `slopes` holds the largest weight at, or else the charge

    @property
    def n_rows(self) -> int:
        return self.fair_rows.stop

    def blocks(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Slacks or duals, cut into those of the rows, of x >= 0 and of x <= cap."""
        first_cap = self.n_rows + self.cost.size
        return values[: self.n_rows], values[self.n_rows : first_cap], values[first_cap:]

    def nats(self, x: Floats) -> Floats:
        """(K,) Each user's rate."""
        return _sums(self.problem.pair_user, np.log1p(x / self.cost), self.problem.n_users)

    def row_sizes(self, demand: Floats) -> Floats:
        """Each row's right-hand side."""
        return np.concatenate([np.ones(self.power_rows.stop), self.needed, demand])

    def excess(self, x: Floats, nats: Floats, demand: Floats) -> Floats:
        """By how much each row is broken; negative where it holds."""
        row, pair, coefficient = self.power_terms
        loads = _sums(row, coefficient * x[pair], self.power_rows.stop)
        lacking = [self.needed - nats[self.realtime_users], demand - nats[self.fair_users]]
        return np.concatenate([loads - 1, *lacking])

    def jacobian(self, level: Floats, demand: Floats) -> Any:
        """Of `excess`, at `level = cost + x`. A last column is for all demands growing alike."""
        power, rate = self.power_terms, self.rate_terms
        rows = np.concatenate([power.row, rate.row, np.arange(self.fair_rows.start, self.n_rows)])
        columns = np.concatenate([power.pair, rate.pair, np.full(demand.size, level.size)])
        entries = np.concatenate([power.coefficient, -1 / level[rate.pair], demand])
        shape = (self.n_rows, level.size + 1)
        if self.n_rows**2 * level.size > _MOST_DENSE_WORK:
            return sparse.csr_array((entries, (rows, columns)), shape)
        dense = np.zeros(shape)
        dense[rows, columns] = entries
        return dense

    def pair_prices(self, y: Floats) -> Floats:
        """What the rows' duals y make each pair pay for power."""
        row, pair, coefficient = self.power_terms
        return _sums(pair, coefficient * y[row], self.cost.size)

    def pair_weights(self, weights: Floats, y: Floats) -> Floats:
        """What a nat on each pair is worth, with the rows' duals y."""
        row, pair, _ = self.rate_terms
        return weights[self.problem.pair_user] + _sums(pair, y[row], self.cost.size)

    def slopes(self, nats: Floats, x: Floats) -> ScaledSlopes:
        """The objective's, at this allocation. A fair value acts through its demands instead."""
        problem = self.problem
        if problem.criterion.fairness:
            return ScaledSlopes(np.zeros(nats.size), 0.0, 1.0)
        used = float(x.sum()) * self.unit
        per_bit, per_power = problem.criterion.slopes(nats / LN2, used, problem.counted_weights)
        weights, charge = per_bit / LN2, per_power * self.unit
        value_unit = (weights.max() or charge or 1.0) / self.largest_slope
        return ScaledSlopes(weights / value_unit, charge / value_unit, value_unit)

    def log_demand(self, fair_weights: Floats) -> Floats:
        """The logarithm of each demand at these duals, but for a common term."""
        if self.fairness == math.inf:
            return np.log(self.counted_weights)
        return np.log(self.counted_weights / fair_weights) / self.fairness


def interior_form(problem: Problem, guess: Floats) -> InteriorForm:
    """The `guess` at the pairs' powers sets the units, since a budget may be far from all used."""
    matrix, bounds = problem.power_rows
    row = np.repeat(np.arange(bounds.size), np.diff(matrix.indptr))
    shares = Terms(row, matrix.indices, matrix.data / bounds[row])
    cap = np.minimum(problem.pair_caps, 2 * problem.budget)
    start = _strictly_inside(guess if guess.any() else cap, cap, shares)
    unit = float(start.mean())

    fairness = problem.criterion.fairness
    realtime_users = np.flatnonzero(problem.min_rates)
    fair_users = np.flatnonzero(problem.counted_weights * (fairness > 0))
    first_fair_row = bounds.size + realtime_users.size
    rate_users = np.append(realtime_users, fair_users)
    rate_row, rate_pair = np.nonzero(rate_users[:, None] == problem.pair_user)
    form = InteriorForm(
        problem=problem,
        unit=unit,
        cost=problem.pair_form.beta / unit,
        cap=cap / unit,
        start=start / unit,
        power_terms=shares._replace(coefficient=shares.coefficient * unit),
        rate_terms=Terms(bounds.size + rate_row, rate_pair, np.ones(rate_pair.size)),
        realtime_users=realtime_users,
        needed=problem.min_rates[realtime_users] * LN2,
        fair_users=fair_users,
        counted_weights=problem.counted_weights[fair_users],
        fairness=fairness,
        power_rows=slice(0, bounds.size),
        realtime_rows=slice(bounds.size, first_fair_row),
        fair_rows=slice(first_fair_row, first_fair_row + fair_users.size),
    )
    nats = form.nats(form.start)
    weights, charge, _ = form.slopes(nats, form.start)
    worth = float(weights @ nats) or charge * form.start.sum() or 1.0
    return replace(form, largest_slope=1 / worth)


def _sums(group: Ints, values: Floats, n_groups: int) -> Floats:
    return np.asarray(np.bincount(group, values, n_groups), float)


def _strictly_inside(guess: Floats, cap: Floats, shares: Terms) -> Floats:
    """Half way to equal power. Each pair then shrinks by as much as its fullest row must."""
    capped = np.minimum(guess, cap)
    power = np.minimum((capped + capped.mean()) / 2, _START_LOAD * cap)
    loads = np.bincount(shares.row, shares.coefficient * power[shares.pair])
    overload = np.ones(power.size)
    np.maximum.at(overload, shares.pair, loads[shares.row] / _START_LOAD)
    return power / overload
