"""Budget, noise, weights and rates in the user's units, and the problem that they make."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks, units
from ..errors import InputError, note
from ..problem import Problem
from .contents import CHANNELS, Contents
from .options import InputOptions
from .tables.users import read_users


@dataclass(frozen=True)
class Settings:
    budget: float
    in_watts: bool
    noise: float
    snr: float | None  # linear; if given, it sets the noise
    snr_gap: float  # linear
    bandwidth: float | None  # of one subchannel, in hertz
    users: tuple[str, ...]
    arguments: dict[str, Any]  # for any constructor of `Problem`
    channel_arguments: dict[str, Any]  # for `from_channels` alone

    def problem(self, kind: str, values: np.ndarray) -> Problem:
        if kind == "beta":
            return Problem(
                checks.nonnegative("beta", values) * self.snr_gap, self.budget, **self.arguments
            )
        if kind == CHANNELS:
            gains = np.abs(checks.finite("H", values).astype(np.complex128)) ** 2
            noise = self._noise(gains)
            return Problem.from_channels(
                values, self.budget, noise, **self.arguments, **self.channel_arguments
            )
        gains = checks.nonnegative("gains", _from_decibels(values) if kind == "gain-db" else values)
        return Problem.from_gains(gains, self.budget, self._noise(gains), **self.arguments)

    def _noise(self, gains: np.ndarray) -> float:
        """With the gap folded in: a gap scales every cost, just as noise does."""
        if self.snr is None or not gains.any():
            return self.noise * self.snr_gap
        return float(self.budget / len(gains) * gains[gains > 0].mean() / self.snr * self.snr_gap)


def _from_decibels(values: np.ndarray) -> np.ndarray:
    decibels = values.astype(float)
    checks.refuse_entries(
        "gain_db", decibels, ~(decibels <= 1000), "write -inf for an unscheduled pair"
    )
    if np.count_nonzero(decibels == 0) > decibels.size / 4:
        note("0 dB is a gain of 1. For an unscheduled pair write -inf, or leave the cell empty.")
    return 10 ** (decibels / 10)


def resolve_settings(contents: Contents, options: InputOptions) -> Settings:
    """Options take the place of what a problem file says."""

    def given(name: str) -> Any:
        value = getattr(options, name, None)
        return contents.settings.get(name) if value is None else value

    if given("budget") is None:
        raise InputError("Give the total transmit power with --budget, such as 100 or 46dBm.")
    budget = units.power("budget", given("budget"))
    noise = _noise(contents.kind, options, budget.has_unit)
    bandwidth = options.subchannel_bandwidth
    bandwidth = None if bandwidth is None else units.hertz("--subchannel-bandwidth", bandwidth)
    labels = contents.users or tuple(map(str, range(contents.shape[1])))
    arguments: dict[str, Any] = {}
    if options.users is not None:
        labels, arguments = read_users(Path(options.users), contents, options, bandwidth)
    for name, flag in (("weights", "--weights"), ("min_rates", "--min-rates")):
        if name in arguments and getattr(options, name) is not None:
            raise InputError(
                f"{options.users} gives the {name} too; leave out {flag} or that column."
            )
        if name not in arguments and given(name) is not None:
            shown = name if getattr(options, name) is None else flag
            arguments[name] = _per_user(shown, given(name), name == "min_rates", bandwidth)
    channel_arguments = {"sus_threshold": options.sus_threshold}
    for name, value in channel_arguments.items():
        if value is not None and contents.kind != CHANNELS:
            raise InputError(
                f"--{name.replace('_', '-')} needs channels, and this is {contents.kind}."
            )
    gap = 1.0 if options.snr_gap_db is None else units.decibels("--snr-gap-db", options.snr_gap_db)
    if gap < 1:
        raise InputError("--snr-gap-db must not be negative: no code beats capacity.")
    return Settings(
        budget.value,
        budget.has_unit or noise.has_unit,
        noise.value,
        None if options.snr_db is None else units.decibels("--snr-db", options.snr_db),
        gap,
        bandwidth,
        labels,
        arguments,
        channel_arguments,
    )


def _noise(kind: str, options: InputOptions, budget_has_unit: bool) -> units.Quantity:
    if options.noise is not None and options.snr_db is not None:
        raise InputError("Give --noise or --snr-db, not both.")
    if kind == "beta" and (options.noise is not None or options.snr_db is not None):
        raise InputError("--noise and --snr-db do not apply: beta already includes the noise.")
    noise = units.power("noise", 1.0 if options.noise is None else options.noise)
    if kind != "beta" and options.snr_db is None and noise.has_unit != budget_has_unit:
        bare = "budget" if noise.has_unit else f"noise, {noise.value:g},"
        note(f"The {bare} has no unit and is taken to be in watts.")
    return noise


def _per_user(name: str, given: Any, is_rate: bool, bandwidth: float | None) -> Any:
    """Numbers from a comma list, or from a list that holds text. Anything else passes."""
    items = given.strip("[] ").split(",") if isinstance(given, str) else given
    if not isinstance(items, list | tuple) or not any(isinstance(item, str) for item in items):
        return given
    values = [
        units.bits(name, item, bandwidth) if is_rate else units.number(name, item) for item in items
    ]
    has_unit = {str(item).strip()[-1].isalpha() for item, v in zip(items, values, strict=True) if v}
    if len(has_unit) > 1:
        raise InputError(f"{name} mixes rates with and without a unit. Give each its unit.")
    return values[0] if isinstance(given, str) and len(values) == 1 else values
