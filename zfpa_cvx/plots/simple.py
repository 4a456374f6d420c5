"""A map of the schedule, and plain curves in the package's style."""

from collections.abc import Mapping

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ..problems.problem import Problem, require_problem
from .style import legend_below, literal, new_figure, series_style


def costs(problem: Problem) -> Figure:
    """beta by subchannel and user; blank where a pair is not scheduled.

    The colour scale is logarithmic, in the budget's unit. Raises InputError if `problem` is no
    `Problem`.
    """
    require_problem(problem)
    figure, (axes,) = new_figure(height=2.6)
    image = axes.imshow(np.ma.masked_equal(problem.beta.T, 0), aspect="auto", norm=LogNorm())
    figure.colorbar(image, label="cost β")
    axes.set(xlabel="subchannel", ylabel="user")
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    return figure


def curves(
    x: ArrayLike, series: Mapping[str, ArrayLike], xlabel: str, ylabel: str, log: str = ""
) -> Figure:
    """One line for each series; a single number is a level line. `log` is "x", "y" or "xy".

    `x` is (L,), and each series is (L,) or one number. Raises ValueError for any other length.
    """
    figure, (axes,) = new_figure()
    points = np.asarray(x, float)
    for place, (name, values) in enumerate(series.items()):
        style = series_style(place) | (
            {"marker": ""} if points.size > 30 or not np.ndim(values) else {}
        )
        axes.plot(
            points,
            np.broadcast_to(np.asarray(values, float), points.shape),
            label=literal(name),
            **style,
        )
    axes.set(xlabel=xlabel, ylabel=ylabel, **{f"{axis}scale": "log" for axis in log})
    legend_below(figure)
    return figure
