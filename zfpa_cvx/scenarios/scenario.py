"""A recipe for random problems."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..problems.joint import JointProblem, refuse_linear_limits
from ..problems.problem import Problem
from ..scheduling.registry import selection_named
from ..support import checks
from .draws import draw_instances, draw_joints
from .keys import fields_from_table, table_from_recipe
from .recipe import JOINT_SELECTION, Recipe

MOST_INSTANCES = 10**12  # far beyond any disk, and still exact as a double


@dataclass(frozen=True)
class Scenario(Recipe):
    """A recipe for random problems. `load_scenario` makes one; docs/scenarios.md has the keys.

    An instance's channels, weights and minimum rates depend only on the seed and its index. The
    `selection` decides who is served, and nothing else.
    """

    def __post_init__(self) -> None:
        selection_named(self.selection)
        if self.selection == JOINT_SELECTION:
            refuse_linear_limits(self.linear_limits)

    def problem(self, index: int = 0, seed: int = 0) -> Problem:
        """The problem that `generate` stores at this index, on the schedule of `selection`.

        Raises InputError if `index` or `seed` is not a whole number of 0 or more.
        """
        seed = checks.whole_number("seed", seed)
        return draw_instances(self, seed, _checked_index(index), 1).problems.problem(0)

    def joint(self, index: int = 0, seed: int = 0) -> JointProblem:
        """The same instance with its schedule left open: channels (N, K, M), weights and rates.

        Raises InputError as `problem` does, and if the scenario has linear limits.
        """
        seed = checks.whole_number("seed", seed)
        return draw_joints(self, seed, _checked_index(index), 1)[0]

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Scenario:
        """From the keys of a scenario file. Raises InputError, which names the wrong key."""
        return cls(**fields_from_table(table))

    def to_table(self) -> dict[str, Any]:
        """What `from_table` takes, as plain values."""
        return table_from_recipe(self)


def _checked_index(index: int) -> int:
    index = checks.whole_number("index", index)
    if index >= MOST_INSTANCES:
        raise InputError(f"index must be below {MOST_INSTANCES:,}.")
    return index
