"""Scenario files."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown_name
from ..scenarios import PRESETS, Scenario
from .output.atomic import PathLike
from .text import read_keys

ScenarioLike = Scenario | Mapping[str, Any] | PathLike

_COMMENTS = {
    "budget": 'a number, or with a unit: "46dBm", "40W"',
    "noise": "on one subchannel, in the budget's unit",
    "weights": "one number, one for each user, or {min = ..., max = ...}",
    "realtime_users": "drawn from the scheduled users; a number, a list or a range",
    "selection": "who is served: sus, proven, best, rate-aware, greedy, pf, max-ci or round-robin",
    "user_spread_db": "each user's mean gain is drawn from this many dB below 1, up to 1",
    "model": '"rayleigh", "rician" or "cell"',
    "max_streams": "the most users on one subchannel",
    "kind": '"scaled" (s times r0), "classes" or "fixed" (with values = [...])',
    "s": "tightness, feasible up to 1; a number, a list or a range",
}


def load_scenario(source: ScenarioLike) -> Scenario:
    """A scenario from a preset's name, a TOML or JSON file, or a dictionary of a file's keys.

    docs/scenarios.md lists the keys and their units.

    Raises
    ------
    InputError
        If there is no such preset or file, or a key is unknown, missing or wrong.
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return Scenario.from_table(source)
    if isinstance(source, str) and source in PRESETS:
        return PRESETS[source]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A scenario is a name, a file or a dictionary, not {source!r:.40}.")
    path = Path(source)
    if not path.exists() and not path.suffix:
        raise unknown_name("scenario, and no such file:", str(source), PRESETS)
    table = read_keys(path)
    try:
        return Scenario.from_table({"name": path.stem} | table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def scenario_toml(scenario: Scenario) -> str:
    """A commented file that loads as `scenario`."""
    lines = []
    for key, value in scenario.to_table().items():
        if key in ("channel", "rates"):
            lines += ["", f"[{key}]"]
            lines += [_line(name, setting) for name, setting in value.items()]
        else:
            lines.append(_line(key, value))
    return "\n".join(lines)


def _line(key: str, value: Any) -> str:
    if isinstance(value, dict):
        text = f"{key} = {{min = {value['min']}, max = {value['max']}}}"
    else:
        text = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return f"{text:<28}  # {_COMMENTS[key]}" if key in _COMMENTS else text
