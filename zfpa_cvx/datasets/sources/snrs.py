"""`snr_db` holds at the mean gain, which a few near users can put far above the median user's."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...scenarios.scenario import Scenario

SAMPLED_INSTANCES = 100  # of given channels


class Snrs(NamedTuple):
    """In dB, at equal power on all subchannels, from one antenna."""

    stated: float  # `snr_db`
    median_user: float


def scenario_snrs(scenario: Scenario) -> Snrs | None:
    """Of its model. None unless `snr_db` sets the noise."""
    if scenario.snr_db is None:
        return None
    ratio = scenario.channel.median_gain / scenario.channel.mean_gain
    return Snrs(scenario.snr_db, scenario.snr_db + 10 * math.log10(ratio))


def sampled_snrs(snr: float, instances: Iterable[np.ndarray]) -> Snrs | None:
    """From the linear SNR, and each instance's (N, K, M) channels or (N, K) gains.

    As in `noise_at_snr`, each instance has its own mean, and gains of 0 do not count.
    """
    ratios: list[float] = []
    for values in instances:
        gains = np.abs(values.astype(complex)) ** 2 if values.ndim == 3 else values
        by_user = [own[own > 0] for own in gains.swapaxes(0, 1)]
        if (gains > 0).any():
            mean_gain = gains[gains > 0].mean()
            ratios += [own.mean() / mean_gain for own in by_user if own.size]
    if not ratios:
        return None
    return Snrs(10 * math.log10(snr), 10 * math.log10(snr * np.median(ratios)))
