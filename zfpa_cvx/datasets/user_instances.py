"""The caller's own instances, from a file, a data set or any iterable, in one form."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..channels.fading import Channels
from ..errors import InputError, ZfpaError
from ..files.instances import make_instance
from ..files.layout.contents import CHANNELS
from ..files.loader import LoadedProblems
from ..problems.arguments import checked_noise
from ..problems.batch import ProblemBatch, batch_of
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..scenarios.recipe import JOINT_SELECTION
from ..scheduling.registry import selection_named
from ..solutions.solution import Solution
from ..support.checks import Floats
from .instances import SolvedInstances
from .sources import stored_rows


@dataclass(frozen=True)
class Given:
    """One instance. If it has a `failure`, its problem is a stand-in with no scheduled pair."""

    problem: Problem | JointProblem
    channels: np.ndarray | None = None  # (N, K, M)
    noise: Floats | None = None  # (K,) or (N, K), if there are channels
    failure: str | None = None  # why it cannot be solved


@dataclass(frozen=True)
class GivenBatch:
    """B instances with their schedules, compact enough to send to a worker."""

    problems: ProblemBatch
    channels: Sequence[Channels] = ()  # for each, if they are kept
    noise: Sequence[Floats] = ()
    failures: dict[int, str] = field(default_factory=dict)  # by row
    scheduled_by: Sequence[str | None] = ()  # for each; empty if `problems.scheduled_by` holds


def given_instances(source: Iterable[Any], selection: str | None) -> Iterator[Given]:
    """Joint problems under the selection "best", and otherwise problems on their schedules.

    Raises InputError for an item of another kind, or if no instance of a file can be read.
    """
    if isinstance(source, LoadedProblems):
        yield from _from_file(source, selection)
    elif stored := stored_rows(source):
        for rows in stored.dataset.shards(stored.indices):
            for row in range(rows.size):
                yield _from_row(rows, row, selection)
    else:
        for index, item in enumerate(source):
            yield _from_item(index, item, selection)


def given_joint(joint: JointProblem) -> Given:
    return Given(joint, joint.H, joint.noise)


def packed(instances: Sequence[Given], keep_channels: bool) -> GivenBatch:
    """Of instances that have their schedules. Raises InputError if channels to keep are missing."""
    problems = [one.problem for one in instances if isinstance(one.problem, Problem)]
    failures = {row: one.failure for row, one in enumerate(instances) if one.failure}
    scheduled_by = [problem.scheduled_by for problem in problems]
    batch = GivenBatch(batch_of(problems), failures=failures, scheduled_by=scheduled_by)
    if not keep_channels:
        return batch
    if any(one.channels is None for one in instances):
        raise InputError("There are no channels to keep: the source does not hold them.")
    channels = [np.asarray(one.channels, np.complex128) for one in instances]
    noise = [one.noise for one in instances if one.noise is not None]
    return replace(batch, channels=channels, noise=noise if len(noise) == len(channels) else ())


def _from_item(index: int, item: Any, selection: str | None) -> Given:
    if isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], Solution):
        item = item[0]  # as a data set yields them
    if not isinstance(item, Problem | JointProblem):
        raise InputError(f"Item {index} is a {type(item).__name__}, not a zfpa_cvx.Problem.")
    if isinstance(item, JointProblem) and selection is not None:
        return _selected(item, selection)
    if isinstance(item, Problem) and selection is None:
        return Given(item)
    if selection is None:
        raise InputError(f"Item {index} is a JointProblem among Problems. Give one kind only.")
    raise InputError(
        f"Item {index} is a Problem, whose schedule is fixed. The selection {selection!r} needs "
        "a JointProblem."
    )


def _selected(joint: JointProblem, selection: str) -> Given:
    if selection == JOINT_SELECTION:
        return given_joint(joint)
    schedule = selection_named(selection)(joint)
    problem = replace(joint.with_schedule(schedule), scheduled_by=selection)
    return Given(problem, joint.H, joint.noise)


def _from_row(rows: SolvedInstances, row: int, selection: str | None) -> Given:
    problem, _ = rows.pair(row)
    channels = rows.channels[row] if rows.channels else None
    noise = rows.noise[row] if rows.noise else None
    is_stand_in = rows.has_failed(row) and problem.n_pairs == 0
    if is_stand_in and (selection is None or rows.noise):
        return Given(problem, channels, noise, rows.record.errors.get(row))
    if selection is None:
        return Given(problem, channels, noise)
    return _selected(rows.joint_problem(row), selection)


def _from_file(loaded: LoadedProblems, selection: str | None) -> Iterator[Given]:
    """A bad drop is one failure. If none is good, the settings are at fault, and that is raised."""
    is_any_good = False
    for index in range(len(loaded)):
        try:
            instance = _read(loaded, index, selection)
        except ZfpaError as error:
            later = range(index + 1, len(loaded))
            if not is_any_good and not any(_can_read(loaded, i, selection) for i in later):
                raise
            instance = _stand_in(loaded, index, selection, str(error))
        is_any_good = True
        yield instance


def _read(loaded: LoadedProblems, index: int, selection: str | None) -> Given:
    contents = loaded.contents
    instance = make_instance(contents.kind, contents.instance(index), loaded.settings, index)
    if selection == JOINT_SELECTION:
        return given_joint(instance.joint())
    problem = instance.scheduled(selection or loaded.selection)
    if instance.kind != CHANNELS:
        return Given(problem)
    return Given(problem, instance.values, checked_noise(instance.noise, loaded.shape))


def _can_read(loaded: LoadedProblems, index: int, selection: str | None) -> bool:
    try:
        _read(loaded, index, selection)
    except ZfpaError:
        return False
    return True


def _stand_in(loaded: LoadedProblems, index: int, selection: str | None, reason: str) -> Given:
    """It goes into `problems_sha256`, so it must never change."""
    nobody = np.zeros(loaded.shape)
    problem = Problem(nobody, budget=1.0)
    with suppress(InputError):  # the budget itself may be what is wrong
        problem = Problem(nobody, loaded.settings.arguments(index)["budget"])
    channels = loaded.channels(index)
    if channels is None and selection == JOINT_SELECTION:  # a matrix has one antenna
        channels = np.full((*loaded.shape, 1), np.nan)
    return Given(problem, channels, np.full(problem.n_users, np.nan), reason)
