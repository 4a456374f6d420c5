"""The dual bound to about 31 digits, for where its terms cancel.

That happens when minimum rates of little weight take nearly all the budget. Then θP and Σ δ d can
be a billion times the bound, and doubles would leave it only a few digits.
"""

import math

from ...support.checks import Floats
from ..compiling import kernel
from ..forms import LN2, PairForm
from . import double_double as wide


@kernel
def precise_bound(problem: PairForm, theta: float, delta: Floats) -> float:
    """Not finite if a term leaves the range of wide numbers."""
    top_snr = wide.snr_for(problem.max_rate) if problem.max_rate < 900 else (math.inf, 0.0)
    bound = (0.0, 0.0)
    overspend = (-problem.budget, 0.0)
    for k in range(problem.weights.size):
        price = max(delta[k], 0.0)
        weight = wide.exact_sum(problem.weights[k], price)
        # Each pair's earnings are flat around its best response, so a rounded level will do.
        level = weight[0] / (theta * LN2) if weight[0] > 0 else 0.0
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
        bound = wide.add(bound, wide.exact_product(-price, problem.min_rates[k]))
    return wide.add(bound, wide.multiply((-theta, 0.0), overspend))[0]
