"""Allocations that were computed elsewhere: in files, arrays or tensors."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...datasets.sources import Source
from ...errors import InputError, note
from ...files.array_files.catalog import list_variables
from ...files.array_files.variables import Variable, choose
from ...methods.user_functions import Parts, as_array
from .runners import Turn


@dataclass(frozen=True, eq=False)
class Allocations:
    """One heuristic's answers to all instances."""

    name: str
    shape: tuple[int, ...]  # (B, N, K), if all is well
    power_at: Callable[[int], np.ndarray]
    theta: np.ndarray | None
    delta: np.ndarray | None
    path: Path | None = None


def read_allocations(given: Any) -> list[Allocations]:
    """From one set of allocations, a list of them, or a dictionary that names them.

    One set is a file, an array (B, N, K), `(power, theta, delta)` or a dictionary with "power".
    Raises InputError for anything else.
    """
    if given is None:
        return []
    if isinstance(given, Mapping) and "power" not in given:
        return [_read_one(str(name), item) for name, item in given.items()]
    if not _is_path(given) and not isinstance(given, Mapping) and not hasattr(given, "shape"):
        try:
            given = list(given)
        except TypeError:
            raise InputError(f"allocations must be files or arrays, not {given!r:.40}.") from None
    is_several = isinstance(given, list) and all(map(_is_whole_set, given))
    items = given if is_several else [given]
    numbered = len(items) > 1
    return [
        _read_one(_default_name(item, place, numbered), item) for place, item in enumerate(items)
    ]


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _is_whole_set(item: Any) -> bool:
    return _is_path(item) or isinstance(item, Mapping) or len(getattr(item, "shape", ())) == 3


def _default_name(item: Any, place: int, numbered: bool) -> str:
    if _is_path(item):
        return str(item)
    return f"allocations {place + 1}" if numbered else "allocations"


def _read_one(name: str, given: Any) -> Allocations:
    if _is_path(given):
        return _from_file(name, Path(given))
    parts = Parts(given)
    if isinstance(given, Mapping):
        parts = Parts(given.get("power"), given.get("theta"), given.get("delta"))
    elif isinstance(given, tuple | list) and len(given) in (2, 3) and _is_whole_set(given[0]):
        parts = Parts(*given)
    power = _stacked(name, parts.power)
    theta = None if parts.theta is None else _stacked("theta", parts.theta)
    delta = None if parts.delta is None else _stacked("delta", parts.delta)
    return Allocations(name, power.shape, power.__getitem__, theta, delta)


def _stacked(name: str, given: Any) -> np.ndarray:
    """A loop over the instances leaves a list of tensors, each with its gradient."""
    if isinstance(given, list | tuple):
        given = [as_array(name, item) for item in given]
    return as_array(name, given)


def _from_file(name: str, path: Path) -> Allocations:
    variables = list_variables(path)
    power = choose(path, variables, "power" if "power" in variables else None)
    shape = power.shape
    if power.from_matlab and len(shape) == 2:  # MATLAB drops a last axis of one user
        shape = (*shape, 1)

    def power_at(place: int) -> np.ndarray:
        other_axes = [slice(None)] * (len(power.shape) - 1)
        return power.take((place, *other_axes)).reshape(shape[1:])

    theta = _whole(variables.get("theta"))
    delta = None if theta is None else _whole(variables.get("delta"))
    return Allocations(name, shape, power_at, theta, delta, path)


def _whole(variable: Variable | None) -> np.ndarray | None:
    return None if variable is None else variable.take((slice(None),) * len(variable.shape))


class StoredRunner:
    """Looks up each instance's allocation.

    There is one for each instance that is judged, in order; or one for each of the whole data set.
    Raises InputError if the shapes fit neither.
    """

    def __init__(self, allocations: Allocations, source: Source) -> None:
        self._stored = allocations
        _check_shape(allocations, source)
        count = allocations.shape[0]
        self._is_in_order = count == source.count
        self._theta = _by_instance(allocations, allocations.theta)
        self._delta = _by_instance(allocations, allocations.delta)
        self._seen = 0  # instances, in the shards so far

    def __call__(self, turn: Turn) -> None:
        places = turn.rows.index
        if self._is_in_order:
            places = self._seen + np.arange(turn.rows.size)
        self._seen += turn.rows.size
        if places.max() >= self._stored.shape[0]:
            raise InputError(
                f"{self._stored.name} holds only {self._stored.shape[0]:,} allocations."
            )
        for row in turn.attempts.due_rows():
            turn.attempts.keep_padded(row, self._parts_at(int(places[row])))
            turn.advance(1)

    def _parts_at(self, place: int) -> Parts:
        power = self._stored.power_at(place)
        if self._theta is None or np.isnan(self._theta[place]).all():
            return Parts(power)
        return Parts(power, self._theta[place], None if self._delta is None else self._delta[place])


def _check_shape(allocations: Allocations, source: Source) -> None:
    shape = allocations.shape
    fitting = (source.count, source.available)
    if len(shape) == 3 and (source.count is None or shape[0] in fitting):
        return
    message = (
        f"{allocations.name}: the power must have the shape ({source.count or 'instances'}, "
        f"subchannels, users), in the order of zfpa export, and not {shape}."
    )
    if shape and shape[-1] in fitting:
        message += " Its instances seem to be on the last axis."
    raise InputError(message)


def _by_instance(allocations: Allocations, duals: np.ndarray | None) -> np.ndarray | None:
    """Duals of the wrong size become NaN, which spoils only their own columns."""
    count = allocations.shape[0]
    if duals is None:
        return None
    if duals.size == 0 or duals.size % count:
        note(f"{allocations.name}: duals of shape {duals.shape} are left out; give one row each.")
        return np.full((count, 1), np.nan)
    return duals.reshape(count, -1)
