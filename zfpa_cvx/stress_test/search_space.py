"""Where a search starts, and how far it may go."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

from numpy.random import Generator

from ..datasets.dataset import Dataset
from ..datasets.user_instances import given_instances
from ..errors import InputError
from ..files.loader import LoadedProblems
from ..problems.problem import Problem
from ..scenarios import Scenario
from ..validation.sources import Source, holds_joint_problems, open_source
from .families import hard_problems
from .ranges import WIDEST, Ranges
from .trials import units_of_work

_UNITS_FOR_A_SCHEDULE = 30  # of work, where a search finds it


@dataclass(frozen=True)
class SearchSpace:
    """The problems to try first, and the ranges that all later ones keep to."""

    starts: list[Problem]
    ranges: Ranges
    description: str


def territory_of(source: Any, seed: int, rng: Generator, work: float) -> SearchSpace:
    """With as many starts as this much work can try. Raises InputError for an unusable source."""
    if source is None:
        admitted = filter(WIDEST.admit, hard_problems(rng))
        return SearchSpace(_first(admitted, work), WIDEST, "the hard families")
    opened = open_source(source, count=None, seed=None, default_count=1, command="stress")
    origin = opened.origin
    name = f"the scenario {origin.name}" if isinstance(origin, Scenario) else opened.description
    if _searches_for_schedules(origin):
        work /= _UNITS_FOR_A_SCHEDULE
    starts = _first(_problems_of(opened, seed), work)
    if not starts:
        raise InputError(f"There is no feasible problem to start from in {name}.")
    return SearchSpace(starts, Ranges.around(starts), f"the ranges of {name}")


def _searches_for_schedules(origin: object) -> bool:
    selection = origin.selection if isinstance(origin, Scenario | LoadedProblems) else None
    return isinstance(selection, str) and selection in ("best", "rate-aware")


def _problems_of(source: Source, seed: int) -> Iterator[Problem]:
    origin = source.origin
    if isinstance(origin, Scenario):
        yield from (origin.problem(index, seed) for index in count())
    elif isinstance(origin, Dataset):
        yield from (origin[index][0] for index in source.indices)
    elif holds_joint_problems(origin):
        raise InputError("stress needs Problems, which have a schedule: use joint.with_schedule.")
    else:
        problems = (given.problem for given in given_instances(origin, selection=None))
        yield from (problem for problem in problems if isinstance(problem, Problem))


def _first(problems: Iterable[Problem], work: float) -> list[Problem]:
    """Infeasible problems are left out but cost work too, since there may be no others."""
    kept = []
    for problem in problems:
        if problem.n_pairs and not problem.floors.exceed_budget:
            kept.append(problem)
        work -= units_of_work(problem)
        if work <= 0:
            break
    return kept
