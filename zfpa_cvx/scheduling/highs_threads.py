"""Share HiGHS with the user's own models."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy


@contextmanager
def own_highs_threads() -> Iterator[None]:
    """HiGHS keeps its first count of threads, and refuses the user's model if that has another."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
