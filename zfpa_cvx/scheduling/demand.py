"""An objective as the master problem and the annealing see it: a demand for each user's bits.

Near given prices every objective is a sum over users. A bit earns a fixed weight, power has a fixed
cost, and each user *demands* a rate that depends on the price of its bits. For the sum rate that
demand is just the minimum rate. For a fair objective it falls as the price rises.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..objectives.objective import Objective, SumRateBound
from ..problems.joint import JointProblem
from ..proofs.joint.bound import criterion_of, own_weights
from ..proofs.joint.prices import Prices
from ..support.checks import Floats, Ints

_STEPS = np.linspace(0.0, 1.0, 17)  # of an integral over prices


@dataclass(frozen=True, eq=False)
class Demand:
    joint: JointProblem
    criterion: Objective
    users: Ints  # (U,) those with a demand, whose bits therefore have a price to be found
    weights: Floats  # (K,) what a bit earns beside that price
    budget: float  # the joint problem's, or less where nearly all of that would go unused
    level: float = 0.0  # the value that is aimed at
    power_cost: float = 0.0  # the least price of power
    unit: float = 1.0  # what one unit of the objective comes to in the dual function

    @classmethod
    def of(cls, joint: JointProblem) -> Demand:
        criterion = criterion_of(joint)
        if not criterion.fairness:
            return cls(
                joint, criterion, np.flatnonzero(joint.min_rates), own_weights(joint), joint.budget
            )
        users = np.flatnonzero(joint.min_rates + joint.weights)
        return cls(joint, criterion, users, np.zeros(joint.n_users), joint.budget)

    @property
    def is_fair(self) -> bool:
        return self.criterion.fairness > 0

    @property
    def is_ratio(self) -> bool:
        """Whether bits and power both count, so that the cost of power depends on the value."""
        return self.criterion.values_power and bool(self.weights.any())

    @property
    def holds_theta(self) -> bool:
        """Whether the prices have no scale of their own, so that theta may as well stay put."""
        return self.criterion.fairness in (0, math.inf) and not self.weights.any()

    def near(self, rates: Floats, power: float, prices: Prices) -> Demand:
        """Dinkelbach's step for a ratio: the value and the cost of power at this allocation.

        Its rates count at `prices`, less what it owes for the minimum rates and for overspending.
        """
        joint = self.joint
        earned = prices.of_bits @ rates - prices.delta @ joint.min_rates
        earned -= max(prices.theta - self.power_cost, 0.0) * max(power - self.budget, 0.0)
        rates = np.full(rates.size, max(earned, 0.0) / self.weights.sum())
        slopes = self.criterion.slopes(rates, power, self.weights, lambda: (rates, rates))
        unit = float(self.weights.sum() / slopes.rate_weights.sum())
        level = self.criterion.value(rates, power, self.weights)
        return replace(self, level=level, power_cost=slopes.power_cost * unit, unit=unit)

    def rates_at(self, bit_prices: Floats) -> Floats:
        """What the `users` demand at these (..., U) prices."""
        min_rates = self.joint.min_rates[self.users]
        return np.maximum(min_rates, self._fair_rates(bit_prices))

    def charges(self, start: Floats, ends: Floats) -> Floats:
        """(Q, U) What the demand costs more when its price goes from `start` (U,) to `ends`."""
        if not self.is_fair:
            return (ends - start) * self.joint.min_rates[self.users]
        ratios = np.divide(ends, start, out=np.ones(ends.shape), where=start > 0)
        path = start * ratios ** _STEPS[:, None, None]
        middles = np.sqrt(path[1:]) * np.sqrt(path[:-1])
        return np.sum(self.rates_at(middles) * np.diff(path, axis=0), axis=0)

    def prices(self, theta: float, bit_prices: Floats) -> Prices:
        """From the `users`' prices, each divided between the objective and the minimum rate."""
        of_bits = self.weights.copy()
        of_bits[self.users] = bit_prices
        if not self.is_fair:
            return Prices.without_fees(theta, np.maximum(of_bits - self.weights, 0.0), self.weights)
        # A user at its minimum rate earns the objective only the slope that it has there.
        weights = np.where(self.joint.weights > 0, of_bits, 0.0)
        wanted = self._fair_rates(bit_prices)
        min_rates = self.joint.min_rates[self.users]
        ratios = np.divide(wanted, min_rates, out=np.ones(wanted.size), where=wanted < min_rates)
        weights[self.users] *= ratios**self.criterion.fairness
        return self.normalised(Prices.without_fees(theta, of_bits - weights, weights))

    def normalised(self, prices: Prices) -> Prices:
        """A fair objective's prices, scaled so that the dual function is itself the bound."""
        if not self.is_fair:
            return prices
        joint = self.joint
        of_one = SumRateBound(1.0, prices.theta, prices.weights, joint.budget)
        scale = self.criterion.bound(of_one, joint.weights, joint.budget)
        if not 0 < scale < math.inf:
            return prices
        return Prices.without_fees(
            prices.theta * scale, prices.delta * scale, prices.weights * scale
        )

    def _fair_rates(self, bit_prices: Floats) -> Floats:
        weights = self.joint.weights[self.users]
        return self.criterion.demand(bit_prices, self.level, weights)
