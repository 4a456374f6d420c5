"""Joint problems from any source, each with our own best schedule and the bound."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ...datasets.dataset import Dataset
from ...datasets.user_instances import given_instances
from ...errors import InputError
from ...files.loader import LoadedProblems
from ...problems.batch import batch_of, largest_scales
from ...problems.joint import JointProblem
from ...scenarios import Scenario
from ...scenarios.recipe import JOINT_SELECTION
from ...scheduling.best import solve_joint
from ...scheduling.joint_solution import JointSolution, JointStatus
from ..sources import Source


@dataclass(frozen=True, eq=False)
class Reference:
    index: int
    best: JointSolution | None = None  # None if the instance cannot be read
    tightness: float = np.nan

    @property
    def is_open(self) -> bool:
        """Whether some schedule may be feasible, so that schedulers are asked for one."""
        return self.best is not None and self.best.status is not JointStatus.INFEASIBLE


def references_of(source: Source) -> Iterator[Reference]:
    """Stored ones are read, and others are solved one by one.

    Raises InputError if the source has no channels, or has linear limits.
    """
    origin = source.origin
    if isinstance(origin, Dataset):
        return _stored(source)
    if isinstance(origin, LoadedProblems):
        return _from_file(origin, source.count)
    if isinstance(origin, Scenario):
        items: Iterable[Any] = (origin.joint(i, source.seed) for i in range(source.count or 0))
    else:
        items = islice(origin, source.count)
    return (_solved(index, _joint_in(index, item)) for index, item in enumerate(items))


def _from_file(loaded: LoadedProblems, count: int | None) -> Iterator[Reference]:
    for index, given in enumerate(islice(given_instances(loaded, JOINT_SELECTION), count)):
        if given.failure is None:
            yield _solved(index, _joint_in(index, given.problem))
        else:
            yield Reference(index)


def _joint_in(index: int, item: Any) -> JointProblem:
    joint = item[0] if isinstance(item, tuple) and len(item) == 2 else item
    if not isinstance(joint, JointProblem):
        raise InputError(
            f"Item {index} is a {type(joint).__name__}. Schedulers are judged on channels: give "
            "JointProblems, a scenario, or a data set with its channels."
        )
    return joint


def _solved(index: int, joint: JointProblem) -> Reference:
    best = solve_joint(joint)
    with np.errstate(divide="ignore"):
        tightness = 1 / largest_scales(batch_of([best.solution.problem]))
    return Reference(index, best, tightness.item())


def _stored(source: Source) -> Iterator[Reference]:
    for rows in source.shards():
        for row, index in enumerate(rows.index.tolist()):
            if rows.has_failed(row):
                yield Reference(index)
            elif rows.is_joint:
                _, best = rows.joint(row)
                yield Reference(index, best, rows.tightness.item(row))
            else:
                yield _solved(index, rows.joint_problem(row))
