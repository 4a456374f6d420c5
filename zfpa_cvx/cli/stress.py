"""`zfpa stress`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..files.output.atomic import output_path
from .common import CHECK_FAILED, Tolerance, checked_max_gap, say


def stress(
    heuristic: Annotated[
        str,
        Option(metavar="NAME", help="fast, fast:epsilon=0.5, file.py:function or module:function."),
    ],
    source: Annotated[
        str | None,
        Argument(
            metavar="[DIR_OR_SCENARIO]",
            help="A data set, a preset or a TOML file, whose ranges the search keeps to. "
            "[default: hard problems of every kind]",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE.json", help="Save the problem, for zfpa solve.")
    ] = None,
    max_gap: Annotated[
        str | None, Option(metavar="G", help="Also exit with 1 on a loss over this: 0.01 or 1%.")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same search.")] = 0,
    tol: Tolerance = None,
    timeout: Annotated[
        float | None,
        Option(
            help="The seconds after which one call counts as an error. If given, your heuristic "
            "runs in a worker process, where compiled code is stopped too. [default: 5]"
        ),
    ] = None,
    effort: Annotated[float, Option(help="Scales how many problems are tried.")] = 1.0,
    objective: Annotated[
        str | None,
        Option(metavar="NAME", help="Such as max-min. [default: the source's, or sum-rate]"),
    ] = None,
) -> None:
    """Search for a small problem that breaks a heuristic.

    It exits with 1 on an error or a violation.

    Example: zfpa stress --heuristic mine.py:allocate --out worst.json
    """
    from ..stress_test.finding import PROBLEM_SUFFIXES
    from ..stress_test.search import stress

    if out is not None:
        output_path(out, PROBLEM_SUFFIXES, inputs=[source, heuristic.rpartition(":")[0] or None])
    acceptable = checked_max_gap(max_gap)
    found = stress(
        heuristic,
        source,
        seed=seed,
        max_gap=acceptable,
        tol=tol,
        timeout="auto" if timeout is None else timeout,
        effort=effort,
        objective=objective,
    )
    print(found)
    if found.failed and found.status == "feasible":
        print(f"That is over --max-gap {acceptable:g}.")
    if out is not None and found.status == "optimal":
        say(f"There is no problem to save, so {out} was not written.")
    elif out is not None:
        found.save(out)
        say(f"Wrote {out}")
    if found.failed:
        raise typer.Exit(CHECK_FAILED)
