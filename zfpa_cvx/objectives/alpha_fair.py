"""α-fairness, as a mean of the rates. It has the optimum of the usual utility, but is in bits."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..kernels.compiling import kernel
from ..kernels.forms import PairForm
from ..kernels.workspace import Workspace
from ..support import checks
from ..support.checks import Floats
from .fair_filling import LEAST_RATE, fill_fairly
from .objective import BitCosts, Objective, Slopes, SumRateBound

_MOST_DEMAND = 1e9  # times the mean; it keeps a free bit's demand finite
_LARGEST_LOG = 700.0  # beyond it, a ratio or an exponential may leave the doubles' range
_LEAST_MEAN = 1e-305  # a smaller one may have lost its digits to underflow


@dataclass(frozen=True)
class ProportionalFair(Objective):
    """α = 1. Its methods hold for any α."""

    name = "proportional-fair"
    label = "geometric mean rate"
    models_logarithm = True

    @property
    def fairness(self) -> float:
        return 1.0

    def value(self, rates: Floats, power_used: float, weights: Floats) -> float:
        return _power_mean(rates, weights, 1 - self.fairness)

    def slopes(
        self, rates: Floats, power_used: float, weights: Floats, costs: BitCosts | None = None
    ) -> Slopes:
        rates = np.maximum(rates, LEAST_RATE)  # at zero the slope is infinite
        mean = self.value(rates, power_used, weights)
        ratios = np.where(weights > 0, mean / rates, 0.0)
        return Slopes(ratios**self.fairness * weights / (weights.sum() or 1.0))

    def bound(self, proved: SumRateBound, weights: Floats, budget: float) -> float:
        """By Hölder's inequality. For α >= 1, the mean is also 0 if one rate must be."""
        total = float(weights.sum())
        if not total:
            return 0.0
        per_weight = proved.rate_weights / np.where(weights > 0, weights, 1.0)
        mean = _power_mean(per_weight, weights, 1 - 1 / self.fairness)
        if mean > _LEAST_MEAN:
            return proved.over(total * mean, budget)
        someone_starves = proved.at(budget) <= 0 and proved.rate_weights[weights > 0].any()
        return 0.0 if someone_starves and self.fairness >= 1 else math.inf

    def expression(self, cp: Any, rates: Any, power_used: Any, weights: Floats) -> Any:
        """The mean's logarithm. CVXPY's own means would round the weights to fractions."""
        counted = np.flatnonzero(weights)
        shares = weights[counted] / weights.sum()
        order = 1 - self.fairness
        logs = cp.log(rates[counted])
        if abs(order) < 1e-5:  # dividing by it would cost a solver more digits than this does
            return shares @ logs
        if order < 0:
            return cp.log_sum_exp(order * logs + np.log(shares)) / order
        return cp.log(shares @ cp.power(rates[counted], order, max_denom=2**20)) / order

    def demand(self, bit_prices: Floats, value: float, weights: Floats) -> Floats:
        with np.errstate(all="ignore"):
            per_value = (weights / weights.sum() / bit_prices) ** (1 / self.fairness)
        return value * np.where(weights > 0, np.minimum(per_value, _MOST_DEMAND), 0.0)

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


@kernel
def _power_mean(values: Floats, weights: Floats, order: float) -> float:
    """(Σ share * value**order) ** (1 / order) over the positive weights; 0 if there are none."""
    total = 0.0
    leading = 0.0 if order > 0 else math.inf  # the value of the largest term
    for k in range(values.size):
        if weights[k] > 0:
            total += weights[k]
            leading = max(leading, values[k]) if order > 0 else min(leading, values[k])
    if total == 0 or leading == 0:
        return 0.0
    mean_log = terms = terms_less_one = 0.0  # the last keeps its digits where the order is nearly 0
    for k in range(values.size):
        if weights[k] > 0:
            share = weights[k] / total
            log = math.log(values[k] / leading)
            if abs(log) > _LARGEST_LOG:
                log = math.log(values[k]) - math.log(leading)
            mean_log += share * log
            terms += share * math.exp(order * log)
            terms_less_one += share * math.expm1(order * log)
    if order != 0:
        mean_log = (math.log1p(terms_less_one) if terms > 0.1 else math.log(terms)) / order
    if abs(mean_log) > _LARGEST_LOG:
        return math.exp(math.log(leading) + mean_log)
    return leading * math.exp(mean_log)
