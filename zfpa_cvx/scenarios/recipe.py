"""A scenario's settings."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..channels.fading import ChannelModel
from ..support.checks import Floats
from .rules import DEFAULT_RULES, Rules

DEFAULT_SELECTION = "sus"


@dataclass(frozen=True)
class Range:
    """Drawn uniformly between `min` and `max`."""

    min: float
    max: float


Spread = tuple[float, ...] | Range  # a tuple is gone through in turn


def pick(spread: Spread, uniform: ArrayLike, place: ArrayLike) -> Floats:
    """Shaped like `uniform`: a range's values at these shares, or a list's at these places."""
    if isinstance(spread, Range):
        return spread.min + (spread.max - spread.min) * np.asarray(uniform, float)
    return np.broadcast_to(np.array(spread, float)[np.mod(place, len(spread))], np.shape(uniform))


def pick_count(spread: Spread, uniform: ArrayLike, place: ArrayLike) -> Floats:
    """`pick` for whole numbers. A range's upper end is as likely as the others."""
    if isinstance(spread, Range):
        spread = Range(spread.min, spread.max + 1)
    return np.floor(pick(spread, uniform, place))


@dataclass(frozen=True)
class Recipe:
    """All that decides a scenario's instances. docs/scenarios.md explains each."""

    subchannels: int
    users: int
    antennas: int
    budget: float
    noise: float  # on one subchannel, in the budget's unit
    weights: Spread
    realtime_users: Spread  # how many users get a minimum rate
    sus_threshold: float | None
    channel: ChannelModel
    rate_kind: str
    s: Spread  # the tightness of the minimum rates
    rate_values: tuple[float, ...]  # the classes' ratios, or the fixed rates in bits
    limits: tuple[tuple[str, Any], ...] = ()  # keywords of `Problem.from_channels`
    name: str = field(default="scenario", compare=False)
    selection: str = DEFAULT_SELECTION
    snr_db: float | None = None  # if given, it sets the noise
    rules: Rules = DEFAULT_RULES

    @property
    def shape(self) -> tuple[int, int, int]:
        """(N, K, M)"""
        return self.subchannels, self.users, self.antennas

    @property
    def max_rate(self) -> float | None:
        return dict(self.limits).get("max_rate")

    @property
    def linear_limits(self) -> list[str]:
        """Their names."""
        return [name for name, _ in self.limits if name != "max_rate"]

    @property
    def has_linear_limits(self) -> bool:
        return bool(self.linear_limits)
