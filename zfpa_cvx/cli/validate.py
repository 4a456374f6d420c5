"""`zfpa validate`."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer
from typer import Argument, Option

from ..errors import InputError
from ..files.output.atomic import distinct_outputs, output_path
from ..support import checks
from ..support.display import printable
from .common import CHECK_FAILED, say

_INTERRUPTED = 130  # the shells' code for Ctrl-C


class _Output(NamedTuple):
    path: Path | None
    suffixes: tuple[str, ...] | None  # None for a folder
    save: Callable[[Any, Path], object]


def validate(
    context: typer.Context,
    source: Annotated[
        str, Argument(metavar="DIR_OR_SCENARIO", help="A data set, a preset or a TOML file.")
    ],
    heuristic: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="fast, fast:epsilon=0.5, file.py:function or module:function. Repeat it to "
            "compare several. [default: all built-in heuristics]",
        ),
    ] = None,
    selection: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Judge a scheduler instead: sus, greedy, rate-aware, round-robin, best, "
            "greedy:power=equal, file.py:function, or a file that holds schedule or power "
            "(instances, subchannels, users). Repeat it to compare several.",
        ),
    ] = None,
    allocations: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Powers (instances, subchannels, users) computed elsewhere."),
    ] = None,
    count: Annotated[
        int | None,
        Option(help="How many instances. [default: all; 1000 of a scenario, 100 for schedulers]"),
    ] = None,
    seed: Annotated[int | None, Option(help="A scenario's random seed. [default: 0]")] = None,
    sweep: Annotated[
        list[str] | None,
        Option(metavar="KEY=V1,V2,...", help="Repeat at each value of a number, such as snr_db."),
    ] = None,
    tol: Annotated[
        float | None,
        Option(help="The relative tolerance. [default: 1e-9; 1e-5 for single precision]"),
    ] = None,
    timeout: Annotated[
        float | None,
        Option(metavar="SECONDS", help="For each call. A hang or a crash is then one error row."),
    ] = None,
    workers: Annotated[
        int | None, Option(help="Processes that share the calls. [default: 1]")
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write the report.")] = None,
    summary: Annotated[Path | None, Option(metavar="FILE.json", help="Write the summary.")] = None,
    rows: Annotated[
        Path | None, Option(metavar="FILE", help="Write every row, as .csv or .parquet.")
    ] = None,
    user_rates: Annotated[
        Path | None, Option(metavar="FILE", help="Write each user's rate, as .csv or .parquet.")
    ] = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Write the table, as .tex, .md or .csv.")
    ] = None,
    figures: Annotated[
        Path | None, Option(metavar="DIR", help="Write the plots into this folder, as PDF.")
    ] = None,
    max_gap: Annotated[
        float | None, Option(help="Exit with 1 on an error, or a loss over this (0.01 is 1 %).")
    ] = None,
    require_feasible: Annotated[
        bool, Option("--require-feasible", help="Exit with 1 on an error or a violation.")
    ] = False,
) -> None:
    """Judge heuristics or schedulers against certified optima.

    Example: zfpa validate truth --heuristic mine.py:allocate --report report.html
    """
    from ..validation import results
    from ..validation.validate import validate

    outputs = [
        _Output(summary, (".json",), results.Validation.save_summary),
        _Output(rows, results.ROW_SUFFIXES, results.Validation.save_rows),
        _Output(user_rates, results.ROW_SUFFIXES, results.Validation.save_user_rates),
        _Output(table, results.TABLE_SUFFIXES, results.Validation.save_table),
        _Output(report, results.REPORT_SUFFIXES, results.Validation.save_report),
        _Output(figures, None, results.Validation.save_figures),
    ]
    named = [*(heuristic or ()), *(selection or ())]
    code_files = [name.rpartition(":")[0] for name in named]
    _check_outputs(outputs, [source, *named, *(allocations or ()), *filter(None, code_files)])
    if max_gap is not None:
        checks.nonnegative_number("--max-gap", max_gap)
    if sweep and len(sweep) > 1:
        raise InputError("Sweep one number at a time.")

    try:
        result = validate(
            source,
            heuristic or None,
            selections=selection or None,
            allocations=allocations,
            count=count,
            seed=seed,
            tol=tol,
            timeout=timeout,
            workers=workers,
            sweep=sweep[0] if sweep else None,
            progress=True,
        )
    except results.Interrupted as interrupt:
        say(printable(str(interrupt)))
        result = interrupt.result
        if not result.rows().num_rows:  # an earlier run's files are worth more than empty ones
            raise typer.Exit(_INTERRUPTED) from None
    result.command = shlex.join(["zfpa", *context.obj])
    print(result, flush=True)
    for output in outputs:
        if output.path is not None:
            output.save(result, output.path)
            say(f"Wrote {output.path}")
    if result.interruption is not None:
        raise typer.Exit(_INTERRUPTED)
    if failures := result.failures(max_gap, require_feasible):
        for line in failures:
            print(f"FAILED {printable(line)}")
        raise typer.Exit(CHECK_FAILED)


def _check_outputs(outputs: list[_Output], inputs: list[str]) -> None:
    """Before the work that would be lost."""
    from ..validation.results import figure_folder

    for output in outputs:
        if output.path is None:
            continue
        if output.suffixes is None:
            figure_folder(output.path, inputs)
        else:
            output_path(output.path, output.suffixes, inputs)
    distinct_outputs(*(output.path for output in outputs))
