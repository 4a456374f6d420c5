"""Where a search starts, and how far it may go."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ..datasets.sources import open_source
from ..errors import InputError
from ..objectives.registry import objective_from
from ..problems.batch import batch_of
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
    objective: str


def space_of(
    source: Any, objective: str | None, seed: int, rng: Generator, work: float
) -> SearchSpace:
    """With as many starts as this much work can try. Raises InputError for an unusable source."""
    chosen = objective_from(objective)
    if source is None:
        admitted = filter(WIDEST.admit, hard_problems(rng))
        return SearchSpace(_first(admitted, work), WIDEST, "the hard families", chosen.text)
    opened = open_source(source, default_count=MOST_INSTANCES, command="stress")
    if opened.holds_joint_problems:
        raise InputError("stress needs Problems, which have a schedule: use joint.with_schedule.")
    opened.rules.rule.require_free_powers(
        "stress has nothing to test. Leave the power rule out, or judge schedulers with zfpa "
        "validate --selection."
    )
    name = opened.name
    if opened.searches_for_schedules:
        work /= _UNITS_FOR_A_SCHEDULE
    starts = _first(replace(opened, seed=seed).problems(), work)
    if not starts:
        raise InputError(f"There is no feasible problem to start from in {name}.")
    if objective is None:
        chosen = batch_of(starts).criterion  # which refuses a mix
    chosen.check(np.concatenate([problem.min_rates for problem in starts]))
    return SearchSpace(starts, Ranges.around(starts), f"the ranges of {name}", chosen.text)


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
