"""Water-filling in which each pair takes only so much, as a rate cap asks for.

Pair i takes `slope[i] * (rise - corner[i])`, but no less than 0 and no more than `room[i]`. The
total is piecewise linear in the rise. It bends wherever a pair starts to fill or becomes full,
and is no longer convex, so Newton's method needs a bracket.
"""

import math
from typing import NamedTuple

from ...support.checks import Floats
from ..compiling import kernel

NEARLY_FULL = 1e-13  # a sum this near its ceiling, relatively, reaches it


class CappedPairs(NamedTuple):
    corner: Floats  # the rise at which each starts to fill
    slope: Floats
    room: Floats  # how much it holds
    saturation: Floats  # the rise at which it is full


@kernel
def _held(capped: CappedPairs, rise: float) -> tuple[float, float]:
    """The total at this rise, and its slope just above."""
    total = 0.0
    width = 0.0
    for i in range(capped.corner.size):
        slope = capped.slope[i]
        room = capped.room[i]
        depth = rise - capped.corner[i]
        is_full = rise >= capped.saturation[i]
        total += room if is_full else slope * (depth if depth > 0 else 0.0)
        width += slope * ((depth >= 0) & (not is_full))
    return total, width


@kernel
def _bends_around(capped: CappedPairs, rise: float) -> tuple[float, float]:
    """The highest bend up to this rise, and the lowest one above it."""
    below = -math.inf
    above = math.inf
    for i in range(capped.corner.size):
        if capped.room[i] > 0:
            corner = capped.corner[i]
            saturation = capped.saturation[i]
            passed = saturation if saturation <= rise else corner
            coming = corner if corner > rise else saturation
            below = max(below, passed if passed <= rise else -math.inf)
            above = min(above, coming if coming > rise else math.inf)
    return below, above


@kernel
def find_level(capped: CappedPairs, amount: float) -> tuple[float, float]:
    """The lowest rise that holds `amount`, which is at most all the room.

    It comes in two parts, the last bend below it and the rest, so that no digit is lost.
    """
    low = _bends_around(capped, -math.inf)[1]
    high = math.inf  # the answer lies between these two bends
    held_at_low, width_at_low = _held(capped, low)
    guess = low + (amount - held_at_low) / width_at_low
    while True:
        if not low <= guess < high:
            guess = 0.5 * (low + high) if high < math.inf else low
        below, above = _bends_around(capped, guess if guess < high else low)
        bend = below if below > low else above
        if bend >= high:
            break
        held, width = _held(capped, bend)
        if held < amount * (1.0 - NEARLY_FULL):
            low = bend
            held_at_low = held
            width_at_low = width
        else:
            high = bend
        guess = bend + (amount - held) / width
    beyond = (amount - held_at_low) / width_at_low if width_at_low > 0 else 0.0
    return low, beyond


@kernel
def taken(capped: CappedPairs, i: int, bend: float, beyond: float) -> float:
    """What pair i holds at the rise that `find_level` returned."""
    if bend >= capped.saturation[i]:
        return capped.room[i]
    depth = (bend - capped.corner[i]) + beyond if capped.corner[i] <= bend else 0.0
    return min(capped.slope[i] * depth, capped.room[i])
