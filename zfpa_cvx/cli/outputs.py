"""The files that `validate` and `simulate` write."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer
from typer import Option

from ..files.output.atomic import distinct_outputs, output_path
from .common import INTERRUPTED, say

ReportFile = Annotated[Path | None, Option(metavar="FILE.html", help="Write the report.")]
SummaryFile = Annotated[Path | None, Option(metavar="FILE.json", help="Write the summary.")]
TableFile = Annotated[
    Path | None, Option(metavar="FILE", help="Write the table, as .tex, .md or .csv.")
]
FigureFolder = Annotated[
    Path | None, Option(metavar="DIR", help="Write the plots into this folder, as PDF.")
]


class Output(NamedTuple):
    path: Path | None
    suffixes: tuple[str, ...] | None  # None for a folder
    save: Callable[[Any, Path], object]


def check_outputs(outputs: list[Output], named: list[str]) -> None:
    """Before the work that would be lost. `named` holds the inputs: files, or FILE:function."""
    from ..validation.results import figure_folder

    inputs = [*named, *filter(None, (name.rpartition(":")[0] for name in named))]
    for output in outputs:
        if output.path is None:
            continue
        if output.suffixes is None:
            figure_folder(output.path, inputs)
        else:
            output_path(output.path, output.suffixes, inputs)
    distinct_outputs(*(output.path for output in outputs))


def deliver(result: Any, outputs: list[Output], context: typer.Context) -> None:
    """Print a result and write its files, even if Ctrl-C cut it short."""
    result.command = shlex.join(["zfpa", *context.obj])
    print(result, flush=True)
    for output in outputs:
        if output.path is not None:
            output.save(result, output.path)
            say(f"Wrote {output.path}")
    if result.interruption is not None:
        raise typer.Exit(INTERRUPTED)
