"""One instance of a file with its settings, and the problem that they make."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, note
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..scenarios.rules import Rules, problem_under_rules
from ..scheduling.allocation import solve_at_equal_power
from ..solutions.solution import Solution
from ..support import checks, units
from ..support.checks import Floats
from ..support.display import printable
from .layout.contents import CHANNELS, DECIBEL_KINDS, SINR_DB, UNSCHEDULED
from .settings.problem_settings import ProblemSettings
from .tables.labels import as_ranges, first_labels

_LEAST_LOSS_DB = 30  # less is lost within a metre of the antenna


@dataclass(frozen=True)
class Instance:
    """Checked numbers in linear units."""

    kind: str  # "beta", "gain" or CHANNELS
    values: np.ndarray  # (N, K) costs or gains, or (N, K, M) channels
    noise: Floats  # broadcasts to (N, K); it includes the SNR gap, which scales costs alike
    arguments: dict[str, Any]  # budget, weights, min_rates and limits, by `Problem`'s names
    settings: ProblemSettings

    def problem(self) -> Problem:
        """The power allocation, on the schedule that the settings select."""
        if search := self.settings.search:
            return search.solve(self.joint(), progress=True).solution.problem
        return self.scheduled(self.settings.selection)

    def scheduled(self, selection: Any, rules: Rules | None = None) -> Problem:
        """With no selection, every pair of a matrix is served. `rules` replace the settings'."""
        rules = rules or self.settings.rules
        if selection is not None:
            self._refuse_streams_of_one_antenna()
            threshold = self.settings.sus_threshold
            return problem_under_rules(
                rules, self.channels(), selection, threshold, noise=self.noise, **self.arguments
            )
        if np.count_nonzero(self.values, axis=1).max() > (rules.max_streams or np.inf):
            raise InputError(
                f"The matrix serves more users at once than max_streams, {rules.max_streams}. "
                "For one user on each subchannel, add --selection proven with --max-streams 1. "
                "Choosing a larger group needs the users' channels."
            )
        arguments = self.arguments | {"objective": rules.objective}
        if self.kind == "beta":
            return Problem(self.values * self.noise, **arguments)
        return Problem.from_gains(self.values, noise=self.noise, **arguments)

    def joint(self) -> JointProblem:
        """The same with its schedule left open."""
        self._refuse_streams_of_one_antenna()
        return self._joint()

    def at_fixed_powers(self) -> Solution:
        """The power rule's own powers on the selected schedule, and the rates that they earn."""
        return solve_at_equal_power(self._joint(), self.problem())

    def _refuse_streams_of_one_antenna(self) -> None:
        streams = self.settings.rules.max_streams or 1
        if self.kind != CHANNELS and streams > 1:
            raise InputError(
                f"max_streams is {streams}, but from a matrix a selection serves one user on each "
                "subchannel: choosing a larger group needs the users' channels. Give those, or "
                "--max-streams 1."
            )

    def _joint(self) -> JointProblem:
        rules = self.settings.rules.stated
        return JointProblem(self.channels(), noise=self.noise, **self.arguments, **rules)

    def channels(self) -> np.ndarray:
        """(N, K, M). A matrix is a base station with one antenna."""
        return self.values if self.kind == CHANNELS else np.sqrt(self.gains())[:, :, None]

    def gains(self) -> Floats:
        """(N, K) Each user's power gain when it is served alone."""
        if self.kind == CHANNELS:
            return _antenna_gains(self.values).sum(axis=2)
        if self.kind == "beta":
            return np.divide(1, self.values, np.zeros(self.values.shape), where=self.values > 0)
        return self.values


def make_instance(kind: str, stored: np.ndarray, settings: ProblemSettings, index: int) -> Instance:
    """From the numbers as the file has them. Raises InputError if one cannot be used."""
    try:
        values = _checked(kind, stored)
    except InputError as error:
        raise InputError(f"{error}{_without_missing_users(stored, settings.users)}") from None
    kind = kind if kind in (CHANNELS, "beta") else "gain"
    arguments = settings.arguments(index)
    noise = _noise(values, arguments["budget"], settings)
    instance = Instance(kind, values, noise, arguments, settings)
    if settings.realtime is None:
        return instance
    # On the schedule of sus, which ignores rates, so that every named selection meets the same.
    reference = "sus" if isinstance(settings.selection, str) else settings.selection
    scheduled = instance.scheduled(reference, Rules(max_streams=settings.rules.max_streams))
    joint = instance.joint() if settings.rules.rule.fixes_powers else None
    min_rates = settings.realtime.min_rates(scheduled, index, joint)
    return replace(instance, arguments=arguments | {"min_rates": min_rates})


def _checked(kind: str, stored: np.ndarray) -> np.ndarray:
    if kind == CHANNELS:
        return checks.finite("H", stored)
    linear = _from_decibels(kind, stored) if kind in DECIBEL_KINDS else stored
    return checks.nonnegative("beta" if kind == "beta" else "gains", linear)


def _without_missing_users(stored: np.ndarray, labels: tuple[str, ...]) -> str:
    """A remedy to append, if some users have a NaN and others have none."""
    has_nan = np.isnan(stored).swapaxes(0, 1).reshape(len(labels), -1).any(axis=1)
    if has_nan.all() or not has_nan.any():
        return ""
    missing = first_labels(np.array(labels)[has_nan].tolist(), 12)
    others = as_ranges(np.array(labels)[~has_nan].tolist())
    return printable(f" To leave out the users with a NaN ({missing}): --keep-users {others}")


def _antenna_gains(channels: np.ndarray) -> Floats:
    with np.errstate(over="ignore"):  # the problem's own checks refuse such sizes
        return np.abs(channels.astype(np.complex128)) ** 2


def _noise(values: np.ndarray, budget: float, settings: ProblemSettings) -> Floats:
    if settings.snr is None:
        return settings.noise * settings.snr_gap
    return np.array(noise_at_snr(values, budget, settings.snr) * settings.snr_gap)


def noise_at_snr(values: np.ndarray, budget: float, snr: float) -> float:
    """From (N, K, M) channels or (N, K) gains, and the linear SNR at their mean gain."""
    if not values.any():
        return 1.0
    gains = _antenna_gains(values) if values.ndim == 3 else values
    mean_received = budget / len(gains) * gains[gains > 0].mean()
    return float(mean_received / snr)


def _from_decibels(kind: str, stored: np.ndarray) -> Floats:
    decibels = units.as_typed(stored) if kind == SINR_DB else stored.astype(float)
    gains_db = -decibels if kind == "loss-db" else decibels
    no_signal = f"{UNSCHEDULED[kind]} for an unscheduled pair"
    name = kind.replace("-", "_")
    checks.refuse_entries(name, decibels, ~(gains_db <= 1000), f"write {no_signal}")
    if kind != SINR_DB and np.count_nonzero(decibels == 0) > decibels.size / 4:
        note(f"0 dB is a gain of 1. Write {no_signal}, or leave the cell empty.")
    finite = gains_db[np.isfinite(gains_db)]
    if kind == "gain-db" and finite.size and finite.min() >= _LEAST_LOSS_DB:
        note(
            f"Every gain is {_LEAST_LOSS_DB} dB or more. If these are path losses, use "
            "--as loss-db."
        )
    if kind == "loss-db" and finite.size and finite.min() > 0:
        note("Every loss is negative. If these are gains, use --as gain-db.")
    return 10 ** (gains_db / 10)
