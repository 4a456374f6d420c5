"""The weighted sum rate: the paper's objective, and the default."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels.forms import LN2, PairForm
from ..kernels.powers.exact import fill_above_floors
from ..kernels.workspace import Workspace
from ..support.checks import Floats
from .objective import BitCosts, Objective, Slopes, SumRateBound


@dataclass(frozen=True)
class SumRate(Objective):
    name = "sum-rate"
    label = "weighted sum rate"

    def value(self, rates: Floats, power_used: float, weights: Floats) -> float:
        return float(weights @ rates)

    def slopes(
        self, rates: Floats, power_used: float, weights: Floats, costs: BitCosts | None = None
    ) -> Slopes:
        return Slopes(weights)

    def bound(self, proved: SumRateBound, weights: Floats, budget: float) -> float:
        counts = weights > 0
        if not counts.any():
            return 0.0 if proved.g < math.inf else math.inf
        return proved.over(float((proved.rate_weights[counts] / weights[counts]).min()), budget)

    def expression(self, cp: Any, rates: Any, power_used: Any, weights: Floats) -> Any:
        return weights @ rates

    def fill(self, problem: PairForm, work: Workspace, spare: float) -> Floats:
        theta, _ = fill_above_floors(problem, work, spare, True)
        return problem.weights / (theta * LN2) if theta else np.zeros(problem.weights.size)


SUM_RATE = SumRate()
