"""The channels and the noise, from which a row's costs `beta` follow."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from ...kernels.schedules.gram_schmidt import greedy_costs
from ...support.checks import Ints
from ..instances import SolvedInstances
from .column_group import ColumnGroup, DenseArray, Wrong
from .columns import FLOATS, array_column, lengths, numbers, row_arrays, wrong_lengths

_AGREEMENT = 1e-9  # relative
_DEPENDENCE = 1e-11  # below what any selection accepts, so that rounding drops nobody


class ChannelColumns(ColumnGroup):
    """(N, K, M) for each row."""

    types: ClassVar = {"channels_real": FLOATS, "channels_imag": FLOATS}

    def is_in(self, rows: SolvedInstances) -> bool:
        return bool(rows.channels)

    def write(self, rows: SolvedInstances) -> dict[str, pa.Array]:
        return {
            "channels_real": array_column([channels.real for channels in rows.channels]),
            "channels_imag": array_column([channels.imag for channels in rows.channels]),
        }

    def read(self, table: pa.Table, rows: SolvedInstances) -> SolvedInstances:
        batch = rows.problems
        real = row_arrays(table["channels_real"])
        imag = row_arrays(table["channels_imag"])
        found = []
        for row, n_users in enumerate(batch.n_users):
            channels = real[row].astype(np.complex128)
            channels.imag = imag[row]
            found.append(channels.reshape(batch.n_subchannels[row], n_users, -1))
        return replace(rows, channels=found)

    def malformed(self, table: pa.Table) -> Wrong:
        grid = _grid_sizes(table)
        size = grid * np.maximum(lengths(table["channels_real"]) // grid, 1)
        return wrong_lengths(table, channels_real=size, channels_imag=size)

    def wrong_claims(self, rows: SolvedInstances, manifest: Mapping[str, Any]) -> Wrong:
        fits = [rows.has_failed(row) or _channels_give_beta(rows, row) for row in range(rows.size)]
        return {"its channels do not give its beta": ~np.array(fits)}

    def arrays(self, rows: SolvedInstances) -> dict[str, DenseArray]:
        return {"H": DenseArray("list", rows.channels)}


class NoiseColumn(ColumnGroup):
    """(K,) or (N, K) for each row."""

    types: ClassVar = {"noise": FLOATS}

    def is_in(self, rows: SolvedInstances) -> bool:
        return bool(rows.noise)

    def write(self, rows: SolvedInstances) -> dict[str, pa.Array]:
        return {"noise": array_column(rows.noise)}

    def read(self, table: pa.Table, rows: SolvedInstances) -> SolvedInstances:
        stored = zip(row_arrays(table["noise"]), rows.problems.n_users, strict=True)
        noise = [one if one.size == users else one.reshape(-1, users) for one, users in stored]
        return replace(rows, noise=noise)

    def malformed(self, table: pa.Table) -> Wrong:
        n_users = numbers(table["n_users"])
        is_by_user = lengths(table["noise"]) == n_users
        return wrong_lengths(table, noise=np.where(is_by_user, n_users, _grid_sizes(table)))

    def arrays(self, rows: SolvedInstances) -> dict[str, DenseArray]:
        def grids() -> list[np.ndarray]:
            both = zip(rows.noise, rows.channels, strict=True)
            return [np.full(channels.shape[:2], noise) for noise, channels in both]

        return {"noise": DenseArray("grid", grids)}


CHANNELS = ChannelColumns()
NOISE = NoiseColumn()


def _grid_sizes(table: pa.Table) -> Ints:
    """(B,) N K, and at least 1."""
    n_subchannels = numbers(table["n_subchannels"]).astype(np.int64)
    return np.maximum(n_subchannels * numbers(table["n_users"]), 1)


def _channels_give_beta(rows: SolvedInstances, row: int) -> bool:
    """Whether zero forcing among the scheduled users costs what the row says."""
    batch = rows.problems
    channels = rows.channels[row]
    if not np.isfinite(channels).all():
        return False
    pairs = batch.pairs(row)
    scheduled = (batch.subchannel[pairs], batch.user[pairs])
    beta = batch.beta[pairs]
    if beta.size == 0:
        return True
    schedule = np.zeros(channels.shape[:2], bool)
    schedule[scheduled] = True
    costs = np.zeros(schedule.shape)
    greedy_costs(channels, schedule, np.inf, _DEPENDENCE, channels.shape[2], costs)
    with np.errstate(all="ignore"):  # the numbers may be anything
        implied_noise = beta / costs[scheduled]
        # Nearly dependent users magnify rounding, which differs from one processor to another.
        magnified = np.zeros(schedule.shape)
        magnified[scheduled] = costs[scheduled] * (abs(channels[scheduled]) ** 2).sum(axis=1)
        slack = (_AGREEMENT + 1e-14 * np.sqrt(magnified.max(axis=1)))[scheduled[0]]
        if rows.noise:
            noise = np.broadcast_to(rows.noise[row], schedule.shape)[scheduled]
        else:  # the first release took one noise for an instance, and did not store it
            noise = np.full(beta.size, implied_noise[slack.argmin()])
        return bool((abs(implied_noise / noise - 1) <= 2 * slack).all())
