"""Max-min fairness: the smallest rate per weight."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels.forms import TOLERANCE, PairForm
from ..kernels.workspace import Workspace
from ..support.checks import Floats
from .fair_filling import fill_fairly
from .objective import BitCosts, Objective, Slopes, SumRateBound

_CLEARLY_MORE = 1.001  # a user this far above the smallest adds nothing to the slopes but noise


@dataclass(frozen=True)
class MaxMin(Objective):
    name = "max-min"
    label = "smallest rate per weight"

    @property
    def fairness(self) -> float:
        return math.inf

    def value(self, rates: Floats, power_used: float, weights: Floats) -> float:
        counts = weights > 0
        each = rates[counts] / weights[counts]
        return float(each.min()) if each.size else 0.0

    def slopes(
        self, rates: Floats, power_used: float, weights: Floats, costs: BitCosts | None = None
    ) -> Slopes:
        """A bit is worth what it costs, scaled so that `rate_weights @ weights` is 1."""
        least, most = costs() if costs else np.ones((2, rates.size))
        smallest = self.value(rates, power_used, weights)
        prices = least * (rates < smallest * weights * _CLEARLY_MORE)
        total = prices @ weights
        if total < 1 - 1e-13:  # the rest falls to the worst-served users that a rate cap holds back
            is_worst = (weights > 0) & (rates <= smallest * weights * (1 + TOLERANCE))
            room = np.minimum((most - least)[is_worst] * weights[is_worst], 1.0)
            prices[is_worst] += room / weights[is_worst] * (1 - total) / max(room.sum(), 1 - total)
            total = prices @ weights
        return Slopes(prices / total if total else prices)

    def bound(self, proved: SumRateBound, weights: Floats, budget: float) -> float:
        return proved.over(float(proved.rate_weights @ weights), budget) if weights.any() else 0.0

    def expression(self, cp: Any, rates: Any, power_used: Any, weights: Floats) -> Any:
        counted = np.flatnonzero(weights)
        return cp.min(rates[counted] / weights[counted])

    def demand(self, bit_prices: Floats, value: float, weights: Floats) -> Floats:
        return np.broadcast_to(value * weights, bit_prices.shape)

    def fill(self, problem: PairForm, work: Workspace, spare: float) -> Floats:
        return fill_fairly(problem, work, spare, math.inf)
