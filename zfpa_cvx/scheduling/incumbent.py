"""The incumbent: the best schedule that a search has met so far."""

import math

import numpy as np

from ..errors import InputError
from ..kernels.forms import TOLERANCE
from ..objectives.sum_rate import SUM_RATE
from ..problems.joint import JointProblem
from ..proofs.joint.bound import Bound, criterion_of, own_weights, proves_empty
from ..proofs.joint.prices import STARVED_WEIGHT, Prices
from ..solutions.solution import Solution
from ..support.checks import Bools
from .power_rules import allocate, signed_value

_LEAST_GAP = 0.5 * TOLERANCE  # what a target of 0 stands for
_MARGIN = 1e-9  # of a target, so that the gap meets it after rounding too


class Incumbent:
    """While none is feasible, it is the schedule that needs the least power."""

    def __init__(self, joint: JointProblem, first: Bools) -> None:
        self._joint = joint
        self.solution = allocate(joint, first)
        self.value = signed_value(joint, self.solution)
        self._prices = {first.tobytes(): self._prices_of(self.solution)}

    @property
    def schedule(self) -> Bools:
        return self.solution.problem.beta > 0

    @property
    def prices(self) -> Prices | None:
        """Its own duals, if it is feasible."""
        return self._prices_of(self.solution)

    def offer(self, schedule: Bools) -> Prices | None:
        """Keep the schedule if it is better. Returns its own duals, if it is feasible."""
        key = schedule.tobytes()
        if key not in self._prices:
            try:
                solution = allocate(self._joint, schedule)
            except InputError:  # the bound also covers groups of dependent users
                return None
            self._prices[key] = self._prices_of(solution)
            value = signed_value(self._joint, solution)
            needs_less = _min_power(solution) < _min_power(self.solution)
            if value > self.value or (self.value == -math.inf and needs_less):
                self.solution = solution
                self.value = value
        return self._prices[key]

    def cutoff(self, target_gap: float) -> float:
        """The highest bound that proves this gap."""
        gap = max(target_gap * (1 - _MARGIN), _LEAST_GAP)
        return self.value / (1 - self._joint.criterion.sign * gap)

    def closes(self, bound: Bound, target_gap: float) -> bool:
        """Whether the schedules under this bound need no more search."""
        return bound.value <= self.cutoff(target_gap) or proves_empty(self._joint, bound)

    def _prices_of(self, solution: Solution) -> Prices | None:
        joint = self._joint
        criterion = criterion_of(joint)
        if solution.theta is None or solution.delta is None:
            return None
        if criterion is SUM_RATE:
            return Prices.without_fees(solution.theta, solution.delta, joint.weights)
        prices = solution.proof_prices
        assert prices is not None
        if criterion.fairness:
            is_starved = joint.weights > solution.problem.counted_weights
            if is_starved.any() and criterion.fairness >= 1:  # their rates alone make the value 0
                return Prices.without_fees(0.0, np.zeros(joint.n_users), is_starved.astype(float))
            weights = np.where(is_starved, STARVED_WEIGHT, prices.rate_weights)
            return Prices.without_fees(prices.theta, prices.delta, weights)
        scale = 1.0  # to the joint problem's own weights
        if prices.rate_weights.any():
            scale = solution.problem.counted_weights.max() / prices.rate_weights.max()
        return Prices.without_fees(prices.theta * scale, prices.delta * scale, own_weights(joint))


def _min_power(solution: Solution) -> float:
    return float(solution.record.outcome["min_power"])
