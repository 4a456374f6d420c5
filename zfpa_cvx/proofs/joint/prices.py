"""The prices of a proof over all schedules."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...problems.joint import JointProblem
from ...problems.limits import row_bounds
from ...support.checks import Floats

STARVED_WEIGHT = 1e150  # stands in for the infinite slope of a fair value at a rate of 0

# A price in this range, times or over one of a problem's numbers, is still a normal double.
LEAST_PRICE = 1e-200
MOST_PRICE = 1e200

NO_LIMIT_PRICES = np.zeros(0)  # it also stands for a price of 0 on every row


class Prices(NamedTuple):
    theta: float  # of a unit of power
    delta: Floats  # (K,) of a bit of each minimum rate
    weights: Floats  # (K,) of a bit in the sum rate that is bounded
    fees: Floats  # (K,) of a place in a group, of either sign
    limit_prices: Floats = NO_LIMIT_PRICES  # one for each row of the linear limits

    @classmethod
    def without_fees(cls, theta: float, delta: Floats, weights: Floats) -> Prices:
        return cls(theta, delta, weights, np.zeros(weights.size))

    @classmethod
    def of_power(cls, theta: float, weights: Floats) -> Prices:
        """Neither the minimum rates nor the places have a price."""
        return cls.without_fees(theta, np.zeros(weights.size), weights)

    @property
    def of_bits(self) -> Floats:
        """(K,) What a bit earns in all."""
        return self.weights + self.delta

    @property
    def is_extreme(self) -> bool:
        """Such prices can prove a bound, but no search can go on from them."""
        return bool(self.weights.max() >= STARVED_WEIGHT)

    def worth_of_limits(self, joint: JointProblem) -> float:
        """Σ λ b"""
        if not self.limit_prices.size:
            return 0.0
        return float(self.limit_prices @ row_bounds(joint.budget, joint.limits)[1:])

    def scaled(self, factor: float) -> Prices:
        """The dual function grows by the same factor."""
        return Prices._make(factor * price for price in self)

    @property
    def are_too_large(self) -> bool:
        """Whether arithmetic on them could overflow, so that they prove nothing."""
        return bool(np.abs(np.hstack(self)).max() > MOST_PRICE)

    def without_tiny(self) -> Prices:
        """With 0 for any that could underflow. Any prices give a bound, so these do too."""
        theta, *others = (np.where(np.abs(one) < LEAST_PRICE, 0.0, one) for one in self)
        return Prices(float(theta), *others)


class Ray(Prices):
    """Prices without weights, which can only prove that no schedule is feasible."""

    @property
    def is_extreme(self) -> bool:
        return True
