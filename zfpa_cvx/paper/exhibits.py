"""The paper's two tables and thirteen figures."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .. import plots
from ..heuristics import allocation_at, floors
from ..kernels.forms import LN2
from ..plots.style import BLACK, legend_below, new_figure, series_style
from ..problems.problem import Problem
from ..scenarios import PRESETS, Scenario
from ..solving import solve
from .measurements import EPSILONS, SCALES, TIMED, UNCONSTRAINED, Measurements, Sweep, fast_with


@dataclass(frozen=True)
class Exhibit:
    name: str  # of its files
    title: str
    caption: str
    figure: Figure
    header: Sequence[str]
    rows: list[Sequence[Any]]


def _figure(number: int, title: str, caption: str, figure: Figure) -> Exhibit:
    """Its CSV is read back from the plot, so the two cannot differ."""
    rows: list[Sequence[Any]] = [
        (axes.get_title(), line.get_label(), axes.get_xlabel(), x, axes.get_ylabel(), y)
        for axes in figure.axes
        for line in axes.lines
        for x, y in np.asarray(line.get_xydata()).tolist()
        if not str(line.get_label()).startswith("_")
    ]
    header = ("panel", "series", "x_name", "x", "y_name", "y")
    return Exhibit(
        f"figure-{number:02d}", f"Figure {number}. {title}", caption, figure, header, rows
    )


def _table(
    name: str, title: str, caption: str, header: Sequence[str], rows: list[Sequence[Any]]
) -> Exhibit:
    figure, (axes,) = new_figure(width=9, height=0.35 * len(rows) + 0.9)
    axes.axis("off")
    cells = [
        [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    ]
    labels = [label.replace(" ", "\n") for label in header]
    table = axes.table(cells, colLabels=labels, cellLoc="center", loc="center", edges="horizontal")
    table.auto_set_font_size(False)
    for (row, _), cell in table.get_celld().items():
        cell.set_height((1 if row else 2) / (len(rows) + 2))
    return Exhibit(name, title, caption, figure, header, rows)


def _table_one(data: Measurements) -> Exhibit:
    header = [
        "M",
        "cvxpy µs",
        *(f"{m} {what}" for m in UNCONSTRAINED[1:] for what in ("µs", "iterations")),
    ]
    rows: list[Sequence[Any]] = []
    for antennas, run in data.unconstrained.items():
        row: list[Any] = [antennas]
        for method in UNCONSTRAINED:
            row.append(1e6 * float(np.median(run[method]["seconds"])))
            row += [float(run[method]["iterations"].mean())] if method != "cvxpy" else []
        rows.append(row)
    caption = "N = 16, K = 20, P = 5: median time and mean iterations. CVXPY stands in for MINOS."
    return _table("table-1", "Table I. Computation without rate constraints", caption, header, rows)


def _table_two() -> Exhibit:
    rows: list[Sequence[Any]] = []
    for number in range(1, 10):
        case = PRESETS[f"paper-{number}"]
        realtime = case.to_table()["realtime_users"]
        rows.append(
            (
                number,
                case.users,
                case.subchannels,
                case.antennas,
                case.budget,
                realtime,
                case.rate_kind,
            )
        )
    caption = (
        "The paper prints M = 2 for cases 3 to 9, but 50 places cannot serve 60 real-time users."
    )
    return _table(
        "table-2", "Table II. Test cases", caption, ("case", "K", "N", "M", "P", "R", "rates"), rows
    )


def _example() -> Problem:
    """The paper's small network: the first draw on which ε = 0.2 succeeds and ε = 0 fails."""
    sizes = {"subchannels": 8, "users": 2, "antennas": 2, "budget": 2, "realtime_users": 1}
    draws = map(Scenario.from_table(sizes | {"rates": {"s": 0.7}}).problem, itertools.count())
    return next(
        problem
        for problem in draws
        if [solve(problem, "fast", epsilon=e).status for e in (0.2, 0)] == ["feasible", "violated"]
    )


def _along_the_boundary(problem: Problem) -> Figure:
    root = solve(problem, "boundary").theta or 1.0
    grid = np.linspace(0.5 * root, 1.8 * root, 200)
    power = []
    rate = []
    for theta in grid:
        delta = np.maximum(floors(problem) * theta * LN2 - problem.weights, 0)
        taken = allocation_at(problem, theta, delta)[problem.pairs]
        power.append(taken.sum())
        rate.append(np.log2(1 + taken / problem.beta[problem.pairs]).sum())
    figure, panels = new_figure(2, width=9, height=3.6)
    for place, (axes, values, name) in enumerate(
        zip(panels, (power, rate), ("total power", "total rate"), strict=True)
    ):
        axes.plot(grid, values, label=name, **series_style(place) | {"marker": ""})
        axes.axvline(root, color=BLACK, linestyle=":")
        axes.set(xlabel="θ", ylabel=name)
    panels[0].plot(grid[[0, -1]], [problem.budget] * 2, "--", color=BLACK, label="budget")
    legend_below(figure)
    return figure


def _against_scale(sweep: Sweep, series: dict[str, str]) -> Figure:
    figure, (objective, ratio, share) = new_figure(3, width=11, height=3.8)
    optimum = sweep["exact"]["optimum"]
    for place, (label, name) in enumerate(series.items()):
        run = sweep[name]
        style = series_style(place) | {"label": label}
        objective.plot(SCALES, run["objective"].mean(axis=1), **style)
        ratio.plot(SCALES, (run["objective"] / optimum).mean(axis=1), **style)
        share.plot(SCALES, (run["status"] != "violated").mean(axis=1), **style)
    objective.set(xlabel="scale s", ylabel="mean sum rate (bits)")
    ratio.set(xlabel="scale s", ylabel="mean sum rate / optimum")
    share.set(xlabel="scale s", ylabel="feasible answers", ylim=(-0.03, 1.03))
    share.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure, len(series))
    return figure


def _surplus(data: Measurements) -> Figure:
    figure, panels = new_figure(2, width=9, height=3.8)
    for axes, (s, by_method) in zip(panels, data.surplus.items(), strict=True):
        for place, (method, surplus) in enumerate(by_method.items()):
            axes.plot(
                np.arange(1, 61),
                surplus.mean(axis=0),
                label=method,
                **series_style(place) | {"linestyle": ""},
            )
        axes.axhline(0, color=BLACK, linewidth=0.8)
        axes.set(
            title=f"s = {s:g}",
            xlabel="real-time user (classes 1, 4 and 16)",
            ylabel="mean rate − minimum (bits)",
        )
    legend_below(figure)
    return figure


def _draw_times(axes: Axes, data: Measurements) -> None:
    realtime = [PRESETS[f"paper-{n}"].to_table()["realtime_users"] for n in data.timings]
    for place, method in enumerate(TIMED):
        by_scale = np.array(
            [np.median(run[method]["seconds"], axis=1) for run in data.timings.values()]
        )
        style = series_style(place)
        axes.plot(realtime, by_scale.mean(axis=1), label=method, **style)
        axes.vlines(realtime, by_scale.min(axis=1), by_scale.max(axis=1), color=style["color"])
    axes.set(yscale="log", xlabel="real-time users", ylabel="seconds")


def exhibits(data: Measurements) -> Iterator[Exhibit]:
    yield _table_one(data)
    yield _table_two()
    example = _example()
    wide = replace(PRESETS["paper-1"], subchannels=16, budget=1.0).problem()
    one_draw = "One draw with N = 16, K = 20, M = 2, P = 1."
    yield _figure(1, "Solving the first-order equations", one_draw, plots.power_curve(wide))
    yield _figure(2, "Fixed-point iterations", one_draw, plots.fixed_point(wide))
    one_draw = "K = 2, N = 8, P = 2: the first draw on which ε = 0.2 succeeds and ε = 0 fails."
    yield _figure(3, "Domain for a single rate constraint", one_draw, plots.dual_plane(example))
    yield _figure(
        4,
        "Rate and power on the rate boundaries",
        f"{one_draw} The dotted line is the root.",
        _along_the_boundary(example),
    )
    for number, epsilon in ((5, 0.2), (6, 0.0)):
        path = solve(example, "fast", epsilon=epsilon, trace=True)
        figure = plots.dual_plane(example, {"fast": path})
        yield _figure(
            number, f"Fast heuristic, ε = {epsilon:g}", f"{one_draw} {path.message}", figure
        )

    means = f"Means of {data.draws} draws, violations included: only they exceed the optimum."
    series = {"exact": "exact", **{f"fast, ε = {e:g}": fast_with(e) for e in EPSILONS}}
    yield _figure(7, "Effect of ε, case 1", means, _against_scale(data.sweeps[1], series))
    series = {name: name for name in ("exact", "boundary", "fast")}
    for number, (case, sweep) in enumerate(data.sweeps.items(), 8):
        yield _figure(
            number, f"Accuracy of the heuristics, case {case}", means, _against_scale(sweep, series)
        )
    caption = "The paper shows s = 1, where the optimum has no rate to spare, so s = 0.5 is added."
    yield _figure(12, "Difference from the rate bounds, case 9", caption, _surplus(data))
    figure, (axes,) = new_figure()
    _draw_times(axes, data)
    legend_below(figure)
    caption = "Cases 3 to 9: the mean and range, over s from 0.1 to 0.9, of the median time."
    yield _figure(13, "Time against the number of real-time users", caption, figure)
