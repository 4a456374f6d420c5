"""Seeded problems across the promised accuracy range. The benchmarks use them too."""

from dataclasses import replace
from itertools import combinations, product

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


def draw_limited(seed, shape=(12, 8, 3), snr_db=10, spread_db=0, s=0.6, kinds=None):
    """A problem with a random mix of limits, feasible if s <= 1."""
    rng = np.random.default_rng([seed, 2])
    n_subchannels, n_users, n_antennas = shape
    channels = zf.channels.rayleigh(*shape, rng)
    channels *= 10 ** (-rng.uniform(0, spread_db, n_users) / 20)[:, None]
    budget = 10 ** (snr_db / 10) * n_subchannels
    choices = {
        "antennas": {"antenna_budget": budget / n_antennas * rng.uniform(0.7, 1.3, n_antennas)},
        "equal antennas": {"antenna_budget": budget / n_antennas},
        "mask": {"subchannel_budget": budget / n_subchannels * rng.uniform(0.5, 2, n_subchannels)},
        "flat mask": {"subchannel_budget": budget / n_subchannels},
        "cap": {"max_rate": np.log2(1 + 10 ** (snr_db / 10) * rng.uniform(0.3, 3))},
    }
    limits = {}
    for kind in kinds or rng.choice(list(choices), rng.integers(1, 4), replace=False):
        limits |= choices[kind]
    problem = zf.Problem.from_channels(channels, budget, 1, rng.uniform(0.2, 5, n_users), **limits)
    served = np.flatnonzero(problem.beta.any(axis=0))
    realtime = np.isin(np.arange(n_users), rng.choice(served, -(-served.size // 3), replace=False))
    return replace(problem, min_rates=s * zf.solve(replace(problem, weights=realtime)).rates)


def draw_tiny_cell(seed):
    """Arguments of `from_channels` for 3 subchannels, 4 users and 2 antennas; often infeasible."""
    rng = np.random.default_rng([seed, 3])
    budget, most_bits, spread_db = [(10, 3, 0), (10, 2, 20), (100, 6, 10), (1, 0.7, 10)][seed % 4]
    channels = zf.channels.rayleigh(3, 4, 2, rng) * 10 ** (-rng.uniform(0, spread_db, (4, 1)) / 20)
    rates = rng.uniform(0, most_bits, 4) * (rng.random(4) < 0.75)
    return channels, budget, 1.0, rng.uniform(0.2, 3, 4), rates


def best_of_all_schedules(channels, budget, noise, weights, min_rates):
    """By exhaustive search; NaN if no schedule is feasible."""
    n_subchannels, n_users, n_antennas = channels.shape
    groups = [
        list(g) for size in range(1, n_antennas + 1) for g in combinations(range(n_users), size)
    ]
    costs = np.zeros((n_subchannels, len(groups), n_users))
    for i, group in enumerate(groups):
        costs[:, i, group] = noise * np.linalg.norm(np.linalg.pinv(channels[:, group]), axis=1) ** 2
    choices = np.array(list(product(range(len(groups)), repeat=n_subchannels)))
    batch = zf.solve_batch(costs[np.arange(n_subchannels), choices], budget, weights, min_rates)
    return np.fmax.reduce(batch.objective)


def against_exhaustive_search(count, selection):
    """For the tiny cells that have a feasible schedule: objective / best, NaN if none was found."""
    ratios = []
    for cell in map(draw_tiny_cell, range(count)):
        if not np.isnan(best := best_of_all_schedules(*cell)):
            found = zf.solve(zf.Problem.from_channels(*cell, selection), "exact").objective
            ratios.append(np.nan if found is None else found / best)
    return np.array(ratios)
