"""Scenarios: recipes for random problems."""

from .presets import PRESETS
from .scenario import Range, Scenario

__all__ = ["PRESETS", "Range", "Scenario"]
