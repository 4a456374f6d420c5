"""Seeded problems across the promised accuracy range. The benchmarks use them too."""

import numpy as np

import zfpa_cvx as zf

REGIMES = {
    "ordinary": {},
    "SNR -60 dB": {"snr_db": -60},
    "SNR -30 dB": {"snr_db": -30},
    "SNR +40 dB": {"snr_db": 40},
    "SNR +80 dB": {"snr_db": 80},
    "users 60 dB apart": {"spread_db": 60},
    "unit 1e-15": {"unit": 1e-15},
    "unit 1e15": {"unit": 1e15},
    "weights six decades apart": {"weight_decades": 6},
    "zero weights": {"zero_weights": 0.5},
    "tied costs": {"tied": True},
    "one user": {"shape": (12, 1, 1)},
    "one subchannel": {"shape": (1, 6, 4)},
    "every user real-time": {"realtime": 1.0},
    "s = 1 - 1e-7": {"s": 1 - 1e-7},
}


def draw(
    seed,
    shape=(12, 8, 3),
    snr_db=10,
    spread_db=0,
    unit=1.0,
    weight_decades=1,
    zero_weights=0.0,
    tied=False,
    realtime=0.5,
    s=0.8,
):
    """Minimum rates are s times what the real-time users would get if they were alone."""
    rng = np.random.default_rng(seed)
    n_users = shape[1]
    beta = zf.Problem.from_channels(zf.channels.rayleigh(*shape, rng), 1.0).beta
    beta = beta * 10 ** (rng.permutation(np.linspace(0, spread_db, n_users)) / 10)
    if tied:
        beta = np.where(beta > 0, 2.0 ** np.round(np.log2(beta + (beta == 0))), 0)
    beta = beta * unit
    budget = 10 ** (snr_db / 10) * np.count_nonzero(beta) / np.mean(1 / beta[beta > 0])
    weights = 10 ** -rng.permutation(np.linspace(0, weight_decades, n_users))
    weights[rng.random(n_users) < zero_weights] = 0
    served = np.flatnonzero(beta.any(axis=0))
    chosen = rng.choice(served, int(np.ceil(realtime * served.size)), replace=False)
    alone = zf.Problem(beta, budget, weights=np.isin(np.arange(n_users), chosen))
    return zf.Problem(beta, budget, weights, s * zf.solve(alone, "exact").rates)


def draw_mixed(seed, **fixed):
    """Several extremes at once."""
    rng = np.random.default_rng([seed, 1])
    choices = {
        "shape": [(12, 8, 3), (12, 1, 1), (1, 6, 4), (3, 4, 2), (25, 20, 2)],
        "snr_db": [-60, -30, 0, 20, 50, 80],
        "spread_db": [0, 60],
        "unit": [1e-15, 1.0, 1e15],
        "weight_decades": [0, 1, 6],
        "zero_weights": [0, 0, 0.5],
        "tied": [False, False, True],
        "realtime": [0.2, 0.5, 1.0],
        "s": [0.1, 0.5, 0.9, 0.999, 1 - 1e-7],
    }
    picked = {name: values[rng.integers(len(values))] for name, values in choices.items()}
    return draw(seed, **picked | fixed)


def whole_range(per_regime=2, mixed=100):
    yield from (draw(seed, **regime) for regime in REGIMES.values() for seed in range(per_regime))
    yield from map(draw_mixed, range(mixed))
