"""Joint problems for tests and benchmarks, and their answers by enumeration."""

import json
from dataclasses import replace
from functools import cache
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import zfpa_cvx as zf
from zfpa_cvx.scheduling.allocation import allocate, signed_value

DATA = Path(__file__).parent / "data" / "joint"


class Kind(NamedTuple):
    shape: tuple[int, int, int]
    budget: float
    realtime_users: int
    min_rate: float
    spread_db: float = 0.0
    noise: float = 1.0
    fading: float = 1.0  # the share of a channel's amplitude that differs between subchannels


KINDS = {
    "umi": Kind((24, 8, 4), 1.0, 2, 10, noise=10**-13.9),  # 30 dBm and -109 dBm
    "ofdma": Kind((64, 16, 1), 640, 8, 8, spread_db=20),
    "small": Kind((25, 80, 2), 250, 10, 5, spread_db=10),
    "lte": Kind((100, 50, 4), 4000, 15, 20, spread_db=20),
    "eight": Kind((52, 20, 8), 2000, 8, 30, spread_db=20),
}
FLAT = {
    "identical (25, 10, 1)": Kind((25, 10, 1), 2500, 5, 3, spread_db=20, fading=0),
    "nearly identical (25, 10, 1)": Kind((25, 10, 1), 2500, 5, 3, spread_db=20, fading=0.1),
    "identical (12, 8, 4)": Kind((12, 8, 4), 1200, 4, 3, spread_db=20, fading=0),
    "nearly identical (12, 8, 4)": Kind((12, 8, 4), 1200, 4, 3, spread_db=20, fading=0.1),
}
CROWDED = {
    "crowded (8, 20, 4)": Kind((8, 20, 4), 800, 16, 1, spread_db=20),
    "crowded (16, 32, 2)": Kind((16, 32, 2), 1600, 16, 1, spread_db=20),
}


def cell_of(kind, channels):
    min_rates = kind.min_rate * (np.arange(kind.shape[1]) < kind.realtime_users)
    return zf.JointProblem(channels, kind.budget, kind.noise, None, min_rates)


def drawn_cell(kind, seed):
    rng = np.random.default_rng(seed)
    channels = zf.channels.rayleigh(*kind.shape, rng)
    loss_db = rng.uniform(0, kind.spread_db, (kind.shape[1], 1))
    if kind.fading < 1:
        common = zf.channels.rayleigh(1, *kind.shape[1:], rng)
        channels = np.sqrt(1 - kind.fading**2) * common + kind.fading * channels
    return cell_of(kind, channels * 10 ** (-loss_db / 20))


@cache
def stored_cells(name):
    with np.load(DATA / "channels.npz") as arrays:
        return [cell_of(KINDS[name], channels) for channels in arrays[name]]


def stored_answers(name):
    return json.loads((DATA / "answers.json").read_text())[name]


FLAVOURS = ("plain", "far apart", "collinear", "null", "capped", "zero weights", "single", "noise")


def awkward_cell(seed, shape, snr_db, flavour):
    """A cell with minimum rates that are often, but not always, within reach."""
    rng = np.random.default_rng([seed, *shape])
    n_subchannels, n_users, _ = shape
    channels = zf.channels.rayleigh(*shape, rng)
    weights = rng.uniform(0.2, 3, n_users)
    noise = np.ones(n_users)
    budget = n_subchannels * 10 ** (snr_db / 10)
    max_rate = None
    if flavour == "far apart":
        channels *= np.logspace(0, -3, n_users)[:, None]
    elif flavour in ("collinear", "single"):
        channels[:, 1] = 2j * channels[:, 0] + channels[:, 1] * 10 ** -rng.uniform(0, 12)
        channels[0, 1] = channels[0, 0]
    elif flavour == "null":
        channels[rng.random(shape[:2]) < 0.3] = 0
        channels[:, -1] *= seed % 2
    elif flavour == "capped":
        max_rate = rng.uniform(0.1, 1.2) * np.log2(1 + budget / n_subchannels)
    elif flavour == "zero weights":
        weights *= rng.random(n_users) < 0.5
    elif flavour == "noise":
        noise = 10 ** rng.uniform(-1, 1, shape[:2])
    if flavour == "single":
        channels = channels.astype(np.complex64)
    mean_gains = np.mean(np.abs(channels) ** 2, axis=(0, 2), dtype=float)
    fair_rates = np.log2(1 + mean_gains * budget / n_users)
    min_rates = fair_rates * rng.uniform(0, 1.5, n_users) * (rng.random(n_users) < 0.5)
    return zf.JointProblem(channels, budget, noise, weights, min_rates, max_rate=max_rate)


def accepted_costs(joint, n):
    """(groups, K) costs of every group that `with_schedule` accepts on subchannel n."""
    noise = np.broadcast_to(joint.noise, joint.H.shape[:2])[n]
    alone = zf.JointProblem(joint.H[n : n + 1], joint.budget, noise, max_streams=joint.max_streams)
    costs = []
    for size in range(min(joint.n_users, joint.n_antennas) + 1):
        for group in combinations(range(joint.n_users), size):
            schedule = np.isin(np.arange(joint.n_users), group)
            try:
                costs.append(alone.with_schedule([schedule]).beta[0])
            except zf.InputError:
                continue
    return np.array(costs)


def bound_by_enumeration(joint, costs, theta, delta):
    """The dual function from its definition. `costs` has `accepted_costs` of each subchannel."""
    price = joint.weights + delta
    total = theta * joint.budget - delta @ joint.min_rates
    top_snr = np.expm1((joint.max_rate or np.inf) * np.log(2))
    for beta in costs:
        with np.errstate(divide="ignore", invalid="ignore"):
            snr = np.clip(price / (theta * beta * np.log(2)) - 1, 0, top_snr)
        snr = np.where((beta > 0) & (price > 0), snr, 0)
        total += np.max(np.sum(price * np.log1p(snr) / np.log(2) - theta * beta * snr, axis=1))
    return total


def best_by_enumeration(joint):
    """The objective of the best of all schedules; None if none is feasible."""
    costs = [accepted_costs(joint, n) for n in range(joint.n_subchannels)]
    every = np.array(list(product(*costs)))
    if joint.objective != "sum-rate":  # these are solved one by one, so leave out the hopeless
        every = every[(every.any(axis=1) | (joint.min_rates == 0)).all(axis=1)]
        if not len(every):
            return None
    batch = zf.solve_batch(
        every,
        joint.budget,
        joint.weights,
        joint.min_rates,
        max_rate=joint.max_rate,
        objective=joint.objective,
    )
    criterion = joint.criterion
    is_met = ~np.isnan(batch.objective)
    values = batch.objective[is_met]
    if criterion.fairness:  # users whom a schedule leaves out count too
        values = np.array([criterion.value(one, 0, joint.weights) for one in batch.rates[is_met]])
    if joint.limits:
        return _best_within_limits(joint, every[is_met] > 0, values)
    return (max if criterion.more_is_better else min)(values, default=None)


def _best_within_limits(joint, schedules, without_limits):
    """Limits never raise a schedule's value, so most need not be solved."""
    sign = joint.criterion.sign
    best = -np.inf
    for row in np.argsort(-sign * without_limits):
        if sign * without_limits[row] <= best:
            break
        solution = zf.solve(joint.with_schedule(schedules[row]))
        assert solution.status in ("optimal", "infeasible")
        best = max(best, signed_value(joint, solution))
    return None if best == -np.inf else sign * best


LIMITS = ("mask", "users", "both, adding up to the budget", "closed subchannel", "own")


def limited(joint, kind, seed=0):
    rng = np.random.default_rng(seed)
    n_subchannels, n_users = grid = joint.H.shape[:2]
    mask = joint.budget / n_subchannels
    each = joint.budget / n_users
    coefficients = rng.exponential(size=(2, *grid)) * (rng.random((2, *grid)) < 0.6)
    keywords = {
        "mask": {"subchannel_budget": mask * rng.uniform(0.5, 1.3, n_subchannels)},
        "users": {"user_budget": each * rng.uniform(0.5, 2, n_users)},
        "both, adding up to the budget": {"subchannel_budget": mask, "user_budget": each},
        "closed subchannel": {"subchannel_budget": 1.5 * mask * (np.arange(n_subchannels) > 0)},
        "own": {"limits": {"neighbours": (coefficients, 0.3 * joint.budget)}},
    }
    return replace(joint, **keywords[kind])


OBJECTIVES = (
    "sum-rate",
    "proportional-fair",
    "alpha-fair:alpha=0.3",
    "alpha-fair:alpha=8",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power={},efficiency=0.5",
)


def aimed_at(joint, objective):
    return replace(joint, objective=objective.format(0.3 * joint.budget))


def flattened(joint):
    """With every subchannel like the first."""
    noise = np.broadcast_to(joint.noise, joint.H.shape[:2])[0]
    return replace(joint, H=np.repeat(joint.H[:1], joint.n_subchannels, axis=0), noise=noise)


def crowded(joint):
    """With a small minimum rate for as many users as the cell has places, or all."""
    gains = np.mean(np.abs(joint.H) ** 2, axis=(0, 2), dtype=float)
    rates = 0.2 * np.log2(1 + gains * joint.budget / joint.n_users)
    is_realtime = np.arange(joint.n_users) < joint.n_subchannels * joint.places
    return replace(joint, min_rates=is_realtime * np.minimum(rates, joint.max_rate or np.inf))


def joint_solution(joint, schedule, upper_bound, theta, delta):
    """A `JointSolution` from its fields. The powers are solved again, and the bound is trusted."""
    return zf.JointSolution(joint, allocate(joint, schedule), upper_bound, theta, delta)


def few_cells(key):
    """The stored cells with few subchannels, under a key such as "2x8x4"."""
    with np.load(DATA / "few.npz") as arrays:
        stack = arrays[key]
    n_subchannels, _, n_antennas = shape = stack.shape[1:]
    kind = Kind(shape, 100 * n_subchannels, n_subchannels * n_antennas // 2, 1)
    return [cell_of(kind, channels) for channels in stack]


def counted_cells():
    """The stored flat, crowded and limited cells: each one's channels, keywords and optimum."""
    with np.load(DATA / "counts.npz") as channels:
        entries = json.loads((DATA / "counts.json").read_text())
        return [(channels[one["H"]], one["arguments"], one["objective"]) for one in entries]


def assert_is_the_optimum(best, truth):
    """`truth` is None if no schedule is feasible."""
    joint = best.problem
    sign = joint.criterion.sign
    bound = zf.proven_bound(joint, best.proof)
    if truth is None:
        assert best.status == "infeasible"
        assert bound < 0 if sign > 0 else bound > joint.budget
    else:
        assert best.status == "optimal"
        assert abs(best.objective - truth) <= 1e-9 * truth
        assert bound == best.upper_bound
        assert sign * bound >= sign * truth


FEW_ANSWERS = json.loads((DATA / "few.json").read_text())
