"""What the charts share: one size, one look for each heuristic, and the axes of loss and share."""

import textwrap
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ....plots.style import BLACK, legend_below, literal, new_figure, series_style
from ....support.display import printable
from ...result_store import ResultStore

LEAST_LOSS = 1e-6  # smaller losses share the axis's end
LOSS_LIMITS = (LEAST_LOSS / 2, 2.0)
WIDTH = 5.2  # inches
REFERENCE_STYLE: dict[str, Any] = {"color": BLACK, "linewidth": 3, "alpha": 0.45}

_HEIGHT = 3.1  # inches, without the legend
_LEGEND_LINE = 0.21
_LEGEND_LETTERS = 60  # that fit the width, less 7 for each column's marker
_LABEL_LETTERS = 40  # on one line
_LOSS_TICKS = {
    LEAST_LOSS: "≈ 0",
    1e-4: "0.01 %",
    1e-3: "0.1 %",
    0.01: "1 %",
    0.1: "10 %",
    1: "100 %",
}


@dataclass(frozen=True)
class Chart:
    name: str  # of its file
    title: str
    caption: str
    figure: Figure


def new_axes(**settings: Any) -> Axes:
    _, (axes,) = new_figure(width=WIDTH, height=_HEIGHT)
    axes.set(**settings)
    return axes


def finished(axes: Axes, name: str, title: str, caption: str) -> Chart:
    """With a legend that shows every label whole. The figure grows to hold it."""
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    _, labels = axes.get_legend_handles_labels()
    longest = max((len(line) for label in labels for line in label.splitlines()), default=0)
    lines = legend_below(figure, columns=max(1, min(3, _LEGEND_LETTERS // (longest + 7))))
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


def label_losses(axis: Axis) -> None:
    """For a logarithmic axis within `LOSS_LIMITS`."""
    axis.set_ticks(list(_LOSS_TICKS), list(_LOSS_TICKS.values()))
    axis.minorticks_off()


def losses_upwards(axes: Axes) -> None:
    axes.set(yscale="log", ylim=LOSS_LIMITS)
    label_losses(axes.yaxis)


def shares_upwards(axes: Axes) -> None:
    axes.set_ylim(-0.03, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
