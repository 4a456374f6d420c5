"""An objective as the search over schedules sees it: a demand for each user's bits.

Near given prices every objective is a sum over users. A bit earns a fixed weight, power has a fixed
cost, and some users *demand* a rate. Their bits then have a price, which the search must find.

- `FixedDemand`: the minimum rates. That is all for the sum rate and for least power.
- `RatioDemand`: the same, but energy efficiency also charges for power, by the value reached.
- `DemandWithoutTheta`: the same, where the powers are fixed and so have no price.
- `FairDemand`: every user who counts demands a rate, and less of it as its price rises.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..objectives.objective import SumRateBound
from ..problems.joint import JointProblem
from ..proofs.joint.bound import Bound, criterion_of, own_weights
from ..proofs.joint.prices import STARVED_WEIGHT, Prices
from ..solutions.solution import Solution
from ..support.checks import Bools, Floats, Ints
from .columns import TimeShares

_AMPLE_POWER = 100.0  # times about what is used
_NOTICEABLE_PRICE = 0.01  # of the highest
_LEAST_TYPICAL_RATE = 1e-3  # of the mean
_PATH = np.linspace(0.0, 1.0, 17)  # of an integral over prices
# Where a falling demand is sampled: 1 is the highest price, 0 the central one and -1 the lowest.
_SAMPLES = np.array([1, 1 / 3, 1 / 9, 1 / 27, 0, -1 / 27, -1 / 9, -1 / 3, -1])[:, None]


def demand_of(joint: JointProblem) -> Demand:
    criterion = criterion_of(joint)
    if criterion.fairness:
        users = np.flatnonzero(joint.min_rates + joint.weights)
        return FairDemand(joint, users, np.zeros(joint.n_users), joint.budget)
    kind = FixedDemand
    if criterion.values_power and criterion.more_is_better:
        kind = RatioDemand
    if joint.rule.fixes_powers:
        kind = DemandWithoutTheta
    return kind(joint, np.flatnonzero(joint.min_rates), own_weights(joint), joint.budget)


def _prices_of(solution: Solution) -> Prices:
    """Those of its certificate."""
    prices = solution.proof_prices
    duals = solution.duals
    assert prices is not None
    assert duals is not None
    own = Prices.without_fees(prices.theta, prices.delta, prices.rate_weights)
    return own._replace(limit_prices=duals.limit_prices)


class DemandCurve(NamedTuple):
    """The U users' demand between two prices, as Q steps. Falling prices sell one after another."""

    base: Floats  # (U,) the bits that are demanded even at the highest price
    sizes: Floats  # (Q, U) the bits of each step
    prices: Floats  # (Q, U) what one of these is worth
    central_worth: float  # of all the steps above the central price


class MasterValues(NamedTuple):
    """The master's model of the dual function, which leaves out terms that no price changes."""

    at_centre: float  # at the best prices so far, where the model is exact
    least: float  # within the box around them


@dataclass(frozen=True, eq=False)
class FixedDemand:
    """The minimum rates d. A user's bits cost its weight plus δ, and g is charged δ d."""

    joint: JointProblem
    users: Ints  # (U,) those with a demand
    weights: Floats  # (K,) what a bit earns without any demand
    budget: float  # the joint problem's, or less where nearly all of that would go unused
    level: float = 0.0  # the value that is aimed at, where the demand depends on it
    power_cost: float = 0.0  # what the objective itself charges for power: the least θ
    unit: float = 1.0  # what one unit of the objective comes to in g

    accuracy = 1e-6  # to which the least bound is worth finding, relatively
    holds_limit_prices = False

    @property
    def holds_theta(self) -> bool:
        """Whether the prices have no scale of their own, so that θ may as well stay put."""
        return not self.weights.any()

    def held_bit_price(self, bit_prices: Floats) -> Bools:
        """(U,) At most one, which stays put where θ cannot, since it may be 0."""
        return np.zeros(self.users.size, bool)

    def rates_at(self, bit_prices: Floats) -> Floats:
        """What the `users` demand at these (..., U) prices."""
        return self.joint.min_rates[self.users]

    def typical_rates(self, bit_prices: Floats) -> Floats:
        """(U,) Positive, and of about the size of the demand."""
        return self.rates_at(bit_prices)

    def curve(self, low: Floats, centre: Floats, high: Floats) -> DemandCurve:
        no_steps = np.zeros((0, self.users.size))
        return DemandCurve(self.rates_at(centre), no_steps, no_steps, 0.0)

    def charges(self, start: Floats, ends: Floats) -> Floats:
        """(Q, U) The integral of the demand, as its price goes from `start` (U,) to `ends`."""
        return (ends - start) * self.rates_at(start)

    def prices(self, others: Prices, bit_prices: Floats) -> Prices:
        """The `others`, with δ and the weights from these (U,) prices of the `users`' bits."""
        delta = np.zeros(self.weights.size)
        delta[self.users] = np.maximum(bit_prices - self.weights[self.users], 0.0)
        return others._replace(delta=delta, weights=self.weights)

    def opening_prices(self, theta: float, of_rates: Prices, shares: TimeShares | None) -> Prices:
        """From a typical θ, and the prices and time shares that meet the rates at least power."""
        needed = of_rates.scaled(theta)
        return self.prices(needed._replace(theta=theta), needed.delta[self.users])

    def own_prices(self, solution: Solution) -> Prices:
        """The duals of a feasible schedule, at the joint problem's own weights."""
        prices = _prices_of(solution)
        scale = 1.0
        if prices.weights.any():
            scale = solution.problem.counted_weights.max() / prices.weights.max()
        return prices.scaled(scale)._replace(weights=self.weights)

    def noticeable_prices(self, prices: Prices) -> Floats:
        """(U,) A user without a weight may start at a price that is nothing beside the others'."""
        has_no_weight = self.joint.weights[self.users] == 0
        is_overlooked = has_no_weight & own_weights(self.joint).any()
        return _NOTICEABLE_PRICE * prices.of_bits.max() * is_overlooked

    def spends_budget(self, theta: float) -> bool:
        """Whether a schedule loses by missing the budget, when power has this price."""
        return not criterion_of(self.joint).values_power

    def with_budget_for(self, lowest: Bound, shares: TimeShares) -> Demand:
        """The master's tolerances are shares of its budget, so a vast one would blur the rest."""
        if not criterion_of(self.joint).values_power:
            return self
        prices = lowest.prices
        stakes = abs(lowest.earnings) + float(prices.delta @ self.joint.min_rates)
        ample = _AMPLE_POWER * (shares.power + stakes / prices.theta) or math.inf
        return replace(self, budget=min(self.joint.budget, ample))

    def aimed_at(self, lowest: Bound) -> Demand:
        """The demand for the master's next solution, given the lowest bound so far."""
        return self

    def reviewed(
        self, lowest: Bound, values: MasterValues, shares: TimeShares, trial: Prices
    ) -> tuple[Demand, float]:
        """After the master's solution: the demand, and the most that the bound may yet fall."""
        return self, values.at_centre - values.least


Demand = FixedDemand  # the others refine it


@dataclass(frozen=True, eq=False)
class RatioDemand(FixedDemand):
    """Bits over power drawn, by Dinkelbach's method.

    The ratio reaches a `level` where bits − level × power drawn is 0. So the master maximises the
    sum rate with power charged at that `power_cost`, and the level follows its solution.
    """

    def opening_prices(self, theta: float, of_rates: Prices, shares: TimeShares | None) -> Prices:
        if shares is not None:  # the budget may be far above what is worth using
            theta = max(theta, self._near(shares, Prices.of_power(theta, self.weights)).power_cost)
        return super().opening_prices(theta, of_rates, shares)

    def spends_budget(self, theta: float) -> bool:
        return theta > 1.001 * self.power_cost

    def reviewed(
        self, lowest: Bound, values: MasterValues, shares: TimeShares, trial: Prices
    ) -> tuple[Demand, float]:
        demand = self._near(shares, trial)
        return demand, abs(lowest.value - demand.level)

    def _near(self, shares: TimeShares, prices: Prices) -> RatioDemand:
        """With the value and the cost of power at these time shares.

        Their bits count at `prices`, less what they owe for the constraints that they break.
        """
        joint = self.joint
        overspent = max(shares.power - self.budget, 0.0)
        bits = prices.of_bits @ shares.rates - prices.delta @ joint.min_rates
        bits -= max(prices.theta - self.power_cost, 0.0) * overspent
        bits -= np.abs(prices.fees) @ shares.count_excess + shares.charge_for_limits
        rates = np.full(joint.n_users, max(bits, 0.0) / self.weights.sum())
        slopes = joint.criterion.slopes(rates, shares.power, self.weights, lambda: (rates, rates))
        unit = float(self.weights.sum() / slopes.rate_weights.sum())
        level = joint.criterion.value(rates, shares.power, self.weights)
        return replace(self, level=level, power_cost=slopes.power_cost * unit, unit=unit)


@dataclass(frozen=True, eq=False)
class DemandWithoutTheta(FixedDemand):
    """At equal power a column's rates do not depend on the prices, and θ stays 0."""

    @property
    def holds_theta(self) -> bool:
        return True

    def opening_prices(self, theta: float, of_rates: Prices, shares: TimeShares | None) -> Prices:
        typical_weight = np.full(self.users.size, self.weights.mean() or 1.0)
        return self.prices(Prices.of_power(0.0, self.weights), typical_weight)

    def own_prices(self, solution: Solution) -> Prices:
        return Prices.of_power(0.0, self.weights)


@dataclass(frozen=True, eq=False)
class FairDemand(FixedDemand):
    """The rates that reach the `level` most cheaply, or the minimum rates where those are higher.

    With the share s of all weights and the price π of a bit, that is level × (s / π)^(1/α) under
    α-fairness, and level × weight under max-min. The level is the lowest bound so far.
    """

    accuracy = 2e-5  # every user has a price, so this takes many more rounds

    @property
    def holds_theta(self) -> bool:
        return self._is_max_min and not self.joint.limits

    @property
    def _is_max_min(self) -> bool:
        return self.joint.criterion.fairness == math.inf

    def held_bit_price(self, bit_prices: Floats) -> Bools:
        dearest = (bit_prices * self.joint.weights[self.users]).argmax()
        return (np.arange(self.users.size) == dearest) & self._is_max_min & (not self.holds_theta)

    def rates_at(self, bit_prices: Floats) -> Floats:
        return np.maximum(self.joint.min_rates[self.users], self._fair_rates(bit_prices))

    def typical_rates(self, bit_prices: Floats) -> Floats:
        rates = self.rates_at(bit_prices)
        return np.maximum(rates, _LEAST_TYPICAL_RATE * rates.mean())

    def curve(self, low: Floats, centre: Floats, high: Floats) -> DemandCurve:
        """A step lies between two sampled prices, and is worth their geometric mean."""
        if self._is_max_min:  # the demand then does not depend on the price
            return super().curve(low, centre, high)
        ends = np.where(_SAMPLES > 0, high, low)
        sampled = centre ** (1 - abs(_SAMPLES)) * ends ** abs(_SAMPLES)
        rates = self.rates_at(sampled)
        sizes = np.diff(rates, axis=0).clip(0.0)  # against rounding
        prices = np.sqrt(sampled[1:]) * np.sqrt(sampled[:-1])
        is_above_centre = _SAMPLES[1:, 0] >= 0
        return DemandCurve(rates[0], sizes, prices, float((prices * sizes)[is_above_centre].sum()))

    def charges(self, start: Floats, ends: Floats) -> Floats:
        ratios = np.divide(ends, start, out=np.ones(ends.shape), where=start > 0)
        path = start * ratios ** _PATH[:, None, None]
        middles = np.sqrt(path[1:]) * np.sqrt(path[:-1])
        return np.sum(self.rates_at(middles) * np.diff(path, axis=0), axis=0)

    def prices(self, others: Prices, bit_prices: Floats) -> Prices:
        """Each price is divided between the objective's weight w and the minimum rate's δ."""
        of_bits = np.zeros(self.weights.size)
        of_bits[self.users] = bit_prices
        # A user at its minimum rate earns the objective only the slope that it has there.
        weights = np.where(self.joint.weights > 0, of_bits, 0.0)
        wanted = self._fair_rates(bit_prices)
        min_rates = self.joint.min_rates[self.users]
        ratios = np.divide(wanted, min_rates, out=np.ones(wanted.size), where=wanted < min_rates)
        weights[self.users] *= ratios**self.joint.criterion.fairness
        return self._normalised(others._replace(delta=of_bits - weights, weights=weights))

    def opening_prices(self, theta: float, of_rates: Prices, shares: TimeShares | None) -> Prices:
        needed = of_rates.scaled(theta)
        delta = np.maximum(needed.delta - self.joint.weights, 0.0)
        return self._normalised(
            needed._replace(theta=theta, delta=delta, weights=self.joint.weights)
        )

    def own_prices(self, solution: Solution) -> Prices:
        prices = _prices_of(solution)
        is_starved = self.joint.weights > solution.problem.counted_weights
        if is_starved.any() and self.joint.criterion.fairness >= 1:
            # Their rates alone make the value 0.
            return Prices.of_power(0.0, np.where(is_starved, STARVED_WEIGHT, 0.0))
        own = prices._replace(weights=np.where(is_starved, STARVED_WEIGHT, prices.weights))
        return own if own.is_extreme else self._normalised(own)

    def aimed_at(self, lowest: Bound) -> Demand:
        return replace(self, level=lowest.value)

    def reviewed(
        self, lowest: Bound, values: MasterValues, shares: TimeShares, trial: Prices
    ) -> tuple[Demand, float]:
        # The model is 0 at the centre once the prices are divided as this level asks.
        return self, values.at_centre - values.least + abs(values.at_centre)

    def _normalised(self, prices: Prices) -> Prices:
        """Scaled so that g is itself the bound."""
        joint = self.joint
        of_one = SumRateBound(1.0, prices.theta, prices.weights, joint.budget)
        scale = joint.criterion.bound(of_one, joint.weights, joint.budget)
        return prices.scaled(scale) if 0 < scale < math.inf else prices

    def _fair_rates(self, bit_prices: Floats) -> Floats:
        return self.joint.criterion.demand(bit_prices, self.level, self.joint.weights[self.users])
