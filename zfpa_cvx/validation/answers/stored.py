"""Answers that were computed elsewhere: in files, arrays or tensors."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...datasets.sources import Source
from ...errors import InputError, note
from ...files.array_files.catalog import list_variables
from ...files.array_files.variables import choose
from ...methods.user_functions import Parts, as_array
from .runners import ShardRun

_SUFFIXES = (".mat", ".npz", ".npy", ".h5", ".hdf5")


@dataclass(frozen=True, eq=False)
class StoredAnswers:
    """One candidate's powers or schedules, for all instances."""

    name: str
    shape: tuple[int, ...]  # (B, N, K), if all is well
    answer_at: Callable[[int], np.ndarray]
    theta: np.ndarray | None
    delta: np.ndarray | None
    path: Path | None = None


def holds_answers(given: Any) -> bool:
    """Whether it is one candidate's stored answers, and not a function, a name or several of any.

    That is a file, an array (B, N, K), a list of B arrays (N, K), `(power, theta, delta)`, or a
    dictionary with "power" or "schedule".
    """
    if isinstance(given, str):
        return Path(given).suffix.lower() in _SUFFIXES
    if isinstance(given, Mapping):
        has_candidates = any(is_path(item) or callable(item) for item in given.values())
        return ("power" in given or "schedule" in given) and not has_candidates
    if isinstance(given, list | tuple):
        return any(map(_is_part, given)) and not any(is_path(i) or callable(i) for i in given)
    return is_path(given) or (hasattr(given, "shape") and not callable(given))


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def is_binary(array: np.ndarray) -> bool:
    return bool(((array == 0) | (array == 1)).all())


def read_stored(name: str, given: Any, array_names: Sequence[str]) -> StoredAnswers:
    """`array_names` are those that a file or a dictionary may give its answers.

    Raises InputError unless `given` is a file, or `holds_answers`.
    """
    if is_path(given):
        return _from_file(name, Path(given), array_names)
    if not holds_answers(given):
        raise InputError(f"allocations must be files or arrays, not {given!r:.40}.")
    parts = Parts(given)
    array_name = None
    if isinstance(given, Mapping):
        array_name = _array_name(name, given, array_names)
        if array_name is None:
            raise InputError(f"{name} holds schedules. Judge them with selections=.")
        parts = Parts(given[array_name], given.get("theta"), given.get("delta"))
    elif isinstance(given, tuple | list) and len(given) in (2, 3) and not _is_part(given[0]):
        parts = Parts(*given)
    answers = _as_named(array_name, _stacked(name, parts.power))
    theta = None if parts.theta is None else _stacked("theta", parts.theta)
    delta = None if parts.delta is None else _stacked("delta", parts.delta)
    return StoredAnswers(name, answers.shape, answers.__getitem__, theta, delta)


def _is_part(item: Any) -> bool:
    """Whether an item of a list is less than one candidate's answers to all instances."""
    return not isinstance(item, Mapping) and len(getattr(item, "shape", ())) != 3


def _array_name(name: str, arrays: Mapping[str, Any], array_names: Sequence[str]) -> str | None:
    present = [array_name for array_name in array_names if array_name in arrays]
    if len(present) > 1:
        note(f"{name} holds both {' and '.join(present)}; {present[0]} is judged.")
    return present[0] if present else None


def _as_named(array_name: str | None, array: np.ndarray) -> np.ndarray:
    """The name outranks the type: MATLAB's zeros and ones are doubles, yet may be a schedule."""
    if array_name == "schedule":
        if not is_binary(array):
            raise InputError('A schedule holds only 0 and 1. Name transmit powers "power".')
        return array != 0
    return array.astype(float) if array_name == "power" and array.dtype.kind in "biu" else array


def _stacked(name: str, given: Any) -> np.ndarray:
    """A loop over the instances leaves a list of tensors, each with its gradient."""
    if isinstance(given, list | tuple):
        given = [as_array(name, item) for item in given]
    return as_array(name, given)


def _from_file(name: str, path: Path, array_names: Sequence[str]) -> StoredAnswers:
    variables = list_variables(path)
    array_name = _array_name(name, variables, array_names)
    answers = choose(path, variables, array_name)
    shape = answers.shape
    if answers.from_matlab and len(shape) == 2:  # MATLAB drops a last axis of one user
        shape = (*shape, 1)

    def answer_at(place: int) -> np.ndarray:
        other_axes = [slice(None)] * (len(answers.shape) - 1)
        return _as_named(array_name, answers.take((place, *other_axes)).reshape(shape[1:]))

    theta = variables["theta"].whole() if "theta" in variables else None
    delta = variables["delta"].whole() if theta is not None and "delta" in variables else None
    return StoredAnswers(name, shape, answer_at, theta, delta, path)


class StoredRunner:
    """Looks up each instance's answer.

    There is one for each instance that is judged, in order; or one for each of the whole data set.
    Raises InputError if the shapes fit neither.
    """

    def __init__(self, stored: StoredAnswers, source: Source) -> None:
        self._stored = stored
        _check_shape(stored, source)
        count = stored.shape[0]
        self._is_in_order = count == source.count
        self._theta = _by_instance(stored, stored.theta)
        self._delta = _by_instance(stored, stored.delta)
        self._seen = 0  # instances, in the shards so far

    def __call__(self, run: ShardRun) -> None:
        places = run.answers.rows.index
        if self._is_in_order:
            places = self._seen + np.arange(run.answers.rows.size)
        self._seen += run.answers.rows.size
        if places.max() >= self._stored.shape[0]:
            raise InputError(
                f"{self._stored.name} holds only {self._stored.shape[0]:,} allocations."
            )
        for row in run.answers.due_rows():
            run.answers.keep_padded(row, self._parts_at(int(places[row])))
            run.advance(1)

    def _parts_at(self, place: int) -> Parts:
        power = self._stored.answer_at(place)
        if self._theta is None or np.isnan(self._theta[place]).all():
            return Parts(power)
        return Parts(power, self._theta[place], None if self._delta is None else self._delta[place])


def _check_shape(stored: StoredAnswers, source: Source) -> None:
    shape = stored.shape
    fitting = (source.count, source.available)
    if len(shape) == 3 and (source.count is None or shape[0] in fitting):
        return
    message = (
        f"{stored.name}: the array must have the shape ({source.count or 'instances'}, "
        f"subchannels, users), in the order of zfpa export, and not {shape}."
    )
    if shape and shape[-1] in fitting:
        message += " Its instances seem to be on the last axis."
    raise InputError(message)


def _by_instance(stored: StoredAnswers, duals: np.ndarray | None) -> np.ndarray | None:
    """Duals of the wrong size become NaN, which spoils only their own columns."""
    count = stored.shape[0]
    if duals is None:
        return None
    if duals.size == 0 or duals.size % count:
        note(f"{stored.name}: duals of shape {duals.shape} are left out; give one row each.")
        return np.full((count, 1), np.nan)
    return duals.reshape(count, -1)
