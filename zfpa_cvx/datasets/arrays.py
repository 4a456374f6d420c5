"""Solved instances as dense arrays, with instances on the first axis.

docs/data-sets.md lists the names. A missing answer is NaN, and smaller instances are padded with
zeros to the largest.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..files.output.solution_files import matlab_name
from ..problems.batch import batch_floors, offsets
from ..problems.limits import TERMS, Limit
from ..support.checks import Ints
from ..support.lazy import lazy
from ..support.threads import map_on_threads
from .instances import SolvedInstances
from .storage.column_group import DenseArray
from .storage.parquet_schema import STATUS_NAMES, groups_of


class Form(NamedTuple):
    """One instance's part of an array."""

    shape: tuple[int, ...]
    dtype: np.dtype = np.dtype(float)
    is_answer: bool = False


Layout = dict[str, Form]  # by the array's name


def dense_arrays(
    rows: SolvedInstances, chosen: range | None = None, *, answers: bool = True
) -> dict[str, np.ndarray]:
    """New arrays, named as in `export`, of the `chosen` consecutive rows or of all.

    Without `answers`, only those that state the problems: `beta` and `floor_power` (B, N, K),
    `weights` and `min_rates` (B, K), `budget` (B,) and so on.
    """
    chosen = range(rows.size) if chosen is None else chosen
    dense = DenseRows(rows)
    layout = dense.layout(chosen)
    if not answers:
        layout = {name: form for name, form in layout.items() if not form.is_answer}
    arrays = _blank_arrays(layout, len(chosen))
    for name, array in arrays.items():
        dense.fill(name, chosen, array)
    return arrays


def joined_arrays(shards: Sequence[SolvedInstances]) -> dict[str, np.ndarray]:
    """The `dense_arrays` of several shards, one after another, filled on all cores."""
    starts = offsets([rows.size for rows in shards])
    dense = [DenseRows(rows) for rows in shards]
    arrays = _blank_arrays(widest_layout(one.layout() for one in dense), starts[-1])

    def fill(place: int) -> None:
        for name, array in arrays.items():
            part = array[starts[place] : starts[place + 1]]
            dense[place].fill(name, range(len(part)), part)

    map_on_threads(fill, range(len(shards)))
    return arrays


def _blank_arrays(layout: Layout, count: int) -> dict[str, np.ndarray]:
    return {name: np.zeros((count, *form.shape), form.dtype) for name, form in layout.items()}


def widest_layout(layouts: Iterable[Layout]) -> Layout:
    """One with room for all of these."""
    widest: Layout = {}
    for layout in layouts:
        for name, form in layout.items():
            so_far = widest.get(name, form)
            widest[name] = form._replace(shape=tuple(map(max, form.shape, so_far.shape)))
    return widest


class DenseRows:
    """Writes the rows of one shard into dense arrays, one array at a time."""

    def __init__(self, rows: SolvedInstances) -> None:
        self._rows = rows
        self._batch = rows.problems
        self._arrays = _common_arrays(rows)
        for group in groups_of(rows):
            self._arrays |= group.arrays(rows)

    def layout(self, chosen: range | None = None) -> Layout:
        """The arrays that the `chosen` consecutive rows need, or that all do."""
        chosen = chosen or range(self._rows.size)
        part = slice(chosen.start, chosen.stop)
        n_users = int(self._batch.n_users[part].max())
        grid = (int(self._batch.n_subchannels[part].max()), n_users)
        shapes = {"row": (), "user": (n_users,), "pair": grid, "grid": grid}
        layout = {}
        for per, shape in shapes.items():
            for name, array in self._arrays.items():
                if array.per == per:
                    dtype = getattr(array.values, "dtype", np.dtype(float))
                    layout[name] = Form(shape, dtype, array.is_answer)
        for name, array in (self._arrays | self._limit_arrays).items():
            if array.per == "list" and (held := [a for a in array.values[part] if a is not None]):
                widest = tuple(map(max, zip(*{one.shape for one in held}, strict=True)))
                layout[name] = Form(widest, held[0].dtype, array.is_answer)
        return layout

    def fill(self, name: str, chosen: range, zeros: np.ndarray) -> None:
        """Write the `chosen` consecutive rows of this array over `zeros`, which may be wider."""
        batch = self._batch
        part = slice(chosen.start, chosen.stop)
        array = self._arrays.get(name) or self._limit_arrays.get(name)
        if array is None:  # only other shards have it
            return
        if callable(array.values):
            array = self._arrays[name] = array._replace(values=array.values())
        if array.per == "row":
            zeros[:] = array.values[part]
        elif array.per == "user":
            users, row = _entries(batch.user_offset, chosen)
            user = np.arange(users.start, users.stop) - batch.user_offset[part][row]
            zeros[row, user] = array.values[users]
        elif array.per == "pair":
            pairs, row = _entries(batch.pair_offset, chosen)
            zeros[row, batch.subchannel[pairs], batch.user[pairs]] = array.values[pairs]
        else:
            for place, values in enumerate(array.values[part]):
                if values is not None:
                    corner = tuple(slice(size) for size in values.shape)
                    zeros[place][corner] = values
        if name in ("power", "delta", "rates"):
            zeros[~self._rows.record.has_allocation[part]] = np.nan

    @lazy
    def _limit_arrays(self) -> dict[str, DenseArray]:
        """Each limit's bounds, duals and terms."""
        arrays: dict[str, DenseArray] = {}
        for row in self._batch.limits:
            problem, solution = self._rows.pair(row)
            duals = solution.limit_duals or {}
            for limit_name, limit in problem.limits.items():
                parts = {
                    "bound": limit.bound.ravel(),
                    "dual": np.full(limit.bound.size, duals.get(limit_name, np.nan)),
                    "terms": terms_table(limit),
                }
                for key, values in parts.items():
                    name = limit_array_name(limit_name, key)
                    if name not in arrays:
                        arrays[name] = DenseArray("list", [None] * self._rows.size, key == "dual")
                    arrays[name].values[row] = values
        return arrays


def limit_array_name(limit_name: str, part: str) -> str:
    return matlab_name(f"limit_{limit_name}_{part}")


def terms_table(limit: Limit) -> np.ndarray:
    """(T, 4) Each term's row, subchannel, user and coefficient."""
    return np.column_stack([getattr(limit, term) for term in TERMS])


def _common_arrays(rows: SolvedInstances) -> dict[str, DenseArray]:
    batch = rows.problems
    record = rows.record
    outcomes = record.outcomes
    status = np.array(STATUS_NAMES)[outcomes["status"].astype(int)]
    return {
        "index": DenseArray("row", rows.index),
        "n_subchannels": DenseArray("row", batch.n_subchannels),
        "n_users": DenseArray("row", batch.n_users),
        "budget": DenseArray("row", batch.budget),
        "max_rate": DenseArray("row", batch.max_rate),
        "tightness": DenseArray("row", rows.tightness),
        "status": DenseArray("row", status, is_answer=True),
        "objective": DenseArray("row", outcomes["objective"], is_answer=True),
        "theta": DenseArray("row", outcomes["theta"], is_answer=True),
        "min_power": DenseArray("row", outcomes["min_power"]),
        "gap": DenseArray("row", outcomes["gap"], is_answer=True),
        "weights": DenseArray("user", batch.weights),
        "min_rates": DenseArray("user", batch.min_rates),
        "delta": DenseArray("user", record.delta, is_answer=True),
        "rates": DenseArray("user", record.rates, is_answer=True),
        "beta": DenseArray("pair", batch.beta),
        "floor_power": DenseArray("pair", lambda: batch_floors(batch)[1]),
        "power": DenseArray("pair", record.pair_power, is_answer=True),
    }


def _entries(offset: Ints, chosen: range) -> tuple[slice, Ints]:
    """The part of a flat array that these rows own, and each entry's place among them."""
    ends = offset[chosen.start : chosen.stop + 1]
    return slice(ends[0], ends[-1]), np.repeat(np.arange(len(chosen)), np.diff(ends))
