"""What the best groups of a cell earn at given prices."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.forms import LN2
from ...kernels.schedules.group_forms import (
    BestGroups,
    GroupSubproblem,
    diagonal_loading,
    new_path,
    no_groups,
)
from ...kernels.schedules.group_search import search_groups
from ...problems.joint import JointProblem
from ...problems.power_rules import PowerRule
from ...support.checks import Bools, Floats, Ints
from ...support.cores import available_cores
from ...support.threads import map_on_threads
from .limit_rows import LimitRows, limit_rows_of
from .prices import Prices
from .restriction import Restriction

QUICK_WORK = 4e6  # on a subchannel, in complex multiplications. Most searches end within it.

_TASKS = 8  # for each core, so that no thread waits long for another
_TASK_WORK = 2.5e8  # more in one task would keep Ctrl-C waiting
_WORTH_THREADS = 20_000  # N K M² below this is searched sooner than threads start


class Geometry(NamedTuple):
    """A cell's channels as directions and gains."""

    directions: np.ndarray  # (N, K, M) of unit length, or zero
    gains: Floats  # (N, K) the SNR for each unit of power, of a user who is served alone
    places: int  # the most users in a group
    max_rate: float  # infinite if there is no cap
    top_snr: float  # at that rate
    rule: PowerRule
    limits: LimitRows
    capped_snr: Floats  # (N, K) of a user who is served alone, with all the power that it may have


def geometry_of(joint: JointProblem) -> Geometry:
    channels = np.array(joint.H, np.complex128, order="C")
    energy = (channels.real**2 + channels.imag**2).sum(axis=2)
    channels /= np.sqrt(np.where(energy > 0, energy, 1.0))[:, :, None]
    max_rate = joint.max_rate or math.inf
    with np.errstate(over="ignore"):
        top_snr = float(np.expm1(max_rate * LN2))
    gains = energy / joint.noise
    limits = limit_rows_of(joint)
    with np.errstate(over="ignore"):
        capped_snr = np.where(gains > 0, limits.caps, 0.0) * gains
    return Geometry(
        channels, gains, joint.places, max_rate, top_snr, joint.rule, limits, capped_snr
    )


def priced(geometry: Geometry, prices: Prices, restriction: Restriction) -> list[GroupSubproblem]:
    """The searches in which each user earns its term of the dual function, less its fee.

    Those who must be served pay their fees whatever the group, so these are left out.
    """
    is_allowed = (geometry.gains > 0) & ~restriction.barred
    with np.errstate(all="ignore"):  # where power is free, the water stands infinitely high
        rate_multiplier = prices.of_bits / LN2
        levels = rate_multiplier / geometry.limits.power_prices(prices)
        can_earn = is_allowed & (rate_multiplier > 0)
        level_over_cost = np.where(can_earn, levels * geometry.gains, 0.0)
    water_filling = GroupSubproblem(
        directions=geometry.directions,
        level_over_cost=level_over_cost,
        served=restriction.served,
        rate_multiplier=rate_multiplier,
        fees=np.where(is_allowed & ~restriction.served, prices.fees, 0.0),
        places=geometry.places,
        top_nats=geometry.max_rate * LN2,
        top_snr=geometry.top_snr,
        loading=diagonal_loading(geometry.places, geometry.directions.shape[2]),
        capped_snr=geometry.capped_snr,
    )
    return geometry.rule.group_searches(water_filling, geometry.gains * can_earn)


def first_group_work(subproblem: GroupSubproblem) -> float:
    """About what the search takes to fill a group with the best newcomers."""
    return 30.0 * subproblem.rate_multiplier.size * subproblem.places


def best_groups(
    subproblems: Sequence[GroupSubproblem],
    work: float = QUICK_WORK,
    *,
    keep: int = 1,
    skipped: Bools | None = None,
) -> BestGroups:
    """The `keep` best groups of each subchannel in any of the searches, as far as `work` goes.

    The first search must have the most places. Subchannels marked in `skipped` count as cut off.
    """
    n_subchannels, n_users = subproblems[0].served.shape
    places = subproblems[0].places
    found = no_groups(n_subchannels, keep, places)
    if skipped is not None:
        found.is_cut_off[:] = skipped

    def search(subchannels: Ints) -> None:
        searches = [(subproblem, new_path(subproblem)) for subproblem in subproblems]
        if len(searches) > 1:  # a good group from any of them cuts the others short
            for subproblem, path in searches[::3]:
                first_work = first_group_work(subproblem)
                search_groups(subproblem, subchannels, path, found, 0.0, first_work, False)
            found.is_cut_off[subchannels] = False
        for subproblem, path in searches:
            still_open = subchannels[~found.is_cut_off[subchannels]]
            search_groups(subproblem, still_open, path, found, 0.0, float(work), False)

    every = np.flatnonzero(~found.is_cut_off).copy()
    if every.size < 2 or every.size * n_users * places**2 < _WORTH_THREADS:
        search(every)
    else:
        search(every[:0])  # compile it once, and not on each thread
        n_tasks = max(_TASKS * available_cores(), every.size * work / _TASK_WORK)
        map_on_threads(search, np.array_split(every, int(min(n_tasks, every.size))))
    return found
