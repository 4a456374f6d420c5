"""Check each row's problem against where it came from: the manifest and its scenario."""

from dataclasses import replace

import numpy as np

from ...problems.batch import ProblemBatch, batch_floors, tightness_of
from ...scenarios.draws import drawn_s
from ...scenarios.recipe import DEFAULT_SELECTION, Range
from ...scenarios.rules import checked_rules
from ...scenarios.scenario import Scenario
from ...support.checks import Bools, Floats
from ..budgets import AXIS_OF_BUDGET, is_budget_on
from ..instances import SolvedInstances
from ..manifest import Manifest
from ..storage.column_group import Wrong
from .answer_checks import differ

_AGREEMENT = 1e-9  # relative


def wrong_origins(
    rows: SolvedInstances, manifest: Manifest, scenario: Scenario | None, is_usable: Bools
) -> Wrong:
    """`is_usable` (B,) marks the rows whose numbers `Problem` would accept."""
    rules = checked_rules(manifest.rules or {})
    method = rules.rule.method or manifest.method
    wrong = {
        "its method is not the manifest's": np.array(rows.method, object) != method,
        "its tightness is wrong": _has_wrong_tightness(rows, scenario, manifest.seed, is_usable),
    }
    if scenario:
        wrong["it does not fit the manifest's scenario"] = _misfits(rows, scenario) | (
            rules != scenario.rules
        )
    return wrong


def _has_wrong_tightness(
    rows: SolvedInstances, scenario: Scenario | None, seed: int | None, is_usable: Bools
) -> Bools:
    batch = rows.problems
    stored = rows.tightness
    has_rates = np.logical_or.reduceat(batch.min_rates > 0, batch.user_offset[:-1])
    if scenario and _tightness_is_s(scenario):
        # Where no user can get a rate the tightness is 0, and where all get 0 it is still s.
        s = drawn_s(scenario, seed or 0, np.maximum(rows.index, 0))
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
        marks |= [not _has_limits_of(scenario, rows, row) for row in range(rows.size)]
    if rows.channels:
        marks |= [channels.shape != scenario.shape for channels in rows.channels]
    if rows.noise:
        marks |= [differ(noise, np.array(scenario.noise)).any() for noise in rows.noise]
    if (batch.n_users == scenario.users).all():
        weights = batch.weights.reshape(rows.size, scenario.users)
        if isinstance(scenario.weights, Range):
            highest = scenario.weights.max * (1 + _AGREEMENT)
            marks |= ((weights < scenario.weights.min) | (weights > highest)).any(axis=1)
        else:
            marks |= (weights != scenario.weights).any(axis=1)
    return marks


def _has_limits_of(scenario: Scenario, rows: SolvedInstances, row: int) -> bool:
    """Their names and bounds, and the terms of those that do not depend on the beams."""
    batch = rows.problems
    limits = batch.limits.get(row, {})
    if set(limits) != set(scenario.linear_limits):
        return False
    pairs = np.full((batch.n_subchannels[row], batch.n_users[row]), rows.is_joint)
    scheduled = batch.pairs(row)
    pairs[batch.subchannel[scheduled], batch.user[scheduled]] = True
    for name, limit in limits.items():
        stated = np.array(dict(scenario.limits)[name])
        if stated.size not in (1, limit.bound.size) or differ(limit.bound, stated).any():
            return False
        if name in AXIS_OF_BUDGET and not is_budget_on(pairs, name, limit):
            return False
    return True
