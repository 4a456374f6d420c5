"""Two numbers in 50 digits that hold the optimum between them, under any objective and limits.

One is the value of a solution's powers, once they are seen to be feasible. The other is the dual
bound at its duals. Both are written from the formulas in docs/certificates.md alone.
"""

import mpmath as mp
import numpy as np

from tests.reference.kkt_oracle import dense_rows


def _precise(values):
    return np.array([mp.mpf(float(value)) for value in np.ravel(values)]).reshape(np.shape(values))


def _mean(values, shares, order):
    if order == 0:
        return mp.exp(mp.fdot(shares, map(mp.log, values)))
    return mp.fdot(shares, values**order) ** (1 / order)


@mp.workdps(50)
def bracket(solution):
    problem, objective = solution.problem, solution.problem.criterion
    n, k = np.nonzero(problem.beta)
    rows, bounds = dense_rows(problem)
    rows, bounds = _precise(rows[:, n, k]), _precise(bounds)
    beta, power = _precise(problem.beta[n, k]), _precise(solution.power[n, k])
    needed, delta = _precise(problem.min_rates), _precise(solution.delta)
    prices = _precise(np.hstack([solution.theta, *solution.limit_duals.values()]))
    top_snr = mp.mpf(2) ** problem.max_rate - 1 if problem.max_rate else mp.inf
    bits = np.array([mp.log(1 + snr, 2) for snr in power / beta])
    rates = np.array([mp.fsum(bits[k == user]) for user in range(problem.n_users)])
    used = mp.fsum(power)
    assert min(*power, *prices, *delta) >= 0
    assert (rows @ power <= bounds * (1 + 1e-11)).all()
    assert (power / beta <= top_snr * (1 + 1e-11)).all()
    assert (rates >= needed * (1 - 1e-11)).all()

    def g(w, charge=0):
        """Bounds w @ rates - charge * power used."""
        total = prices @ bounds - delta @ needed
        for weight, price, cost in zip((w + delta)[k], prices @ rows + charge, beta, strict=True):
            if weight:
                snr = (
                    min(max(weight / (price * cost * mp.ln2) - 1, 0), top_snr) if price else top_snr
                )
                total += weight * mp.log(1 + snr, 2) - price * cost * snr
        return total

    c = _precise(problem.weights * problem.beta.any(axis=0))
    counts = c > 0
    w = 0 * c
    if objective.name == "sum-rate":
        return float(c @ rates), float(g(c))
    if objective.name == "least-power":
        return float(used), float(-g(w, 1))
    if objective.name == "energy-efficiency":
        drawn = used / objective.efficiency + objective.circuit_power
        value = c @ rates / drawn
        surplus = drawn * g(c / drawn, value / objective.efficiency / drawn)
        return float(value), float(max(value, surplus / objective.circuit_power))
    if objective.name == "max-min":
        last_bit = (prices @ rows) * (beta + power) * mp.ln2
        for user in np.flatnonzero(counts):
            has_room = (k == user) & (power / beta < top_snr * (1 - 1e-9))
            has_power = (k == user) & (power > 0)
            cost = (
                min(last_bit[has_room])
                if (has_room & has_power).any()
                else max(last_bit[has_power])
            )
            w[user] = max(cost - delta[user], 0)
        value = min(rates[counts] / c[counts])
        ceiling = (
            mp.inf
            if not problem.max_rate
            else min(np.bincount(k, minlength=c.size)[counts] * problem.max_rate / c[counts])
        )
        return float(value), float(min(g(w) / (w @ c) if w @ c else mp.inf, ceiling))
    alpha = mp.mpf(objective.fairness)
    shares = c[counts] / c.sum()
    value = _mean(rates[counts], shares, 1 - alpha)
    w[counts] = shares * (value / rates[counts]) ** alpha
    return float(value), float(g(w) / _mean(w[counts] / shares, shares, 1 - 1 / alpha))
