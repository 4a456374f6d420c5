"""From a user's file to a problem."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from ..problem import Problem
from .atomic import PathLike
from .records import ANSWER_KEYS, PROBLEM_KEYS

AXES = ("subchannels", "users", "antennas")


def load_problem(
    path: PathLike, var: str | None = None, axes: str | None = None, **settings: Any
) -> Problem:
    """Read a JSON problem, or channels from .mat or .npy. `settings` override the file's."""
    path = Path(path)
    given = {name: value for name, value in settings.items() if value is not None}
    if path.suffix.lower() == ".json":
        if "noise" in given:
            raise InputError("--noise does not apply: beta already includes the noise.")
        return Problem(**_read_json(path) | given)
    array = _read_array(path, var)
    if axes is None:
        raise InputError(
            f"{path} holds an array of shape {array.shape}. Name its axes in order, for example "
            "--axes users,antennas,subchannels."
        )
    names = [name.strip() for name in axes.split(",")]
    if sorted(names) != sorted(AXES) or array.ndim != len(AXES):
        raise InputError(f"--axes must name {', '.join(AXES)}; the shape is {array.shape}.")
    if "budget" not in given:
        raise InputError("Give the total transmit power with --budget.")
    return Problem.from_channels(array.transpose([names.index(axis) for axis in AXES]), **given)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        record = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is not a JSON problem: {error}.") from None
    for key in record.keys() - {*PROBLEM_KEYS, *ANSWER_KEYS, "min_power", "certificate"}:
        raise unknown_name("key", key, PROBLEM_KEYS)
    return {key: record.get(key) for key in PROBLEM_KEYS}


def _read_array(path: Path, var: str | None) -> np.ndarray:
    from scipy.io import loadmat

    try:
        if path.suffix.lower() == ".npy":
            return np.asarray(np.load(path, allow_pickle=False))
        arrays = {name: a for name, a in loadmat(path).items() if not name.startswith("__")}
    except Exception as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    if var is None and len(arrays) != 1:
        raise InputError(f"{path} holds {', '.join(arrays)}. Choose one with --var.")
    if var is not None and var not in arrays:
        raise unknown_name("variable", var, arrays)
    return np.asarray(arrays[var or next(iter(arrays))])
