"""Water-fillings in plain NumPy that are right, and copies with one fault each.

Random draws of `paper-1` show none of the faults.
"""

import numpy as np

import zfpa_cvx as zf


def floor_power(costs, bits):
    """The least power that gives one user these bits. It never subtracts a cost from a level."""
    above_best = np.log1p((costs - costs.min()) / costs.min())
    heights = (bits * np.log(2) + np.cumsum(np.sort(above_best))) / np.arange(1, costs.size + 1)
    return costs * np.expm1(np.maximum(heights.min() - above_best, 0))


def floors(problem):
    power = np.zeros(problem.beta.shape)
    for user in np.flatnonzero(problem.min_rates):
        served = problem.beta[:, user] > 0
        power[served, user] = floor_power(problem.beta[served, user], problem.min_rates[user])
    return power


def careful(problem, weights=None):
    """The floors, and the spare power poured on top of them."""
    power = floors(problem)
    spare = problem.budget - power.sum()
    slopes = (problem.beta > 0) * (problem.weights if weights is None else weights)
    earning = slopes > 0
    if spare <= 0 or not earning.any():
        return power
    slopes = slopes[earning]
    corners = (problem.beta + power)[earning] / slopes
    corners -= corners.min()
    order = np.argsort(corners)
    rises = (spare + np.cumsum((slopes * corners)[order])) / np.cumsum(slopes[order])
    poured = slopes * np.maximum(rises.min() - corners, 0)
    power[earning] += poured * (spare / poured.sum())
    return power


def textbook(problem):
    """Right too, but by bisection, and with powers that are levels minus costs."""
    scheduled = problem.beta > 0
    highest = 2 * (problem.budget + problem.beta.max())

    def power_at(levels):
        return scheduled * np.maximum(levels - problem.beta, 0)

    def has_rates(levels):
        snr = power_at(levels) / np.where(scheduled, problem.beta, 1)
        return np.log2(1 + snr).sum(axis=0) >= problem.min_rates

    def spends_all(nu):
        return power_at(np.maximum(problem.weights * nu, floor_levels)).sum() >= problem.budget

    floor_levels = _bisect(has_rates, np.where(problem.min_rates > 0, highest, 0))
    nu = _bisect(spends_all, 1000 * highest)
    return power_at(np.maximum(problem.weights * nu, floor_levels))


def _bisect(is_enough, high):
    low = 0 * high
    for _ in range(120):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low = np.where(enough, low, middle)
        high = np.where(enough, middle, high)
    return high


def single_precision(problem):
    return careful(problem).astype(np.float32)


def ignores_weights(problem):
    return careful(problem, weights=1.0)


def divides_by_weights(problem):
    with np.errstate(all="ignore"):
        return careful(problem) * problem.weights / problem.weights


def adds_an_epsilon_to_costs(problem):
    beta = problem.beta + 1e-13 * (problem.beta > 0)
    exact_enough = problem.beta[problem.beta > 0].min() > 1e-3
    return careful(problem if exact_enough else _with(problem, beta=beta))


def zeroes_small_powers(problem):
    power = careful(problem)
    return np.where(power < 1e-10, 0, power)


def keys_pairs_by_cost(problem):
    """A dictionary from costs to pairs forgets all but one of those that tie."""
    power = np.zeros(problem.beta.shape)
    right = careful(problem)
    for pair in {problem.beta[pair]: pair for pair in zip(*problem.pairs, strict=True)}.values():
        power[pair] = right[pair]
    return power


def squeezes(problem):
    return careful(problem).squeeze()


def reads_the_second_user(problem):
    return careful(problem) + 0 * problem.weights[1]


def needs_every_subchannel_used(problem):
    for costs in problem.beta:
        costs[costs > 0].min()
    return careful(problem)


def needs_a_best_effort_user(problem):
    problem.weights[problem.min_rates == 0].max()
    return careful(problem)


def needs_a_realtime_user(problem):
    problem.min_rates[problem.min_rates > 0].min()
    return careful(problem)


def clips_the_snr(problem):
    return np.minimum(careful(problem), 1e6 * problem.beta)


def drops_weak_pairs(problem):
    return careful(problem) * (problem.beta < 1e4 * problem.budget)


def gives_up_when_tight(problem):
    power = careful(problem)
    return 0.999 * power if problem.min_power > (1 - 1e-6) * problem.budget else power


def caps_the_level(problem):
    """As a bisection does whose upper end is a constant."""
    return np.minimum(careful(problem), 1e6)


def holds_32_users(problem):
    power = careful(problem)
    power[:, 32:] = 0
    return power


def clips_weight_ratios(problem):
    return careful(problem, np.maximum(problem.weights, 1e-4 * problem.weights.max()))


def transposes_squares(problem):
    power = careful(problem)
    return power.T if problem.n_subchannels == problem.n_users else power


def fails_in_a_narrow_band(problem):
    """Only climbing finds this: the excess is below the tolerance except near one SNR."""
    distance = abs(np.log(problem.budget / problem.beta[problem.pairs].min() / 777))
    return careful(problem) * (1 + 2e-12 / (distance + 1e-6))


def _with(problem, beta):
    return zf.Problem(beta, problem.budget, problem.weights, problem.min_rates)


# Each with the status that it must be given.
FAULTS = {
    ignores_weights: "feasible",
    divides_by_weights: "error",
    adds_an_epsilon_to_costs: "violated",
    zeroes_small_powers: "violated",
    keys_pairs_by_cost: "violated",
    squeezes: "error",
    reads_the_second_user: "error",
    needs_every_subchannel_used: "error",
    needs_a_best_effort_user: "error",
    needs_a_realtime_user: "error",
    clips_the_snr: "violated",
    drops_weak_pairs: "violated",
    gives_up_when_tight: "violated",
    caps_the_level: "violated",
    holds_32_users: "violated",
    clips_weight_ratios: "feasible",
    transposes_squares: "violated",
    fails_in_a_narrow_band: "violated",
}
