"""Confidence intervals, all at 95 %. Each is None where there are too few values for one."""

import math

import numpy as np

from ...support.checks import Floats

Interval = tuple[float, float]

_Z = 1.959963984540054  # 95 % of a normal distribution lies within this many deviations


def wilson_interval(successes: int, trials: int) -> Interval | None:
    """For a share."""
    if not trials:
        return None
    middle = (successes + _Z**2 / 2) / (trials + _Z**2)
    half = _Z * math.sqrt(successes * (trials - successes) / trials + _Z**2 / 4) / (trials + _Z**2)
    low = 0.0 if successes == 0 else middle - half
    high = 1.0 if successes == trials else middle + half
    return low, high


def median_interval(ascending: Floats) -> Interval | None:
    """Two order statistics that enclose the median, whatever the distribution's shape."""
    from scipy.special import bdtr

    count = ascending.size
    if count == 0:
        return None
    ranks = np.arange(max(count // 2 - 2 * math.isqrt(count) - 2, 0), count // 2 + 1)
    far_enough = ranks[bdtr(ranks, count, 0.5) <= 0.025]
    if far_enough.size == 0:
        return None
    return float(ascending[far_enough[-1]]), float(ascending[-1 - far_enough[-1]])


def mean_interval(values: Floats) -> Interval | None:
    """Student's, for the mean of independent values."""
    from scipy.special import stdtrit

    if values.size < 2:
        return None
    half = stdtrit(values.size - 1, 0.975) * values.std(ddof=1) / math.sqrt(values.size)
    return float(values.mean() - half), float(values.mean() + half)
