"""The plain arrays that `group_search` reads, works in and fills."""

from typing import NamedTuple

import numpy as np

from ...support.checks import Bools, Floats, Ints

NOBODY = -1  # an empty place in a group

DEPTH, FLOOR, SERVED = range(3)  # the entries of `SearchPath.position`

_GRAM_ROWS = 256  # so that memory does not grow with the square of the number of users


class GroupSubproblem(NamedTuple):
    """A cell at fixed prices."""

    directions: np.ndarray  # (N, K, M) channels of unit length, or zero
    level_over_cost: Floats  # (N, K) the water level over the cost of a user who is served alone
    served: Bools  # (N, K) who must be in the group. Who must not be has a level of zero.
    rate_multiplier: Floats  # (K,) what one nat earns
    fees: Floats  # (N, K) for a place in the group, of either sign; zero for the served and barred
    places: int  # the most users in a group
    top_nats: float  # the cap on a pair's rate; infinite if there is none
    top_snr: float
    loading: float  # added to the Gram matrix's diagonal
    capped_snr: Floats  # (N, K) of a user who is served alone, at the most power that it may have
    # If so, `level_over_cost` is a lone user's SNR, and only groups that fill every place count.
    has_fixed_power: bool = False
    # At a fixed power, a rate table: from each rising SNR on, the nats beside it. Or none.
    thresholds: Floats = np.zeros(0)
    table_nats: Floats = np.zeros(0)


class BestGroups(NamedTuple):
    """The best L groups met on each subchannel, best first. A group has up to `places` members."""

    members: Ints  # (N, L, places), padded with NOBODY
    shares: Floats  # (N, L, places) the part of its gain that each member keeps in the group
    values: Floats  # (N, L) what each group earns
    ceilings: Floats  # (N,) no group earns more, unless the search was cut off
    is_cut_off: Bools  # (N,) whether it ran out of work
    work: Floats  # (N,) done so far, in complex multiplications


def no_groups(n_subchannels: int, keep: int, places: int) -> BestGroups:
    return BestGroups(
        members=np.full((n_subchannels, keep, places), NOBODY, np.int64),
        shares=np.zeros((n_subchannels, keep, places)),
        values=np.zeros((n_subchannels, keep)),
        ceilings=np.zeros(n_subchannels),
        is_cut_off=np.zeros(n_subchannels, bool),
        work=np.zeros(n_subchannels),
    )


class SearchPath(NamedTuple):
    """The state of a depth-first search. Row d belongs to the group of the first d members."""

    position: Ints  # its DEPTH; the FLOOR below which it is done; how many members are SERVED
    members: Ints  # (places,)
    values: Floats  # (places + 1,)
    costs: Floats  # (places + 1, places) each member's cost, over its cost alone
    candidates: Ints  # (places, K) those who may still join, in falling order of earnings
    earnings: Floats  # (places, K) in that order
    counts: Ints  # (places,) of candidates
    tried: Ints  # (places,) how many of them have had their turn
    residuals: Floats  # (places, K) by user: its energy orthogonal to the group
    factor: np.ndarray  # (K, places) by user: its column of the Cholesky factor
    inverse: np.ndarray  # (places, places) the inverse of the members' factor
    gram: np.ndarray  # (rows, K) the rows of the Gram matrix that were needed last
    owners: Ints  # (rows,) whose they are


def new_path(subproblem: GroupSubproblem) -> SearchPath:
    n_users = subproblem.rate_multiplier.size
    places = subproblem.places
    rows = min(n_users, _GRAM_ROWS)
    return SearchPath(
        position=np.zeros(3, np.int64),
        members=np.zeros(places, np.int64),
        values=np.zeros(places + 1),
        costs=np.zeros((places + 1, places)),
        candidates=np.zeros((places, n_users), np.int64),
        earnings=np.zeros((places, n_users)),
        counts=np.zeros(places, np.int64),
        tried=np.zeros(places, np.int64),
        residuals=np.zeros((places, n_users)),
        factor=np.zeros((n_users, places), np.complex128),
        inverse=np.zeros((places, places), np.complex128),
        gram=np.zeros((rows, n_users), np.complex128),
        owners=np.zeros(rows, np.int64),
    )


def split_off(path: SearchPath) -> SearchPath | None:
    """Hand the largest branches that a cut-off search has left to a new one, if it has any."""
    for depth in range(path.position[FLOOR], path.position[DEPTH]):
        if path.tried[depth] < path.counts[depth]:
            other = SearchPath(*(array.copy() for array in path))
            other.position[[DEPTH, FLOOR]] = depth
            path.position[FLOOR] = depth + 1
            return other
    return None


def diagonal_loading(places: int, n_antennas: int) -> float:
    """Several times the backward error of the products, the factorisation and its inversion."""
    return 8.0 * places * (places + n_antennas) * float(np.finfo(float).eps)
