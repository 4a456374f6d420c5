"""What the minimum rates cost: floors, minimum power, and why a problem is infeasible."""

import math
from collections.abc import Sequence

import numpy as np

from .checks import Floats
from .kernels.waterfilling import Workspace, find_floors, largest_scale, new_workspace, spare_power
from .problem import Problem


def filled_to_floors(problem: Problem) -> tuple[Workspace, float]:
    """A workspace with the floors in place, and their total power."""
    work = new_workspace(problem._packed)
    return work, find_floors(problem._packed, work)


def min_power(problem: Problem) -> float:
    return filled_to_floors(problem)[1]


def spare(problem: Problem) -> float:
    """budget - min_power, as the compiled methods see it."""
    return spare_power(problem._packed, *filled_to_floors(problem))


def floors(problem: Problem) -> Floats:
    """The lowest water level (K,) that gives each user its minimum rate, in the budget's unit.

    ``F = (2**d * product of beta) ** (1 / count)`` over the user's subchannels with beta < F.
    It is 0 without a minimum rate, and infinite if no level is high enough.
    """
    work, _ = filled_to_floors(problem)
    return np.where(work.height > 0, work.best + work.height, 0.0)


def largest_feasible_scale(problem: Problem) -> float:
    """The largest s for which `s * min_rates` can be met; infinite without minimum rates."""
    return largest_scale(problem._packed, new_workspace(problem._packed))


def explain_infeasibility(problem: Problem, labels: Sequence[str] | None = None) -> str:
    """The power needed, who needs it, and how far the minimum rates must fall."""
    user, labels = problem.pairs[1], labels or list(map(str, range(problem.n_users)))
    unserved = np.flatnonzero((problem.min_rates > 0) & ~problem.beta.any(axis=0))
    if unserved.size:
        who = _users([labels[k] for k in unserved.tolist()])
        return (
            f"No power is enough: no subchannel is scheduled for {who}, despite a "
            "minimum rate. The largest feasible scale of the rates is 0."
        )
    work, needed = filled_to_floors(problem)
    needs = np.bincount(user, work.floor_power, problem.n_users)
    neediest = [k for k in np.argsort(-needs, kind="stable")[:3].tolist() if needs[k] > 0]
    shares = ", ".join(f"user {labels[k]} ({needs[k]:.4g})" for k in neediest)
    digits = 6 if needed > 1.0001 * problem.budget else 12
    return (
        f"The minimum rates need a power of {needed:.{digits}g}, but the budget is "
        f"{problem.budget:.{digits}g}. Most of it goes to {shares}. The largest feasible scale "
        f"of the rates is {_rounded_down(largest_feasible_scale(problem), digits)}."
    )


def _users(labels: list[str]) -> str:
    more = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    return f"user{'s' * (len(labels) > 1)} {', '.join(labels[:8])}{more}"


def _rounded_down(value: float, digits: int) -> str:
    """Down, so that the scale as printed is feasible too."""
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1) if value else 1.0
    return f"{math.floor(value / unit) * unit:.{digits}g}"
