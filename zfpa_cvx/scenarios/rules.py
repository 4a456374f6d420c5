"""What a problem may state beyond its numbers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..channels.zero_forcing import checked_streams
from ..objectives.registry import objective_from
from ..problems.joint import EQUAL_POWER, JointProblem, checked_power_rule
from ..problems.problem import Problem
from ..scheduling.registry import is_search, selection_named


class Rules(NamedTuple):
    """Keywords of `JointProblem`, which are also keys of scenarios and of problem files."""

    max_streams: int | None = None
    power_rule: str = "optimal"
    objective: str = "sum-rate"

    @property
    def is_equal_power(self) -> bool:
        return self.power_rule == EQUAL_POWER

    @property
    def stated(self) -> dict[str, Any]:
        """Those that do not have their default."""
        given = self._asdict().items()
        return {name: value for name, value in given if value != self._field_defaults[name]}


DEFAULT_RULES = Rules()


def rules_of(problem: object) -> Rules:
    """A `Problem` has the defaults where only a `JointProblem` has a choice."""
    names = [name for name in Rules._fields if hasattr(problem, name)]
    return Rules(**{name: getattr(problem, name) for name in names})


def checked_rules(keys: Mapping[str, Any]) -> Rules:
    """From those of these keys that are rules. Raises InputError if one is wrong."""
    given = Rules(**{name: keys[name] for name in Rules._fields if keys.get(name) is not None})
    power_rule = checked_power_rule("power_rule", str(given.power_rule).strip().lower())
    return Rules(
        checked_streams(given.max_streams), power_rule, objective_from(given.objective).text
    )


def problem_under_rules(
    rules: Rules, H: Any, selection: Any, sus_threshold: float | None, **arguments: Any
) -> Problem:
    """`Problem.from_channels`, which knows no power rule. That bears only on the best schedule."""
    keywords = arguments | rules.stated
    if rules.is_equal_power:
        joint = JointProblem(H, **keywords)  # it refuses what equal power cannot honour
        if is_search(selection):
            schedule = selection_named(selection)(joint)
            return replace(joint.with_schedule(schedule), scheduled_by=selection)
        del keywords["power_rule"]
    return Problem.from_channels(H, selection=selection, sus_threshold=sus_threshold, **keywords)
