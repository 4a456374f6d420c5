"""What a problem may state beyond its numbers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..channels.zero_forcing import checked_streams
from ..objectives.registry import objective_from
from ..problems.joint import JointProblem
from ..problems.power_rules import POWER_RULES, PowerRule, checked_power_rule
from ..problems.problem import Problem
from ..problems.rate_tables import RATE_TABLES, RateTable, checked_rate_table
from ..scheduling.from_channels import refuse_idle_threshold
from ..scheduling.registry import selection_named
from ..scheduling.selections import sus
from ..support.checks import Bools, Floats


class Rules(NamedTuple):
    """Keywords of `JointProblem`, which are also keys of scenarios and of problem files."""

    max_streams: int | None = None
    power_rule: str = "optimal"
    objective: str = "sum-rate"
    rate_table: RateTable | None = None

    @property
    def rule(self) -> PowerRule:
        """What `power_rule` stands for, before there is a budget or a cap."""
        return POWER_RULES[self.power_rule](rate_table=self.rate_table)

    @property
    def stated(self) -> dict[str, Any]:
        """Those that do not have their default, as plain values that JSON can hold."""
        given = self._asdict().items()
        stated = {name: value for name, value in given if value != self._field_defaults[name]}
        if table := self.rate_table:
            is_preset = table.name in RATE_TABLES
            stated["rate_table"] = table.name if is_preset else list(map(list, table))
        return stated


DEFAULT_RULES = Rules()


def rules_of(problem: object) -> Rules:
    """A `Problem` has the defaults where only a `JointProblem` has a choice."""
    names = [name for name in Rules._fields if hasattr(problem, name)]
    return Rules(**{name: getattr(problem, name) for name in names})


def checked_rules(keys: Mapping[str, Any]) -> Rules:
    """From those of these keys that are rules. Raises InputError if they cannot be used."""
    given = Rules(**{name: keys[name] for name in Rules._fields if keys.get(name) is not None})
    power_rule = checked_power_rule("power_rule", str(given.power_rule).strip().lower())
    table: Any = given.rate_table
    if isinstance(table, Mapping) and table.keys() == set(RateTable._fields):
        table = RateTable(**table)
    rules = Rules(
        max_streams=checked_streams(given.max_streams),
        power_rule=power_rule,
        objective=objective_from(given.objective).text,
        rate_table=checked_rate_table(table),
    )
    rules.rule.check(rules.objective, limit_names=())
    return rules


def rates_among(joint: JointProblem, users: Bools, sus_threshold: float | None = None) -> Floats:
    """(K,) What these users earn at equal power, if `sus` schedules them and nobody else."""
    schedule = sus(replace(joint, H=joint.H * users[:, None]), sus_threshold)
    return joint.rule.bits(joint.snr_at_equal_power(schedule)).sum(axis=0)


def problem_under_rules(
    rules: Rules, H: Any, selection: Any, sus_threshold: float | None, **arguments: Any
) -> Problem:
    """`Problem.from_channels`, but a selection aims at the rates that the power rule gives."""
    keywords = arguments | rules.stated
    if not rules.rule.fixes_powers:
        return Problem.from_channels(
            H, selection=selection, sus_threshold=sus_threshold, **keywords
        )
    joint = JointProblem(H, **keywords)  # it refuses what the rule cannot honour
    refuse_idle_threshold(selection, sus_threshold)
    if not isinstance(selection, str):
        return joint.with_schedule(selection)
    options = {} if sus_threshold is None else {"sus_threshold": sus_threshold}
    schedule = selection_named(selection)(joint, **options)
    return replace(joint.with_schedule(schedule), scheduled_by=selection)
