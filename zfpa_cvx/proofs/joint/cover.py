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

    Those with more than `places` users on a subchannel do not exist, and need no part.
    """
    is_variable = np.zeros(whole.served.shape, bool)
    for part in parts:
        is_variable |= part.served | part.barred
    subchannel = is_variable.nonzero()[0]

    def box_of(restriction: Restriction) -> _Box:
        low = np.append(restriction.served[is_variable], restriction.least)
        return _Box(low, np.append(~restriction.barred[is_variable], restriction.most))

    everything = box_of(whole)
    boxes = np.array([box_of(part) for part in parts]).reshape(-1, 2, everything.low.size)
    pieces = [(everything, _Box(boxes[:, 0], boxes[:, 1]))]
    while pieces:
        piece, near = pieces.pop()
        if np.bincount(subchannel, piece.low[: subchannel.size]).max(initial=0) > places:
            continue
        clipped = _Box(np.maximum(near.low, piece.low), np.minimum(near.high, piece.high))
        overlaps = (clipped.low <= clipped.high).all(axis=1)
        near = _Box(clipped.low[overlaps], clipped.high[overlaps])
        if not overlaps.any():
            missed = whole.copy()
            missed.served[is_variable], missed.least[:] = np.split(piece.low, [subchannel.size])
            is_open, missed.most[:] = np.split(piece.high, [subchannel.size])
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
