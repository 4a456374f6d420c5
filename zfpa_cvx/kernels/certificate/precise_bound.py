"""The dual bound to about 31 digits, for where its terms cancel.

That happens when minimum rates of little weight take nearly all the budget. Then θP and Σ δ d can
be a billion times the bound, and doubles would leave it only a few digits.
"""

import math

from ...support.checks import Floats
from ..compiling import kernel
from ..forms import LN2, PairForm
from . import double_double as wide
from .rounding import just_fills_caps

_WIDE_ROUNDING = 1e-30  # more than rounding moves a wide number, relatively


@kernel
def _level_and_price(
    problem: PairForm, k: int, theta: float, delta: float, top_snr: float
) -> tuple[float, wide.Wide]:
    """User k's water level as a double, and the δ for which that level is exact.

    That δ is as good as the one given: any δ >= 0 gives a bound. Where it is 0, the level is exact
    for a weight within rounding of the user's own.
    """
    weight = problem.weights[k] + max(delta, 0.0)
    level = weight / (theta * LN2) if weight > 0 else 0.0
    if not delta > 0:
        return level, (0.0, 0.0)
    costs = problem.beta[problem.start[k] : problem.start[k + 1]]
    if just_fills_caps(problem.min_rates[k], costs.size * problem.max_rate):
        dearest = 0.0
        for beta in costs:
            dearest = max(dearest, beta)
        level = min(level, 2.0 * dearest * (1.0 + top_snr))
    if level == math.inf:
        return level, (delta, 0.0)
    exact_weight = wide.multiply(wide.exact_product(level, theta), wide.LN2)
    price = wide.add(exact_weight, (-problem.weights[k], 0.0))
    return level, (0.0, 0.0) if price[0] < 0 else price


@kernel
def precise_bound(problem: PairForm, theta: float, delta: Floats) -> float:
    """Rounded up. It is not finite if a term leaves the range of wide numbers."""
    top_snr = wide.snr_for(problem.max_rate) if problem.max_rate < 900 else (math.inf, 0.0)
    bound = (0.0, 0.0)
    overspend = (-problem.budget, 0.0)
    rounded = theta * problem.budget  # the size of all that is rounded
    for k in range(problem.weights.size):
        level, price = _level_and_price(problem, k, theta, delta[k], top_snr[0])
        weight = wide.add((problem.weights[k], 0.0), price)
        growth = (0.0, 0.0)
        doublings = 0.0
        full_pairs = 0.0
        for i in range(problem.start[k], problem.start[k + 1]):
            beta = problem.beta[i]
            if level - beta >= top_snr[0] * beta:
                full_pairs += 1.0
                overspend = wide.add(overspend, wide.multiply(top_snr, (beta, 0.0)))
            elif level > beta:
                power = wide.exact_sum(level, -beta)
                overspend = wide.add(overspend, power)
                growth, doublings = wide.grow(growth, doublings, wide.divide(power, beta))
        bits = wide.bits_of(growth, doublings)
        if full_pairs:
            bits = wide.add(bits, wide.exact_product(full_pairs, problem.max_rate))
        bound = wide.add(bound, wide.multiply(weight, bits))
        bound = wide.add(bound, wide.multiply(price, (-problem.min_rates[k], 0.0)))
        rounded += weight[0] * (bits[0] + problem.min_rates[k])
    bound = wide.add(bound, wide.multiply((-theta, 0.0), overspend))
    return bound[0] + _WIDE_ROUNDING * rounded
