"""What `generate` and `validate` take instances from, and who is served in them."""

import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

from ..errors import InputError
from ..files.loader import LoadedProblems
from ..files.scenarios import load_scenario
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..scenarios.recipe import JOINT_SELECTION
from ..scenarios.scenario import MOST_INSTANCES, Scenario
from ..scheduling.registry import selection_named
from ..support import checks
from .dataset import Dataset, DatasetSlice

Source = Scenario | Iterable[Any]


class StoredRows(NamedTuple):
    dataset: Dataset
    indices: range


class Selected(NamedTuple):
    """A source, and what is settled about its schedules."""

    source: Source
    selection: str | None  # None if the instances come with their schedules
    effort: float  # it bears on the selection "best" only


def as_source(given: Any) -> Source:
    """A scenario, or something to iterate over. Raises InputError for anything else."""
    if isinstance(given, Dataset):
        return given
    if isinstance(given, Scenario | Mapping | str | os.PathLike):
        return load_scenario(given)
    if isinstance(given, Problem | JointProblem):
        return [given]
    if hasattr(given, "dtype") and given.dtype != object:
        raise InputError(
            "An array of channels needs a budget and its axes: pass zfpa_cvx.load_problems(array, "
            'axes="batch,subchannels,users,antennas", budget=...).'
        )
    if not isinstance(given, Iterable):
        raise InputError(f"Expected a scenario or an iterable of Problems, not {given!r:.40}.")
    return given


def stored_rows(source: object) -> StoredRows | None:
    """Where the source is on disk, if it is a data set or an unchanged slice of one."""
    if isinstance(source, Dataset):
        return StoredRows(source, range(len(source)))
    if isinstance(source, DatasetSlice) and source.indices is not None:
        return StoredRows(source.dataset, source.indices)
    return None


def checked_count(source: object, count: int | None) -> int | None:
    """How many instances to take; None for all of a source whose length is unknown."""
    available = len(source) if isinstance(source, Sized) else None
    if count is None:
        if isinstance(source, Scenario):
            raise InputError("Say how many instances to draw, with --count.")
        return available
    count = checks.whole_number("count", count, least=1)
    if count > MOST_INSTANCES:
        raise InputError(f"The count must be at most {MOST_INSTANCES:,}.")
    if available is not None and count > available:
        raise InputError(f"The count is {count:,}, but there are only {available:,} problems.")
    return count


def selected(source: Source, selection: str | None, effort: float | None) -> Selected:
    """Where `selection` or `effort` is None, the source's own holds.

    Go on with the source that is returned: an iterator has been looked into.
    Raises InputError for an unknown selection, or an effort that has no effect.
    """
    if selection is not None:
        if not isinstance(selection, str):
            raise InputError('selection is a name, such as "best". For a schedule, give Problems.')
        selection_named(selection)
    own = _own_selection(source)
    source = own.source
    selection = selection or own.selection
    if isinstance(source, Scenario) and selection is not None:
        source = replace(source, selection=selection)
    if effort is None:
        return Selected(source, selection, own.effort)
    if selection != JOINT_SELECTION:
        raise InputError("--effort goes with --selection best.")
    return Selected(source, selection, checks.positive_number("effort", effort))


def _own_selection(source: Source) -> Selected:
    if isinstance(source, Scenario):
        return Selected(source, source.selection, 1.0)
    if isinstance(source, LoadedProblems):
        name = source.selection if isinstance(source.selection, str) else None
        return Selected(source, name, source.effort)
    stored = stored_rows(source)
    if stored and stored.dataset.is_joint:
        return Selected(source, JOINT_SELECTION, stored.dataset.manifest.effort or 1.0)
    if stored:
        return Selected(source, None, 1.0)
    rest = iter(source)
    first = list(islice(rest, 1))
    is_joint = any(isinstance(item, JointProblem) for item in first)
    whole = source if isinstance(source, Sequence) else chain(first, rest)
    return Selected(whole, JOINT_SELECTION if is_joint else None, 1.0)
