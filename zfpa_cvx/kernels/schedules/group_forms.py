"""The plain arrays that `group_search` reads, works in and fills."""

from typing import NamedTuple

import numpy as np

from ...support.checks import Floats, Ints

NOBODY = -1  # an empty place in a group

_GRAM_ROWS = 256  # so that memory does not grow with the square of the number of users


class GroupSubproblem(NamedTuple):
    """A cell at fixed prices."""

    directions: np.ndarray  # (N, K, M) channels of unit length, or zero
    level_over_cost: Floats  # (N, K) the water level over the cost of a user who is served alone
    rate_multiplier: Floats  # (K,) of one nat
    top_nats: float  # the cap on a pair's rate; infinite if there is none
    top_snr: float
    loading: float  # added to the Gram matrix's diagonal


class BestGroups(NamedTuple):
    """The best L groups met on each subchannel, best first. A group has up to `places` members."""

    members: Ints  # (N, L, places), padded with NOBODY
    shares: Floats  # (N, L, places) the part of its gain that each member keeps in the group
    values: Floats  # (N, L) what each group earns
    ceilings: Floats  # (N,) no group earns more


class SearchPath(NamedTuple):
    """The state of a depth-first search. Row d belongs to the group of the first d members."""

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


def new_path(n_users: int, places: int) -> SearchPath:
    rows = min(n_users, _GRAM_ROWS)
    return SearchPath(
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


def diagonal_loading(places: int, n_antennas: int) -> float:
    """Several times the backward error of the products, the factorisation and its inversion."""
    return 8.0 * places * (places + n_antennas) * float(np.finfo(float).eps)
