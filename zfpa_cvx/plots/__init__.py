"""Pictures of problems and answers. Each function returns a Matplotlib figure."""

from .duals import convergence, dual_plane, fixed_point, power_curve
from .waterfilling import water_filling

__all__ = ["convergence", "dual_plane", "fixed_point", "power_curve", "water_filling"]
