"""Schedules for a crowded cell, where each real-time user gets only a place or two.

There a move on one subchannel takes someone's only place, so local search and annealing are stuck.
But if each user is to meet its minimum rate in one place, then at a fixed price of power the best
seating is an assignment problem. That is exact for one antenna, and a guess for more.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.forms import LN2
from ..problems.joint import JointProblem, places_needed
from ..proofs.joint.groups import Geometry
from ..support.checks import Bools, Floats, Ints
from .start_prices import typical_theta

_CROWDED = 0.5
_BISECTIONS = 12
_LOWEST_THETA = 1e-3  # of the typical one


class _Claims(NamedTuple):
    """The places that real-time users need: one each, or more under a cap."""

    users: Ints
    rates: Floats  # to be met in that place


class _Seating(NamedTuple):
    schedule: Bools
    power: float


def is_crowded(joint: JointProblem) -> bool:
    """Whether the real-time users need at least half of the places, and no more than all."""
    n_places = joint.n_subchannels * joint.places
    return bool(_CROWDED * n_places <= places_needed(joint).sum() <= n_places)


def matched_schedules(joint: JointProblem, geometry: Geometry) -> list[Bools]:
    """Distinct (N, K) schedules for a crowded cell. They may have dependent users.

    The first needs the least power. The others close in on the price that spends the budget.
    """
    counts = places_needed(joint).astype(int)
    users = np.repeat(np.arange(joint.n_users), counts)
    claims = _Claims(users, joint.min_rates[users] / counts[users])

    typical = typical_theta(joint, geometry)
    low = _LOWEST_THETA * typical
    high = max(typical, np.max(joint.weights * geometry.gains) / LN2)  # nobody buys a spare bit
    theta = high
    schedules = {}
    for _ in range(_BISECTIONS):
        seating = _best_seating(joint, geometry, claims, theta)
        if seating is None:
            break
        schedules[seating.schedule.tobytes()] = seating.schedule
        if seating.power > joint.budget:
            low = theta
        else:
            high = theta
        theta = math.sqrt(low) * math.sqrt(high)
    return list(schedules.values())


def _best_seating(
    joint: JointProblem, geometry: Geometry, claims: _Claims, theta: float
) -> _Seating | None:
    """None if no power meets the claims. A place that is not claimed goes to who earns most."""
    from scipy.optimize import linear_sum_assignment  # late, because few cells need it

    subchannel, rank = np.divmod(np.arange(joint.n_subchannels * geometry.places), geometry.places)
    # On average, each earlier member of a group takes one of the M dimensions of a channel.
    gains = geometry.gains[subchannel] * (1 - rank / joint.n_antennas)[:, None]
    free = geometry.rule.respond(gains, theta, joint.weights)
    favourites = free.earnings.argmax(axis=1)

    rates = np.maximum(free.rates[:, claims.users], claims.rates)
    with np.errstate(over="ignore", divide="ignore"):
        powers = np.expm1(rates * LN2) / gains[:, claims.users]
        earnings = joint.weights[claims.users] * rates - theta * powers
    try:
        places, seated = linear_sum_assignment(free.earnings.max(axis=1)[:, None] - earnings)
    except ValueError:  # every assignment has an infinite cost
        return None

    occupants = favourites.copy()
    occupants[places] = claims.users[seated]
    spent = free.powers[np.arange(favourites.size), favourites]
    spent[places] = powers[places, seated]
    schedule = np.zeros(geometry.gains.shape, bool)
    schedule[subchannel, occupants] = True
    return _Seating(schedule, float(spent.sum()))
