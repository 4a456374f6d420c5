"""The least power that meets the minimum rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.forms import PairForm
from ..kernels.workspace import Workspace
from ..support.checks import Floats
from .objective import BitCosts, Objective, Slopes


@dataclass(frozen=True)
class LeastPower(Objective):
    name = "least-power"
    label = "power used"
    unit = "units of power"
    more_is_better = False
    values_power = True

    def check(self, min_rates: Floats) -> None:
        if not min_rates.any():
            raise InputError(
                "The objective least-power needs minimum rates: without any, the answer is to send "
                "nothing. Give min_rates."
            )

    def value(self, rates: Floats, power_used: float, weights: Floats) -> float:
        return power_used

    def slopes(self, rates: Floats, power_used: float, weights: Floats, costs: BitCosts) -> Slopes:
        return Slopes(np.zeros(rates.size), power_cost=1.0)

    def bound(
        self,
        g: float,
        theta: float,
        rate_weights: Floats,
        weights: Floats,
        budget: float,
        priced: float | None = None,
    ) -> float:
        return max((priced or budget) - g / theta, 0.0) if theta else 0.0

    def expression(self, cp: Any, rates: Any, power_used: Any, weights: Floats) -> Any:
        return power_used

    def fill(self, problem: PairForm, work: Workspace, spare: float) -> Floats:
        work.power[:] = work.floor_power
        return np.zeros(problem.weights.size)
