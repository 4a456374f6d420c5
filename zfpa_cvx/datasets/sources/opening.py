"""`open_source`: which kind of source a user has given, and how much of it is taken."""

import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...files.loader import LoadedProblems
from ...files.output.atomic import MANIFEST_NAME, PathLike
from ...files.scenarios import load_scenario
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...scenarios.rules import checked_rules, rules_of
from ...scenarios.scenario import MOST_INSTANCES, Scenario
from ...scheduling.registry import BestSearch, search_for
from ...support import checks
from ..dataset import Dataset, DatasetSlice
from ..storage.rate_columns import needs_rates_feature
from .kinds import DatasetSource, FileSource, IterableSource, ScenarioSource
from .source import Source

_ARRAY_SUFFIXES = (".mat", ".npz", ".npy", ".h5", ".hdf5")


class WithBandwidth(NamedTuple):
    """A scenario or a data set, with the bandwidth of one subchannel that the user gave for it."""

    source: Any
    hertz: float


def open_source(
    given: Any,
    count: int | None = None,
    seed: int | None = None,
    default_count: int | None = None,
    command: str = "validate",
) -> Source:
    """The first `count` instances of `given`: by default all, or `default_count` of a scenario.

    `command` is for messages. Raises InputError if `given` is no source, or has too few instances.
    """
    if isinstance(given, WithBandwidth):
        opened = open_source(given.source, count, seed, default_count, command)
        return replace(opened, subchannel_bandwidth=given.hertz)
    files: tuple[PathLike, ...] = ()
    if isinstance(given, str | os.PathLike) and not isinstance(given, Dataset):
        files = (given,)
        if Path(given).is_dir():
            given = Dataset(given)
        else:
            _refuse_stored_file(Path(given), command)
    if isinstance(given, Dataset):
        return _open_dataset(given, range(len(given)), count, seed)
    if isinstance(given, DatasetSlice) and given.indices is not None:
        return _open_dataset(given.dataset, given.indices, count, seed)
    seed = checks.whole_number("seed", seed or 0)
    if isinstance(given, Scenario | Mapping | str | os.PathLike):
        scenario = load_scenario(given)
        count = _checked_count(default_count if count is None else count, None)
        if count is None:
            raise InputError("Say how many instances to draw, with --count.")
        return ScenarioSource(
            scenario=scenario,
            name=f"the scenario {scenario.name}",
            count=count,
            seed=seed,
            selection=scenario.selection,
            search=search_for(scenario.selection),
            rules=scenario.rules,
            files=files,
        )
    if isinstance(given, LoadedProblems):
        return FileSource(
            loaded=given,
            name=f"the file {given.path}" if given.path else "the given problems",
            count=_checked_count(count, len(given)),
            available=len(given),
            selection=given.selection if isinstance(given.selection, str) else None,
            search=given.settings.search,
            rules=given.settings.rules,
            files=given.input_files,
            subchannel_bandwidth=given.settings.bandwidth,
        )
    return _open_iterable(_iterable(given), count)


def _open_dataset(dataset: Dataset, indices: range, count: int | None, seed: int | None) -> Source:
    if seed is not None:
        raise InputError("A data set has its own seed; --seed is for scenarios.")
    chosen = indices[: _checked_count(count, len(indices))]
    if not chosen:
        raise InputError("The slice of the data set is empty.")
    name = f"the data set {dataset.path}"
    if indices != range(len(dataset)):
        name += f", from row {chosen[0]:,} to row {chosen[-1]:,}"
    return DatasetSource(
        dataset=dataset,
        indices=chosen,
        name=name,
        count=len(chosen),
        available=len(dataset),
        selection=dataset.manifest.selection if dataset.is_joint else None,
        search=dataset.manifest.search,
        rules=checked_rules(dataset.manifest.rules or {}),
        files=(dataset.path,),
    )


def _open_iterable(items: Iterable[Any], count: int | None) -> Source:
    available = len(items) if isinstance(items, Sized) else None
    count = _checked_count(count, available)
    rest = iter(items)
    first = list(islice(rest, 1))
    is_joint = any(isinstance(item, JointProblem) for item in first)
    is_list = isinstance(items, list | tuple)
    in_view = list(map(_problem_in, islice(items, count) if is_list else first))
    return IterableSource(
        items=items if isinstance(items, Sequence) else chain(first, rest),
        name="the given problems",
        count=count,
        available=available,
        selection=BestSearch.name if is_joint else None,
        search=BestSearch() if is_joint else None,
        rules=rules_of(_problem_in(first[0]) if first else None),
        holds_joint_problems=is_joint and is_list,
        has_limits=any(getattr(problem, "limits", None) for problem in in_view),
        constrains_rates=any(map(needs_rates_feature, in_view)),
    )


def _problem_in(item: Any) -> Any:
    """An item may come with its solution."""
    return item[0] if isinstance(item, tuple) and item else item


def _iterable(given: Any) -> Iterable[Any]:
    if isinstance(given, Problem | JointProblem):
        return [given]
    if hasattr(given, "dtype") and given.dtype != object:
        raise InputError(
            "An array of channels needs a budget and its axes: pass zfpa_cvx.load_problems(array, "
            'axes="batch,subchannels,users,antennas", budget=...).'
        )
    if isinstance(given, Iterable):
        return given
    if isinstance(given, Sized) and hasattr(given, "__getitem__"):  # as from PyTorch's random_split
        return [given[place] for place in range(len(given))]
    raise InputError(f"Expected a scenario or an iterable of Problems, not {given!r:.40}.")


def _checked_count(count: int | None, available: int | None) -> int | None:
    if count is None:
        return available
    count = checks.whole_number("count", count, least=1)
    if count > MOST_INSTANCES:
        raise InputError(f"The count must be at most {MOST_INSTANCES:,}.")
    if available is not None and count > available:
        raise InputError(f"The count is {count:,}, but there are only {available:,} problems.")
    return count


def _refuse_stored_file(path: Path, command: str) -> None:
    """An export or a shard would otherwise be read as a scenario, and called damaged."""
    suffix = path.suffix.lower()
    if path.name == MANIFEST_NAME or suffix == ".parquet":
        folder = f", {path.parent}" if (path.parent / MANIFEST_NAME).is_file() else ""
        raise InputError(f"{path} is one file, but {command} needs the data set's folder{folder}.")
    if suffix in _ARRAY_SUFFIXES:
        message = (
            f"{path} is a file of arrays, but {command} needs the data set's folder, which zfpa "
            "generate wrote."
        )
        if command == "validate":
            message += f" To judge powers in a file: zfpa validate FOLDER --allocations {path}"
            message += ". If it holds your own problems, give their --budget."
        raise InputError(message)
