"""Pictures of problems and answers. Each function returns a Matplotlib figure."""

from .waterfilling import water_filling

__all__ = ["water_filling"]
