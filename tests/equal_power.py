"""Cells at equal power, from the definitions: by listing, and as an integer programme."""

from itertools import combinations, product

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def bits_of(joint, snr):
    if joint.rate_table is None:
        bits = np.log2(1 + snr)
    else:
        snr_db, levels = joint.rate_table
        with np.errstate(divide="ignore"):
            reached = np.round(10 * np.log10(snr), 11)[..., None] >= np.array(snr_db)
        bits = np.max(reached * np.array(levels), axis=-1)
    return np.minimum(bits, joint.max_rate or np.inf)


def rates_of_groups(joint, n):
    """(groups, K) for every group of independent users on subchannel n, the empty one first."""
    noise = np.broadcast_to(joint.noise, joint.H.shape[:2])[n]
    blocks = [np.zeros((1, joint.n_users))]
    for size in range(1, joint.places + 1):
        users = np.array(list(combinations(range(joint.n_users), size)))
        users = users[np.linalg.matrix_rank(joint.H[n][users]) == size]
        beta = noise[users] * np.linalg.norm(np.linalg.pinv(joint.H[n][users]), axis=1) ** 2
        rates = np.zeros((len(users), joint.n_users))
        snr = joint.budget / joint.n_subchannels / size / beta
        np.put_along_axis(rates, users, bits_of(joint, snr), axis=1)
        blocks.append(rates)
    return np.vstack(blocks)


def rates_of_schedule(joint, schedule):
    noise = np.broadcast_to(joint.noise, joint.H.shape[:2])
    rates = np.zeros(joint.n_users)
    for n, group in enumerate(schedule):
        beta = noise[n, group] * np.linalg.norm(np.linalg.pinv(joint.H[n, group]), axis=0) ** 2
        rates[group] += bits_of(joint, joint.budget / joint.n_subchannels / (group.sum() * beta))
    return rates


def best_by_listing(joint):
    """None if no schedule is feasible."""
    groups = [rates_of_groups(joint, n) for n in range(joint.n_subchannels)]
    rates = np.array(list(product(*groups))).sum(axis=1)
    is_met = (rates >= joint.min_rates * (1 - 1e-12)).all(axis=1)
    return max(rates[is_met] @ joint.weights, default=None)


def by_milp(joint, **options):
    """HiGHS's result, with a binary for each group on each subchannel. It minimises -objective."""
    groups = [rates_of_groups(joint, n) for n in range(joint.n_subchannels)]
    rates = np.vstack(groups)
    one_each = sparse.block_diag([np.ones((1, len(block))) for block in groups])
    is_realtime = joint.min_rates > 0
    constraints = [
        LinearConstraint(one_each, 1, 1),
        LinearConstraint(rates[:, is_realtime].T, joint.min_rates[is_realtime]),
    ]
    costs = -rates @ joint.weights
    return milp(costs, constraints=constraints, integrality=1, bounds=Bounds(0, 1), options=options)
