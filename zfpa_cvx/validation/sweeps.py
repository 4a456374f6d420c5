"""Repeat a validation while one number in the source changes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..datasets.sources import Source
from ..errors import InputError, unknown_name
from ..scenarios.keys import SECTION_OF_KEY

SweepLike = str | Mapping[str, Iterable[Any]] | tuple[str, Iterable[Any]]

_SIZES = ("subchannels", "users", "antennas")
_LIMITS = ("max_streams", "max_rate", "antenna_budget", "subchannel_budget", "user_budget")
_POWERS = ("budget", "noise", "snr_db")
_KEYS = (*_SIZES, *_POWERS, "weights", "realtime_users", "sus_threshold", *_LIMITS, *SECTION_OF_KEY)
_QUANTITIES = {
    "snr_db": "SNR (dB)",
    "budget": "power budget (linear)",
    "noise": "noise power (linear)",
    "s": "tightness s",
    "values": "minimum rate (bits)",
    "max_rate": "rate cap (bits)",
    "max_streams": "cap on streams",
    "realtime_users": "real-time users",
    "sus_threshold": "SUS threshold",
    "user_spread_db": "spread of users (dB)",
    "radius_m": "cell radius (m)",
    "min_distance_m": "least distance (m)",
    "path_loss_db_at_1km": "path loss at 1 km (dB)",
    "shadowing_db": "shadowing (dB)",
    "delay_spread_ns": "delay spread (ns)",
}
_LONGEST_TYPED = 8  # characters; a longer number was computed, as by np.logspace
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([A-Za-zµ/]*)\s*")


@dataclass(frozen=True)
class Sweep:
    key: str
    texts: Mapping[float, str]  # each value as it was typed, in ascending order
    unit: str = ""  # that they all share, such as "dBm"

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(self.texts)

    @property
    def title(self) -> str:
        return f"{self.key} ({self.unit})" if self.unit else self.key

    @property
    def quantity(self) -> str:
        """The key in words."""
        return _QUANTITIES.get(self.key, self.key.replace("_", " ")).partition(" (")[0]

    @property
    def label(self) -> str:
        """For an axis: the quantity and its unit."""
        if self.unit:
            return f"{self.quantity} ({self.unit})"
        return _QUANTITIES.get(self.key, self.quantity)

    @property
    def shares_channels(self) -> bool:
        """Whether every value sees the same random draws. Another size needs other ones."""
        return self.key not in _SIZES

    def in_words(self, values: Iterable[float]) -> str:
        """Such as "budget = 30dBm, 40dBm"."""
        return f"{self.key} = {', '.join(self.texts[value] + self.unit for value in values)}"


def checked_sweep(given: SweepLike) -> Sweep:
    """From "budget=1,2,5", {"budget": [1, 2, 5]} or ("budget", [1, 2, 5]).

    Raises InputError for an unknown key, or for values that are not distinct numbers in one unit.
    """
    key, items = _key_and_items(given)
    section, _, key = key.strip().rpartition(".")
    if key not in _KEYS or section not in ("", SECTION_OF_KEY.get(key)):
        raise unknown_name("number to sweep:", f"{section}.{key}".lstrip("."), _KEYS)
    typed = []
    units = set()
    for item in items:
        match = _NUMBER_AND_UNIT.fullmatch(str(item))
        if match is None:
            raise InputError(f"The sweep's value {item!r:.40} is not a number.")
        typed.append(match[1])
        units.add(match[2])
    texts = {float(text): _shortened(text) for text in sorted(typed, key=float)}
    if not texts or len(texts) < len(typed):
        raise InputError("A sweep needs values that all differ, as in budget=1,2,5,10.")
    if len(units) > 1:
        raise InputError("Give all of the sweep's values in the same unit.")
    if len(set(texts.values())) < len(texts):
        texts = {value: repr(value) for value in texts}
    return Sweep(key, texts, units.pop())


def _shortened(text: str) -> str:
    return f"{float(text):.3g}" if len(text) > _LONGEST_TYPED else text.removesuffix(".0")


def _key_and_items(given: Any) -> tuple[str, Iterable[Any]]:
    if isinstance(given, str) and "=" in given:
        key, _, text = given.partition("=")
        return key, text.split(",")
    if isinstance(given, Mapping) and len(given) == 1:
        (given,) = given.items()
    if isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[0], str):
        key, items = given
        is_several = isinstance(items, Iterable) and not isinstance(items, str)
        return key, items if is_several else str(items).split(",")
    raise InputError("A sweep is one key with its values, as in budget=1,2,5,10.")


def swept_sources(source: Source, sweep: Sweep) -> dict[float, Source]:
    """The source at each value. Raises InputError if it refuses one."""
    return {value: _source_at(source, sweep, value) for value in sweep.values}


def _source_at(source: Source, sweep: Sweep, value: float) -> Source:
    setting: Any = int(value) if value.is_integer() else value
    if sweep.unit:
        setting = f"{np.format_float_positional(value, trim='-')}{sweep.unit}"
    try:
        return source.varied(sweep.key, setting)
    except InputError as error:
        raise InputError(f"Cannot sweep to {sweep.key} = {setting}: {error}") from None
