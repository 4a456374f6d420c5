"""Solved instances as dense arrays, with instances on the first axis.

docs/data-sets.md lists the names. A missing answer is NaN, and smaller instances are padded with
zeros to the largest.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..files.output.solution_files import matlab_name
from ..problems.batch import batch_floors, offsets
from ..problems.limits import TERMS
from ..support.checks import Floats, Ints
from ..support.threads import map_on_threads
from .instances import SolvedInstances
from .storage.parquet_schema import STATUS_NAMES

_TEXT = np.array(STATUS_NAMES).dtype  # wide enough for a joint status too
_ANSWERS = {
    *("status", "objective", "theta", "gap", "delta", "rates", "power"),
    *("joint_status", "upper_bound", "joint_gap", "bound_theta", "bound_delta"),
}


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

    def layout(self, chosen: range | None = None) -> Layout:
        """The arrays that the `chosen` consecutive rows need, or that all do."""
        chosen = chosen or range(self._rows.size)
        part = slice(chosen.start, chosen.stop)
        n_users = int(self._batch.n_users[part].max())
        grid = (int(self._batch.n_subchannels[part].max()), n_users)
        layout = {name: Form((), values.dtype) for name, values in self._for_each_row.items()}
        layout |= {name: Form((n_users,)) for name in self._for_each_user}
        layout |= {name: Form(grid) for name in ("beta", "floor_power", "power")}
        if self._rows.is_joint:
            layout["schedule"] = Form(grid, np.dtype(bool))
        if self._rows.noise:
            layout["noise"] = Form(grid)
        if self._rows.channels:
            n_antennas = max(channels.shape[2] for channels in self._rows.channels[part])
            layout["H"] = Form((*grid, n_antennas), np.dtype(complex))
        layout |= widest_layout(
            {name: Form(values.shape) for name, values in arrays.items()}
            for row, arrays in self._limit_arrays.items()
            if row in chosen
        )
        limits = {name for limits in self._batch.limits.values() for name in limits}
        answers = _ANSWERS | {_limit_array_name(name, "dual") for name in limits}
        return {name: form._replace(is_answer=name in answers) for name, form in layout.items()}

    def fill(self, name: str, chosen: range, zeros: np.ndarray) -> None:
        """Write the `chosen` consecutive rows of this array over `zeros`, which may be wider."""
        batch = self._batch
        part = slice(chosen.start, chosen.stop)
        if name in self._for_each_row:
            zeros[:] = self._for_each_row[name][part]
        elif name in self._for_each_user:
            users, row = _entries(batch.user_offset, chosen)
            user = np.arange(users.start, users.stop) - batch.user_offset[part][row]
            zeros[row, user] = self._for_each_user[name][users]
        elif name in ("beta", "floor_power", "power", "schedule"):
            pairs, row = _entries(batch.pair_offset, chosen)
            zeros[row, batch.subchannel[pairs], batch.user[pairs]] = self._of_pairs(name)[pairs]
        else:
            for place, each in enumerate(chosen):
                values = self._whole_array(name, each)
                if values is not None:
                    corner = tuple(slice(size) for size in values.shape)
                    zeros[place][corner] = values
        if name in ("power", "delta", "rates"):
            zeros[~self._rows.record.has_allocation[part]] = np.nan

    @cached_property
    def _for_each_row(self) -> dict[str, np.ndarray]:
        rows = self._rows
        outcomes = rows.record.outcomes
        arrays = {
            "index": rows.index,
            "n_subchannels": self._batch.n_subchannels,
            "n_users": self._batch.n_users,
            "budget": self._batch.budget,
            "max_rate": self._batch.max_rate,
            "tightness": rows.tightness,
            "status": np.array(STATUS_NAMES)[outcomes["status"].astype(int)],
            **{name: outcomes[name] for name in ("objective", "theta", "min_power", "gap")},
        }
        if rows.is_joint:
            arrays["joint_status"] = np.array([row.status for row in rows.joint_rows], _TEXT)
            arrays["upper_bound"] = np.array([row.upper_bound for row in rows.joint_rows])
            arrays["joint_gap"] = np.array([row.gap for row in rows.joint_rows])
            arrays["bound_theta"] = np.array([row.theta for row in rows.joint_rows])
            arrays["effort"] = np.array([row.effort for row in rows.joint_rows])
        return arrays

    @cached_property
    def _for_each_user(self) -> dict[str, Floats]:
        arrays = {
            "weights": self._batch.weights,
            "min_rates": self._batch.min_rates,
            "delta": self._rows.record.delta,
            "rates": self._rows.record.rates,
        }
        if self._rows.is_joint:
            arrays["bound_delta"] = np.concatenate([row.delta for row in self._rows.joint_rows])
        return arrays

    def _of_pairs(self, name: str) -> np.ndarray:
        if name == "floor_power":
            return self._floor_power
        if name == "schedule":
            return self._batch.beta > 0
        return self._rows.record.pair_power if name == "power" else self._batch.beta

    @cached_property
    def _floor_power(self) -> Floats:
        _, pair_power = batch_floors(self._batch)
        return pair_power

    def _whole_array(self, name: str, row: int) -> np.ndarray | None:
        if name == "H":
            return self._rows.channels[row]
        if name == "noise" and self._rows.noise:
            return np.broadcast_to(self._rows.noise[row], self._rows.channels[row].shape[:2])
        return self._limit_arrays.get(row, {}).get(name)

    @cached_property
    def _limit_arrays(self) -> dict[int, dict[str, np.ndarray]]:
        """By row, each limit's bounds, duals and terms: (row, subchannel, user, coefficient)."""
        by_row: dict[int, dict[str, np.ndarray]] = {}
        for row in self._batch.limits:
            problem, solution = self._rows.pair(row)
            duals = solution.limit_duals or {}
            by_row[row] = {}
            for name, limit in problem.limits.items():
                parts = {
                    "bound": limit.bound.ravel(),
                    "dual": np.full(limit.bound.size, duals.get(name, np.nan)),
                    "terms": np.column_stack([getattr(limit, term) for term in TERMS]),
                }
                for key, values in parts.items():
                    by_row[row][_limit_array_name(name, key)] = values
        return by_row


def _limit_array_name(limit: str, key: str) -> str:
    return matlab_name(f"limit_{limit}_{key}")


def _entries(offset: Ints, chosen: range) -> tuple[slice, Ints]:
    """The part of a flat array that these rows own, and each entry's place among them."""
    ends = offset[chosen.start : chosen.stop + 1]
    return slice(ends[0], ends[-1]), np.repeat(np.arange(len(chosen)), np.diff(ends))
