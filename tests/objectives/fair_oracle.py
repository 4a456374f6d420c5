"""Each objective's optimum in 70 digits, from its first-order conditions and bracketed roots."""

from typing import NamedTuple

import mpmath as mp
import numpy as np


class Truth(NamedTuple):
    value: float
    rates: np.ndarray
    power_used: float


def _root(rising, low, high):
    """Of a rising function. False position, with a bisection whenever one end has stuck."""
    at_low, at_high = rising(low), rising(high)
    streak = 0
    while at_low < 0 < at_high and high - low > mp.mpf(10) ** -45:
        x = (
            (low + high) / 2
            if abs(streak) > 2
            else low - at_low * (high - low) / (at_high - at_low)
        )
        at_x = rising(x)
        if abs(at_x) < mp.mpf(10) ** -45:
            return x
        if at_x < 0:
            low, at_low, streak = x, at_x, max(streak, 0) + 1
            at_high /= 2 if streak > 1 else 1
        else:
            high, at_high, streak = x, at_x, min(streak, 0) - 1
            at_low /= 2 if streak < -1 else 1
    return low if at_low >= 0 else high


class _User:
    """Its rate, in nats, is piecewise linear in x = ln(level / cheapest cost)."""

    def __init__(self, costs, weight, bits, cap):
        self.costs = sorted(mp.mpf(cost) for cost in costs if cost > 0)
        self.weight = mp.mpf(weight) if self.costs else mp.mpf(0)
        self.cap = mp.mpf(cap or 2000) * mp.ln2
        self.corners = [mp.log(cost / self.costs[0]) for cost in self.costs]
        bends = sorted({*self.corners, *(corner + self.cap for corner in self.corners)})
        self.bends = [(x, mp.fsum(self.shares(x))) for x in bends]
        self.most = self.cap * len(self.costs)
        self.needed = min(bits * mp.ln2, self.most)  # a rounded sum of caps may pass it

    def shares(self, x):
        return [min(max(x - corner, 0), self.cap) for corner in self.corners]

    def pieces(self):
        return zip(self.bends, self.bends[1:], strict=False)

    def power(self, nats):
        for (x, r), (next_x, next_r) in self.pieces():
            if nats <= next_r * (1 + mp.mpf(10) ** -60):
                shares = self.shares(x + (nats - r) * (next_x - x) / (next_r - r))
                return mp.fdot(self.costs, map(mp.expm1, shares))
        return mp.inf if nats else 0

    def nats(self, u, alpha):
        """Where level * rate**alpha = weight * exp(u), or rate = weight * exp(u)."""
        if not self.weight:
            return 0
        if alpha == mp.inf:
            return self.weight * mp.exp(u)
        target = u + mp.log(self.weight / self.costs[0])
        if alpha == 0:
            return mp.fsum(self.shares(target))
        for (x, r), (next_x, next_r) in self.pieces():
            if target <= next_x + alpha * mp.log(next_r):
                width = mp.nint((next_r - r) / (next_x - x))
                if not width:
                    return r
                scale = alpha * width
                return scale * mp.lambertw(mp.exp((target - x + r / width) / alpha) / scale).real
        return self.most


def _mean(rates, weights, alpha):
    terms = [(r, c / mp.fsum(weights)) for r, c in zip(rates, weights, strict=True) if c]
    if not terms:
        return 0
    if alpha == mp.inf:
        return min(r / c for r, c in zip(rates, weights, strict=True) if c)
    if alpha == 1:
        return mp.fprod(r**share for r, share in terms)
    return mp.fsum(share * r ** (1 - alpha) for r, share in terms) ** (1 / (1 - alpha))


@mp.workdps(70)
def truth(problem, text):
    name, _, written = text.partition(":")
    options = {k: mp.mpf(float(v)) for k, v in (o.split("=") for o in written.split(",") if o)}
    alpha = {"proportional-fair": 1, "max-min": mp.inf}.get(name, options.get("alpha", 0))
    columns = zip(problem.beta.T, problem.weights, problem.min_rates, strict=True)
    users = [_User(*column, problem.max_rate) for column in columns]
    weights = [user.weight * (name != "least-power") for user in users]

    def allocation(u):
        nats = [max(one.nats(u, alpha) if any(weights) else 0, one.needed) for one in users]
        return nats, mp.fsum(one.power(r) for one, r in zip(users, nats, strict=True))

    def drawn(power):
        return power / options.get("efficiency", 1) + options["circuit_power"]

    def overspent(u):
        return mp.log(allocation(u)[1] / problem.budget + mp.mpf(10) ** -60)

    def wasteful(u):
        """Positive where the next unit of power earns less than the average unit drawn."""
        nats, power = allocation(u)
        return (
            mp.exp(u) * mp.fdot(weights, nats) / (options.get("efficiency", 1) * drawn(power)) - 1
        )

    low, high = mp.mpf(-3000), mp.mpf(3000)
    if alpha == mp.inf and any(weights):
        high = min(mp.log(one.most / one.weight) for one in users if one.weight)
    u = _root(overspent, low, high)
    if name == "energy-efficiency":
        u = _root(wasteful, low, u)
    nats, power = allocation(u)
    rates = [r / mp.ln2 for r in nats]
    if name == "least-power":
        value = power
    elif alpha == 0:
        value = mp.fdot(weights, rates) / (drawn(power) if options else 1)
    else:
        value = _mean(rates, weights, alpha)
    return Truth(float(value), np.array(rates, float), float(power))
