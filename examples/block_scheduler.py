"""Schedulers of your own for resource blocks. Each returns the UE that gets each block."""

import numpy as np


def pick(joint):
    """Proportional fair on wideband CQI: all blocks go to the UE with the best mean metric."""
    wideband_rates = joint.lone_rates.mean(axis=0)  # (UEs,) from (blocks, UEs)
    best = np.argmax(joint.weights * wideband_rates)  # a weight is 1 / the UE's average rate
    return np.full(joint.n_subchannels, best)
