"""Quantities as radio engineers type them: 46dBm, 40 W, 180kHz, 2Mbps."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from . import checks

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)")
# Case matters here: mW is not MW.
_WATTS = {
    "W": 1,
    "kW": 1e3,
    "mW": 1e-3,
    "uW": 1e-6,
    "µW": 1e-6,
    "μW": 1e-6,
    "nW": 1e-9,
    "pW": 1e-12,
}
_WATTS |= {name.lower(): size for name, size in _WATTS.items()}
_DECIBELS = {"dbm": -30.0, "dbw": 0.0}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_HERTZ = {f"{prefix}hz": size for prefix, size in _PREFIXES.items()}
_BITS_PER_SECOND = {
    prefix + unit: size for prefix, size in _PREFIXES.items() for unit in ("bps", "bit/s", "b/s")
}


class Quantity(NamedTuple):
    """A number, and whether it came with a unit."""

    value: float  # in watts, hertz or bit/s if there was a unit
    has_unit: bool


def _split(name: str, given: Any) -> tuple[float, str]:
    if not isinstance(given, str):
        return checks.scalar(name, checks.real_array(name, given)), ""
    match = _QUANTITY.fullmatch(given.strip().replace("−", "-"))
    if not match or "," in given:
        raise InputError(f"{name} is {given!r}; it must be one number, with a point for decimals.")
    return float(match[1]), match[2]


def _unknown_unit(name: str, given: Any, examples: str) -> InputError:
    return InputError(f"{name} is {given!r}; its unit must be one of {examples}.")


def number(name: str, given: Any) -> float:
    """One number without a unit. Here and below, `name` is for the InputError."""
    value, unit = _split(name, given)
    if unit:
        raise InputError(f"{name} is {given!r}; it must be a number without a unit.")
    return value


def share(name: str, given: Any) -> float:
    """A number, or a percentage: 1% is 0.01."""
    value, unit = _split(name, given)
    if unit not in ("", "%"):
        raise InputError(f"{name} is {given!r}; it must be a number such as 0.01, or 1%.")
    return value / 100 if unit else value


def from_decibels(name: str, value: float) -> float:
    """The linear ratio of up to 1000 dB, either way."""
    if not abs(value) <= 1000:
        raise InputError(f"{name} is {value} dB; it must lie between -1000 and 1000.")
    return float(10 ** (value / 10))


def as_typed(stored: np.ndarray) -> checks.Floats:
    """Numbers that have been in single precision, as the shortest decimals that give them.

    There 11.7 is 11.6999998, which would miss a rate table's threshold of 11.7 dB.
    """
    with np.errstate(over="ignore"):
        short = stored if stored.dtype == np.float16 else stored.astype(np.float32)
    return (short.astype(str) if (short == stored).all() else stored).astype(float)


def power(name: str, given: Any) -> Quantity:
    """A positive power; in watts, if it has a unit."""
    value, unit = _split(name, given)
    if unit.lower() in _DECIBELS:
        value = from_decibels(name, value + _DECIBELS[unit.lower()])
    elif unit in _WATTS:
        value *= _WATTS[unit]
    elif unit:
        raise _unknown_unit(name, given, "dBm, dBW, kW, W, mW, uW, nW, pW")
    elif value < 0:
        raise InputError(
            f"{name} is {value}; it must be positive. For decibels write {value:g}dBm."
        )
    return Quantity(checks.positive_number(name, value), bool(unit))


def noise_power(name: str, given: Any, bandwidth: float | None) -> Quantity:
    """A power, or a density such as -174dBm/Hz times one subchannel's bandwidth in hertz."""
    density = re.fullmatch(r"(?i)(.*[a-z]) ?/ ?([kmg]?hz)\s*", str(given))
    if density is None:
        return power(name, given)
    if bandwidth is None:
        raise InputError(f"{name} is {given!r}; a density needs --subchannel-bandwidth.")
    per_hertz = power(name, density[1]).value / _HERTZ[density[2].lower()]
    return Quantity(per_hertz * bandwidth, has_unit=True)


def bound(name: str, given: Any) -> float:
    """A power that may be zero."""
    value, unit = _split(name, given)
    return 0.0 if value == 0 and unit.lower() not in _DECIBELS else power(name, given).value


def items(name: str, text: str) -> list[str]:
    """The items of a list as Python or MATLAB writes it: 0,0,12 or [0 0 12] or [0; 0; 2 Mbps]."""
    inner = text.strip().strip("[] ")
    if ";" in inner:
        # In 1,5;2,5 the commas may be decimal marks, and [1 2; 3 4] is a matrix.
        found = inner.rstrip("; ").split(";")
    else:
        found = re.split(r"\s*,\s*|\s+(?=[-+−.\d])", inner)
    if any(re.match(r"0\d", item) for item in found[1:]):
        raise InputError(f"{name} is {text!r}; write numbers without separators for thousands.")
    return found


def each(name: str, given: Any, convert: Callable[[str, Any], float]) -> Any:
    """Numbers from a list in text, or from a list that holds text. Anything else passes."""
    parts = items(name, given) if isinstance(given, str) else given
    if not isinstance(parts, list | tuple) or not any(isinstance(part, str) for part in parts):
        return given
    values = [convert(name, part) for part in parts]
    nonzero = [part for part, value in zip(parts, values, strict=True) if value]
    if len({has_unit(part) for part in nonzero}) > 1:
        raise InputError(f"{name} mixes numbers with and without a unit. Give each its unit.")
    return values[0] if isinstance(given, str) and len(values) == 1 else values


def has_unit(given: Any) -> bool:
    """Whether this is text that ends in a unit, or a list with such text."""
    if isinstance(given, list | tuple):
        return any(map(has_unit, given))
    return isinstance(given, str) and given.rstrip("] ")[-1:].isalpha()


def hertz(name: str, given: Any) -> float:
    """A positive frequency in hertz."""
    value, unit = _split(name, given)
    if unit and unit.lower() not in _HERTZ:
        raise _unknown_unit(name, given, "Hz, kHz, MHz, GHz")
    return checks.positive_number(name, value * _HERTZ.get(unit.lower(), 1.0))


def decibels(name: str, given: Any) -> float:
    """The linear ratio of a number of decibels."""
    value, unit = _split(name, given)
    if unit.lower() not in ("", "db"):
        raise _unknown_unit(name, given, "dB")
    return from_decibels(name, value)


def bits(name: str, given: Any, bandwidth: float | None) -> float:
    """Bits per channel use. A rate in bit/s is divided by one subchannel's bandwidth in hertz."""
    value, unit = _split(name, given)
    if unit.lower() in ("", "bit", "bits"):
        return value
    # MBps, with that very case, would be bytes.
    if unit.lower() not in _BITS_PER_SECOND or unit.endswith(("Bps", "B/s")):
        raise _unknown_unit(name, given, "bits, bps, kbps, Mbps, Gbps")
    if bandwidth is None:
        raise InputError(f"{name} is {given!r}; a rate per second needs --subchannel-bandwidth.")
    return value * _BITS_PER_SECOND[unit.lower()] / bandwidth
