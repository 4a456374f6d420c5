"""The water-filling picture: costs as ground, transmit power as water."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..errors import InputError
from ..kernels.forms import LN2
from ..objectives.sum_rate import SUM_RATE
from ..problems.problem import Problem, checked_power
from ..scheduling.joint_solution import JointSolution
from ..solutions.solution import Solution
from .style import BLACK, GREY, ORANGE, SKY, legend_below, literal, new_figure

_MOST_LABELS = 16  # of users


def water_filling(
    solution: Solution | JointSolution, labels: Sequence[str] | None = None
) -> Figure:
    """Each user's scheduled pairs, cheapest first, filled with the solution's power.

    `labels` names the K users. Raises InputError if the solution has no allocation.
    """
    value = solution.objective  # a joint one counts every user
    if isinstance(solution, JointSolution):
        solution = solution.solution
    if solution.power is None:
        raise InputError(f"There is no allocation to draw. {solution.message}")
    figure, (axes,) = new_figure()
    raised = None if solution.delta is None else solution.delta > 0
    draw_water(axes, solution.problem, solution.power, raised, "power, δ > 0", labels)
    criterion = solution.problem.criterion
    # With limits each pair has its own price, and other objectives have other levels.
    if solution.theta and not solution.problem.limits and criterion is SUM_RATE:
        levels = solution.problem.weights / (solution.theta * LN2)
        start = solution.problem.pair_form.start
        shown = (levels > 0) & (np.diff(start) > 0)
        axes.hlines(
            *(levels[shown], start[:-1][shown], start[1:][shown]),
            colors=BLACK,
            linewidths=1,
            linestyles="--",
            label="level c / (θ ln 2)",
        )
    price = "" if solution.theta is None else f", θ = {solution.theta:.4g}"
    reached = f"{solution.objective if value is None else value:.6g} {criterion.unit}"
    if criterion is not SUM_RATE:
        reached = f"{criterion.label}\n{reached}"
    axes.set_title(f"{solution.method}: {solution.status}, {reached}{price}", fontsize="medium")
    legend_below(figure)
    return figure


def allocation(problem: Problem, power: ArrayLike) -> Figure:
    """The picture of `water_filling` for any (N, K) power, with its spending in the title.

    Raises InputError if `power` has another shape.
    """
    figure, (axes,) = new_figure()
    draw_water(axes, problem, power)
    spent = checked_power(problem, power).sum()
    axes.set_title(f"{spent:.4g} spent of a budget of {problem.budget:.4g}", fontsize="medium")
    legend_below(figure)
    return figure


def draw_water(
    axes: Axes,
    problem: Problem,
    power: ArrayLike,
    marked: np.ndarray | None = None,
    marked_label: str = "",
    labels: Sequence[str] | None = None,
) -> None:
    """Draw any (N, K) allocation on `axes`. The `marked` users get another colour."""
    beta = problem.pair_form.beta
    user = problem.pair_user
    if beta.size == 0:
        return
    order = np.lexsort((beta, user))
    water = np.nan_to_num(checked_power(problem, power)[problem.pairs][order], posinf=0, neginf=0)
    ground = beta[order]
    edges = np.arange(beta.size + 1)
    surface = ground + np.clip(water, 0, 1e6 * problem.budget)
    wet = surface[water > 0] if (water > 0).any() else surface
    if wet.max() > 100 * wet.min():
        axes.set_yscale("log")
        axes.set_ylim(ground.min() / 2, wet.max() * 3)
    else:
        axes.set_ylim(0, 1.3 * wet.max())
    lifted = np.zeros(beta.size, bool) if marked is None else marked[user]
    for chosen, colour, label in ((~lifted, SKY, "power"), (lifted, ORANGE, marked_label)):
        if chosen.any():
            axes.stairs(np.where(chosen, surface, 0), edges, fill=True, color=colour, label=label)
    axes.stairs(ground, edges, fill=True, color=GREY, label="cost β")

    start = problem.pair_form.start.astype(float)
    axes.vlines(start, 0, 1, transform=axes.get_xaxis_transform(), colors="white", linewidths=1)
    middles = (start[:-1] + start[1:]) / 2
    shown = [user[0]]
    for k in np.unique(user):
        if middles[k] - middles[shown[-1]] >= beta.size / _MOST_LABELS:
            shown.append(k)
    names = [literal(labels[k]) if labels else str(k) for k in shown]
    tilt = 45 if sum(map(len, names)) > 36 else 0
    axes.set_xticks(middles[shown], names, rotation=tilt)
    axes.set(xlim=(0, beta.size), ylabel="β + transmit power")
    axes.set_xlabel("user (its subchannels, cheapest first)")
    axes.grid(False)
