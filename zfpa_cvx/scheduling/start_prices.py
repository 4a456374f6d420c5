"""Prices to start from, where no feasible schedule suggests any."""

import numpy as np

from ..kernels.forms import LN2
from ..problems.joint import JointProblem
from ..proofs.joint.groups import Geometry
from ..support.checks import Floats


def lone_levels(joint: JointProblem, geometry: Geometry) -> Floats:
    """(K,) The water level that each minimum rate would need if its user had the cell to itself."""
    levels = np.zeros(joint.n_users)
    is_realtime = joint.min_rates > 0
    gains = geometry.gains[:, is_realtime]
    best_gains = gains.max(axis=0)
    cheapest = 1.0 / np.where(best_gains > 0, best_gains, 1.0 / joint.budget)
    low = cheapest
    high = 1e12 * (cheapest + joint.budget)  # as good as infinite
    for _ in range(60):
        middle = np.sqrt(low) * np.sqrt(high)
        bits = np.log2(np.maximum(middle * gains, 1.0))
        is_enough = np.minimum(bits, geometry.max_rate).sum(axis=0) >= joint.min_rates[is_realtime]
        low = np.where(is_enough, low, middle)
        high = np.where(is_enough, middle, high)
    levels[is_realtime] = high
    return levels


def typical_theta(joint: JointProblem, geometry: Geometry) -> float:
    """A positive price of power to start from, where no schedule suggests one."""
    gains = geometry.gains.max(axis=0)
    share = joint.budget / joint.n_subchannels
    marginal_bits = gains / (1.0 + share * gains) / LN2
    return float(np.max(joint.weights * marginal_bits)) or 1.0 / share
