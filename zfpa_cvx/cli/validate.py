"""`zfpa validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..errors import InputError
from ..support.display import printable
from .common import CHECK_FAILED, INTERRUPTED, Tolerance, checked_max_gap, say
from .inputs import with_input_flags
from .outputs import (
    FigureFolder,
    Output,
    ReportFile,
    SummaryFile,
    TableFile,
    check_outputs,
    deliver,
)
from .sources import source_to_judge


@with_input_flags
def validate(
    context: typer.Context,
    source: Annotated[
        str,
        Argument(metavar="DIR_OR_SCENARIO", help="A data set, a scenario or a file of channels."),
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
            help="Judge a scheduler instead: sus, greedy, rate-aware, round-robin, pf, max-ci, "
            "proven, best, greedy:power=equal, file.py:function, or a file that holds schedule or "
            "power (instances, subchannels, users). Repeat it to compare several.",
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
    tol: Tolerance = None,
    timeout: Annotated[
        float | None,
        Option(metavar="SECONDS", help="For each call. A hang or a crash is then one error row."),
    ] = None,
    workers: Annotated[
        int | None, Option(help="Processes that share the calls. [default: 1]")
    ] = None,
    report: ReportFile = None,
    summary: SummaryFile = None,
    rows: Annotated[
        Path | None, Option(metavar="FILE", help="Write every row, as .csv or .parquet.")
    ] = None,
    user_rates: Annotated[
        Path | None, Option(metavar="FILE", help="Write each user's rate, as .csv or .parquet.")
    ] = None,
    table: TableFile = None,
    figures: FigureFolder = None,
    max_gap: Annotated[
        str | None,
        Option(metavar="G", help="Exit with 1 on an error, or a loss over G: 0.01 or 1%."),
    ] = None,
    require_feasible: Annotated[
        bool, Option("--require-feasible", help="Exit with 1 on an error or a violation.")
    ] = False,
    **inputs: Any,
) -> None:
    """Judge heuristics or schedulers against certified optima.

    Example: zfpa validate truth --heuristic mine.py:allocate --report report.html
    """
    from ..validation import results
    from ..validation.validate import validate

    outputs = [
        Output(summary, (".json",), results.Validation.save_summary),
        Output(rows, results.ROW_SUFFIXES, results.Validation.save_rows),
        Output(user_rates, results.ROW_SUFFIXES, results.Validation.save_user_rates),
        Output(table, results.TABLE_SUFFIXES, results.Validation.save_table),
        Output(report, results.REPORT_SUFFIXES, results.Validation.save_report),
        Output(figures, None, results.Validation.save_figures),
    ]
    named = [*(heuristic or ()), *(selection or ()), *(allocations or ())]
    check_outputs(outputs, [source, *named, *map(str, inputs.values())])
    acceptable = checked_max_gap(max_gap)
    if sweep and len(sweep) > 1:
        raise InputError("Sweep one number at a time.")

    given = source_to_judge(source, seed or 0, inputs, bool(selection)) if inputs else source
    try:
        result = validate(
            given,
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
            raise typer.Exit(INTERRUPTED) from None
    deliver(result, outputs, context)
    if failures := result.failures(acceptable, require_feasible):
        for line in failures:
            print(f"FAILED {printable(line)}")
        raise typer.Exit(CHECK_FAILED)
