"""Open a stored data set."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, overload

import numpy as np
import pyarrow as pa

from ..channels.fading import Channels
from ..errors import InputError
from ..files.output.atomic import PathLike
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..scheduling.joint_solution import JointSolution
from ..solutions.solution import Solution
from .arrays import dense_arrays, joined_arrays
from .instances import SolvedInstances
from .manifest import Manifest, Shard, checksum, incompleteness, read_manifest, status_counts
from .storage.joint_columns import JOINT_ROWS
from .storage.malformed import malformed_rows
from .storage.parquet_schema import from_table, read_table

Pair = tuple[Problem, Solution]

UNREADABLE = (pa.ArrowException, OSError, KeyError, ValueError)
_SHARDS_KEPT = 12  # for access by index; about 10 MB each


class Dataset(Sequence[Pair]):
    """A stored data set: a sequence of `(problem, solution)`, read a shard at a time.

    For joint problems those are on the best schedule found, and `joint` gives the rest. A slice
    is a list, which `validate` and `generate` take as a source too. So is the choice made by
    a list or array of indices, or by a boolean mask.

    Attributes
    ----------
    path : the folder.
    manifest : how it was made, with the keys that docs/data-format.md lists.

    Raises
    ------
    InputError
        If the folder holds no finished data set; later, if a shard turns out to be damaged.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.manifest: Manifest = read_manifest(self.path)
        if reason := incompleteness(self.path, self.manifest):
            raise InputError(reason)
        files = [shard.file for shard in self.manifest.shards]
        missing = [file for file in files if not (self.path / file).is_file()]
        if missing:
            raise InputError(f"{self.path} lacks the shard {missing[0]}.")
        self._recent: dict[int, SolvedInstances] = {}  # by first index, the latest used last

    @property
    def statuses(self) -> dict[str, int]:
        """How many solutions have each status."""
        return self.manifest.statuses

    @property
    def is_joint(self) -> bool:
        """Whether it was made with the selection "proven" or "best", which bound all schedules."""
        return self.manifest.row_kind is JOINT_ROWS

    @property
    def joint_statuses(self) -> dict[str, int]:
        """How many joint solutions have each status. Empty unless `is_joint`."""
        return self.manifest.joint_statuses

    def joint(self, index: int) -> tuple[JointProblem, JointSolution]:
        """One instance with its schedule left open, and its best schedule with the bound.

        Raises InputError unless `is_joint`, or if this row failed.
        """
        if not self.is_joint:
            raise InputError(
                f"{self.path} holds fixed schedules only. Generate it with --selection proven."
            )
        rows, row = self._locate(index)
        return rows.joint(row)

    def channels(self, index: int) -> Channels:
        """The (N, K, M) complex amplitudes of one instance. Raises InputError if none were kept."""
        if not self.manifest.keep_channels:
            raise InputError(f"{self.path} has no channels; generate it with --keep-channels.")
        rows, row = self._locate(index)
        return rows.channels[row].copy()

    def arrays(self, start: int = 0, stop: int | None = None) -> dict[str, np.ndarray]:
        """The B instances of ``dataset[start:stop]`` as dense arrays, named as in `export`.

        Among them are `beta`, `power` and `floor_power` (B, N, K) in the budget's unit, `weights`
        and `min_rates` (B, K), and `budget`, `objective` and `status` (B,). `floor_power` is the
        least power that meets the minimum rates. A missing answer is NaN, and smaller instances
        are padded with zeros to the largest of these B.

        Raises InputError if `start` or `stop` is not a whole number.
        """
        try:
            indices = range(len(self))[start:stop]
        except TypeError:
            raise InputError(
                f"start and stop must be whole numbers: {start!r}, {stop!r}."
            ) from None
        if not indices:
            return dense_arrays(self._locate(0)[0], range(0))
        return joined_arrays(list(self.shards(indices)))

    def shards(self, indices: range | None = None) -> Iterator[SolvedInstances]:
        """All the rows, or those with these indices in their order, a shard at a time."""
        if indices is None:
            return (self._read(shard) for shard in self.manifest.shards)
        by_shard = groupby(indices, key=self._shard_of)
        return (self._read(shard, list(wanted)) for shard, wanted in by_shard)

    def _read(self, shard: Shard, indices: list[int] | None = None) -> SolvedInstances:
        path = self.path / shard.file
        try:
            data = path.read_bytes()
            if checksum(data) != shard.sha256:
                raise ValueError("its checksum is wrong")
            table = read_table(data, self.manifest.column_groups, self.manifest.scheduled_by)
            if len(table) != shard.rows or malformed_rows(table):
                raise ValueError("its rows are malformed")
            if indices is not None and indices != list(range(shard.first, shard.stop)):
                table = table.take(np.array(indices) - shard.first)
            return from_table(table, self.manifest.scenario_noise)
        except UNREADABLE as error:
            raise InputError(f"{path} is damaged: {error}. Run zfpa verify.") from None

    def _shard_of(self, index: int) -> Shard:
        shards = self.manifest.shards
        return shards[bisect_right(shards, index, key=lambda shard: shard.first) - 1]

    def _locate(self, index: int) -> tuple[SolvedInstances, int]:
        """The shard that holds an instance, and its row there."""
        index = range(len(self))[index]
        shard = self._shard_of(index)
        rows = self._recent.pop(shard.first, None) or self._read(shard)
        self._recent[shard.first] = rows
        if len(self._recent) > _SHARDS_KEPT:
            del self._recent[next(iter(self._recent))]
        return rows, index - shard.first

    def __fspath__(self) -> str:
        return str(self.path)

    def __len__(self) -> int:
        return self.manifest.count or 0

    @overload
    def __getitem__(self, index: int) -> Pair: ...
    @overload
    def __getitem__(self, index: slice) -> DatasetSlice: ...
    @overload
    def __getitem__(self, index: Sequence[int] | np.ndarray) -> list[Pair]: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            indices = range(len(self))[index]
            return DatasetSlice([self[i] for i in indices], self, indices)
        if np.ndim(index) == 1:
            chosen = np.arange(len(self))[np.asarray(index)].tolist() if len(index) else []
            pairs = {i: self[i] for i in sorted(chosen)}  # so that each shard is read once
            return [pairs[i] for i in chosen]
        rows, row = self._locate(index)
        return rows.pair(row)

    def __iter__(self) -> Iterator[Pair]:
        return (rows.pair(row) for rows in self.shards() for row in range(rows.size))

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "manifest": self.manifest, "_recent": {}}

    def __repr__(self) -> str:
        kind = self.manifest.row_kind.noun
        counts = status_counts(self.joint_statuses or self.statuses)
        return f"Dataset({str(self.path)!r}, {len(self):,} {kind}: {counts})"


class DatasetSlice(list[Pair]):
    """A list of `(problem, solution)` that remembers the `dataset` that it was cut from."""

    def __init__(self, pairs: list[Pair], dataset: Dataset, indices: range | None) -> None:
        super().__init__(pairs)
        self.dataset = dataset
        self._indices = indices
        self._as_cut = list(pairs)

    @property
    def indices(self) -> range | None:
        """The pairs' places in the data set; None once the list has been changed."""
        return self._indices if self == self._as_cut else None

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        if isinstance(index, slice) and self.indices is not None:
            return DatasetSlice(found, self.dataset, self.indices[index])
        return found


def load_dataset(path: PathLike) -> Dataset:
    """Open a finished data set. It yields `(problem, solution)` lazily, and by index too.

    Raises InputError if the folder is no data set, is unfinished, or has a newer format.
    """
    return Dataset(path)
