"""Whether the parts of a proof hold every schedule.

Each pair is served 0 or 1 times, and each user on some count of subchannels. These are the
*variables*, and a part is a box: a lowest and a highest value for each. The check cuts the box of
all schedules in two, again and again, until each piece lies within one part.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.checks import Ints
from .restriction import Restriction


class _Box(NamedTuple):
    """Each array is (V,), or (parts, V) for several boxes. The counts come last."""

    low: Ints
    high: Ints


def left_uncovered(
    whole: Restriction, parts: Sequence[Restriction], places: int
) -> Restriction | None:
    """Some schedules of `whole` that no part holds; None if there are none.

    A piece needs no part if it has more than `places` users on a subchannel, or if its pairs
    contradict its counts. No schedule is like that.
    """
    is_variable = np.zeros(whole.served.shape, bool)
    for part in parts:
        is_variable |= part.served | part.barred
    subchannel, user = np.argwhere(is_variable).T
    n_subchannels = len(is_variable)
    n_users = whole.least.size

    def box_of(restriction: Restriction) -> _Box:
        low = np.append(restriction.served[is_variable], restriction.least)
        return _Box(low, np.append(~restriction.barred[is_variable], restriction.most))

    everything = box_of(whole)
    boxes = np.array([box_of(part) for part in parts]).reshape(-1, 2, everything.low.size)
    pieces = [(everything, _Box(boxes[:, 0], boxes[:, 1]))]
    while pieces:
        piece, near = pieces.pop()
        is_served, least = piece.low[:-n_users], piece.low[-n_users:]
        is_open, most = piece.high[:-n_users], piece.high[-n_users:]
        group_sizes = np.bincount(subchannel, is_served)
        lowest_counts = np.maximum(least, np.bincount(user, is_served, n_users))
        highest_counts = np.minimum(most, n_subchannels - np.bincount(user, 1 - is_open, n_users))
        if (group_sizes > places).any() or (lowest_counts > highest_counts).any():
            continue
        clipped = _Box(np.maximum(near.low, piece.low), np.minimum(near.high, piece.high))
        overlaps = (clipped.low <= clipped.high).all(axis=1)
        near = _Box(clipped.low[overlaps], clipped.high[overlaps])
        if not overlaps.any():
            missed = whole.copy()._replace(least=least, most=most)
            missed.served[is_variable] = is_served
            missed.barred[is_variable] = is_open == 0
            return missed
        if not ((near.low == piece.low) & (near.high == piece.high)).all(axis=1).any():
            pieces += [(half, near) for half in _halves(piece, near)]
    return None


def _halves(piece: _Box, parts: _Box) -> tuple[_Box, _Box]:
    """Cut along the side of some part, where that cuts through the fewest others.

    For the leaves of a tree this finds the tree's own splits, so the check takes one cut a part.
    """
    has_top = parts.high < piece.high
    has_bottom = parts.low > piece.low
    variables = np.append(has_top.nonzero()[1], has_bottom.nonzero()[1])
    ends = np.append(parts.high[has_top], parts.low[has_bottom] - 1)  # of the lower half
    span = int(ends.max()) + 1
    variables, ends = np.divmod(np.unique(variables * span + ends), span)
    is_cut = (parts.low[:, variables] <= ends) & (parts.high[:, variables] > ends)
    best = is_cut.sum(axis=0).argmin()

    lower = _Box(piece.low, piece.high.copy())
    upper = _Box(piece.low.copy(), piece.high)
    lower.high[variables[best]] = ends[best]
    upper.low[variables[best]] = ends[best] + 1
    return upper, lower
