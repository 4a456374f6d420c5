"""Find the prices that give the least bound, or that prove infeasibility, by cutting planes.

Each round searches for every subchannel's best group at trial prices, and gives its response to the
linear programme as a column. The programme then names the next trial, inside a box around the best
prices so far. Nothing here needs to be trusted: any prices give a valid bound.
"""

import math

import numpy as np

from ..kernels.forms import LN2
from ..problems.joint import JointProblem
from ..proofs.joint.bound import is_clearly_negative
from ..proofs.joint.groups import Geometry, best_groups
from ..support.checks import Bools, Floats
from .master_lp import MasterLP, MasterSolution
from .responses import Groups, Prices, groups_found, joined, picked, respond, schedule_of

ROUND_WORK = 4e6  # on each subchannel at an effort of 1, in complex multiplications

_MOST_ROUNDS = 100
_ACCURACY = 1e-6  # of the least bound, relatively
_FIRST_RADIUS = 0.1  # of the box, in the logarithm of each price
_LEAST_RADIUS = 0.02
_MOST_RADIUS = 3.0


class CuttingPlanes:
    """The dual function for these weights, and the lowest point that is known of it.

    A subchannel whose search runs out of work is *hard*. It is not searched again, and its best
    known group stands in for the maximum. So `value` is a bound only if none is hard.
    """

    def __init__(
        self,
        joint: JointProblem,
        geometry: Geometry,
        weights: Floats,
        groups: Groups,
        start: Prices,
        effort: float,
    ) -> None:
        self.groups = groups  # each has been its subchannel's best at some prices
        self.prices = start
        self.value = math.inf
        self.is_hard = np.zeros(joint.n_subchannels, bool)
        self._joint = joint
        self._geometry = geometry
        self._weights = weights
        self._work = effort * ROUND_WORK
        self._radius = _FIRST_RADIUS
        self._income = math.inf  # the value before the minimum rates are charged for
        self._last_trial = np.zeros(0)
        self._master = MasterLP(joint, weights)
        self._visit(start)

    def minimise(self) -> None:
        """Go on until the least bound is known to `_ACCURACY`."""
        for _ in range(_MOST_ROUNDS):
            if self.value < 0:  # no objective is, so the problem is infeasible
                return
            master = self._solve_master(moves_theta=True)
            if master is None or self.value - master.value <= _ACCURACY * abs(self.value):
                return
            self._step(master)

    def seek_negative(self) -> bool:
        """With zero weights, hold theta and look for a negative value. Returns whether it did."""
        income = self.prices.theta * self._joint.budget
        for _ in range(_MOST_ROUNDS):
            if is_clearly_negative(self._joint, self.value, *self.prices):
                return True
            master = self._solve_master(moves_theta=False)
            if master is None or self.value - master.value <= 1e-9 * income:
                break
            if master.is_feasible:
                break  # sharing in time is feasible, so no proof exists
            self._step(master)
        return False

    def learn(self, groups: Groups) -> None:
        """Take in groups found by other means, which may raise the estimate."""
        self.groups = joined(self.groups, groups)
        self.value = math.inf
        self._last_trial = np.zeros(0)
        self._visit(self.prices)

    def favourite(self) -> Bools:
        """The (N, K) schedule of each subchannel's best known group, at the best prices."""
        bit_prices = (self._weights + self.prices.delta)[self.groups.members]
        response = respond(self._geometry, self.groups.gains, self.prices.theta, bit_prices)
        choice = response.earnings.sum(axis=2).argmax(axis=1)
        return schedule_of(self.groups, choice, self._joint.n_users)

    def _visit(self, prices: Prices) -> None:
        """Evaluate the dual function at these prices, with theta > 0, and learn from it."""
        bit_prices = self._weights + prices.delta
        found = best_groups(
            self._geometry, prices.theta, bit_prices, self._work, skipped=self.is_hard
        )
        self.is_hard = np.isinf(found.ceilings)
        known = joined(self.groups, groups_found(self._geometry, found))
        response = respond(self._geometry, known.gains, prices.theta, bit_prices[known.members])
        earnings = response.earnings.sum(axis=2)
        best = picked(known, earnings.argmax(axis=1)[:, None])
        self.groups = joined(self.groups, best)
        income = prices.theta * self._joint.budget + float(earnings.max(axis=1).sum())
        response = respond(self._geometry, best.gains, prices.theta, bit_prices[best.members])
        self._master.add_columns(best, response, response.rates.sum(axis=2) > 0)
        value = income - float(np.sum(prices.delta * self._joint.min_rates))
        if value < self.value:
            self.value = value
            self._income = income
            self.prices = prices

    def _step(self, master: MasterSolution) -> None:
        before = self.value
        self._last_trial = np.hstack(master.prices)
        self._visit(master.prices)
        progress = (before - self.value) / (before - master.value)
        if progress > 0.5:
            self._radius = min(2.0 * self._radius, _MOST_RADIUS)
        elif progress == 0:
            self._radius = max(0.5 * self._radius, _LEAST_RADIUS)

    def _solve_master(self, moves_theta: bool) -> MasterSolution | None:
        theta, delta = self.prices
        factor = math.exp(self._radius)
        theta_factor = factor if moves_theta else 1.0
        bit_prices = self._weights + delta
        # A user who is priced out gets room up to the price at which it would begin to be served.
        best_gains = self._geometry.gains.max(axis=0)
        entry = theta * LN2 / np.where(best_gains > 0, best_gains, np.inf)
        is_realtime = self._joint.min_rates > 0
        lowest = np.maximum(bit_prices / factor - self._weights, 0.0)
        highest = np.maximum(bit_prices, entry) * factor - self._weights
        low = Prices(theta / theta_factor, np.where(is_realtime, lowest, 0.0))
        high = Prices(theta * theta_factor, np.where(is_realtime, highest, 0.0))
        master = self._master.solve(low, high, self._income)
        if master is not None and np.array_equal(np.hstack(master.prices), self._last_trial):
            return None  # the last columns made no difference within HiGHS's tolerances
        return master


def lone_levels(joint: JointProblem, geometry: Geometry) -> Floats:
    """(K,) The water level that each minimum rate would need if its user had the cell to itself."""
    levels = np.zeros(joint.n_users)
    is_realtime = joint.min_rates > 0
    gains = geometry.gains[:, is_realtime]
    best_gains = gains.max(axis=0)
    cheapest = 1.0 / np.where(best_gains > 0, best_gains, 1.0 / joint.budget)
    low = cheapest
    high = 1e12 * (cheapest + joint.budget)  # as good as infinite
    for _ in range(60):
        middle = np.sqrt(low) * np.sqrt(high)
        bits = np.log2(np.maximum(middle * gains, 1.0))
        is_enough = np.minimum(bits, geometry.max_rate).sum(axis=0) >= joint.min_rates[is_realtime]
        low = np.where(is_enough, low, middle)
        high = np.where(is_enough, middle, high)
    levels[is_realtime] = high
    return levels


def typical_theta(joint: JointProblem, geometry: Geometry) -> float:
    """A positive price of power to start from, where no schedule suggests one."""
    gains = geometry.gains.max(axis=0)
    share = joint.budget / joint.n_subchannels
    marginal_bits = gains / (1.0 + share * gains) / LN2
    return float(np.max(joint.weights * marginal_bits)) or 1.0 / share
