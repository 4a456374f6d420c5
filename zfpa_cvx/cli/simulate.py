"""`zfpa simulate`."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..support.display import printable
from .common import Tolerance, say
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
def simulate(
    context: typer.Context,
    source: Annotated[
        str, Argument(help="A scenario, a data set with its channels, or a file of channels.")
    ],
    selection: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="pf, max-ci, round-robin, sus, greedy, rate-aware, proven, best, "
            "greedy:power=equal or file.py:function. Repeat it to compare several. "
            "[default: sus, rate-aware, greedy and round-robin]",
        ),
    ] = None,
    slots: Annotated[
        int | None, Option(metavar="T", help="How many. [default: all; 200 of a scenario]")
    ] = None,
    forgetting: Annotated[
        float, Option(metavar="F", help="What each slot keeps of a user's average rate.")
    ] = 0.98,
    seed: Annotated[int, Option(help="The random seed, of a scenario or --realtime-users.")] = 0,
    tol: Tolerance = None,
    timeout: Annotated[
        float | None,
        Option(metavar="SECONDS", help="For each call. A hang or a crash then costs one slot."),
    ] = None,
    report: ReportFile = None,
    summary: SummaryFile = None,
    table: TableFile = None,
    figures: FigureFolder = None,
    **inputs: Any,
) -> None:
    """Run schedulers under proportional fairness, against a bound on every scheduler.

    Example: zfpa simulate paper-1 --slots 50 --selection rate-aware --report report.html
    """
    from ..simulation.results import Simulation
    from ..simulation.simulate import simulate
    from ..validation.results import REPORT_SUFFIXES, TABLE_SUFFIXES, Interrupted

    outputs = [
        Output(summary, (".json",), Simulation.save_summary),
        Output(table, TABLE_SUFFIXES, Simulation.save_table),
        Output(report, REPORT_SUFFIXES, Simulation.save_report),
        Output(figures, None, Simulation.save_figures),
    ]
    check_outputs(outputs, [source, *(selection or ()), *map(str, inputs.values())])
    given = source_to_judge(source, seed, inputs, for_schedulers=True)
    try:
        run = simulate(
            given, selection, slots, forgetting, seed, tol=tol, timeout=timeout, progress=True
        )
    except Interrupted as interrupt:
        say(printable(str(interrupt)))
        run = interrupt.result
    deliver(run, outputs, context)
