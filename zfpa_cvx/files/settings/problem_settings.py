"""Budget, noise, weights and rates: from the user's units to the arguments of `Problem`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, note
from ...objectives.least_power import LeastPower
from ...objectives.registry import note_bare_power, power_has_unit
from ...problems.joint import refuse_antenna_budget
from ...problems.limits import ANTENNA_BUDGET, SUBCHANNEL_BUDGET, USER_BUDGET
from ...problems.power_rules import EqualPower
from ...scenarios.rules import Rules, checked_rules
from ...scheduling.from_channels import refuse_idle_threshold
from ...scheduling.registry import (
    SELECTIONS,
    BestSearch,
    ProvenSearch,
    Search,
    is_search,
    search_for,
    selection_named,
)
from ...support import units
from ...support.checks import Floats
from ..layout.contents import CHANNELS, SINR_DB, Contents
from ..options import InputOptions, flag_of
from ..output.records import RULE_KEYS
from ..tables.users import read_users
from ..text import file_and_part
from .noise import resolve_noise
from .rate_table import resolve_rate_table
from .realtime import RealtimeDraw, resolve_realtime
from .side_files import SideFiles, rows_for_instances

_LINEAR_LIMITS = (ANTENNA_BUDGET, SUBCHANNEL_BUDGET, USER_BUDGET)
PER_USER = ("weights", "min_rates")


@dataclass(frozen=True, kw_only=True)
class ProblemSettings:
    """All that is added to a file's numbers to make problems of them."""

    # For an instance: budget, weights, min_rates, max_rate and limits, as far as they are given.
    arguments: Callable[[int], dict[str, Any]]
    has_linear_limits: bool
    noise: Floats  # broadcasts to (N, K)
    snr: float | None  # linear; if given, it sets the noise
    snr_gap: float  # linear
    realtime: RealtimeDraw | None
    selection: Any  # a name or a schedule; None for a matrix whose pairs are all served
    sus_threshold: float | None
    search: Search | None  # if the selection names one
    rules: Rules
    in_watts: bool
    bandwidth: float | None  # of one subchannel, in hertz
    users: tuple[str, ...]
    other_files: tuple[Path, ...]  # that options named


def resolve_settings(
    path: Path | None, contents: Contents, options: InputOptions
) -> ProblemSettings:
    """Options take the place of what a problem file says. Raises InputError if they conflict."""
    if contents.kind == SINR_DB:
        options = _implied_by_sinrs(options, contents.n_subchannels)
    stated = contents.stated or (lambda _: {})
    first = stated(0)
    side_files = SideFiles(path, contents, options, list(contents.other_files))
    given_budget = first.get("budget") if options.budget is None else options.budget
    if given_budget is None:
        advice = "Give the total transmit power with --budget, such as 100 or 46dBm."
        if _rules(first, side_files).objective == LeastPower.name:
            advice += " Under least power it is only a ceiling, so any ample one will do."
        raise InputError(advice)
    budget = units.power("budget", given_budget)
    bandwidth = None
    if options.subchannel_bandwidth is not None:
        bandwidth = units.hertz("--subchannel-bandwidth", options.subchannel_bandwidth)
    noise = resolve_noise(contents, options, side_files, bandwidth)
    rules = _rules(first, side_files)
    objective = options.objective or first.get("objective")  # as it was typed
    in_watts = budget.has_unit or noise.has_unit or bool(power_has_unit(objective))
    if in_watts:
        note_bare_power(objective)
        if not budget.has_unit:
            note("The budget has no unit and is taken to be in watts.")
        if contents.kind != "beta" and options.snr_db is None and not noise.has_unit:
            note(f"The noise, {noise.power.flat[0]:g}, has no unit and is taken to be in watts.")

    labels = contents.users or tuple(map(str, range(contents.n_users)))
    from_table: dict[str, Floats] = {}
    if options.users is not None:
        labels, from_table = read_users(Path(options.users), contents, options, bandwidth)
        side_files.files.append(Path(options.users))
    converters = _converters(bandwidth)
    from_options = _from_options(side_files, from_table, converters)
    realtime = resolve_realtime(options, contents.n_users)
    if realtime and "min_rates" in from_options:
        raise InputError("Give minimum rates or --realtime-users, not both.")

    def arguments(index: int) -> dict[str, Any]:
        found = _from_file(stated(index), options, converters, replaced={*from_options, *RULE_KEYS})
        for name, value in from_options.items():
            found[name] = value[index] if name in PER_USER else value
        if options.budget is not None:
            found["budget"] = budget.value
        return found

    selection = _selection(side_files, rules)
    return ProblemSettings(
        arguments=arguments,
        has_linear_limits=_has_linear_limits(first) or _has_linear_limits(from_options),
        noise=noise.power,
        snr=None if options.snr_db is None else units.decibels("--snr-db", options.snr_db),
        snr_gap=_snr_gap(options),
        realtime=realtime,
        selection=selection,
        sus_threshold=options.sus_threshold,
        search=search_for(selection, options.effort, options.target_gap),
        rules=rules,
        in_watts=in_watts,
        bandwidth=bandwidth,
        users=labels,
        other_files=tuple(side_files.files),
    )


def _implied_by_sinrs(options: InputOptions, n_subchannels: int) -> InputOptions:
    """An SINR is the gain at a noise of 1, and a power of 1 on each subchannel."""
    for name in ("budget", "noise", "noise_per", "snr_db"):
        if getattr(options, name) is not None:
            raise InputError(
                f"{flag_of(name)} does not apply: --as sinr-db takes each SINR as it stands, with "
                "the power and the noise in it."
            )
    if str(options.power_rule or EqualPower.name).strip().lower() != EqualPower.name:
        raise InputError(
            "--as sinr-db implies equal power, so leave --power-rule out. To let the powers vary, "
            f"read the SINRs as gains: --as gain-db --budget {n_subchannels}."
        )
    return replace(options, budget=n_subchannels, power_rule=EqualPower.name)


def _has_linear_limits(arguments: Mapping[str, Any]) -> bool:
    named = arguments.get("limits")
    has_named = isinstance(named, Mapping) and bool(named)
    return has_named or any(name in arguments for name in _LINEAR_LIMITS)


_Converters = dict[str, Callable[[str, Any], float]]


def _converters(bandwidth: float | None) -> _Converters:
    """For each argument that may be a list, what reads one of its items."""
    return {
        "weights": units.number,
        "min_rates": partial(units.bits, bandwidth=bandwidth),
        "max_rate": partial(units.bits, bandwidth=bandwidth),
        **dict.fromkeys(_LINEAR_LIMITS, units.bound),
    }


def _from_options(
    side_files: SideFiles, from_table: Mapping[str, Floats], converters: _Converters
) -> dict[str, Any]:
    """The arguments that options give. Weights and rates are (B, K)."""
    options = side_files.options
    contents = side_files.contents
    found: dict[str, Any] = dict(from_table)
    for name, convert in converters.items():
        flag = flag_of(name)
        given = getattr(options, name)
        if given is None:
            continue
        if name in from_table:
            raise InputError(
                f"{options.users} gives the {name} too; leave out {flag} or that column."
            )
        array = side_files.resolve(flag, given)
        if array is not given and isinstance(array, np.ndarray) and name not in PER_USER:
            array = np.squeeze(array)  # MATLAB's vectors have two axes
        found[name] = units.each(flag, array, convert)
    for name in found.keys() & PER_USER:
        found[name] = rows_for_instances(name, found[name], contents.count, contents.n_users)
    if options.limits is not None:
        found["limits"] = options.limits
    return found


def _from_file(
    stated: Mapping[str, Any], options: InputOptions, converters: _Converters, replaced: set[str]
) -> dict[str, Any]:
    """The arguments that a problem file gives, and that no option replaces."""
    found = {name: value for name, value in stated.items() if name not in replaced}
    for name in found.keys() & converters.keys():
        found[name] = units.each(name, found[name], converters[name])
    if options.budget is None:
        found["budget"] = units.power("budget", found["budget"]).value
    if isinstance(found.get("limits"), Mapping):
        outdated = replaced & {SUBCHANNEL_BUDGET, USER_BUDGET}
        limits = found["limits"].items()
        found["limits"] = {name: limit for name, limit in limits if name not in outdated}
    return found


def _selection(side_files: SideFiles, rules: Rules) -> Any:
    # Faults that every instance would share are raised now, and not for each one.
    options = side_files.options
    contents = side_files.contents
    selection = options.selection
    if selection is None and options.target_gap is not None:
        selection = BestSearch.name
    if options.selection is None and contents.kind == SINR_DB:  # one user at a time has its SINR
        selection = ProvenSearch.name
    if isinstance(selection, str) and selection not in SELECTIONS:
        selection = _stored_schedule(side_files, selection)
    limits = [name for name in _LINEAR_LIMITS if getattr(options, name) is not None]
    rules.rule.check(rules.objective, map(flag_of, limits))
    if is_search(selection):
        refuse_antenna_budget(limits)
    if contents.kind == CHANNELS:
        selection = "sus" if selection is None else selection
        refuse_idle_threshold(selection, options.sus_threshold)
        return selection
    for name in (ANTENNA_BUDGET, "sus_threshold"):
        if getattr(options, name) is not None:
            raise InputError(f"{flag_of(name)} needs channels, and this is {contents.kind}.")
    return selection


def _stored_schedule(side_files: SideFiles, text: str) -> Any:
    """Text that names no variable and no file is taken for a selection's misspelt name."""
    try:
        schedule = side_files.resolve("--selection", text)
    except InputError:
        if file_and_part(text):
            raise
        schedule = text
    if isinstance(schedule, str):
        selection_named(schedule)
    return schedule


def _rules(stated: Mapping[str, Any], side_files: SideFiles) -> Rules:
    """In a saved answer, `objective` is the value, and `objective_name` says of what."""
    found = {name: stated.get(name) for name in Rules._fields}
    if not isinstance(found["objective"], str):
        found["objective"] = stated.get("objective_name")
    given = {name: getattr(side_files.options, name) for name in Rules._fields}
    given["rate_table"], files = resolve_rate_table(side_files.options)
    side_files.files.extend(files)
    return checked_rules(found | {name: one for name, one in given.items() if one is not None})


def _snr_gap(options: InputOptions) -> float:
    if options.snr_gap_db is None:
        return 1.0
    gap = units.decibels("--snr-gap-db", options.snr_gap_db)
    if gap < 1:
        raise InputError("--snr-gap-db must not be negative: no code beats capacity.")
    return gap
