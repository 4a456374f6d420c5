"""The selections by name, and their options."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Annotated, Any, NamedTuple

from ..channels.zero_forcing import checked_threshold
from ..errors import InputError, unknown_name
from ..problems.joint import EQUAL_POWER, JointProblem, checked_power_rule
from ..support import checks
from ..support.checks import Bools, Floats
from ..support.options import checked_options, parse_options
from .power_rules import equal_powers
from .selections import greedy, rate_aware, round_robin, sus

Selection = Callable[..., Bools]  # takes a `JointProblem`, and its options as keywords


def best(joint: JointProblem, effort: float = 1.0) -> Bools:
    """The schedule of `solve_joint`; if none is feasible, the one that comes nearest."""
    from .best import solve_joint  # late, because it loads HiGHS

    return solve_joint(joint, effort).schedule


SELECTIONS: Mapping[str, Selection] = MappingProxyType(
    {
        "sus": sus,
        "best": best,
        "rate-aware": rate_aware,
        "greedy": greedy,
        "round-robin": round_robin,
    }
)


class _Options(NamedTuple):
    power: Annotated[str, checked_power_rule] = "optimal"


class _SusOptions(NamedTuple):
    power: Annotated[str, checked_power_rule] = "optimal"
    sus_threshold: Annotated[float | None, checked_threshold] = None


class _BestOptions(NamedTuple):
    power: Annotated[str, checked_power_rule] = "optimal"
    effort: Annotated[float, checks.positive_number] = 1.0


_OPTIONS = {"sus": _SusOptions, "rate-aware": _SusOptions, "best": _BestOptions}


@dataclass(frozen=True)
class ConfiguredSelection:
    """A selection with its options checked. It gives a schedule, or with `power=equal` powers."""

    select: Selection
    power: str
    options: Mapping[str, Any]

    def __call__(self, joint: JointProblem) -> Bools | Floats:
        schedule = self.select(joint, **self.options)
        return equal_powers(joint, schedule) if self.power == EQUAL_POWER else schedule


def selection_named(name: str) -> Selection:
    """Raises InputError if there is none of this name."""
    if name.partition(":")[0] in SELECTIONS and name not in SELECTIONS:
        raise InputError(
            f"A selection takes options, as in {name!r}, only where it is being judged. Here give "
            "its name alone; sus_threshold and effort are settings of their own."
        )
    if name not in SELECTIONS:
        raise unknown_name("selection", name, SELECTIONS)
    return SELECTIONS[name]


def selection_from_text(text: str) -> ConfiguredSelection:
    """From a selection as typed on the command line: `greedy` or `sus:sus_threshold=0.4`."""
    name, _, typed = map(str.strip, text.partition(":"))
    select = selection_named(name)
    options = checked_options(name, _OPTIONS.get(name, _Options), parse_options(typed))._asdict()
    return ConfiguredSelection(select, options.pop("power"), options)
