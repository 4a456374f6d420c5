"""Pictures of problems and answers. Each function returns a Matplotlib figure."""

from .duals import convergence, dual_plane, fixed_point, power_curve
from .simple import costs, curves
from .waterfilling import allocation, water_filling

__all__ = [
    "allocation",
    "convergence",
    "costs",
    "curves",
    "dual_plane",
    "fixed_point",
    "power_curve",
    "water_filling",
]
