"""From a command's argument and flags to its instances: a scenario, a data set or a file."""

from pathlib import Path
from typing import Any

from ..errors import InputError, ZfpaError
from ..support import units
from .common import say
from .inputs import flag_of

SEARCH_SETTINGS = ("effort", "target_gap")

_SCENARIO_SUFFIXES = ("", ".toml", ".json")


def source_to_judge(name: str, seed: int, inputs: dict[str, Any], for_schedulers: bool) -> Any:
    """What `validate` and `simulate` take. Raises InputError for a flag that has no effect."""
    from ..datasets.sources.opening import WithBandwidth

    if for_schedulers and (idle := inputs.keys() & {*SEARCH_SETTINGS, "sus_threshold"}):
        raise InputError(
            f"{flag_of(min(idle))} has no effect here. A selection takes its own options, as in "
            "--selection proven:effort=2 or --selection sus:sus_threshold=0.4."
        )
    path = Path(name)
    if not path.is_dir() and path.suffix.lower() not in _SCENARIO_SUFFIXES:
        # Schedulers meet the problem that a search does, where a matrix serves one user at a time.
        return load_channels(path, seed, selection="proven" if for_schedulers else None, **inputs)
    others = dict(inputs)
    bandwidth = others.pop("subchannel_bandwidth", None)
    if path.is_dir() and others:
        raise InputError(f"A data set has its own settings; leave {flag_of(min(others))} out.")
    source = scenario_with(name, others, "a file of channels")
    if bandwidth is None:
        return source
    return WithBandwidth(source, units.hertz("--subchannel-bandwidth", bandwidth))


def scenario_with(name: str, inputs: dict[str, Any], files: str = "--channels") -> Any:
    """Of the flags for files, the rules bear on a scenario too."""
    from ..files.options import InputOptions
    from ..files.scenarios import load_scenario
    from ..files.settings.rate_table import resolve_rate_table
    from ..objectives.registry import note_bare_power
    from ..scenarios.rules import Rules

    rules = dict(inputs)
    if others := [key for key in rules if key not in Rules._fields]:
        raise InputError(f"{flag_of(others[0])} goes with {files}; set it in the scenario file.")
    if "rate_table" in rules:
        rules["rate_table"], _ = resolve_rate_table(InputOptions(**rules))
    if not rules:
        return name
    scenario = load_scenario(load_scenario(name).to_table() | rules)
    note_bare_power(rules.get("objective"), "watts, if the scenario's budget has a unit")
    return scenario


def load_channels(path: Path, seed: int, **options: Any) -> Any:
    """Open the file, and say how its first usable instance was read."""
    from ..files.loader import load_problems

    if "realtime_users" in options:
        options["seed"] = seed
    loaded = load_problems(path, **options)
    for index in range(len(loaded)):
        try:
            say(f"Read {loaded.describe(index)}.")
            break
        except ZfpaError:  # `generate` reports it
            continue
    return loaded
