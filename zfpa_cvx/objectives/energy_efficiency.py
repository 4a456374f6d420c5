"""Energy efficiency: the weighted sum rate over the power drawn."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from ..errors import InputError
from ..kernels.compiling import kernel
from ..kernels.forms import LN2, PairForm
from ..kernels.powers.floors import highest_snr, rate_of
from ..kernels.workspace import Workspace
from ..support import checks
from ..support.checks import Floats
from .objective import BitCosts, Objective, Slopes, SumRateBound
from .sum_rate import SUM_RATE


def _fraction(name: str, value: Any) -> float:
    if (number := checks.positive_number(name, value)) > 1:
        raise InputError(f"{name} is {number:g}; it must be at most 1. For 40 %, write 0.4.")
    return number


@dataclass(frozen=True)
class EnergyEfficiency(Objective):
    circuit_power: Annotated[float, checks.positive_number]  # in the budget's unit
    efficiency: Annotated[float, _fraction] = 1.0  # of the amplifier

    name = "energy-efficiency"
    label = "energy efficiency"
    unit = "bits per unit of power"
    values_power = True

    def drawn(self, power_used: Any) -> Any:
        return power_used / self.efficiency + self.circuit_power

    def value(self, rates: Floats, power_used: float, weights: Floats) -> float:
        return float(weights @ rates) / self.drawn(power_used)

    def slopes(
        self, rates: Floats, power_used: float, weights: Floats, costs: BitCosts | None = None
    ) -> Slopes:
        drawn = self.drawn(power_used)
        value = self.value(rates, power_used, weights)
        return Slopes(weights / drawn, value / (self.efficiency * drawn))

    def bound(self, proved: SumRateBound, weights: Floats, budget: float) -> float:
        """A ratio of two lines in the power is largest at an end: no power, or the whole budget."""
        ends = (0.0, float(budget))
        return max(SUM_RATE.bound(proved, weights, power) / self.drawn(power) for power in ends)

    def expression(self, cp: Any, rates: Any, power_used: Any, weights: Floats) -> Any:
        return weights @ rates / self.drawn(power_used)

    def fill(self, problem: PairForm, work: Workspace, spare: float) -> Floats:
        levels = SUM_RATE.fill(problem, work, spare)
        heaviest = problem.weights.argmax()
        nu = levels[heaviest] / problem.weights[heaviest] if levels[heaviest] else math.inf
        is_lowered = _lower_levels(problem, work, nu, self.circuit_power * self.efficiency)
        return 0 * levels if is_lowered else levels


@kernel
def _lower_levels(problem: PairForm, work: Workspace, nu: float, overhead: float) -> bool:
    """Dinkelbach's method, from the sum rate's optimum at the levels weight * ν. True if they fall.

    Each step prices power at the bits that it now earns, with the `overhead` counted as power.
    """
    top_snr = highest_snr(problem)
    is_lowered = False
    while True:
        bits = 0.0
        spent = overhead
        for k in range(problem.weights.size):
            bits += problem.weights[k] * rate_of(problem, work.power, k)
        for i in range(problem.beta.size):
            spent += work.power[i]
        lower = spent / (bits * LN2)
        if not lower < nu:
            return is_lowered
        nu = lower
        is_lowered = True
        for k in range(problem.weights.size):
            for i in range(problem.start[k], problem.start[k + 1]):
                wanted = min(problem.weights[k] * nu - problem.beta[i], top_snr * problem.beta[i])
                work.power[i] = max(wanted, work.floor_power[i])
