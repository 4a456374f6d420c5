"""What the minimum rates cost. A rate cap counts here; linear limits do not."""

from dataclasses import dataclass

import numpy as np

from ..kernels.compiling import interpreted
from ..kernels.forms import PairForm
from ..kernels.jit_policy import for_job
from ..kernels.powers.floors import is_infeasible, largest_scale, lay_floors
from ..kernels.workspace import new_workspace
from ..support.checks import Floats, read_only

_STEPS_FOR_EACH_PAIR = 10


@dataclass(frozen=True, eq=False)
class Floors:
    """A user's floor is the lowest water level that gives it its minimum rate."""

    levels: Floats  # (K,) 0 without a minimum rate, and infinite if no level is high enough
    pair_power: Floats  # the allocation that fills every user to its floor
    min_power: float  # its total
    spare: float  # budget - min_power, accurate even where the two nearly cancel
    exceed_budget: bool  # by more than rounding, so that the problem is infeasible


def floors_of(problem: PairForm) -> Floors:
    work = new_workspace(problem)
    min_power, spare = for_job(lay_floors, _steps(problem))(problem, work)
    return Floors(
        levels=read_only(np.where(work.height > 0, work.best + work.height, 0.0)),
        pair_power=read_only(work.floor_power),
        min_power=min_power,
        spare=spare,
        exceed_budget=interpreted(is_infeasible)(problem, spare),
    )


def largest_feasible_scale(problem: PairForm) -> float:
    """The largest s for which `s * min_rates` can be met; infinite without minimum rates."""
    return for_job(largest_scale, 32 * _steps(problem))(problem, new_workspace(problem))


def _steps(problem: PairForm) -> int:
    return _STEPS_FOR_EACH_PAIR * (problem.beta.size + problem.weights.size)
