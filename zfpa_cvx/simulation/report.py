"""A simulation's plots, and its report: one HTML file with everything inside it."""

from typing import Any

from ..pages import embedded_svg, render
from ..plots.style import series_style
from ..validation.output.charts.common import REFERENCE_STYLE, Chart, finished, new_axes, wrapped
from ..validation.output.charts.user_rates import user_rates_chart
from . import tables


def charts(run: Any) -> list[Chart]:
    """Those of a `Simulation`."""
    counts = run.weights > 0
    throughputs = {run.labels[name]: bits[counts] for name, bits in run.throughput.items()}
    distribution = user_rates_chart(throughputs, run.unit, "throughput")
    distribution.figure.axes[0].set_ylabel("users with at most this")
    return [_over_time(run), distribution]


def report_html(run: Any) -> str:
    summary = run.summary
    return render(
        "simulation.html",
        run=run,
        summary=summary,
        scope=tables.scope(summary),
        cells=tables.on_one_line(tables.cells(summary, run.labels)),
        notes=list(tables.notes(summary, run.labels)),
        charts=[(chart, embedded_svg(chart.figure)) for chart in charts(run)],
        shown_bound=tables.shown_bound,
    )


def _over_time(run: Any) -> Chart:
    axes = new_axes(xlabel="slots so far", ylabel=f"geometric mean ({run.unit.name})")
    if run.upper_bound is not None:
        axes.axhline(run.unit.scale * run.upper_bound, label="upper bound", **REFERENCE_STYLE)
    history = run.history | {run.slots: run.geometric_mean}
    for place, (name, label) in enumerate(run.labels.items()):
        means = [run.unit.scale * by_name[name] for by_name in history.values()]
        style = series_style(place) | {"label": wrapped(label), "markevery": [-1]}
        axes.plot(list(history), means, **style)
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    caption = (
        "A curve is at 0 until every user has been served. The bound is for the whole run, so it "
        "holds at the last slot."
    )
    return finished(axes, "over-time", "Each scheduler against the bound", caption)
