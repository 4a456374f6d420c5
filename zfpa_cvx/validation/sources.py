"""Where the instances come from: a data set or a slice of one, a scenario, or given problems."""

import os
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..datasets.dataset import Dataset
from ..datasets.generation.jobs import plan_jobs
from ..datasets.generation.shards import Job, SolveSettings, solve_rows
from ..datasets.instances import SolvedInstances
from ..datasets.sources import as_source, checked_count, stored_rows
from ..errors import InputError
from ..files.loader import LoadedProblems
from ..files.output.atomic import MANIFEST_NAME, PathLike
from ..kernels.compiling import rounding_may_differ
from ..methods.registry import quickest_optimal
from ..problems.joint import JointProblem
from ..scenarios import Scenario
from ..support import checks

_ARRAY_SUFFIXES = (".mat", ".npz", ".npy", ".h5", ".hdf5")
_LONG_RUN = 5000  # instances


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """The instances to judge on. Nothing is read or solved until `shards` is."""

    origin: Dataset | Scenario | Iterable[Any]
    description: str  # completes "50 instances of ..."
    count: int | None  # how many are judged, if that is known beforehand
    available: int | None = None  # how many there are in the whole data set or list
    indices: range = range(0)  # of a data set's rows that are judged
    seed: int = 0
    files: tuple[PathLike, ...] = ()  # that it reads

    def shards(self) -> Iterator[SolvedInstances]:
        """The instances with their optima, a shard at a time."""
        if isinstance(self.origin, Dataset):
            return self.origin.shards(self.indices)
        jobs = plan_jobs(SolveSettings(self.seed, self._method()), self.origin, self.count, {})
        return map(_solved, jobs)

    def _method(self) -> str | None:
        """Naming the method gives larger shards, which are scored more cheaply.

        A short run keeps the small ones, so that Ctrl-C finds all heuristics about equally far.
        """
        if isinstance(self.origin, Scenario) and (self.count or 0) > _LONG_RUN:
            return quickest_optimal(self.origin.has_linear_limits).name
        return None


def _solved(job: Job) -> SolvedInstances:
    with rounding_may_differ():  # these are not stored, so a small job need not be compiled
        rows, _ = solve_rows(job)
    return rows


def open_source(
    given: Any, count: int | None, seed: int | None, default_count: int, command: str = "validate"
) -> Source:
    """`default_count` is for a scenario, and `command` for messages.

    Raises InputError if `given` is no source.
    """
    files: tuple[PathLike, ...] = ()
    if isinstance(given, str | os.PathLike) and not isinstance(given, Dataset):
        _refuse_single_file(Path(given), command)
        files = (given,)
        if Path(given).is_dir():
            given = Dataset(given)
    if stored := stored_rows(given):
        return _stored(stored.dataset, stored.indices, count, seed)

    if _is_only_indexed(given):
        given = [given[place] for place in range(len(given))]
    origin = as_source(given)
    seed = checks.whole_number("seed", seed or 0)
    if isinstance(origin, Scenario):
        title = "the given scenario" if origin.name == "scenario" else f"the scenario {origin.name}"
        return Source(
            origin=origin,
            description=f"{title} with seed {seed}",
            count=checked_count(origin, default_count if count is None else count),
            seed=seed,
            files=files,
        )
    return Source(
        origin=origin,
        description="the given problems",
        count=checked_count(origin, count),
        available=len(origin) if isinstance(origin, Sized) else None,
        files=tuple(origin.input_files) if isinstance(origin, LoadedProblems) else (),
    )


def _is_only_indexed(given: Any) -> bool:
    """Such as a part from PyTorch's `random_split`: it has a length and items but no iterator."""
    is_indexed = isinstance(given, Sized) and hasattr(given, "__getitem__")
    return is_indexed and not isinstance(given, Iterable)


def holds_joint_problems(given: Any) -> bool:
    if isinstance(given, list | tuple) and given:
        return isinstance(given[0], JointProblem)
    return isinstance(given, JointProblem)


def _stored(dataset: Dataset, indices: range, count: int | None, seed: int | None) -> Source:
    if seed is not None:
        raise InputError("A data set has its own seed; --seed is for scenarios.")
    chosen = indices[: checked_count(indices, count)]
    if not chosen:
        raise InputError("The slice of the data set is empty.")
    description = f"the data set {dataset.path}"
    if indices != range(len(dataset)):
        description += f", from row {chosen[0]:,} to row {chosen[-1]:,}"
    return Source(
        origin=dataset,
        description=description,
        count=len(chosen),
        available=len(dataset),
        indices=chosen,
    )


def _refuse_single_file(path: Path, command: str) -> None:
    """An export or a shard would otherwise be read as a scenario, and called damaged."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return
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
