"""The selections by name, and their options. Two are *searches*, which also bound all schedules."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Annotated, Any, ClassVar, NamedTuple

from ..channels.zero_forcing import checked_threshold
from ..errors import InputError, unknown_name
from ..problems.joint import JointProblem
from ..problems.power_rules import POWER_RULES, checked_power_rule
from ..support import checks
from ..support.checks import Bools, Floats
from ..support.options import checked_options, parse_options
from .joint_solution import DEFAULT_GAP, JointSolution, checked_target_gap
from .selections import greedy, max_ci, rate_aware, round_robin, sus

Selection = Callable[..., Bools]  # takes a `JointProblem`, and its options as keywords

_REFERENCE_SHARE = 0.05  # of the effort of "best", with more than a few subchannels
_FEW_SUBCHANNELS = 4


@dataclass(frozen=True)
class Search(ABC):
    """A selection that looks through all schedules, with its settings. `search_for` makes one."""

    effort: float = 1.0
    target_gap: float | None = None  # None if it does not branch

    name: ClassVar[str]
    prices_counts: ClassVar[bool]  # whether its proofs have counts and fees, as in data format 4

    @abstractmethod
    def solve(self, joint: JointProblem, progress: bool = False) -> JointSolution: ...

    def reference(self, joint: JointProblem) -> JointSolution:
        """What a validation measures schedulers against."""
        return self.solve(joint)

    @classmethod
    def select(cls, joint: JointProblem, **settings: Any) -> Bools:
        """Its schedule; if none is feasible, the one that comes nearest."""
        return cls(**settings).solve(joint).schedule


@dataclass(frozen=True)
class ProvenSearch(Search):
    """`solve`, given a joint problem."""

    target_gap: float = DEFAULT_GAP

    name = "proven"
    prices_counts = True

    def solve(self, joint: JointProblem, progress: bool = False) -> JointSolution:
        from .best import solve_proven  # late, because it loads HiGHS

        found = solve_proven(
            joint, target_gap=self.target_gap, effort=self.effort, progress=progress
        )
        # By this name a stored row knows which search made it.
        problem = replace(found.solution.problem, scheduled_by=self.name)
        return replace(found, solution=replace(found.solution, problem=problem))


class BestSearch(Search):
    """`solve_joint`."""

    name = "best"
    prices_counts = False

    def solve(self, joint: JointProblem, progress: bool = False) -> JointSolution:
        from .best import solve_joint  # late, because it loads HiGHS

        return solve_joint(joint, self.effort, self.target_gap, progress=progress)

    def reference(self, joint: JointProblem) -> JointSolution:
        """It always branches, but only a little where a tree takes seconds and rarely closes."""
        if self.target_gap is not None:
            return self.solve(joint)
        if joint.n_subchannels <= _FEW_SUBCHANNELS:
            return BestSearch(self.effort, DEFAULT_GAP).solve(joint)
        found = BestSearch(self.effort * _REFERENCE_SHARE, DEFAULT_GAP).solve(joint)
        # Where the search over groups runs out of work, that needs the effort, and not the tree.
        return found if found.is_exhaustive else self.solve(joint)


_SEARCHES: Mapping[str, type[Search]] = {"proven": ProvenSearch, "best": BestSearch}

SELECTIONS: Mapping[str, Selection] = MappingProxyType(
    {
        "sus": sus,
        **{name: kind.select for name, kind in _SEARCHES.items()},
        "rate-aware": rate_aware,
        "greedy": greedy,
        "round-robin": round_robin,
        "pf": greedy,  # it is proportional fair under the weights of `simulate`
        "max-ci": max_ci,
    }
)
# Judged if none is named. `pf` is `greedy` again, and so is `max-ci` where the weights are equal.
DEFAULT_SELECTIONS = ("sus", "rate-aware", "greedy", "round-robin")


class _Options(NamedTuple):
    power: Annotated[str, checked_power_rule] = "optimal"


class _SusOptions(NamedTuple):
    power: Annotated[str, checked_power_rule] = "optimal"
    sus_threshold: Annotated[float | None, checked_threshold] = None


class _BestOptions(NamedTuple):
    power: Annotated[str, checked_power_rule] = "optimal"
    effort: Annotated[float, checks.positive_number] = 1.0


class _ProvenOptions(NamedTuple):
    power: Annotated[str, checked_power_rule] = "optimal"
    effort: Annotated[float, checks.positive_number] = 1.0
    target_gap: Annotated[float, lambda _, gap: checked_target_gap(gap)] = DEFAULT_GAP


_OPTIONS = {
    "sus": _SusOptions,
    "rate-aware": _SusOptions,
    "best": _BestOptions,
    "proven": _ProvenOptions,
}


@dataclass(frozen=True)
class ConfiguredSelection:
    """A selection with its options checked. It gives a schedule, or with `power=equal` powers."""

    name: str
    power: str
    options: Mapping[str, Any]

    def __call__(self, joint: JointProblem) -> Bools | Floats:
        schedule = SELECTIONS[self.name](joint, **self.options)
        rule = POWER_RULES[self.power](subchannel_power=joint.rule.subchannel_power)
        powers = rule.fixed_powers(schedule)
        return schedule if powers is None else powers

    def in_slot(self, slot: int) -> "ConfiguredSelection":
        """As it chooses in this slot of a run over time. Only the round robin depends on that."""
        takes_turns = SELECTIONS[self.name] is round_robin
        return replace(self, options={**self.options, "slot": slot}) if takes_turns else self


def selection_named(name: str) -> Selection:
    """Raises InputError if there is none of this name."""
    if name.partition(":")[0] in SELECTIONS and name not in SELECTIONS:
        raise InputError(
            f"A selection takes options, as in {name!r}, only where it is being judged. Here give "
            "its name alone; sus_threshold, effort and target_gap are settings of their own."
        )
    if name not in SELECTIONS:
        raise unknown_name("selection", name, SELECTIONS)
    return SELECTIONS[name]


def selection_from_text(text: str) -> ConfiguredSelection:
    """From a selection as typed on the command line: `greedy` or `sus:sus_threshold=0.4`."""
    name, _, typed = map(str.strip, text.partition(":"))
    selection_named(name)
    options = checked_options(name, _OPTIONS.get(name, _Options), parse_options(typed))._asdict()
    return ConfiguredSelection(name, options.pop("power"), options)


def is_search(selection: Any) -> bool:
    """Whether a selection, which may be an array or None, is the name of a search."""
    return isinstance(selection, str) and selection in _SEARCHES


def search_for(selection: Any, effort: Any = None, target_gap: Any = None) -> Search | None:
    """The search that a selection names, if any. A setting that is None has its default.

    Raises InputError if a setting is wrong, or is given for another selection.
    """
    if not is_search(selection):
        for flag, value in (("--effort", effort), ("--target-gap", target_gap)):
            if value is not None:
                raise InputError(f"{flag} goes with --selection proven or best.")
        return None
    settings: dict[str, Any] = {}
    if effort is not None:
        settings["effort"] = checks.positive_number("--effort", effort)
    if target_gap is not None:
        settings["target_gap"] = checked_target_gap(target_gap)
    return _SEARCHES[selection](**settings)
