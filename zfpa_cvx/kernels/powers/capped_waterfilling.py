"""Water-filling into vessels with lids, as a rate cap asks for.

Vessel i takes `slope[i] * (rise - corner[i])`, but no less than 0 and no more than `room[i]`. The
total is piecewise linear in the rise. It bends wherever a vessel starts to fill or becomes full,
and is no longer convex, so Newton's method needs a bracket.
"""

import math
from typing import NamedTuple

from ...support.checks import Floats
from ..compiling import kernel

NEARLY_FULL = 1e-13  # a sum this near its ceiling, relatively, reaches it


class Vessels(NamedTuple):
    corner: Floats  # the rise at which each starts to fill
    slope: Floats
    room: Floats  # how much it holds
    brim: Floats  # the rise at which it is full


@kernel
def _held(vessels: Vessels, rise: float) -> tuple[float, float]:
    """The total at this rise, and its slope just above."""
    total = 0.0
    width = 0.0
    for i in range(vessels.corner.size):
        slope = vessels.slope[i]
        room = vessels.room[i]
        depth = rise - vessels.corner[i]
        is_full = rise >= vessels.brim[i]
        total += room if is_full else slope * (depth if depth > 0 else 0.0)
        width += slope * ((depth >= 0) & (not is_full))
    return total, width


@kernel
def _bends_around(vessels: Vessels, rise: float) -> tuple[float, float]:
    """The highest bend up to this rise, and the lowest one above it."""
    below = -math.inf
    above = math.inf
    for i in range(vessels.corner.size):
        if vessels.room[i] > 0:
            corner = vessels.corner[i]
            brim = vessels.brim[i]
            passed = brim if brim <= rise else corner
            coming = corner if corner > rise else brim
            below = max(below, passed if passed <= rise else -math.inf)
            above = min(above, coming if coming > rise else math.inf)
    return below, above


@kernel
def find_level(vessels: Vessels, amount: float) -> tuple[float, float]:
    """The lowest rise that holds `amount`, which is at most all the room.

    It comes in two parts, the last bend below it and the rest, so that no digit is lost.
    """
    low = _bends_around(vessels, -math.inf)[1]
    high = math.inf  # the answer lies between these two bends
    held_at_low, width_at_low = _held(vessels, low)
    guess = low + (amount - held_at_low) / width_at_low
    while True:
        if not low <= guess < high:
            guess = 0.5 * (low + high) if high < math.inf else low
        below, above = _bends_around(vessels, guess if guess < high else low)
        bend = below if below > low else above
        if bend >= high:
            break
        held, width = _held(vessels, bend)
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
def taken(vessels: Vessels, i: int, bend: float, beyond: float) -> float:
    """What vessel i holds at the rise that `find_level` returned."""
    if bend >= vessels.brim[i]:
        return vessels.room[i]
    depth = (bend - vessels.corner[i]) + beyond if vessels.corner[i] <= bend else 0.0
    return min(vessels.slope[i] * depth, vessels.room[i])
