"""Choose a schedule for channels, and with it the problem."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ..channels.zero_forcing import as_channels, checked_streams, schedule_costs
from ..errors import InputError
from ..methods.registry import optimum
from ..problems.arguments import checked_noise
from ..problems.joint import JointProblem, refuse_antenna_budget
from ..problems.limits import ANTENNA_BUDGET, antenna_limit, with_limit
from ..problems.problem import Problem
from .allocation import signed_value
from .registry import is_search, selection_named
from .selections import KICK_WORK, downlink_of, improved

STARTING_FROM_SUS = ("sus", "rate-aware")  # the selections that `sus_threshold` bears on


def problem_from_channels(
    new_problem: Callable[..., Problem],
    H: ArrayLike,
    noise: ArrayLike,
    selection: str | ArrayLike,
    *,
    sus_threshold: float | None,
    max_streams: int | None,
    limits: Mapping[str, Any],
    antenna_budget: ArrayLike | None,
) -> Problem:
    """`Problem.from_channels`. `new_problem` is the constructor with the other arguments bound.

    `limits` holds the keywords for those linear limits that do not depend on the beams.
    """
    channels = as_channels(H)
    noises = checked_noise(noise, channels.shape[:2])
    max_streams = checked_streams(max_streams)

    def build(schedule: str | ArrayLike, threshold: float | None = None) -> Problem:
        costs = schedule_costs(channels, schedule, threshold, max_streams)
        keywords = dict(limits)
        if antenna_budget is not None:
            antennas = antenna_limit(channels, costs > 0, antenna_budget)
            keywords["limits"] = with_limit(limits["limits"], ANTENNA_BUDGET, antennas)
        return new_problem(
            costs * noises,
            scheduled_by=selection if isinstance(selection, str) else "given",
            **keywords,
        )

    if not isinstance(selection, str) or selection == "sus":
        return build(selection, sus_threshold)
    select = selection_named(selection)
    first = build("sus", sus_threshold)
    joint = JointProblem(
        channels,
        first.budget,
        noises,
        first.weights,
        first.min_rates,
        max_rate=first.max_rate,
        max_streams=max_streams,
        objective=first.objective,
        **(limits if is_search(selection) else {}),
    )
    if selection == "rate-aware":
        searched = build(improved(downlink_of(joint), first.beta > 0, KICK_WORK).schedule)
        # The search knows nothing of linear limits, so the whole problem has the last word.
        return max(first, searched, key=partial(_merit, joint))
    refuse_idle_threshold(selection, sus_threshold)
    if is_search(selection):
        refuse_antenna_budget(first.limits)
    return build(select(joint))


def refuse_idle_threshold(selection: Any, sus_threshold: float | None) -> None:
    """Raise InputError if it is given for a selection, or a schedule, that it has no effect on."""
    is_named = isinstance(selection, str)
    if sus_threshold is not None and not (is_named and selection in STARTING_FROM_SUS):
        what = f"the selection {selection!r}" if is_named else "a given schedule"
        raise InputError(f"sus_threshold has no effect on {what}.")


def _merit(joint: JointProblem, problem: Problem) -> tuple[float, float]:
    return signed_value(joint, optimum(problem)), -problem.min_power
