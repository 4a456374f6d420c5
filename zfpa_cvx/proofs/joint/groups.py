"""What the best groups of a cell earn at given prices."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.forms import LN2
from ...kernels.schedules.group_forms import (
    NOBODY,
    BestGroups,
    GroupSubproblem,
    diagonal_loading,
    new_path,
)
from ...kernels.schedules.group_search import search_groups
from ...problems.joint import JointProblem
from ...support.checks import Bools, Floats, Ints
from ...support.cores import available_cores
from ...support.threads import map_on_threads

_TASKS = 8  # for each core, so that no thread waits long for another
_TASK_WORK = 2.5e8  # more in one task would keep Ctrl-C waiting
_WORTH_THREADS = 20_000  # N K M² below this is searched sooner than threads start


class Geometry(NamedTuple):
    """A cell's channels as directions and gains."""

    directions: np.ndarray  # (N, K, M) of unit length, or zero
    gains: Floats  # (N, K) the SNR for each unit of power, of a user who is served alone
    max_rate: float  # infinite if there is no cap

    @property
    def places(self) -> int:
        """The most users in a group."""
        return int(min(self.directions.shape[1:]))

    @property
    def top_snr(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.expm1(self.max_rate * LN2))


def geometry_of(joint: JointProblem) -> Geometry:
    channels = np.array(joint.H, np.complex128, order="C")
    energy = (channels.real**2 + channels.imag**2).sum(axis=2)
    channels /= np.sqrt(np.where(energy > 0, energy, 1.0))[:, :, None]
    return Geometry(channels, energy / joint.noise, joint.max_rate or math.inf)


def best_groups(
    geometry: Geometry,
    theta: float,
    bit_prices: Floats,
    work: float,
    *,
    keep: int = 1,
    tighten: bool = False,
    skipped: Bools | None = None,
) -> BestGroups:
    """The `keep` best groups of each subchannel, when a bit for user k is worth `bit_prices[k]`.

    Each subchannel gets `work`, counted in complex multiplications. Where that runs out its ceiling
    is infinite, unless the work is spent to `tighten` it rather than to find groups. So is that
    of the subchannels marked in `skipped` (N,).
    """
    n_subchannels, n_users, n_antennas = geometry.directions.shape
    places = geometry.places
    rate_multiplier = bit_prices / LN2
    can_earn = (geometry.gains > 0) & (rate_multiplier > 0)
    with np.errstate(all="ignore"):  # at theta = 0 the water stands infinitely high
        level_over_cost = np.where(can_earn, rate_multiplier / theta * geometry.gains, 0.0)
    subproblem = GroupSubproblem(
        directions=geometry.directions,
        level_over_cost=level_over_cost,
        rate_multiplier=rate_multiplier,
        top_nats=geometry.max_rate * LN2,
        top_snr=geometry.top_snr,
        loading=diagonal_loading(places, n_antennas),
    )
    found = BestGroups(
        members=np.full((n_subchannels, keep, places), NOBODY, np.int64),
        shares=np.zeros((n_subchannels, keep, places)),
        values=np.zeros((n_subchannels, keep)),
        ceilings=np.full(n_subchannels, math.inf),
    )

    def search(subchannels: Ints) -> None:
        search_groups(
            subproblem, subchannels, new_path(n_users, places), found, float(work), tighten
        )

    every = np.arange(n_subchannels) if skipped is None else np.flatnonzero(~skipped).copy()
    if every.size * n_users * places**2 < _WORTH_THREADS:
        search(every)
    else:
        search(every[:0])  # compile it once, and not on each thread
        n_tasks = max(_TASKS * available_cores(), every.size * work / _TASK_WORK)
        map_on_threads(search, np.array_split(every, int(min(n_tasks, every.size))))
    return found
