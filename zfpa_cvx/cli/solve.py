"""`zfpa solve`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..display import text_table
from ..errors import InputError
from ..files.atomic import output_path
from ..files.loading import load_problem
from ..files.records import solution_record, to_json
from ..methods import bind_text
from ..solution import Status
from .common import INFEASIBLE


def _numbers(flag: str, text: str | None) -> float | list[float] | None:
    if text is None:
        return None
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} must be one number or a comma list, not {text!r}.") from None
    return values if len(values) > 1 else values[0]


def solve(
    file: Annotated[Path, Argument(help="A JSON problem, or channels in .mat or .npy.")],
    var: Annotated[str | None, Option(help="The variable to read.")] = None,
    axes: Annotated[str | None, Option(help="For example users,antennas,subchannels.")] = None,
    budget: Annotated[float | None, Option(help="Total transmit power.")] = None,
    noise: Annotated[float | None, Option(help="Noise power on one subchannel.")] = None,
    min_rates: Annotated[str | None, Option(help="Bits: one number or a comma list.")] = None,
    weights: Annotated[str | None, Option(help="One number or a comma list.")] = None,
    method: Annotated[str, Option(help="NAME or NAME:option=value,...")] = "cvxpy",
    as_json: Annotated[bool, Option("--json", help="Print JSON at full precision.")] = False,
    plot: Annotated[Path | None, Option(help="Draw the water-filling.")] = None,
) -> None:
    """Solve one problem and print its certified answer."""
    bound = bind_text(method)
    if plot:
        output_path(plot, (".png", ".pdf", ".svg"))
    rates, worth = _numbers("--min-rates", min_rates), _numbers("--weights", weights)
    solution = bound.solve(
        load_problem(file, var, axes, budget=budget, noise=noise, min_rates=rates, weights=worth)
    )
    if as_json:
        print(to_json(solution_record(solution)))
    elif solution.certificate:
        print(text_table(solution._user_rows()), *solution._headlines(), sep="\n")
    else:
        print(solution)
    if solution.status is Status.INFEASIBLE:
        raise typer.Exit(INFEASIBLE)
    if plot:
        from ..plots import water_filling
        from ..plots.style import save_figure

        save_figure(water_filling(solution), plot)
