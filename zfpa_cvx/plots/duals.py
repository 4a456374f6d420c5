"""Pictures of the duals: the power curve, the fixed point, the (θ, δ) plane and convergence."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..heuristics import fixed_point_map, floors, total_power
from ..kernels.forms import LN2
from ..objectives.sum_rate import SUM_RATE
from ..problems.problem import Problem
from ..solutions.solution import Solution
from ..solutions.trace import Trace
from ..solving import solve
from .style import BLACK, BLUE, GREEN, ORANGE, RED, legend_below, literal, new_figure, series_style


def _positive_theta(solution: Solution) -> float:
    if not solution.theta:
        raise InputError(
            f"Power has no price here, so there is nothing to draw. {solution.message}"
        )
    return solution.theta


def _trace_of(solution: Solution) -> Trace:
    if not solution.trace:
        raise InputError("This solution has no path through the duals; solve with trace=True.")
    return solution.trace


def _plain(problem: Problem) -> Problem:
    return replace(problem, max_rate=None, limits={}, objective=SUM_RATE.text)


def _note_what_is_left_out(figure: Figure, problem: Problem, shows_cap: bool) -> None:
    left_out = list(problem.limits)
    if problem.max_rate and not shows_cap:
        left_out.insert(0, "max_rate")
    if problem.criterion is not SUM_RATE:
        left_out.append(f"the objective {problem.criterion.name}")
    if left_out:
        figure.axes[0].set_title(literal(f"Drawn without {', '.join(left_out)}"), fontsize="medium")


def power_curve(problem: Problem, theta: float | None = None) -> Figure:
    """g1(θ), the power taken without rate constraints, with its corners.

    A corner is where a pair starts to take power, or reaches `max_rate`. `theta` marks a guess, in
    bits per unit of power. Raises InputError if power has no price.
    """
    free = replace(_plain(problem), min_rates=np.zeros(problem.n_users), max_rate=problem.max_rate)
    root = _positive_theta(solve(free, "exact"))
    beta = problem.pair_form.beta
    levels = np.append(beta, beta + problem.pair_caps)
    corners = np.tile(problem.weights[problem.pair_user], 2) / (levels * LN2)
    low = min(0.5 * root, theta or root)
    high = max(2.5 * root, theta or root)
    grid = np.linspace(low, high, 300)
    corners = np.sort(corners[(corners > low) & (corners < high)])
    figure, (axes,) = new_figure()
    axes.plot(grid, [total_power(free, t) for t in grid], color=BLUE, label="g₁(θ)")
    at_corners = [total_power(free, t) for t in corners]
    axes.plot(corners, at_corners, "o", color=BLUE, markersize=4, label="corners")
    axes.plot([low, high], [problem.budget] * 2, "--", color=BLACK, label="budget")
    axes.plot(root, problem.budget, "*", color=RED, markersize=14, label="root")
    if theta:
        axes.plot(theta, total_power(free, theta), "s", color=ORANGE, label="your θ")
    axes.set(xlabel="price of power θ", ylabel="transmit power")
    _note_what_is_left_out(figure, problem, shows_cap=True)
    legend_below(figure)
    return figure


def fixed_point(problem: Problem) -> Figure:
    """g2(θ) against the diagonal, and the steps of repeated substitution.

    Raises InputError if power has no price.
    """
    solution = solve(
        replace(_plain(problem), min_rates=np.zeros(problem.n_users)), "fixed-point", trace=True
    )
    root = _positive_theta(solution)
    path = _trace_of(solution).theta
    grid = np.linspace(0.8 * path.min(), 1.15 * path.max(), 600)
    figure, (axes,) = new_figure()
    axes.step(grid, [fixed_point_map(solution.problem, t) for t in grid], color=BLUE, label="g₂(θ)")
    axes.plot(grid[[0, -1]], grid[[0, -1]], "--", color=BLACK, label="θ")
    stairs = np.repeat(path, 2)
    axes.plot(stairs[:-1], stairs[1:], "o-", color=ORANGE, markersize=4, label="substitutions")
    axes.plot(root, root, "*", color=RED, markersize=14, label="fixed point")
    axes.set(xlabel="θ", ylabel="next θ")
    _note_what_is_left_out(figure, problem, shows_cap=False)
    legend_below(figure)
    return figure


def dual_plane(
    problem: Problem,
    paths: Mapping[str, Solution] | None = None,
    at: tuple[float, float] | None = None,
) -> Figure:
    """The (θ, δ) plane of a problem with one real-time user, with the paths of traced solutions.

    `at` marks a point (θ, δ). Raises InputError for any other number of real-time users, or
    for a solution without a trace.
    """
    if np.count_nonzero(problem.min_rates) != 1:
        raise InputError("The (θ, δ) plane needs exactly one user with a minimum rate.")
    given = problem
    problem = _plain(given)
    user = int(problem.min_rates.argmax())
    best = solve(problem, "exact")
    theta = _positive_theta(best)
    delta = best.record.delta[user]
    traces = {name: _trace_of(solution) for name, solution in (paths or {}).items()}
    slope = floors(problem)[user] * LN2
    weight = problem.weights[user]
    right = 1.15 * max([1.2 * theta, *(trace.theta.max() for trace in traces.values())])
    top = max(
        [
            slope * right - weight,
            0.5 * weight,
            *(1.1 * t.delta[:, user].max() for t in traces.values()),
        ]
    )

    def spends_budget(price: float) -> float:
        deltas = price * (problem.min_rates > 0)
        return _positive_theta(solve(problem, "fixed-point", delta=deltas))

    prices = np.linspace(0, top, 200)
    on_budget = np.array([spends_budget(price) for price in prices])
    on_rate = (prices + weight) / slope
    figure, (axes,) = new_figure()
    axes.fill_betweenx(
        prices,
        on_budget,
        on_rate,
        on_rate > on_budget,
        color=GREEN,
        alpha=0.2,
        lw=0,
        label="feasible",
    )
    axes.plot(on_budget, prices, color=BLUE, label="power boundary")
    axes.plot(on_rate, prices, "--", color=GREEN, label="rate boundary")
    for place, (name, trace) in enumerate(traces.items()):
        style = series_style((1, 4, 6)[place % 3]) | {"linestyle": "-", "linewidth": 1}
        axes.plot(trace.theta, trace.delta[:, user], label=literal(name), **style)
        axes.annotate(
            "end", (trace.theta[-1], trace.delta[-1, user]), (6, -10), textcoords="offset points"
        )
    if at:
        axes.plot(*at, "s", color=ORANGE, label="your prices")
    axes.plot(theta, delta, "*", color=RED, markersize=14, label="optimum")
    left = 0.85 * min([on_budget[0], *(trace.theta.min() for trace in traces.values())])
    axes.set(xlabel="price of power θ", ylabel=f"price of user {user}'s rate δ", xlim=(left, right))
    _note_what_is_left_out(figure, given, shows_cap=False)
    legend_below(figure)
    return figure


def convergence(paths: Mapping[str, Solution]) -> Figure:
    """For traced solutions of one problem: how the dual bound and θ approach their optima.

    Raises InputError for a solution without a trace, or if power has no price.
    """
    figure, (bounds, prices) = new_figure(height=5.2, rows=2)
    for place, (name, solution) in enumerate(paths.items()):
        trace = _trace_of(solution)
        best = solve(solution.problem, "exact")
        style = series_style(place) | {"marker": "", "label": literal(name)}
        _draw_error(bounds, np.minimum.accumulate(trace.dual_bound) / best.objective - 1, style)
        _draw_error(prices, np.abs(trace.theta / _positive_theta(best) - 1), style)
    bounds.set(xlabel="iteration", ylabel="best bound / optimum − 1")
    prices.set(xlabel="iteration", ylabel="relative error in θ")
    legend_below(figure)
    return figure


def _draw_error(axes: Axes, errors: np.ndarray, style: dict) -> None:
    axes.loglog(np.arange(1, errors.size + 1), np.maximum(errors, 1e-12), **style)
