"""α-fairness, as a mean of the rates. It has the optimum of the usual utility, but is in bits."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..kernels.forms import PairForm
from ..kernels.workspace import Workspace
from ..support import checks
from ..support.checks import Floats
from .fair_filling import LEAST_RATE, fill_fairly
from .objective import BitCosts, Objective, Slopes


@dataclass(frozen=True)
class ProportionalFair(Objective):
    """α = 1. Its methods hold for any α."""

    name = "proportional-fair"
    label = "geometric mean rate"

    @property
    def fairness(self) -> float:
        return 1.0

    def value(self, rates: Floats, power_used: float, weights: Floats) -> float:
        return _power_mean(rates, weights, 1 - self.fairness)

    def slopes(self, rates: Floats, power_used: float, weights: Floats, costs: BitCosts) -> Slopes:
        rates = np.maximum(rates, LEAST_RATE)  # at zero the slope is infinite
        mean = self.value(rates, power_used, weights)
        ratios = np.where(weights > 0, mean / rates, 0.0)
        return Slopes(ratios**self.fairness * weights / (weights.sum() or 1.0))

    def bound(
        self,
        g: float,
        theta: float,
        rate_weights: Floats,
        weights: Floats,
        budget: float,
        priced: float | None = None,
    ) -> float:
        """By Hölder's inequality."""
        total = float(weights.sum())
        if not total:
            return 0.0
        per_weight = rate_weights / np.where(weights > 0, weights, 1.0)
        mean = total * _power_mean(per_weight, weights, 1 - 1 / self.fairness)
        return g / mean if mean else math.inf

    def expression(self, cp: Any, rates: Any, power_used: Any, weights: Floats) -> Any:
        """The mean's logarithm. CVXPY's own means would round the weights to fractions."""
        counted = np.flatnonzero(weights)
        shares = weights[counted] / weights.sum()
        order = 1 - self.fairness
        if order > 0:
            return cp.log(shares @ cp.power(rates[counted], order)) / order
        logs = cp.log(rates[counted])
        return cp.log_sum_exp(order * logs + np.log(shares)) / order if order else shares @ logs

    def value_per_expression(self, value: float) -> float:
        return value

    def fill(self, problem: PairForm, work: Workspace, spare: float) -> Floats:
        return fill_fairly(problem, work, spare, self.fairness)


@dataclass(frozen=True)
class AlphaFair(ProportionalFair):
    alpha: Annotated[float, checks.positive_number]

    name = "alpha-fair"
    label = "α-fair mean rate"

    @property
    def fairness(self) -> float:
        return self.alpha


def _power_mean(values: Floats, weights: Floats, order: float) -> float:
    """(Σ share * value**order) ** (1 / order) over the positive weights; 0 if there are none."""
    counts = weights > 0
    values = values[counts]
    if not values.size:
        return 0.0
    largest_term = float(values.max() if order > 0 else values.min())
    if largest_term == 0:
        return 0.0
    shares = weights[counts] / weights.sum()
    with np.errstate(divide="ignore"):
        logs = np.log(values / largest_term)
    if order == 0:
        return largest_term * math.exp(shares @ logs)
    below_one = shares @ np.expm1(order * logs)  # keeps its digits where the order is nearly 0
    log_sum = math.log1p(below_one) if below_one > -0.9 else math.log(shares @ np.exp(order * logs))
    return largest_term * math.exp(log_sum / order)
