"""Newton's method on the optimality conditions of a problem with limits, under any objective.

With several power limits the active set no longer gives closed forms, and the duals need not be
unique. So each inequality gets a slack s, and with its dual y it is held to s y = μ. The solutions
for all μ > 0 are the *central path*. Following it towards μ = 0 shows which constraints bind.

In the units of `interior_form`, with r_k a user's nats and x a pair's power, the conditions are

    (w_k + Σ y of k's rate rows) / (cost + x) = charge + Σ y a of its power rows - y_zero + y_cap
    Σ a x + s = 1            for the budget and each row of the limits
    r_k - s = needed_k       for each minimum rate
    r_k - s = demand_k       for each user who counts in a fair value

The sum rate, least power and energy efficiency enter through their slopes: the weights w, and the
`charge` for power. Taking these anew at each step is, for the efficiency, Dinkelbach's method.

A fair value has w = 0. It *demands* a rate of each user instead, and the dual y_k of that row is
the user's weight. An α-fair mean demands v (c_k / y_k)^(1/α), and max-min demands v c_k. The common
factor v is one more unknown.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ..kernels.forms import LN2
from ..objectives.fair_filling import LEAST_RATE
from ..problems.duals import Duals
from ..problems.problem import Problem
from ..support.checks import Floats
from .interior_form import InteriorForm, interior_form

_MOST_STEPS = 300
_NUDGE = 0.1  # how far inside its constraints the start is, relatively
_TO_BOUNDARY = 0.995  # a step takes at most this share of a slack or a dual
_LEAST_CENTRING = 0.01  # a step aims to keep at least this share of μ
_LEAST_SLACK = 1e-17  # relative; a row cannot be met more closely than this in doubles
_BINDING = 1e-11  # a constraint with less relative slack is taken to bind
_NEAR_THE_END = 1e-12  # the relative size of the barrier from which points are worth judging
_RUN_OFF = 1e12  # a barrier this large means that the constraints cannot be met


class Point(NamedTuple):
    """In the user's units."""

    power: Floats  # (pairs,)
    duals: Duals


class PathPoint(NamedTuple):
    point: Point
    fair_weights: Floats  # (K,) the duals of a fair value's demands


class _State(NamedTuple):
    """An iterate, or a step from one."""

    slack: Floats  # in three blocks: the rows, x >= 0 (so x itself) and x <= cap
    dual: Floats  # likewise
    demand: Floats  # in nats, for each row of a fair value; in a step, its relative change


def central_path(problem: Problem, guess: Floats) -> Iterator[PathPoint]:
    """Ever better points from the end of the path, given a guess at the pairs' powers.

    There are none if the problem is infeasible. Every limit's bound must be positive.
    """
    form = interior_form(problem, guess)
    state = _start(form)
    centring = 0.5
    for _ in range(_MOST_STEPS):
        try:
            step = _newton_step(form, state, centring)
        except RuntimeError:  # singular: the numbers have left the range of doubles
            return
        fastest_fall = max(np.max(-step.slack / state.slack), np.max(-step.dual / state.dual))
        length = _TO_BOUNDARY / max(fastest_fall, _TO_BOUNDARY)
        state = _moved(state, step, length)
        centring = min(max((1 - length) ** 2, _LEAST_CENTRING), 0.8)
        barrier = state.slack @ state.dual  # the objective is about 1
        if not (length > 1e-12 and barrier < _RUN_OFF):
            return
        rows_worth = state.dual[: form.n_rows] @ form.row_sizes(state.demand)
        if barrier < _NEAR_THE_END * (1 + rows_worth):
            yield _snapped(form, state)


def _start(form: InteriorForm) -> _State:
    """Every s y is equal, and they add up to about the objective. Rates may still fall short."""
    x = form.start
    nats = form.nats(x)
    fair_nats = nats[form.fair_users]
    n_inequalities = form.n_rows + 2 * x.size
    fair_weights = np.empty(0)
    demand = np.empty(0)
    if form.fair_users.size:
        worth = form.counted_weights * fair_nats ** max(1 - form.fairness, 0.0)
        fair_weights = worth / worth.sum() / fair_nats
        log_demand = form.log_demand(fair_weights)
        log_demand -= np.max(log_demand - np.log(fair_nats))
        demand = np.maximum((1 - _NUDGE) * np.exp(log_demand), LEAST_RATE)
    room = np.maximum(-form.excess(x, nats, demand), _NUDGE * form.row_sizes(demand))
    slack = np.concatenate([room, x, form.cap - x])
    dual = 1 / (n_inequalities * slack)
    dual[form.fair_rows] = fair_weights
    return _State(slack, dual, demand)


def _newton_step(form: InteriorForm, state: _State, centring: float) -> _State:
    """Towards a μ that is `centring` times the present one.

    With J the rows' Jacobian and H the pairs' curvatures, the step solves

        H dx + J' dy = pull        J dx - D dy = -excess - μ / y

    where D is s / y, plus the demands' response to dy. Eliminating dx leaves one equation a row.
    """
    s, x, gap = form.blocks(state.slack)
    y, at_zero, at_cap = form.blocks(state.dual)
    demand = state.demand
    fair = form.fair_rows
    # A row that is down to its least slack stays there, while μ goes on falling for the others.
    least_slack = _LEAST_SLACK * form.row_sizes(demand)
    barrier = s @ (y * (s > 10 * least_slack)) + x @ at_zero + gap @ at_cap
    mu = centring * barrier / state.slack.size
    row_mu = np.maximum(mu, least_slack * y)

    level = form.cost + x
    nats = form.nats(x)
    weights, charge, _ = form.slopes(nats, x)
    marginal = form.pair_weights(weights, y) / level
    price = charge + form.pair_prices(y)
    pull = marginal - price + mu / x - mu / gap
    # The larger of two equal-at-the-optimum curvatures keeps long steps down from overshooting.
    curvature = np.maximum(marginal, price - at_zero + at_cap) / level + at_zero / x + at_cap / gap

    # A demand changes by the share lag - dy / (α y) + dv / v. Only the duals' ratios matter, so we
    # are free to choose dv / v = -Σ demand dy / Σ demand y.
    worth = float(demand @ y[fair]) or 1.0
    lag = form.log_demand(y[fair]) - np.log(demand)
    lag -= (demand * y[fair]) @ lag / worth
    shortfall = form.excess(x, nats, demand) + row_mu / y
    shortfall[fair] += demand * np.maximum(lag, np.expm1(np.minimum(lag, 0.0)))
    diagonal = s / y
    diagonal[fair] += demand / (form.fairness * y[fair])

    # So v is one more column of J, with no pull and the curvature `worth`.
    change, dy = _solve_newton_system(
        form.jacobian(level, demand),
        np.append(curvature, worth),
        diagonal,
        np.append(pull, 0.0),
        shortfall,
    )
    dx, growth = change[:-1], change[-1]
    slack_steps = [(row_mu - s * dy) / y - s, dx, -dx]
    dual_steps = [dy, (mu - at_zero * dx) / x - at_zero, (mu + at_cap * dx) / gap - at_cap]
    demand_step = lag - dy[fair] / (form.fairness * y[fair]) + growth
    return _State(np.concatenate(slack_steps), np.concatenate(dual_steps), demand_step)


def _solve_newton_system(
    jacobian: Any, curvature: Floats, diagonal: Floats, pull: Floats, shortfall: Floats
) -> tuple[Floats, Floats]:
    """dx and dy of `curvature dx + J' dy = pull` and `J dx - diagonal dy = -shortfall`."""
    transposed = jacobian.T
    solve = _factorised((jacobian * (1 / curvature)) @ transposed, diagonal)
    dx = pull / curvature
    dy = np.zeros(diagonal.size)
    # At a low SNR, dx is a small difference of large terms. More rounds win back its digits.
    for _ in range(3):
        correction = solve(jacobian @ dx - diagonal * dy + shortfall)
        dy += correction
        dx -= transposed @ correction / curvature
    return dx, dy


def _factorised(matrix: Any, diagonal: Floats) -> Callable[[Floats], Floats]:
    """A solver for `matrix + diag(diagonal)`, whether that is dense or sparse."""
    scale = 1 / np.sqrt(matrix.diagonal() + diagonal)
    scaled = matrix * scale[:, None] * scale
    # Dependent rows, such as antennas that add up to the budget, would make it singular.
    added = diagonal * scale**2 + 1e-14
    if sparse.issparse(scaled):
        # It is positive definite, so it needs no pivoting, which would fill it in.
        system = (scaled + sparse.diags_array(added)).tocsc()
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        return lambda right: scale * factors.solve(scale * right)
    triangles, pivots, _ = lapack.dgetrf(scaled + np.diag(added))
    return lambda right: scale * lapack.dgetrs(triangles, pivots, scale * right)[0]


def _moved(state: _State, step: _State, length: float) -> _State:
    """A demand falls geometrically, so that it stays positive without shortening the step."""
    change = length * step.demand
    factor = np.where(change > 0, 1 + change, np.exp(change))
    demand = np.maximum(state.demand * factor, LEAST_RATE)
    return _State(state.slack + length * step.slack, state.dual + length * step.dual, demand)


def _snapped(form: InteriorForm, state: _State) -> PathPoint:
    """Of each slack and its dual, set the one that is vanishing to zero."""
    s, x, gap = form.blocks(state.slack)
    y, at_zero, _ = form.blocks(state.dual)
    y = np.where(s < _BINDING * form.row_sizes(state.demand), y, 0.0)
    nats = form.nats(x)
    _, charge, value_unit = form.slopes(nats, x)
    price = charge + form.pair_prices(y)
    # Such a pair would not earn its price even with its first unit of power.
    is_idle = (price > 0) & (at_zero * (form.cost + x) > price * x)
    power = np.where(is_idle, 0.0, np.where(gap < _BINDING * form.cap, form.cap, x)) * form.unit

    problem = form.problem
    if form.fair_users.size:  # a mean is the sum of its slopes times the rates
        value = problem.criterion.value(nats / LN2, math.nan, problem.counted_weights)
        value_unit = float(value / (y[form.fair_rows] @ state.demand))
    y = y * value_unit
    row_prices = y[form.power_rows] / problem.power_rows.bounds
    delta = np.zeros(problem.n_users)
    delta[form.realtime_users] = y[form.realtime_rows] * LN2
    fair_weights = np.zeros(problem.n_users)
    fair_weights[form.fair_users] = y[form.fair_rows] * LN2
    return PathPoint(Point(power, Duals.of_rows(row_prices, delta)), fair_weights)
