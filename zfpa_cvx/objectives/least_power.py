"""The least power that meets the minimum rates."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels.forms import PairForm
from ..kernels.workspace import Workspace
from ..support.checks import Floats
from .objective import BitCosts, Objective, Slopes, SumRateBound


@dataclass(frozen=True)
class LeastPower(Objective):
    name = "least-power"
    label = "power used"
    unit = "units of power"
    more_is_better = False
    values_power = True
    needs_min_rates = True

    def value(self, rates: Floats, power_used: float, weights: Floats) -> float:
        return power_used

    def slopes(
        self, rates: Floats, power_used: float, weights: Floats, costs: BitCosts | None = None
    ) -> Slopes:
        return Slopes(np.zeros(rates.size), power_cost=1.0)

    def bound(self, proved: SumRateBound, weights: Floats, budget: float) -> float:
        """No sum of rates is negative, so the power must lift their bound to 0."""
        lacking = -proved.at(0.0)
        if not lacking > 0:
            return 0.0
        return lacking / float(proved.theta) if proved.theta else math.inf

    def expression(self, cp: Any, rates: Any, power_used: Any, weights: Floats) -> Any:
        return power_used

    def fill(self, problem: PairForm, work: Workspace, spare: float) -> Floats:
        work.power[:] = work.floor_power
        return np.zeros(problem.weights.size)
