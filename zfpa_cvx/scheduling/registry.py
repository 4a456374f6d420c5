"""The selections by name."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from ..errors import unknown_name
from ..problems.joint import JointProblem
from ..support.checks import Bools
from .selections import greedy, rate_aware, round_robin, sus

Selection = Callable[[JointProblem], Bools]


def best(joint: JointProblem) -> Bools:
    """The schedule of `solve_joint`; if none is feasible, the one that comes nearest."""
    from .best import solve_joint  # late, because it loads HiGHS

    return solve_joint(joint).schedule


SELECTIONS: Mapping[str, Selection] = MappingProxyType(
    {
        "sus": sus,
        "best": best,
        "rate-aware": rate_aware,
        "greedy": greedy,
        "round-robin": round_robin,
    }
)


def selection_named(name: str) -> Selection:
    """Raises InputError if there is none of this name."""
    if name not in SELECTIONS:
        raise unknown_name("selection", name, SELECTIONS)
    return SELECTIONS[name]
