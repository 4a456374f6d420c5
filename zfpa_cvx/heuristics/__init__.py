"""The paper's methods and their parts. Run a method with `zfpa_cvx.solve(problem, name)`."""

from ..solutions.trace import Trace
from .duals import allocation_at, dual_function, fixed_point_map, floors, total_power
from .feasibility import repair

__all__ = [
    "Trace",
    "allocation_at",
    "dual_function",
    "fixed_point_map",
    "floors",
    "repair",
    "total_power",
]
