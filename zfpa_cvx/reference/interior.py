"""Newton's method on the optimality conditions of a problem with limits.

With several power limits the active set no longer gives closed forms, and the duals need not be
unique. So the solver's point is moved just inside the constraints, and the central path is
followed from there until it shows which of them bind.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..kernels.forms import LN2
from ..problems.duals import Duals
from ..problems.problem import Problem
from ..support.checks import Floats

_MOST_STEPS = 200
_NUDGE = 1e-2  # how far inside the start is moved


class Point(NamedTuple):
    """In the user's units."""

    power: Floats  # (pairs,)
    duals: Duals


@dataclass(frozen=True)
class _Scaled:
    """Maximise weights @ log1p(x / cost) under rows @ x <= 1, rate rows >= 1, 0 <= x <= cap."""

    weights: Floats
    cost: Floats
    cap: Floats
    rows: sparse.csr_array
    rate_rows: sparse.csr_array  # sums each real-time user's nats, over what it needs

    def constraints(self, x: Floats) -> tuple[Floats, sparse.csr_array]:
        """Their values, feasible where negative, and their Jacobian."""
        values = np.append(self.rows @ x - 1, 1 - self.rate_rows @ np.log1p(x / self.cost))
        slopes = self.rate_rows * (-1 / (self.cost + x))
        return values, sparse.vstack([self.rows, slopes.tocsr()], format="csr")


def central_path(problem: Problem, start: Point) -> Iterator[tuple[Point, float]]:
    """Ever better points, each with the relative size of the barrier. Every bound is positive."""
    matrix, bounds = problem.power_rows
    user = problem.pair_user
    beta = problem.pair_form.beta
    unit = problem.budget / user.size
    realtime = np.flatnonzero(problem.min_rates)
    by_user = sparse.csr_array(
        (np.ones(user.size), (user, np.arange(user.size))), (problem.n_users, user.size)
    )
    needed = problem.min_rates[realtime] * LN2
    cap = np.minimum(problem.pair_caps, 2 * problem.budget) / unit
    x = np.clip(start.power / unit, _NUDGE * np.minimum(cap, 1), (1 - _NUDGE) * cap)
    value_unit = float((problem.weights[user] * np.log1p(x * unit / beta)).sum()) or 1.0  # in nats
    scaled = _Scaled(
        problem.weights[user] / value_unit,
        beta / unit,
        cap,
        (matrix * (unit / bounds)[:, None]).tocsr(),
        (by_user[realtime] * (1 / needed)[:, None]).tocsr(),
    )
    to_user = np.append(value_unit / (bounds * LN2), value_unit / needed)
    y = np.append(start.duals.row_prices, start.duals.delta[realtime]) / to_user
    for power, duals, barrier in _follow(scaled, x, y):
        prices = duals * to_user
        delta = np.zeros(problem.n_users)
        delta[realtime] = prices[bounds.size :]
        yield Point(power * unit, Duals.of_rows(prices[: bounds.size], delta)), barrier


def _follow(model: _Scaled, x: Floats, y: Floats) -> Iterator[tuple[Floats, Floats, float]]:
    # Slacks and their duals, in three blocks: the constraints, x >= 0 and x <= cap.
    slack = np.concatenate([np.maximum(-model.constraints(x)[0], _NUDGE), x, model.cap - x])
    dual = 10 * _NUDGE / slack.size / slack
    dual[: y.size] = np.maximum(dual[: y.size], y)
    blocks = [y.size, y.size + x.size]
    centring = 0.5
    for _ in range(_MOST_STEPS):
        target = centring * float(np.mean(slack * dual))
        try:
            change, dual_step = _newton_step(
                model, np.split(slack, blocks), np.split(dual, blocks), target
            )
        except RuntimeError:  # singular: the numbers have left the range of doubles
            return
        length = min(1.0, 0.995 / max(np.max(-change / slack), np.max(-dual_step / dual), 1e-9))
        if not length > 1e-12:
            return
        slack = slack + length * change
        dual = dual + length * dual_step
        centring = min(max((1 - length) ** 2, 0.03), 0.8)
        power, prices = _snapped(model, np.split(slack, blocks), np.split(dual, blocks))
        yield power, prices, float((slack * dual).sum())


def _newton_step(
    model: _Scaled, slacks: list[Floats], duals: list[Floats], target: float
) -> tuple[Floats, Floats]:
    """Towards slack * dual = target. Eliminating x leaves one equation for each constraint."""
    s, x, gap = slacks
    y, at_zero, at_cap = duals
    values, jacobian = model.constraints(x)
    level = model.cost + x
    n_rows = model.rows.shape[0]
    marginal = (model.weights + model.rate_rows.T @ y[n_rows:]) / level
    price = model.rows.T @ y[:n_rows]
    # The larger of two equal-at-the-optimum curvatures keeps long steps down from overshooting.
    curvature = np.maximum(marginal, price - at_zero + at_cap) / level + at_zero / x + at_cap / gap
    pull = marginal - price + target / x - target / gap
    weighted = (jacobian * (1 / curvature)).tocsr()
    system = weighted @ jacobian.T + sparse.diags_array(s / y)
    # Dependent rows, such as antennas that add up to the budget, would make it singular.
    scale = 1 / np.sqrt(system.diagonal())
    system = system * scale[:, None] * scale + 1e-14 * sparse.eye_array(y.size)
    dy = scale * splu(system.tocsc()).solve(scale * (weighted @ pull + values + target / y))
    dx = (pull - jacobian.T @ dy) / curvature
    slack_steps = [(target - s * dy) / y - s, dx, -dx]
    dual_steps = [dy, (target - at_zero * dx) / x - at_zero, (target + at_cap * dx) / gap - at_cap]
    return np.concatenate(slack_steps), np.concatenate(dual_steps)


def _snapped(model: _Scaled, slacks: list[Floats], duals: list[Floats]) -> tuple[Floats, Floats]:
    """Of each slack and its dual, set the one that is vanishing to zero."""
    s, x, gap = slacks
    y, at_zero, at_cap = duals
    power = np.where(
        x < at_zero, 0.0, np.where(gap < at_cap * np.minimum(model.cap, 1) ** 2, model.cap, x)
    )
    return power, np.where(y < s, 0.0, y)
