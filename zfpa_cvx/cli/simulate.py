"""`zfpa simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..errors import InputError
from ..support.display import printable
from .common import Tolerance, say
from .datasets import load_channels, scenario_with
from .inputs import flag_of, with_input_flags
from .outputs import (
    FigureFolder,
    Output,
    ReportFile,
    SummaryFile,
    TableFile,
    check_outputs,
    deliver,
)

_SCENARIO_SUFFIXES = ("", ".toml", ".json")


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
            help="proven, best, sus, greedy, rate-aware, round-robin, greedy:power=equal or "
            "file.py:function. Repeat it to compare several. "
            "[default: all built in but proven and best]",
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
    given = _source(source, seed, inputs)
    try:
        run = simulate(
            given, selection, slots, forgetting, seed, tol=tol, timeout=timeout, progress=True
        )
    except Interrupted as interrupt:
        say(printable(str(interrupt)))
        run = interrupt.result
    deliver(run, outputs, context)


def _source(name: str, seed: int, inputs: dict[str, Any]) -> Any:
    if idle := inputs.keys() & {"effort", "target_gap", "sus_threshold"}:
        raise InputError(
            f"{flag_of(min(idle))} has no effect here. A selection takes its own options, as in "
            "--selection proven:effort=2 or --selection sus:sus_threshold=0.4."
        )
    path = Path(name)
    if path.is_dir():
        if inputs:
            raise InputError(f"A data set has its own settings; leave {flag_of(min(inputs))} out.")
        return name
    if path.suffix.lower() in _SCENARIO_SUFFIXES:
        return scenario_with(name, inputs, "a file of channels")
    return load_channels(path, seed, **inputs)
