"""Turn a solver's rough rates into the optimum of an objective other than the sum rate.

Above its floor each user obeys `level * rate**α = weight * ν`, with α the objective's `fairness`.
This solves that in closed form from a sorted table, and finds u = ln ν with Brent's method. Of the
`exact` route it uses only the spare power, and the step from water levels to duals.
It heeds the rate cap, but not the linear limits.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import wrightomega

from ..kernels.forms import LN2
from ..objectives.fair_filling import LEAST_RATE
from ..problems.duals import Duals
from ..problems.problem import Problem
from ..support.checks import Floats
from .interior import Point


class _User:
    """Its rate, in nats, is piecewise linear in x = ln(level / its cheapest cost)."""

    def __init__(self, costs: Floats, cap: float, alpha: float) -> None:
        self.costs = costs
        self.cap = cap
        self.alpha = alpha
        self.best = costs.min(initial=1e100)
        self.corner = np.log1p((costs - self.best) / self.best)
        bends = np.unique([0.0, *self.corner, *(self.corner + cap)])
        self.bends = bends[bends < math.inf]
        self.nats = np.array([self._pair_nats(x).sum() for x in self.bends])
        self.keys = self.bends + alpha * np.log(self.nats) if alpha else self.bends

    def _pair_nats(self, x: float) -> Floats:
        return np.where(x >= self.corner + self.cap, self.cap, np.maximum(x - self.corner, 0.0))

    def _filling(self, x: float) -> Floats:
        return (self.corner <= x) & (x < self.corner + self.cap)

    def rate_at(self, key: float) -> float:
        """Where x + α ln(rate) equals the key; for max-min, where ln(rate) does."""
        if self.alpha == math.inf:
            return np.exp(key)
        if self.alpha == 0:
            return self._pair_nats(key).sum()
        piece = np.searchsorted(self.keys, key) - 1
        x, nats = self.bends[piece], self.nats[piece]
        if not (width := self._filling(x).sum()):
            return nats
        scale = self.alpha * width
        return scale * wrightomega((key - x + nats / width) / self.alpha - math.log(scale))

    def carry(self, nats: float) -> tuple[Floats, float]:
        """The least power on each pair that carries this rate, and its water level."""
        piece = max(int(np.searchsorted(self.nats, nats)) - 1, 0)
        x = self.bends[piece]
        filling = self._filling(x)
        rise = (nats - self.nats[piece]) / filling.sum() if filling.any() else 0.0
        power = self.costs * np.expm1(self._pair_nats(x) + filling * rise)
        return power, self.best * np.exp(x + rise) if nats else 0.0


class _Cell:
    """All users' rates, in nats, as functions of u."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.alpha = problem.criterion.fairness
        form = problem.pair_form
        cap = form.max_rate * LN2
        self.users = [_User(c, cap, self.alpha) for c in np.split(form.beta, form.start[1:-1])]
        self.weights = problem.counted_weights
        self.counted = np.flatnonzero(self.weights)
        self.needed = problem.min_rates * LN2
        self.floor_power, self.floors = self.carry(self.needed)
        best = np.array([1.0 if self.alpha == math.inf else user.best for user in self.users])
        self.unit = (best / self.weights).min()  # of ν, so that u is small where the SNR is
        self.shift = np.log(self.weights * self.unit / best)

    def rates_at(self, u: float) -> Floats:
        nats = np.zeros(self.weights.size)
        for k in self.counted:
            nats[k] = max(self.users[k].rate_at(u + self.shift[k]), LEAST_RATE * (self.alpha > 0))
        return np.maximum(nats, self.needed)

    def carry(self, nats: Floats) -> tuple[Floats, Floats]:
        powers, levels = zip(*map(_User.carry, self.users, nats), strict=True)
        return np.concatenate(powers), np.array(levels)

    def overspent(self, u: float) -> float:
        """The hair beyond the spare power moves the root off any stretch where no pair fills."""
        above_floors = self.carry(self.rates_at(u))[0] - self.floor_power
        return above_floors.sum() - self.problem.floors.spare * (1 + 1e-14)

    def wasteful(self, u: float) -> float:
        """For α = 0: positive where the objective charges more for power than it earns."""
        nats = self.rates_at(u)
        used = self.carry(nats)[0].sum()
        slopes = self.problem.criterion.slopes(nats / LN2, used, self.weights)
        charge = slopes.power_cost * LN2 * self.unit * np.exp(u)
        return charge * self.weights.sum() / slopes.rate_weights.sum() - 1

    def top(self) -> float:
        """The u beyond which the cap lets the value rise no further."""
        if not self.problem.max_rate:
            return math.inf
        if self.alpha == math.inf:
            return min(math.log(self.users[k].nats[-1]) - self.shift[k] for k in self.counted)
        return max(self.users[k].keys[-1] - self.shift[k] for k in self.counted) + 1

    def guess(self, nats: Floats) -> float:
        """The u that these rates suggest."""
        if self.alpha == math.inf:
            return float((np.log(nats) - self.shift)[self.counted].min())
        levels = self.carry(nats)[1]
        return np.median(
            (np.log(levels / self.weights / self.unit) + self.alpha * np.log(nats))[self.counted]
        )


@np.errstate(all="ignore")
def polish_objective(problem: Problem, rough: Point) -> Point:
    """For a problem that has an interior, and a user who counts."""
    cell = _Cell(problem)
    pair_nats = np.log1p(rough.power / problem.pair_form.beta)
    rough_nats = np.bincount(problem.pair_user, pair_nats, problem.n_users).astype(float)
    start = cell.guess(rough_nats + 1e-12)
    nats, levels = _optimal_rates(cell, start)
    power, _ = cell.carry(nats)
    duals = problem.criterion.duals(nats / LN2, power.sum(), cell.weights, levels, cell.floors)
    return Point(power, Duals.of_budget_and_rates(problem, *duals))


def _optimal_rates(cell: _Cell, start: float) -> tuple[Floats, Floats]:
    """The rates, and the levels as `Objective.fill` returns them."""
    nobody = np.zeros(cell.weights.size)
    if not cell.problem.criterion.more_is_better:
        return cell.needed, nobody
    top = cell.top()
    if cell.alpha == 0:
        top = min(top, _root(cell.wasteful, start))
    if top < math.inf and cell.overspent(top) <= 0:
        return cell.rates_at(top), nobody
    u = _root(cell.overspent, start)
    # At a low SNR the last bit of u is worth much power. So go between two close neighbours.
    low, high = u + np.array([-1e-14, 1e-14]) * (1 + abs(u) + abs(cell.shift[cell.counted]).max())
    below, above = cell.rates_at(low), cell.rates_at(high)
    short, over = -cell.overspent(low), cell.overspent(high)
    nats = below + (above - below) * (short / (short + over) if short > 0 and over > 0 else 0.0)
    return nats, cell.carry(above)[1] * (above > below)


def _root(rising: Callable[[float], float], start: float) -> float:
    """Of a rising function that changes its sign."""
    low = high = start
    step = 0.1
    while rising(low) > 0:
        low, high, step = low - step, low, 2 * step
    while rising(high) <= 0:
        low, high, step = high, high + step, 2 * step
    return brentq(lambda u: min(rising(u), 1e300), low, high, xtol=1e-18, maxiter=500, disp=False)
