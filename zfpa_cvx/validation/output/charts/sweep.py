"""Rate, feasibility and loss against the number that a sweep changes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...result_store import ResultStore
from ...statistics.summary import Summary
from ...sweeps import Sweep
from .common import (
    LEAST_LOSS,
    REFERENCE_STYLE,
    Chart,
    finished,
    new_axes,
    shares_upwards,
    show_losses,
    styles_of,
)

_MOST_TICKS = 9
_LOGARITHMIC_FROM = 20  # the ratio of the largest value to the smallest
_BARS = "Bars are 95 % intervals."


def sweep_charts(results: ResultStore) -> list[Chart]:
    sweep = results.setup.sweep
    if sweep is None:
        return []
    question = results.setup.question
    rate = _axes_along(
        sweep, f"mean {results.setup.criterion.label} ({results.setup.criterion.unit})"
    )
    share = _axes_along(sweep, "instances with a feasible answer")
    loss = _axes_along(sweep, "mean loss")
    points = results.summary["sweep"]["points"]

    optimum = [point["optimum"] for point in points]
    thick = REFERENCE_STYLE | {"label": question.wording.reference_label}
    _draw(rate, sweep, optimum, "rate_mean", thick)
    _draw(share, sweep, optimum, "served_share", thick)
    for name, style in styles_of(results).items():
        summaries = [point["heuristics"][name] for point in points]
        _draw(rate, sweep, summaries, "rate_mean", style)
        _draw(share, sweep, summaries, "served_share", style)
        _draw(loss, sweep, summaries, "gap_mean", style, least=LEAST_LOSS)
    shares_upwards(share)
    show_losses(loss, "y", results)
    return [
        finished(
            rate,
            "sweep-rate",
            f"Mean rate against {sweep.key}",
            f"An instance without a feasible answer counts as 0. {_BARS}",
        ),
        finished(
            share,
            "sweep-feasible",
            f"Feasible share against {sweep.key}",
            f"Of all instances, infeasible problems included. {_BARS}",
        ),
        finished(
            loss, "sweep-loss", f"Loss against {sweep.key}", f"Feasible answers only. {_BARS}"
        ),
    ]


def _axes_along(sweep: Sweep, ylabel: str) -> Axes:
    axes = new_axes(xlabel="tightness s" if sweep.key == "s" else sweep.title, ylabel=ylabel)
    values = sweep.values
    is_linear_unit = not sweep.unit.lower().startswith("db")
    if is_linear_unit and 0 < _LOGARITHMIC_FROM * values[0] <= values[-1]:
        axes.set_xscale("log")
    places = axes.xaxis.get_transform().transform(np.array(values))
    if len(values) == 1 or np.diff(places).min() >= np.ptp(places) / (1.5 * _MOST_TICKS):
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.xaxis.minorticks_off()
    return axes


def _draw(
    axes: Axes,
    sweep: Sweep,
    summaries: Sequence[Summary],
    key: str,
    style: dict[str, Any],
    least: float = 0.0,
) -> None:
    """The figure `key` of each value's summary, with its interval."""
    means = np.array([summary[key] for summary in summaries], float)
    ends = np.array([summary[f"{key}_interval"] or (None, None) for summary in summaries], float)
    means = np.maximum(means, least)
    reach = np.abs(np.maximum(ends.T, least) - means)
    axes.plot(sweep.values, means, **style)
    bars = {"color": style["color"], "alpha": style.get("alpha"), "elinewidth": 1, "capsize": 2}
    if not np.isnan(reach).all():
        axes.errorbar(sweep.values, means, reach, fmt="none", **bars)
