"""Check each row's problem against where it came from: its channels and the manifest."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...files.output.atomic import MANIFEST_NAME
from ...kernels.schedules.gram_schmidt import greedy_costs
from ...problems.batch import ProblemBatch, batch_floors
from ...scenarios.draws import drawn_s, tightness_of
from ...scenarios.recipe import DEFAULT_SELECTION, Range
from ...scenarios.scenario import Scenario
from ...support.checks import Bools, Floats
from ..instances import SolvedInstances
from ..manifest import Manifest
from .answer_checks import Wrong, differ

_AGREEMENT = 1e-9  # relative
_DEPENDENCE = 1e-11  # below what any selection accepts, so that rounding drops nobody


class Origin(NamedTuple):
    manifest: Manifest
    scenario: Scenario | None


def origin_of(folder: Path, manifest: Manifest) -> Origin:
    """Raises InputError if the manifest's scenario is not a valid one."""
    try:
        scenario = Scenario.from_table(manifest.scenario) if manifest.scenario else None
    except InputError as error:
        raise InputError(f"{folder / MANIFEST_NAME} is damaged: {error}") from None
    return Origin(manifest, scenario)


def wrong_origins(rows: SolvedInstances, origin: Origin, is_usable: Bools) -> Wrong:
    """`is_usable` (B,) marks the rows whose numbers `Problem` would accept."""
    wrong = {
        "its method is not the manifest's": np.array(rows.method, object) != origin.manifest.method,
        "its tightness is wrong": _has_wrong_tightness(rows, origin, is_usable),
    }
    if origin.scenario:
        wrong["it does not fit the manifest's scenario"] = _misfits(rows, origin.scenario)
    if rows.channels:
        marks = [
            not rows.has_failed(row) and not _channels_give_beta(rows, row)
            for row in range(rows.size)
        ]
        wrong["its channels do not give its beta"] = np.array(marks)
    return wrong


def _has_wrong_tightness(rows: SolvedInstances, origin: Origin, is_usable: Bools) -> Bools:
    batch = rows.problems
    stored = rows.tightness
    has_rates = np.logical_or.reduceat(batch.min_rates > 0, batch.user_offset[:-1])
    scenario = origin.scenario
    if scenario and _tightness_is_s(scenario):
        # Where no user can get a rate the tightness is 0, and where all get 0 it is still s.
        s = drawn_s(scenario, origin.manifest.seed or 0, np.maximum(rows.index, 0))
        return differ(stored, s) & (has_rates | (stored != 0))
    is_right = np.where(has_rates, _rates_use_the_budget(batch, stored), stored == 0)
    is_right |= ~is_usable  # that is a fault of its own
    if not is_right.all() and is_usable.all():  # the slow way, for extreme sizes
        return ~is_right & differ(stored, tightness_of(batch), _AGREEMENT * np.nan_to_num(stored))
    return ~is_right


def _tightness_is_s(scenario: Scenario) -> bool:
    """Scaled rates are set under the cap and the limits, which `tightness_of` leaves aside."""
    is_scaled = scenario.rate_kind == "scaled" and scenario.selection == DEFAULT_SELECTION
    return is_scaled and bool(scenario.limits)


def _rates_use_the_budget(batch: ProblemBatch, tightness: Floats) -> Bools:
    """(B,) Whether the minimum rates, divided by their tightness, need exactly the budget."""
    with np.errstate(all="ignore"):
        rates = batch.min_rates / np.repeat(tightness, batch.n_users)
        largest = replace(batch, min_rates=rates, max_rate=np.full(batch.size, np.inf))
        needed, _ = batch_floors(largest)
        return abs(needed / batch.budget - 1) <= _AGREEMENT


def _misfits(rows: SolvedInstances, scenario: Scenario) -> Bools:
    """(B,) The rows that this scenario cannot have drawn, as far as that shows without drawing."""
    batch = rows.problems
    marks = (batch.n_subchannels != scenario.subchannels) | (batch.n_users != scenario.users)
    marks |= batch.budget != scenario.budget
    marks |= batch.max_rate != (scenario.max_rate or np.inf)
    if scenario.has_linear_limits or batch.limits:
        names = set(scenario.linear_limits)
        marks |= [set(batch.limits.get(row, ())) != names for row in range(rows.size)]
    if rows.channels:
        marks |= [channels.shape != scenario.shape for channels in rows.channels]
    if rows.noise:
        marks |= [(noise != scenario.noise).any() for noise in rows.noise]
    if (batch.n_users == scenario.users).all():
        weights = batch.weights.reshape(rows.size, scenario.users)
        if isinstance(scenario.weights, Range):
            highest = scenario.weights.max * (1 + _AGREEMENT)
            marks |= ((weights < scenario.weights.min) | (weights > highest)).any(axis=1)
        else:
            marks |= (weights != scenario.weights).any(axis=1)
    return marks


def _channels_give_beta(rows: SolvedInstances, row: int) -> bool:
    """Whether zero forcing among the scheduled users costs what the row says."""
    batch = rows.problems
    channels = rows.channels[row]
    if not np.isfinite(channels).all():
        return False
    pairs = batch.pairs(row)
    scheduled = (batch.subchannel[pairs], batch.user[pairs])
    beta = batch.beta[pairs]
    if beta.size == 0:
        return True
    schedule = np.zeros(channels.shape[:2], bool)
    schedule[scheduled] = True
    costs = np.zeros(schedule.shape)
    greedy_costs(channels, schedule, np.inf, _DEPENDENCE, costs)
    with np.errstate(all="ignore"):  # the numbers may be anything
        implied_noise = beta / costs[scheduled]
        # Nearly dependent users magnify rounding, which differs from one processor to another.
        magnified = np.zeros(schedule.shape)
        magnified[scheduled] = costs[scheduled] * (abs(channels[scheduled]) ** 2).sum(axis=1)
        slack = (_AGREEMENT + 1e-14 * np.sqrt(magnified.max(axis=1)))[scheduled[0]]
        if rows.noise:
            noise = np.broadcast_to(rows.noise[row], schedule.shape)[scheduled]
        else:  # the first release took one noise for an instance, and did not store it
            noise = np.full(beta.size, implied_noise[slack.argmin()])
        return bool((abs(implied_noise / noise - 1) <= 2 * slack).all())
