"""Loss, feasibility and time over all instances."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from matplotlib.ticker import FuncFormatter, NullFormatter

from ....plots.style import BLUE, GREY, ORANGE
from ....support.checks import Floats
from ....support.display import percent
from ...result_store import ResultStore
from ...rows import JUDGED, MET, column, having
from ...statistics.summary import duration
from .common import (
    LEAST_LOSS,
    Chart,
    finished,
    most_loss,
    new_axes,
    shares_upwards,
    show_losses,
    styles_of,
    wrapped,
)

_BANDS = 10


class _ByTightness(NamedTuple):
    """One entry for each band of tightness."""

    middle: Floats
    feasible_share: Floats
    mean_loss: Floats  # of the feasible answers


def overview_charts(results: ResultStore) -> list[Chart]:
    summaries = results.summary["heuristics"].values()
    if not any(summary["instances"] for summary in summaries):
        return []
    charts = [_distribution(results), *results.setup.question.charts(results)]
    if any(_has_fair_time(results, name) for name in results.names):
        charts.append(_time_against_loss(results))
    return charts


def _distribution(results: ResultStore) -> Chart:
    axes = new_axes(
        xlabel=f"loss against the {results.setup.question.wording.reference_label}",
        ylabel="instances within this loss",
    )
    grid = np.geomspace(LEAST_LOSS, most_loss(results), 241)
    for place, (name, style) in enumerate(styles_of(results).items()):
        table = results.rows(name)
        losses = np.sort(column(table, "loss")[having(table, *MET)])
        shares = np.searchsorted(losses, grid, "right") / max(having(table, *JUDGED).sum(), 1)
        axes.plot(grid, shares, markevery=(4 * place % 40, 40), **style)
    show_losses(axes, "x", results)
    shares_upwards(axes)
    caption = "Higher is better. A curve ends at the share of feasible answers."
    return finished(axes, "loss", "Distribution of loss", caption)


def tightness_charts(results: ResultStore) -> list[Chart]:
    feasibility = new_axes(xlabel="tightness s", ylabel="feasible answers")
    loss = new_axes(xlabel="tightness s", ylabel="mean loss")
    for name, style in styles_of(results).items():
        bands = _by_tightness(results.rows(name))
        feasibility.plot(bands.middle, bands.feasible_share, **style)
        loss.plot(bands.middle, bands.mean_loss, **style)
    shares_upwards(feasibility)
    show_losses(loss, "y", results)
    return [
        finished(
            feasibility,
            "feasible-by-tightness",
            "Feasibility against tightness",
            "At s = 1 the minimum rates take the whole budget.",
        ),
        finished(
            loss,
            "loss-by-tightness",
            "Loss against tightness",
            "Feasible answers only: read it beside their share.",
        ),
    ]


def _by_tightness(table: pa.Table) -> _ByTightness:
    judged = having(table, *JUDGED)
    is_met = having(table, *MET)[judged]
    loss = np.where(is_met, column(table, "loss")[judged], 0.0)
    tightness = column(table, "tightness")[judged].round(9)
    if np.unique(tightness).size > 2 * _BANDS:
        low = tightness.min()
        width = np.ptp(tightness) / _BANDS
        tightness = low + width * (np.minimum((tightness - low) // width, _BANDS - 1) + 0.5)
    middle, band = np.unique(tightness, return_inverse=True)
    met = np.bincount(band, is_met)
    with np.errstate(invalid="ignore"):
        mean_loss = np.bincount(band, loss) / met
    return _ByTightness(middle, met / np.bincount(band), np.maximum(mean_loss, LEAST_LOSS))


def loss_parts_chart(results: ResultStore, by_powers: bool, up_to_bound: bool) -> Chart:
    """The flags say which parts there can be, beside the schedule's."""
    axes = new_axes(xlabel="mean loss (%)")
    summaries = list(results.summary["heuristics"].values())

    def mean_percent(key: str) -> Floats:
        means = np.array([summary[key] or 0.0 for summary in summaries])
        return 100 * np.nan_to_num(means, posinf=0.0)  # against a bound of zero power

    caption = "Feasible answers only."
    parts = {"schedule": (mean_percent("schedule_gap_mean"), BLUE)}
    if by_powers:
        parts["powers"] = (mean_percent("power_gap_mean"), ORANGE)
    if up_to_bound:
        parts["up to the bound"] = (mean_percent("bound_gap_mean") - mean_percent("gap_mean"), GREY)
        caption += " The true loss ends somewhere in the grey part."
    places = np.arange(len(summaries))
    left = np.zeros(len(summaries))
    for label, (widths, colour) in parts.items():
        bars = axes.barh(places, widths.clip(0), 0.6, left, color=colour, label=label)
        left += widths.clip(0)
    shares = [f"{percent(summary['feasible_share'])} feasible" for summary in summaries]
    axes.bar_label(bars, shares, padding=4, fontsize="small")
    axes.set_yticks(places, [wrapped(label, 18) for label in results.setup.labels.values()])
    axes.set(xlim=(0, 1.7 * left.max() or 1), ylim=(len(summaries) - 0.5, -0.5))
    axes.grid(False, axis="y")
    return finished(axes, "loss-parts", "Where the loss comes from", caption)


def _has_fair_time(results: ResultStore, name: str) -> bool:
    summary = results.summary["heuristics"][name]
    is_timed = summary["seconds_median"] and name not in results.setup.uncompiled
    return bool(is_timed and summary["feasible_share"])


def _time_against_loss(results: ResultStore) -> Chart:
    axes = new_axes(xlabel="median time", ylabel="mean loss", xscale="log")
    times = []
    for name, style in styles_of(results).items():
        if not _has_fair_time(results, name):
            continue
        summary = results.summary["heuristics"][name]
        batched = ", batched" if name in results.setup.batched else ""
        marker = {
            "label": f"{style['label']} ({percent(summary['feasible_share'])}{batched})",
            "linestyle": "",
            "markersize": 8,
            "fillstyle": "full" if summary["feasible_share"] == 1 else "none",
        }
        times.append(summary["seconds_median"])
        axes.plot(times[-1], max(summary["gap_mean"], LEAST_LOSS), **style | marker)
    decades = np.log10(times)
    axes.set_xlim(10 ** np.floor(decades.min() - 0.05), 10 ** np.ceil(decades.max() + 0.05))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: duration(seconds)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    show_losses(axes, "y", results)
    caption = "Brackets give the feasible share. Hollow is not always feasible."
    if results.setup.batched:
        caption += " A batched time is one instance's share of a call."
    return finished(axes, "time", "Time against loss", caption)
