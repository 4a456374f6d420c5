"""A recipe for random problems."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..objectives.registry import objective_from
from ..problems.joint import JointProblem, refuse_antenna_budget
from ..problems.problem import Problem
from ..scheduling.registry import is_search, selection_named
from ..support import checks, units
from .draws import draw_instances, draw_joints
from .keys import SECTION_OF_KEY, fields_from_table, table_from_recipe
from .recipe import Range, Recipe

MOST_INSTANCES = 10**12  # far beyond any disk, and still exact as a double


@dataclass(frozen=True)
class Scenario(Recipe):
    """A recipe for random problems. `load_scenario` makes one; docs/scenarios.md has the keys.

    An instance's channels, weights and minimum rates depend only on the seed and its index. The
    `selection` decides who is served, and nothing else.
    """

    def __post_init__(self) -> None:
        selection_named(self.selection)
        if is_search(self.selection):
            refuse_antenna_budget(self.linear_limits)
        self.rules.rule.check(self.rules.objective, self.linear_limits)
        if objective_from(self.rules.objective).needs_min_rates and self._may_lack_rates:
            raise InputError(
                f"The objective {self.rules.objective} needs minimum rates in every instance, so "
                "neither realtime_users nor s may be 0."
            )
        if self.snr_db is not None:
            received = self.budget / self.subchannels * self.channel.mean_gain
            noise = received / units.decibels("snr_db", self.snr_db)
            object.__setattr__(self, "noise", checks.positive_number("The noise at snr_db", noise))

    @property
    def _may_lack_rates(self) -> bool:
        counts = self.realtime_users
        fewest = counts.min if isinstance(counts, Range) else min(counts)
        # A draw from a range of s never hits its lower end.
        least_s = self.s.max if isinstance(self.s, Range) else min(self.s)
        return fewest == 0 or least_s == 0

    def problem(self, index: int = 0, seed: int = 0) -> Problem:
        """The problem that `generate` stores at this index, on the schedule of `selection`.

        Its powers are free and its rates have no table. For the `power_rule`, take `joint`.
        Raises InputError if `index` or `seed` is not a whole number of 0 or more.
        """
        seed = checks.whole_number("seed", seed)
        return draw_instances(self, seed, _checked_index(index), 1).problems.problem(0)

    def joint(self, index: int = 0, seed: int = 0) -> JointProblem:
        """The same instance with its schedule left open: channels (N, K, M), weights and rates.

        Raises InputError as `problem` does, and if the scenario has an `antenna_budget`.
        """
        seed = checks.whole_number("seed", seed)
        return draw_joints(self, seed, _checked_index(index), 1)[0]

    def varied(self, key: str, setting: Any) -> Scenario:
        """With another value for one key of its file. Raises InputError if that is refused."""
        table = self.to_table()
        if key in ("budget", "noise"):  # at a fixed SNR, neither would change anything
            table.pop("snr_db", None)
            table["noise"] = self.noise
        if key == "snr_db":
            table.pop("noise", None)
        section = SECTION_OF_KEY.get(key)
        (table[section] if section else table)[key] = setting
        return self.from_table(table)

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
