"""`zfpa scenarios`, `generate`, `verify` and `export`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..errors import InputError
from ..support.display import printable, text_table
from .common import CHECK_FAILED, say
from .inputs import with_input_flags
from .sources import SEARCH_SETTINGS, load_channels, scenario_with

Folder = Annotated[Path, Argument(metavar="DIR", help="A data set's folder.")]


def scenarios(
    name: Annotated[str | None, Argument(help="A preset to print as a TOML file.")] = None,
) -> None:
    """List the preset scenarios, or print one as TOML."""
    from ..files.scenarios import load_scenario, scenario_toml
    from ..scenarios import PRESETS, Range

    if name:
        print(scenario_toml(load_scenario(name)))
        return
    rows: list[tuple[str, ...]] = [
        ("name", "channel", "rates", "subchannels", "users", "antennas", "budget", "real-time")
    ]
    for preset in PRESETS.values():
        count = preset.realtime_users
        realtime = f"{count.min} to {count.max}" if isinstance(count, Range) else str(count[0])
        model = preset.channel.name
        sizes = [str(size) for size in preset.shape]
        rows.append(
            (preset.name, model, preset.rate_kind, *sizes, f"{preset.budget:.4g}", realtime)
        )
    print(text_table(rows, left=3))


@with_input_flags
def generate(
    out: Annotated[Path, Option(metavar="DIR", help="The data set's folder.")],
    scenario: Annotated[str | None, Argument(help="A preset's name or a TOML file.")] = None,
    count: Annotated[
        int | None, Option(help="How many instances. [default: all of --channels]")
    ] = None,
    seed: Annotated[int, Option(help="The random seed, of a scenario or --realtime-users.")] = 0,
    method: Annotated[str, Option(metavar="M", help="cvxpy, or exact for volume.")] = "cvxpy",
    selection: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Who is served: sus, rate-aware, greedy, pf, max-ci, round-robin, proven or best. "
            "The last two also store the channels and a bound on every schedule. [default: the "
            "scenario's; sus for channels; proven for SINRs; every pair of another matrix]",
        ),
    ] = None,
    workers: Annotated[int | None, Option(help="Local processes. [default: all cores]")] = None,
    dask_scheduler: Annotated[
        str | None, Option(metavar="URL", help="Run on the Dask cluster at this address.")
    ] = None,
    scheduler: Annotated[str | None, Option(hidden=True)] = None,  # another name for it
    keep_channels: Annotated[
        bool, Option("--keep-channels", help="Store the channels too.")
    ] = False,
    channels: Annotated[
        Path | None,
        Option(metavar="FILE", help="Solve every instance in this file, read by the flags below."),
    ] = None,
    **inputs: Any,
) -> None:
    """Generate certified ground truth. Run it again to finish or extend a data set.

    Example: zfpa generate paper-1 --count 1000 --seed 0 --out truth
    """
    from ..datasets.generation.generate import generate
    from ..datasets.generation.verdict import failure_notice, verdict

    if (scenario is None) == (channels is None):
        raise InputError("Give either a scenario (zfpa scenarios lists them) or --channels FILE.")
    search_settings = {name: inputs[name] for name in SEARCH_SETTINGS if name in inputs}
    source: Any = scenario
    if scenario is not None:
        rules = {name: value for name, value in inputs.items() if name not in search_settings}
        source = scenario_with(scenario, rules)
    if channels is not None:
        source = load_channels(channels, seed, selection=selection, **inputs)
        selection = None  # the source has it now, and it may have named a stored schedule
    try:
        dataset = generate(
            source,
            count,
            seed,
            out,
            method=method,
            selection=selection,
            workers=workers,
            dask_scheduler=dask_scheduler,
            scheduler=scheduler,
            keep_channels=keep_channels,
            progress=True,
            **search_settings,
        )
    except KeyboardInterrupt:
        say("Interrupted. Run the same command again to continue.")
        raise
    print(verdict(dataset))
    if notice := failure_notice(dataset):
        say(printable(notice))
        raise typer.Exit(CHECK_FAILED)


def verify(folder: Folder) -> None:
    """Recheck every checksum and proof in a data set."""
    from ..datasets.verification.verify import verify

    result = verify(folder, progress=True)
    print(*result.faults, result.summary, sep="\n")
    if not result:
        raise typer.Exit(CHECK_FAILED)


def export(
    folder: Folder, file: Annotated[Path, Argument(help="The .npz or .mat file to write.")]
) -> None:
    """Write a data set as dense arrays for PyTorch or MATLAB."""
    from ..datasets.export import export

    shapes = export(folder, file)
    print(f"Wrote {file}:")
    print(text_table([(name, str(shape)) for name, shape in shapes.items()], left=2))
