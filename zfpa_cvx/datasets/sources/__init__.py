"""Where `generate`, `validate` and `stress` take their instances from."""

from .opening import open_source
from .source import Source

__all__ = ["Source", "open_source"]
