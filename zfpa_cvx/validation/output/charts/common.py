"""What the charts share: one size, one look for each heuristic, and the axes of loss and share."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ....plots.style import BLACK, legend_below, literal, new_figure, series_style
from ....support.display import percent, printable
from ...result_store import ResultStore

LEAST_LOSS = 1e-6  # smaller losses share the axis's end
REFERENCE_STYLE: dict[str, Any] = {"color": BLACK, "linewidth": 3, "alpha": 0.45}

_HEIGHT = 2.8  # inches, without the legend
_LEGEND_LINE = 0.21
_LABEL_LETTERS = 34  # on one line


@dataclass(frozen=True)
class Chart:
    name: str  # of its file
    title: str
    caption: str
    figure: Figure


def new_axes(**settings: Any) -> Axes:
    _, (axes,) = new_figure(height=_HEIGHT)
    axes.set(**settings)
    return axes


def finished(axes: Axes, name: str, title: str, caption: str) -> Chart:
    """With a legend that shows every label whole. The figure grows to hold it."""
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    _, labels = axes.get_legend_handles_labels()
    lines = legend_below(figure, columns=3)
    lines += sum(label.count("\n") for label in labels)
    figure.set_figheight(_HEIGHT + _LEGEND_LINE * lines)
    return Chart(name, title, caption, figure)


def wrapped(label: str, letters: int = _LABEL_LETTERS) -> str:
    return literal(textwrap.fill(printable(label), letters, break_on_hyphens=False))


def styles_of(results: ResultStore) -> dict[str, dict[str, Any]]:
    """By name, the keywords for `plot`."""
    return {
        name: series_style(place) | {"label": wrapped(label)}
        for place, (name, label) in enumerate(results.setup.labels.items())
    }


def most_loss(results: ResultStore) -> float:
    """A power of ten that no loss passes. Only least power has losses over 1."""
    worst = [summary["gap_max"] or 0.0 for summary in results.summary["heuristics"].values()]
    return 10.0 ** math.ceil(math.log10(min(max(1.0, *worst), 1e30)))


def show_losses(axes: Axes, along: str, results: ResultStore) -> None:
    """Make the axis "x" or "y" a logarithmic one of loss."""
    most = most_loss(results)
    axes.set(**{f"{along}scale": "log", f"{along}lim": (LEAST_LOSS / 2, 2 * most)})
    exponents = range(round(math.log10(most)), -5, -1)
    step = 1 if most == 1 else math.ceil(len(exponents) / 3)  # large losses have long labels
    ticks = [10.0**power for power in exponents[::step]]
    axis = getattr(axes, f"{along}axis")
    axis.set_ticks([*ticks, LEAST_LOSS], [*map(percent, ticks), "≈ 0"])
    axis.minorticks_off()


def shares_upwards(axes: Axes) -> None:
    axes.set_ylim(-0.03, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
