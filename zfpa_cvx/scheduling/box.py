"""The box around the best prices so far, from which the master chooses the next.

Its size is one `radius` r. The price of a bit may change by a factor of e^r, and so may θ. A price
that can be 0 needs a scale beside itself: a fee has the worth of a place, and a limit's price has
the worth of power to those who use it.
"""

import math

import numpy as np

from ..kernels.forms import LN2
from ..proofs.joint.bound import Bound
from ..proofs.joint.prices import Prices
from ..support.checks import Floats
from .columns import TimeShares
from .demand import Demand
from .master_lp import Box, ByRow
from .pricing import Pricing


class PricedRows:
    """The rows that one part's master prices, and the way between their prices and `Prices`."""

    def __init__(self, pricing: Pricing, budget: float) -> None:
        self._pricing = pricing
        self._counted_users = pricing.restriction.counted_users
        self._limit_numbers = pricing.geometry.limits.that_may_bind(budget)
        self.limits = pricing.geometry.limits.chosen(self._limit_numbers)

    def prices_from(self, by_row: ByRow) -> Prices:
        """All but those of the bits, which the demand divides."""
        fees = np.zeros(self._pricing.joint.n_users)
        fees[self._counted_users] = by_row.places
        limit_prices = np.zeros(self._pricing.geometry.limits.bounds.size)
        limit_prices[self._limit_numbers] = by_row.power[1:]
        return Prices(float(by_row.power[0]), 0 * fees, 0 * fees, fees, limit_prices)

    def box_around(self, lowest: Bound, demand: Demand, time: TimeShares, radius: float) -> Box:
        prices = lowest.prices
        sides = (
            self._power_prices(prices, demand, time, math.exp(radius)),
            self._bit_prices(prices, demand, math.exp(radius)),
            self._fees(lowest, demand, radius),
        )
        return Box(*(ByRow(*side) for side in zip(*sides, strict=True)))

    def _power_prices(
        self, prices: Prices, demand: Demand, time: TimeShares, factor: float
    ) -> tuple[Floats, Floats, Floats]:
        """Low, centre and high, as for the others."""
        centre = np.zeros(1 + self._limit_numbers.size)
        centre[0] = prices.theta
        if prices.limit_prices.size:
            centre[1:] = prices.limit_prices[self._limit_numbers]
        scales = centre
        if self._pricing.joint.limits:
            worth = self._worth_of_power(prices, time)
            scales = np.maximum(centre, worth / np.append(1.0, self.limits.largest))
        low = np.maximum(centre - scales * (1 - 1 / factor), 0.0)
        high = centre + scales * (factor - 1)
        if not self._pricing.has_only_capped_pairs:
            low[0] = prices.theta / factor
        if demand.holds_theta:
            low[0] = high[0] = prices.theta
        if demand.holds_limit_prices:
            low[1:] = high[1:] = centre[1:]
        low[0] = max(low[0], demand.power_cost)
        high[0] = max(high[0], demand.power_cost)
        return low, centre, high

    def _worth_of_power(self, prices: Prices, time: TimeShares) -> float:
        """What a pair in use earns by one more unit of it, on average."""
        columns = time.columns
        slopes = prices.of_bits * columns.gains / (LN2 * (1 + columns.gains * columns.powers))
        if not time.power:
            return float((prices.of_bits * self._pricing.geometry.gains).max()) / LN2
        return float(time.shares @ (slopes * columns.powers).sum(axis=1)) / time.power

    def _bit_prices(
        self, prices: Prices, demand: Demand, factor: float
    ) -> tuple[Floats, Floats, Floats]:
        centre = prices.of_bits[demand.users]
        weights = demand.weights[demand.users]
        low = np.maximum(centre / factor, weights)
        # A user who is priced out gets room up to where it would begin to get power.
        entry = np.maximum(
            self._entry_prices(prices)[demand.users], demand.noticeable_prices(prices)
        )
        high = np.maximum(np.maximum(centre, entry) * factor, weights)
        is_held = demand.held_bit_price(centre)
        return np.where(is_held, centre, low), centre, np.where(is_held, centre, high)

    def _entry_prices(self, prices: Prices) -> Floats:
        """(K,) 0 for a user who can get no power."""
        geometry = self._pricing.geometry
        can_earn = (geometry.capped_snr > 0) & ~self._pricing.restriction.barred
        costs = np.full(can_earn.shape, np.inf)
        np.divide(geometry.limits.power_prices(prices), geometry.gains, out=costs, where=can_earn)
        return np.where(can_earn.any(axis=0), LN2 * costs.min(axis=0), 0.0)

    def _fees(self, lowest: Bound, demand: Demand, radius: float) -> tuple[Floats, Floats, Floats]:
        joint = demand.joint
        prices = lowest.prices
        stakes = abs(lowest.earnings) + float(prices.delta @ joint.min_rates)
        n_places = joint.n_subchannels * joint.places
        worth_of_a_place = (stakes or prices.theta * demand.budget or 1.0) / n_places
        centre = prices.fees[self._counted_users]
        reach = radius * np.maximum(np.abs(centre), worth_of_a_place)
        return centre - reach, centre, centre + reach
