"""A scenario as a table of keys, the form that it has in files and manifests."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ..channels.fading import CHANNEL_MODELS, ChannelModel, RoundCell
from ..channels.zero_forcing import checked_threshold
from ..errors import InputError, unknown_name
from ..objectives.registry import note_bare_power
from ..problems.limits import ANTENNA_BUDGET, SUBCHANNEL_BUDGET, USER_BUDGET
from ..support import checks, units
from .recipe import DEFAULT_SELECTION, Range, Recipe, Spread
from .rules import Rules, checked_rules

_MOST_ENTRIES = 50_000_000  # in one instance's channels

_SIZE_KEYS = ("subchannels", "users", "antennas")
_PLAIN_KEYS = ("name", *_SIZE_KEYS, "budget", "noise", "weights", "realtime_users", "sus_threshold")
_ITEM_OF_BUDGET = {ANTENNA_BUDGET: "antenna", SUBCHANNEL_BUDGET: "subchannel", USER_BUDGET: "user"}
_LIMIT_KEYS = ("max_rate", *_ITEM_OF_BUDGET)
_TOP_KEYS = (*_PLAIN_KEYS, "snr_db", "selection", *Rules._fields, *_LIMIT_KEYS, "channel", "rates")
# The first model and the first kind are the defaults.
_KEYS_OF_MODEL = {
    name: tuple(field.name for field in fields(model)) for name, model in CHANNEL_MODELS.items()
}
_CHANNEL_KEYS = tuple(dict.fromkeys(key for keys in _KEYS_OF_MODEL.values() for key in keys))
_KEYS_OF_RATE_KIND = {"scaled": ("s",), "classes": ("s", "classes"), "fixed": ("values",)}
SECTION_OF_KEY = dict.fromkeys(("s", "values"), "rates") | dict.fromkeys(_CHANNEL_KEYS, "channel")


def fields_from_table(table: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a `Recipe`. Raises InputError for a key that is unknown, missing or wrong."""
    _check_keys("scenario", table, _TOP_KEYS, required=(*_SIZE_KEYS, "budget"))
    sizes = _sizes(table)
    channel = _channel(table.get("channel", {}))
    cell = channel if isinstance(channel, RoundCell) else None
    if "noise" in table and "snr_db" in table:
        raise InputError("Give noise or snr_db, not both.")
    if cell and "noise" not in table and "snr_db" not in table:
        raise InputError('A cell needs the noise on one subchannel, such as noise = "-112dBm".')
    rules = checked_rules(table)
    if units.has_unit(table["budget"]) or units.has_unit(table.get("noise")):
        note_bare_power(table.get("objective"))
    return {
        "name": str(table.get("name", "scenario")),
        **sizes,
        "budget": units.power("budget", table["budget"]).value,
        "noise": units.power("noise", table.get("noise", 1.0)).value,
        "weights": _weights(table, sizes["users"]),
        "realtime_users": _realtime_users(table, sizes["users"]),
        "sus_threshold": _sus_threshold(table),
        "selection": str(table.get("selection", DEFAULT_SELECTION)).strip().lower(),
        "limits": _limits(table, sizes),
        "snr_db": _snr_db(table),
        "rules": rules,
        "channel": channel,
        **_rates(table.get("rates", {}), cell),
    }


def table_from_recipe(recipe: Recipe) -> dict[str, Any]:
    """Plain values, which JSON can hold.

    A stored data set is extended only if its table is the same. So a key that is newer than the
    first release must be left out while it has its default.
    """
    table = {key: _plain(getattr(recipe, key)) for key in _PLAIN_KEYS}
    if recipe.snr_db is not None:
        table |= {"noise": None, "snr_db": recipe.snr_db}
    table |= recipe.rules.stated
    if recipe.selection != DEFAULT_SELECTION:
        table["selection"] = recipe.selection
    for key, value in recipe.limits:
        table[key] = _plain(value)
    table["channel"] = {"model": recipe.channel.name, **asdict(recipe.channel)}
    if table["channel"].get("user_spread_db") == 0:
        del table["channel"]["user_spread_db"]
    table["rates"] = {"kind": recipe.rate_kind}
    for key in _KEYS_OF_RATE_KIND[recipe.rate_kind]:
        table["rates"][key] = _plain(recipe.s if key == "s" else recipe.rate_values)
    return {key: value for key, value in table.items() if value is not None}


def _sizes(table: Mapping[str, Any]) -> dict[str, int]:
    sizes = {key: checks.whole_number(key, table[key], least=1) for key in _SIZE_KEYS}
    if math.prod(sizes.values()) > _MOST_ENTRIES:
        raise InputError(f"subchannels * users * antennas must be at most {_MOST_ENTRIES:,}.")
    return sizes


def _weights(table: Mapping[str, Any], n_users: int) -> Spread:
    weights = _spread("weights", table.get("weights", 1.0), checks.nonnegative_number)
    if isinstance(weights, tuple) and len(weights) != 1:
        checks.one_each("weights", np.array(weights), n_users)
    return weights


def _realtime_users(table: Mapping[str, Any], n_users: int) -> Spread:
    if "rates" in table and "realtime_users" not in table:
        raise InputError("[rates] needs realtime_users, the number of users who get a rate.")

    def count(name: str, value: Any) -> int:
        number = checks.whole_number(name, value)
        if number > n_users:
            raise InputError(f"realtime_users must be at most the {n_users} users.")
        return number

    return _spread("realtime_users", table.get("realtime_users", 0), count)


def _sus_threshold(table: Mapping[str, Any]) -> float | None:
    given = table.get("sus_threshold")
    return None if given is None else checked_threshold("sus_threshold", given)


def _snr_db(table: Mapping[str, Any]) -> float | None:
    if "snr_db" not in table:
        return None
    units.decibels("snr_db", table["snr_db"])  # it refuses another unit
    return units.number("snr_db", str(table["snr_db"]).lower().removesuffix("db"))


def _limits(table: Mapping[str, Any], sizes: Mapping[str, int]) -> tuple[tuple[str, Any], ...]:
    limits: dict[str, Any] = {}
    if "max_rate" in table:
        limits["max_rate"] = checks.positive_number("max_rate", table["max_rate"])
    for key, item in _ITEM_OF_BUDGET.items():
        if key in table:
            bounds = checks.nonnegative(key, units.each(key, table[key], units.bound))
            checks.one_each(key, bounds, sizes[f"{item}s"], item)
            limits[key] = tuple(bounds.tolist()) if bounds.ndim else float(bounds)
    return tuple(limits.items())


def _channel(table: Any) -> ChannelModel:
    _check_keys("[channel]", table, ("model", *_CHANNEL_KEYS))
    model = _choice("[channel]", table, "model", tuple(CHANNEL_MODELS))
    numbers = {}
    for key, value in table.items():
        if key == "model":
            continue
        if key not in _KEYS_OF_MODEL[model]:
            models = " or ".join(f'"{name}"' for name, own in _KEYS_OF_MODEL.items() if key in own)
            raise InputError(f"{key} in [channel] needs model = {models}.")
        numbers[key] = checks.nonnegative_number(key, value)
    return CHANNEL_MODELS[model](**numbers)


def _rates(table: Any, cell: RoundCell | None) -> dict[str, Any]:
    _check_keys("[rates]", table, ("kind", "s", "classes", "values"))
    kind = _choice("[rates]", table, "kind", tuple(_KEYS_OF_RATE_KIND))
    known = ("kind", *_KEYS_OF_RATE_KIND[kind])
    required = ("values",) if kind == "fixed" else ()
    _check_keys(f"[rates] of kind {kind!r}", table, known, required)
    bandwidth = cell.subchannel_bandwidth_hz if cell else None

    def rate(name: str, value: Any) -> float:
        return checks.positive_number(name, units.bits(name, value, bandwidth or None))

    key = "values" if kind == "fixed" else "classes"
    values = _spread(key, table.get(key, [1, 4, 16]), rate)
    if isinstance(values, Range):
        raise InputError(f"{key} must be a number or a list, not a range.")
    s = _spread("s", table.get("s", 0.5), checks.nonnegative_number)
    return {"rate_kind": kind, "s": s, "rate_values": values}


def _check_keys(
    where: str, table: Any, known: tuple[str, ...], required: tuple[str, ...] = ()
) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table with the keys {', '.join(known)}.")
    unknown = [key for key in table if key not in known]
    if unknown:
        raise unknown_name(f"key in {where}:", unknown[0], known)
    missing = [key for key in required if key not in table]
    if missing:
        raise InputError(f"{where} lacks the key {missing[0]!r}.")


def _choice(where: str, table: Mapping[str, Any], key: str, choices: tuple[str, ...]) -> str:
    chosen = str(table.get(key, choices[0])).strip().lower()
    if chosen not in choices:
        raise unknown_name(f"{key} in {where}:", chosen, choices)
    return chosen


def _spread(name: str, value: Any, check: Callable[[str, Any], float]) -> Spread:
    """From one number, a list, or a range written {min = ..., max = ...}."""
    if isinstance(value, Mapping):
        _check_keys(name, value, ("min", "max"), required=("min", "max"))
        low = check(f"{name}.min", value["min"])
        high = check(f"{name}.max", value["max"])
        if low > high:
            raise InputError(f"{name}.min is {low}, above {name}.max, {high}.")
        return Range(low, high)
    if not isinstance(value, list | tuple | np.ndarray):
        return (check(name, value),)
    if len(value) == 0:
        raise InputError(f"{name} is an empty list.")
    return tuple(check(f"{name}[{i}]", item) for i, item in enumerate(value))


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value) if len(value) > 1 else value[0]
    return asdict(value) if isinstance(value, Range) else value
