"""What all plots share. Figures are made without pyplot, so they need no screen."""

import io
import math
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files.output.atomic import PathLike, atomic_file

# Okabe and Ito's palette, which stays distinct under the common colour-vision deficiencies.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
SKY = "#56B4E9"
PINK = "#CC79A7"
BLACK = "#000000"
GREY = "#BBBBBB"
_COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, BLACK)
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^DvPX<>*h"
_TRUETYPE = 42  # journals refuse Matplotlib's default fonts, of Type 3


class _ShownFigure(Figure):
    """Shows itself in a notebook, where a plain figure needs pyplot's help."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=90)
        return picture.getvalue()


def series_style(index: int) -> dict[str, Any]:
    """Series differ in dash and marker too, so that they survive printing in grey."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
    }


def new_figure(
    columns: int = 1, width: float = 7.0, height: float = 4.0, rows: int = 1
) -> tuple[Figure, list[Axes]]:
    """A figure of this size in inches, and its panels row by row."""
    figure = _ShownFigure(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, panels


def legend_below(figure: Figure, columns: int = 4) -> int:
    """One legend for all panels, outside them, where it hides nothing. Returns its lines."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            entries.values(),
            list(entries),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
        )
    return math.ceil(len(entries) / columns)


def literal(text: str) -> str:
    """Users' text as a label: not mathematics, and not hidden for its leading underscore."""
    plain = text.replace("$", r"\$")
    return f" {plain}" if plain.startswith("_") else plain


def save_figure(figure: Figure, path: PathLike) -> None:
    """In the format that the name's ending gives. Raises InputError if it cannot be written."""
    with atomic_file(path) as file, rc_context({"pdf.fonttype": _TRUETYPE}):
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=130)
