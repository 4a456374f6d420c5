"""The four kinds of source, and `open_source`, which tells them apart."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...errors import InputError, ZfpaError
from ...files.instances import make_instance
from ...files.layout.contents import CHANNELS
from ...files.loader import LoadedProblems
from ...files.output.atomic import MANIFEST_NAME, PathLike
from ...files.scenarios import load_scenario
from ...methods.registry import quickest_optimal
from ...problems.arguments import checked_noise
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...scenarios.recipe import JOINT_SELECTION
from ...scenarios.scenario import MOST_INSTANCES, Scenario
from ...solutions.solution import Solution
from ...support import checks
from ..dataset import Dataset, DatasetSlice
from ..instances import SolvedInstances
from ..jobs import Job, SolveSettings, UnsolvedInstance, scenario_jobs
from ..manifest import Shard
from .source import Source

_ARRAY_SUFFIXES = (".mat", ".npz", ".npy", ".h5", ".hdf5")
_LONG_RUN = 5000  # instances


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenarioSource(Source):
    """Random draws. Instance i depends only on the scenario, the seed and i."""

    scenario: Scenario
    count: int

    @property
    def description(self) -> str:
        title = "the given scenario" if self.scenario.name == "scenario" else self.name
        return f"{title} with seed {self.seed}"

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        scenario = self.with_selection(selection).scenario
        for index in range(self.count):
            if selection == JOINT_SELECTION:
                yield UnsolvedInstance.of(scenario.joint(index, self.seed))
            else:
                yield UnsolvedInstance(scenario.problem(index, self.seed))

    def jobs(self, settings: SolveSettings, stored: Mapping[int, Shard]) -> Iterator[Job]:
        return scenario_jobs(settings, self.scenario, self.count, stored)

    def with_selection(self, selection: str | None, effort: float | None = None) -> Self:
        chosen = super().with_selection(selection, effort)
        scenario = replace(self.scenario, selection=selection or self.scenario.selection)
        return replace(chosen, scenario=scenario)

    def varied(self, change: Callable[[Scenario], Scenario]) -> Source:
        return replace(self, scenario=change(self.scenario))

    def most_pairs(self) -> int:
        subchannels, users, antennas = self.scenario.shape
        return self.count * subchannels * min(users, antennas)

    def manifest_fields(self, keep_channels: bool) -> dict[str, Any]:
        return {"scenario": self.scenario.to_table(), "seed": self.seed, "keep_noise": False}

    def _method(self) -> str | None:
        """Naming the method gives larger shards, which are scored more cheaply.

        A short run keeps the small ones, so that Ctrl-C finds all heuristics about equally far.
        """
        if self.count <= _LONG_RUN:
            return None
        return quickest_optimal(self.scenario.has_linear_limits).name


@dataclass(frozen=True, eq=False, kw_only=True)
class DatasetSource(Source):
    """Rows of a data set, whose answers are read where they are stored."""

    dataset: Dataset
    indices: range

    @property
    def searches_for_schedules(self) -> bool:
        return False

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        for rows in self.shards():
            for row in range(rows.size):
                yield _from_row(rows, row, selection)

    def shards(self, joint: bool = False, searches: int = 1) -> Iterator[SolvedInstances]:
        if joint and not self.dataset.is_joint:
            return self._searched_shards(searches)
        return self.dataset.shards(self.indices)

    def most_pairs(self) -> int:
        return sum(rows.problems.beta.size for rows in self.shards())

    def manifest_fields(self, keep_channels: bool) -> dict[str, Any]:
        manifest = self.dataset.manifest
        has_noise = manifest.keep_noise or bool(manifest.scenario)
        return super().manifest_fields(keep_channels and has_noise)

    def _indices(self) -> Iterator[int]:
        return iter(self.indices)


@dataclass(frozen=True, eq=False, kw_only=True)
class FileSource(Source):
    """The instances in a user's file or array, as `load_problems` read it."""

    loaded: LoadedProblems

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        """A bad drop is one failure. If none is good, the settings are at fault: that is raised."""
        is_any_good = False
        for index in range(len(self.loaded))[: self.count]:
            try:
                instance = self._read(index, selection)
            except ZfpaError as error:
                later = range(index + 1, len(self.loaded))
                if not is_any_good and not any(self._can_read(i, selection) for i in later):
                    raise
                instance = self._stand_in(index, selection, str(error))
            is_any_good = True
            yield instance

    def manifest_fields(self, keep_channels: bool) -> dict[str, Any]:
        return super().manifest_fields(keep_channels) | {"provenance": self.loaded.provenance}

    def _read(self, index: int, selection: str | None) -> UnsolvedInstance:
        loaded = self.loaded
        contents = loaded.contents
        instance = make_instance(contents.kind, contents.instance(index), loaded.settings, index)
        if selection == JOINT_SELECTION:
            return UnsolvedInstance.of(instance.joint())
        problem = instance.scheduled(selection or loaded.selection)
        if instance.kind != CHANNELS:
            return UnsolvedInstance(problem)
        noise = checked_noise(instance.noise, loaded.shape)
        return UnsolvedInstance(problem, instance.values, noise)

    def _can_read(self, index: int, selection: str | None) -> bool:
        try:
            self._read(index, selection)
        except ZfpaError:
            return False
        return True

    def _stand_in(self, index: int, selection: str | None, reason: str) -> UnsolvedInstance:
        """It goes into `problems_sha256`, so it must never change."""
        loaded = self.loaded
        nobody = np.zeros(loaded.shape)
        problem = Problem(nobody, budget=1.0)
        with suppress(InputError):  # the budget itself may be what is wrong
            problem = Problem(nobody, loaded.settings.arguments(index)["budget"])
        channels = loaded.channels(index)
        if channels is None and selection == JOINT_SELECTION:  # a matrix has one antenna
            channels = np.full((*loaded.shape, 1), np.nan)
        return UnsolvedInstance(problem, channels, np.full(problem.n_users, np.nan), reason)


@dataclass(frozen=True, eq=False, kw_only=True)
class IterableSource(Source):
    """`Problem`s or `JointProblem`s, bare or each with its solution. It may be read only once."""

    items: Iterable[Any]

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        for index, item in enumerate(islice(self.items, self.count)):
            yield _from_item(index, item, selection)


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
            files=files,
        )
    if isinstance(given, LoadedProblems):
        return FileSource(
            loaded=given,
            name="the given problems",
            count=_checked_count(count, len(given)),
            available=len(given),
            selection=given.selection if isinstance(given.selection, str) else None,
            effort=given.effort,
            files=given.input_files,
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
        selection=JOINT_SELECTION if dataset.is_joint else None,
        effort=dataset.manifest.effort or 1.0,
    )


def _open_iterable(items: Iterable[Any], count: int | None) -> Source:
    available = len(items) if isinstance(items, Sized) else None
    count = _checked_count(count, available)
    rest = iter(items)
    first = list(islice(rest, 1))
    is_joint = any(isinstance(item, JointProblem) for item in first)
    return IterableSource(
        items=items if isinstance(items, Sequence) else chain(first, rest),
        name="the given problems",
        count=count,
        available=available,
        selection=JOINT_SELECTION if is_joint else None,
        holds_joint_problems=is_joint and isinstance(items, list | tuple),
    )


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
        raise InputError(message)


def _from_row(rows: SolvedInstances, row: int, selection: str | None) -> UnsolvedInstance:
    problem, _ = rows.pair(row)
    channels = rows.channels[row] if rows.channels else None
    noise = rows.noise[row] if rows.noise else None
    is_stand_in = rows.has_failed(row) and problem.n_pairs == 0
    if is_stand_in and (selection is None or rows.noise):
        return UnsolvedInstance(problem, channels, noise, rows.record.errors.get(row))
    if selection is None:
        return UnsolvedInstance(problem, channels, noise)
    return UnsolvedInstance.of(rows.joint_problem(row), selection)


def _from_item(index: int, item: Any, selection: str | None) -> UnsolvedInstance:
    is_pair = isinstance(item, tuple) and len(item) == 2
    if is_pair and (isinstance(item[0], JointProblem) or isinstance(item[1], Solution)):
        item = item[0]  # as a data set gives them
    if not isinstance(item, Problem | JointProblem):
        raise InputError(f"Item {index} is a {type(item).__name__}, not a zfpa_cvx.Problem.")
    if isinstance(item, JointProblem) and selection is not None:
        return UnsolvedInstance.of(item, selection)
    if isinstance(item, Problem) and selection is None:
        return UnsolvedInstance(item)
    if selection is None:
        raise InputError(f"Item {index} is a JointProblem among Problems. Give one kind only.")
    raise InputError(
        f"Item {index} is a Problem, whose schedule is fixed. Choosing one needs a JointProblem, "
        "a scenario, or a data set with its channels."
    )
