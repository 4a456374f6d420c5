"""What all plots share. Figures are made without pyplot, so they need no screen."""

import io
import math
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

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
_LETTERS_AN_INCH = 12  # in a legend
_LETTERS_A_MARKER = 7

COLUMN_WIDTH = 4.4  # inches. In a journal's column of 3.5, text of 10 points is still 8.


class _ShownFigure(Figure):
    """Saves no Type 3 font, and shows itself in a notebook without pyplot's help."""

    def savefig(self, fname: Any, **keywords: Any) -> None:
        if not isinstance(fname, PdfPages):
            with rc_context({"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}):
                super().savefig(fname, **keywords)
            return
        # Its fonts are written when it closes, by the user's settings. Outlines need none.
        texts = {text: text.get_path_effects() for text in self.findobj(Text)}
        for text, effects in texts.items():
            text.set_path_effects(effects or [Normal()])
        try:
            super().savefig(fname, **keywords)  # type: ignore[arg-type]
        finally:
            for text, effects in texts.items():
                text.set_path_effects(effects)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=round(max(90, 560 / self.get_figwidth())))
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
    columns: int = 1, width: float = COLUMN_WIDTH, height: float = 3.3, rows: int = 1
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
    """One legend for all panels, below them, in as many `columns` as fit. Returns its lines."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    longest = max((len(line) for label in entries for line in label.splitlines()), default=0)
    fitting = _LETTERS_AN_INCH * figure.get_figwidth() // (longest + _LETTERS_A_MARKER)
    columns = max(1, min(columns, int(fitting)))
    if entries:
        figure.legend(
            entries.values(),
            list(entries),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            columnspacing=1,
        )
    return math.ceil(len(entries) / columns)


def literal(text: str) -> str:
    """Users' text as a label: not mathematics, and not hidden for its leading underscore."""
    plain = text.replace("$", r"\$")
    return f" {plain}" if plain.startswith("_") else plain


def save_figure(figure: Figure, path: PathLike) -> None:
    """In the format that the name's ending gives. Raises InputError if it cannot be written."""
    with atomic_file(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=200)
