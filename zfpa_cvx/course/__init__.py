"""What the course's notebooks import: the marker and the sliders."""

from .notebook_checks import check, yours_or_ours
from .widgets import sliders

__all__ = ["check", "sliders", "yours_or_ours"]
