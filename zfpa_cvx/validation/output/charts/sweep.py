"""Rate, feasibility and loss against the number that a sweep changes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...result_store import ResultStore
from ...statistics.summary import Summary
from ...sweeps import Sweep
from ..table_formats import capitalised
from ..verdicts import failure_note
from .common import (
    LEAST_LOSS,
    REFERENCE_STYLE,
    Chart,
    finished,
    new_axes,
    shares_upwards,
    show_losses,
    styles_of,
    wrapped,
)

_MOST_TICKS = 9
_LOGARITHMIC_FROM = 20  # the ratio of the largest value to the smallest
_BARS = "Bars are 95 % intervals."


def sweep_charts(results: ResultStore) -> list[Chart]:
    sweep = results.setup.sweep
    if sweep is None:
        return []
    question = results.setup.question
    criterion = results.setup.criterion
    rate = _axes_along(sweep, wrapped(results.setup.objective_title, 28))
    share = _axes_along(sweep, "feasible answers")
    loss = _axes_along(sweep, "mean loss")
    scale = results.setup.objective_unit.scale
    points = results.summary["sweep"]["points"]

    optimum = [point["optimum"] for point in points]
    thick = REFERENCE_STYLE | {"label": question.wording.reference_label}
    _draw(rate, sweep, optimum, "objective_mean", thick, scale)
    _draw(share, sweep, optimum, "served_share", thick)
    for name, style in styles_of(results).items():
        summaries = [point["heuristics"][name] for point in points]
        _draw(rate, sweep, summaries, "objective_mean", style, scale)
        _draw(share, sweep, summaries, "served_share", style)
        _draw(loss, sweep, summaries, "gap_mean", style, least=LEAST_LOSS)
    shares_upwards(share)
    show_losses(loss, "y", results)
    return [
        finished(
            rate,
            "sweep-rate",
            f"{capitalised(criterion.label)} against {sweep.quantity}",
            f"The mean over all instances. {failure_note(criterion)} {_BARS}",
        ),
        finished(
            share,
            "sweep-feasible",
            f"Feasible share against {sweep.quantity}",
            f"Of all instances, infeasible problems included. {_BARS}",
        ),
        finished(
            loss, "sweep-loss", f"Loss against {sweep.quantity}", f"Feasible answers only. {_BARS}"
        ),
    ]


def _axes_along(sweep: Sweep, ylabel: str) -> Axes:
    axes = new_axes(xlabel=sweep.label, ylabel=ylabel)
    values = sweep.values
    is_linear_unit = "(db" not in sweep.label.lower()
    if is_linear_unit and 0 < _LOGARITHMIC_FROM * values[0] <= values[-1]:
        axes.set_xscale("log")
    places = axes.xaxis.get_transform().transform(np.array(values))
    if len(values) == 1 or np.diff(places).min() >= np.ptp(places) / (1.5 * _MOST_TICKS):
        axes.set_xticks(values, [text.replace("-", "−") for text in sweep.texts.values()])
        axes.xaxis.minorticks_off()
    return axes


def _draw(
    axes: Axes,
    sweep: Sweep,
    summaries: Sequence[Summary],
    key: str,
    style: dict[str, Any],
    scale: float = 1.0,
    least: float = 0.0,
) -> None:
    """The figure `key` of each value's summary, with its interval."""
    means = np.array([summary[key] for summary in summaries], float)
    ends = np.array([summary[f"{key}_interval"] or (None, None) for summary in summaries], float)
    means = np.maximum(scale * means, least)
    lengths = np.abs(np.maximum(scale * ends.T, least) - means)
    axes.plot(sweep.values, means, **style)
    bars = {"color": style["color"], "alpha": style.get("alpha"), "elinewidth": 1, "capsize": 2}
    if not np.isnan(lengths).all():
        axes.errorbar(sweep.values, means, lengths, fmt="none", **bars)
