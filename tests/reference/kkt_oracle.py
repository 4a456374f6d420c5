"""The optimum under a cap and linear limits, from the optimality conditions in 50 digits.

The caller says which constraints bind. Their prices are the root of "each binds exactly", and the
signs of all prices and slacks are then checked, so a wrong guess fails and cannot mislead.
"""

from dataclasses import dataclass

import mpmath as mp
import numpy as np


@dataclass(frozen=True)
class Optimum:
    objective: float
    power: np.ndarray  # (N, K)
    rates: np.ndarray
    row_prices: np.ndarray  # theta, then each row of each limit
    delta: np.ndarray
    at_zero: np.ndarray  # (N, K) duals of snr >= 0, in bits per unit of SNR
    at_cap: np.ndarray  # (N, K) duals of snr <= 2**max_rate - 1


def dense_rows(problem):
    rows, bounds = [np.ones(problem.beta.shape)], [problem.budget]
    for limit in problem.limits.values():
        dense = np.zeros((limit.bound.size, *problem.beta.shape))
        dense[limit.row, limit.subchannel, limit.user] = limit.coefficient
        rows.extend(dense)
        bounds.extend(limit.bound.ravel())
    return np.array(rows), np.array(bounds)


@mp.workdps(50)
def optimum(problem, guess):
    """`guess` holds rough prices for the budget, the limits' rows and the users; 0 where slack."""
    rows, bounds = dense_rows(problem)
    beta = problem.beta
    top = mp.mpf(2) ** problem.max_rate - 1 if problem.max_rate else mp.inf
    binding = np.flatnonzero(guess)

    def respond(unknowns):
        prices = np.full(len(guess), mp.mpf(0))
        prices[binding] = list(unknowns)
        snr, bits, slope = np.full((3, *beta.shape), mp.mpf(0))
        for n, k in np.argwhere(beta):
            worth = (problem.weights[k] + prices[bounds.size + k]) / mp.ln2
            price = mp.fdot(prices[: bounds.size], rows[:, n, k]) * beta[n, k]
            snr[n, k] = min(max(worth / price - 1, 0), top)
            bits[n, k] = mp.log(1 + snr[n, k], 2)
            slope[n, k] = worth / (1 + snr[n, k]) - price
        rates = bits.sum(axis=0)
        loads = (rows * (beta * snr)).sum(axis=(1, 2))
        return np.append(bounds - loads, rates - problem.min_rates), prices, snr, rates, slope

    root = mp.findroot(lambda *x: list(respond(x)[0][binding]), [guess[i] for i in binding])
    slacks, prices, snr, rates, slope = (part.astype(float) for part in respond(root))
    assert prices[binding].min() > 0
    assert slacks.min() > -1e-30
    return Optimum(
        problem.weights @ rates,
        beta * snr,
        rates,
        prices[: bounds.size],
        prices[bounds.size :],
        np.maximum(-slope, 0),
        np.maximum(slope, 0),
    )
