"""Where a search starts, and how far it may go."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from numpy.random import Generator

from ..datasets.sources import open_source
from ..errors import InputError
from ..problems.problem import Problem
from ..scenarios.scenario import MOST_INSTANCES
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


def space_of(source: Any, seed: int, rng: Generator, work: float) -> SearchSpace:
    """With as many starts as this much work can try. Raises InputError for an unusable source."""
    if source is None:
        admitted = filter(WIDEST.admit, hard_problems(rng))
        return SearchSpace(_first(admitted, work), WIDEST, "the hard families")
    opened = open_source(source, default_count=MOST_INSTANCES, command="stress")
    if opened.holds_joint_problems:
        raise InputError("stress needs Problems, which have a schedule: use joint.with_schedule.")
    name = opened.name
    if opened.searches_for_schedules:
        work /= _UNITS_FOR_A_SCHEDULE
    starts = _first(replace(opened, seed=seed).problems(), work)
    if not starts:
        raise InputError(f"There is no feasible problem to start from in {name}.")
    return SearchSpace(starts, Ranges.around(starts), f"the ranges of {name}")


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
