"""`zfpa solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..files.loader import LoadedProblems, load_problems
from ..files.output.atomic import distinct_outputs, output_path
from ..files.output.records import joint_record, solution_record, to_json
from ..files.output.solution_files import SOLUTION_SUFFIXES, save_record
from ..methods.configured import ConfiguredMethod
from ..methods.registry import METHODS, configure_from_text
from ..solutions.solution import Solution, Status
from ..support.display import printable
from .common import CHECK_FAILED, INFEASIBLE, say
from .inputs import with_input_flags
from .solve_text import fixed_powers_text, joint_text, objective_unit, power_unit, solution_text


@with_input_flags
def solve(
    file: Annotated[
        Path,
        Argument(
            help="Channels, gains, costs or a problem: .mat, .npy, .npz, .h5, .nc, .csv, .xlsx, "
            ".parquet, .json, .toml."
        ),
    ],
    method: Annotated[
        str | None,
        Option(
            metavar="M",
            help=f"One of {', '.join(METHODS)}. Options follow a colon: fast:epsilon=0.5. "
            "[default: cvxpy; the search's own powers with --selection proven or best]",
        ),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON at full precision.")] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the solution: .json, .csv, .npz or .mat.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the water-filling: .png, .pdf or .svg.")
    ] = None,
    instance: Annotated[
        int | None, Option(metavar="I", help="Which entry of a batch axis, counted from 0.")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="S", help="The random seed of --realtime-users. [default: 0]")
    ] = None,
    **inputs: Any,
) -> None:
    """Solve one problem and print its certified answer.

    Example: zfpa solve H.mat --axes users,antennas,subchannels --budget 46dBm --snr-db 10
    """
    solver = configure_from_text("cvxpy" if method is None else method)
    loaded = load_problems(file, seed=seed, **inputs)
    rules = loaded.settings.rules
    if method is not None:
        rules.rule.require_free_powers("leave out --method.")
    if out:
        output_path(out, SOLUTION_SUFFIXES, loaded.input_files)
    if plot:
        output_path(plot, (".png", ".pdf", ".svg"), loaded.input_files)
    distinct_outputs(out, plot)
    index = loaded.checked_index(instance)

    if search := loaded.settings.search:
        joint = loaded.joint(index)
        say(f"Read {loaded.describe(index)}.")
        best = search.solve(joint, progress=True)
        solution = best.solution if method is None else solver.solve(best.solution.problem)
        record = joint_record(best, solution, loaded.users, loaded.subchannels, _units(loaded))
        text = joint_text(best, solution, loaded)
    else:
        solution, text = _on_fixed_schedule(loaded, index, solver)
        record = solution_record(solution, rules, loaded.users, loaded.subchannels, _units(loaded))

    print(to_json(record) if as_json else text)
    if out:
        save_record(record, out)
    # Where the rule fixes the powers, a schedule that misses a rate has no others to try.
    misses_a_rate = rules.rule.fixes_powers and solution.status is Status.VIOLATED
    if solution.status is Status.INFEASIBLE or misses_a_rate:
        if plot:
            say(f"There is no allocation, so {plot} was not drawn.")
        is_proved = record["status"] in (Status.INFEASIBLE, Status.VIOLATED)
        raise typer.Exit(INFEASIBLE if is_proved else CHECK_FAILED)
    if plot:
        _draw(solution, loaded, plot)


def _on_fixed_schedule(
    loaded: LoadedProblems, index: int, solver: ConfiguredMethod
) -> tuple[Solution, str]:
    """The solution, and its text for a reader."""
    if loaded.settings.rules.rule.fixes_powers:
        solution = loaded.at_fixed_powers(index)
        say(f"Read {loaded.describe(index)}.")
        return solution, fixed_powers_text(solution, loaded)
    problem = loaded[index]
    say(f"Read {loaded.describe(index)}.")
    solution = solver.solve(problem)
    return solution, solution_text(solution, loaded)


def _draw(solution: Solution, loaded: LoadedProblems, path: Path) -> None:
    from ..plots.style import save_figure
    from ..plots.waterfilling import water_filling

    save_figure(water_filling(solution, list(map(printable, loaded.users))), path)


def _units(loaded: LoadedProblems) -> dict[str, Any]:
    power = power_unit(loaded)
    units: dict[str, Any] = {
        "power": power,
        "rates": "bits per channel use",
        "objective": objective_unit(loaded),
        "theta": f"{objective_unit(loaded)} per {power}",
    }
    if loaded.settings.bandwidth:
        units["subchannel_bandwidth_hz"] = loaded.settings.bandwidth
    return units
